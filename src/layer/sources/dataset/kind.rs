//! Tells the formats of datasets apart.

use super::geopackage;
use crate::{
    format::{
        archive::geopackage::is_geopackage,
        raster::{ascii_grid::is_ascii_grid, dted::is_dted, vrt::is_vrt, xyz::is_xyz},
        vector::{START_BYTES, is_overlay},
    },
    layer::{Role, sources::files::FileEntry},
};

/// Raw samples have no signature, so they are known by one of these endings and a `.hdr` beside them.
pub const RAW_EXTENSIONS: [&str; 9] = [
    "bil", "flt", "bip", "bsq", "dem", "bin", "raw", "dat", "img",
];
/// In a folder, a file with one of these endings is a dataset, or a damaged one.
const SURE_ENDINGS: [&str; 7] = [".asc", ".xyz", ".dt0", ".dt1", ".dt2", ".bil", ".flt"];
/// One with any of these is looked into.
const POSSIBLE_ENDINGS: [&str; 12] = [
    ".txt", ".csv", ".grd", ".agr", ".gpkg", ".bip", ".bsq", ".dem", ".bin", ".raw", ".dat", ".img",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DatasetKind {
    AsciiGrid,
    Xyz,
    Dted,
    Raw,
    Vrt,
    GeoPackage,
}

fn has_ending(entry: &FileEntry, endings: &[&str]) -> bool {
    let name = entry.name().to_ascii_lowercase();
    endings
        .iter()
        .any(|ending| name.trim_end_matches(".gz").ends_with(ending))
}

fn is_raw(entry: &FileEntry) -> bool {
    let name = entry.name().to_ascii_lowercase();
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    let has_header = || {
        entry
            .with_extension("hdr")
            .or_else(|| entry.sibling(|name| name.with_added_extension("hdr")))
    };
    ["hdr", "bil", "flt"].contains(&extension)
        || RAW_EXTENSIONS.contains(&extension) && has_header().is_some()
}

impl DatasetKind {
    /// From a file's name and first bytes. A table of x, y and z is a file of points, unless its `role` or its ending says
    /// otherwise. It blocks.
    pub fn of(entry: &FileEntry, start: &[u8], role: Option<Role>) -> Option<Self> {
        let may_be_grid = || {
            role == Some(Role::Terrain)
                || has_ending(entry, &[".xyz"])
                || !is_overlay(&entry.name(), start)
        };
        if is_geopackage(start) {
            Some(Self::GeoPackage)
        } else if is_raw(entry) {
            Some(Self::Raw)
        } else if is_dted(start) {
            Some(Self::Dted)
        } else if is_vrt(start) {
            Some(Self::Vrt)
        } else if is_ascii_grid(start) {
            Some(Self::AsciiGrid)
        } else if is_xyz(start) && may_be_grid() {
            Some(Self::Xyz)
        } else {
            // The format's own reader says best what is wrong with it.
            let by_ending = [(".asc", Self::AsciiGrid), (".xyz", Self::Xyz)];
            by_ending
                .into_iter()
                .find_map(|(ending, kind)| has_ending(entry, &[ending]).then_some(kind))
        }
    }

    /// Its name in the output of `inspect`.
    pub fn name(self) -> &'static str {
        match self {
            Self::AsciiGrid => "ascii-grid",
            Self::Xyz => "xyz",
            Self::Dted => "dted",
            Self::Raw => "bil",
            Self::Vrt => "vrt",
            Self::GeoPackage => "geopackage",
        }
    }
}

/// Whether a file in a folder or an archive is a dataset. A VRT is not, since its parts are there too. It blocks.
pub fn is_listed_dataset(entry: &FileEntry, role: Option<Role>) -> bool {
    if !has_ending(entry, &POSSIBLE_ENDINGS) {
        return has_ending(entry, &SURE_ENDINGS);
    }
    match DatasetKind::of(
        entry,
        &entry.read_start(START_BYTES).unwrap_or_default(),
        role,
    ) {
        Some(DatasetKind::GeoPackage) => geopackage::has_raster(entry),
        kind => kind.is_some_and(|kind| kind != DatasetKind::Vrt),
    }
}
