//! The small files beside a raster that describe it: GDAL's `.aux.xml`, a world file and a `.prj`.

use glam::DAffine2;

use crate::{
    format::{
        Decoded, limits,
        raster::{arcinfo_prj, control_points, metadata::Metadata, world_file},
        text,
    },
    geodesy::{Crs, CrsError},
    io::LoadError,
    layer::sources::files::FileEntry,
};

/// A raster's sidecar files. Reading them blocks. A remote raster has none.
pub struct Sidecars {
    raster: FileEntry,
    pub pam: Metadata,
}

/// For `a.png`: `a.pgw`, `a.pngw` or `a.wld`.
fn world_file_of(raster: &FileEntry) -> Option<FileEntry> {
    let name = raster.name();
    let (_, own) = name.rsplit_once('.')?;
    let short = format!("{}{}w", own.chars().next()?, own.chars().next_back()?);
    let mut extensions = [short, format!("{own}w"), "wld".into()].into_iter();
    extensions.find_map(|extension| raster.with_extension(&extension))
}

fn read<T>(sidecar: &FileEntry, parse: impl Fn(&[u8]) -> Decoded<T>) -> Result<T, LoadError> {
    let bytes = sidecar.read_local(limits::MANIFEST)?;
    parse(&bytes).map_err(|cause| LoadError::bad_file(sidecar, cause))
}

/// Whether an image has a sidecar that georeferences it, valid or not.
pub fn places_image(image: &FileEntry) -> bool {
    let has_grid = |pam: Metadata| pam.geotransform.is_some() || !pam.control_points.is_empty();
    world_file_of(image).is_some()
        || Sidecars::of(image.clone())
            .ok()
            .is_none_or(|found| has_grid(found.pam))
}

impl Sidecars {
    pub fn of(raster: FileEntry) -> Result<Self, LoadError> {
        let pam = raster.sibling(|name| name.with_added_extension("aux.xml"));
        let pam = pam
            .map(|file| read(&file, Metadata::from_pam))
            .transpose()?;
        Ok(Self {
            raster,
            pam: pam.unwrap_or_default(),
        })
    }

    /// From pixels to coordinates, in GDAL's order: the `.aux.xml`, the raster's `own`, and then a world file.
    pub fn geotransform(&self, own: Decoded<Option<DAffine2>>) -> Result<DAffine2, LoadError> {
        let bad = |cause: &dyn std::fmt::Display| LoadError::bad_file(&self.raster, cause);
        let stated = match self.pam.geotransform {
            Some(transform) => Ok(Some(transform)),
            None if self.pam.control_points.is_empty() => own,
            None => control_points::fit(&self.pam.control_points).map(Some),
        };
        match (stated, world_file_of(&self.raster)) {
            (Ok(Some(transform)), _) => Ok(transform),
            (_, Some(file)) => read(&file, world_file::parse),
            (Err(cause), None) => Err(bad(&cause)),
            (Ok(None), None) => Err(bad(
                &"nothing places it on the Earth: it has no GeoTIFF grid and no world file",
            )),
        }
    }

    /// The system in the `.aux.xml`, or else the raster's `own`, or else that in a `.prj`.
    pub fn crs(&self, own: Result<Crs, CrsError>) -> Result<Result<Crs, CrsError>, LoadError> {
        if let Some(text) = &self.pam.crs {
            return Ok(Crs::parse(text));
        } else if own.is_ok() {
            return Ok(own);
        }
        match self.raster.with_extension("prj") {
            Some(file) => Ok(arcinfo_prj::parse(&read(&file, text::decode)?)),
            None => Ok(own),
        }
    }
}
