//! The small files beside a picture that place it: a world file, and a description of its coordinate system.

use std::path::{Path, PathBuf};

use glam::DAffine2;

use crate::{
    format::{raster::world_file, text},
    geodesy::Projection,
    io::{Fault, Location},
};

/// For `a.png`: `a.pgw`, `a.pngw` or `a.wld`, in either case.
pub fn world_file_of(picture: &Path) -> Option<PathBuf> {
    let ending = picture.extension()?.to_str()?.to_lowercase();
    let short = format!("{}{}w", ending.chars().next()?, ending.chars().next_back()?);
    let endings = [short, format!("{ending}w"), "wld".into()];
    let names = endings
        .into_iter()
        .flat_map(|ending| [ending.to_uppercase(), ending]);
    names
        .map(|ending| picture.with_extension(ending))
        .find(|path| path.is_file())
}

pub fn pixels_to_coordinates(picture: &Location) -> Result<DAffine2, Fault> {
    let found = match picture {
        Location::Local(path) => world_file_of(path),
        Location::Remote(_) => None,
    };
    let path = found.ok_or_else(|| {
        Fault::bad_file(
            picture,
            "nothing places it on the Earth: it has no GeoTIFF grid and no world file",
        )
    })?;
    world_file::parse(&Location::read(&path)?)
        .map_err(|cause| Fault::bad_file(Location::Local(path), cause))
}

/// From a `.prj` file or GDAL's `.aux.xml`, if its well-known text has an EPSG code.
pub fn projection(picture: &Location) -> Option<Projection> {
    let Location::Local(path) = picture else {
        return None;
    };
    let read = |path: PathBuf| text::decode(&Location::read(&path).ok()?).ok();
    let in_aux = || {
        let xml = read(path.with_added_extension("aux.xml"))?;
        let (_, element) = xml.split_once("</SRS>")?.0.split_once("<SRS")?;
        Some(element.split_once('>')?.1.to_owned())
    };
    Projection::named(&in_aux().or_else(|| read(path.with_extension("prj")))?).ok()
}
