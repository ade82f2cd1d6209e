//! Lists the tiles in a local folder.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::listing::Listing;
use crate::format::manifest::template::{Address, NamePattern, PartialAddress, Template};

/// Listing more would take several seconds, so a larger set is read by its manifest's hints.
const MAX_TILES: usize = 2_000_000;
/// What GDAL and gdal2tiles leave beside tiles.
const SIDE_FILES: [&str; 6] = [".xml", ".kml", ".wld", ".pgw", ".jgw", ".json"];

fn names(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

fn numbered_folders(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let folder = folder.to_owned();
    names(&folder)
        .filter(|name| name.parse::<u32>().is_ok())
        .map(move |name| folder.join(name))
}

/// What follows the row's number in a tile's name.
fn ending(name: &str) -> Option<String> {
    let ending = name.trim_start_matches(|letter: char| letter.is_ascii_digit());
    let is_tile =
        ending.len() < name.len() && !SIDE_FILES.iter().any(|side| ending.ends_with(side));
    (is_tile && !ending.contains(['{', '}'])).then(|| ending.into())
}

/// The template of a `z/x/y` tree, with the ending that most of its first few tiles have.
pub fn template_of(folder: &Path) -> Option<Template> {
    const LOOKED_AT: usize = 64;
    let columns = numbered_folders(folder).flat_map(|level| numbered_folders(&level).take(4));
    let endings: Vec<_> = columns
        .flat_map(|column| names(&column).filter_map(|name| ending(&name)).take(4))
        .take(LOOKED_AT)
        .collect();
    let commonest = endings.iter().max_by_key(|ending| {
        (
            endings.iter().filter(|other| other == ending).count(),
            *ending,
        )
    })?;
    Template::parse(&format!("{{z}}/{{x}}/{{y}}{commonest}")).ok()
}

/// Collects the matching addresses under a folder. Returns false if there are too many.
fn collect(
    folder: &Path,
    patterns: &[NamePattern],
    so_far: PartialAddress,
    found: &mut Vec<Address>,
) -> bool {
    let Some((pattern, deeper)) = patterns.split_first() else {
        return true;
    };
    for name in names(folder) {
        let Some(read_options) = pattern.read(&name, so_far) else {
            continue;
        };
        if deeper.is_empty() {
            found.extend(read_options.address());
        } else if !collect(&folder.join(name), deeper, read_options, found) {
            return false;
        }
    }
    found.len() <= MAX_TILES
}

/// Every file under `folder` that the template spells; `None` if there are too many to list.
pub(crate) fn list(folder: &Path, template: &Template) -> Option<Listing> {
    let mut found = Vec::new();
    if !collect(
        &Path::new(".").join(folder),
        &template.name_patterns(),
        PartialAddress::default(),
        &mut found,
    ) {
        return None;
    }
    found.sort_unstable();
    let mut listing = Listing::default();
    for address in found {
        listing.add(address);
    }
    Some(listing.finished())
}
