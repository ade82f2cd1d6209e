//! Writes tiles, manifests and archives from the specifications, sharing no code with the readers.
#![allow(
    dead_code,
    clippy::unwrap_used,
    reason = "each test program uses its own part, and may panic"
)]

mod quantized_mesh;
mod tile_archives;
mod vector_tiles;

use std::{
    io::{Cursor, Write},
    path::Path,
};

use horizon_globe::TileId;
use image::{DynamicImage, ImageFormat, Rgba, RgbaImage};

#[allow(unused_imports, reason = "each test program uses its own part")]
pub use self::{quantized_mesh::*, tile_archives::*, vector_tiles::*};

pub fn write(path: &Path, bytes: impl AsRef<[u8]>) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, bytes).unwrap();
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut out = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    out.write_all(bytes).unwrap();
    out.finish().unwrap()
}

pub fn zip(name: &str, bytes: &[u8]) -> Vec<u8> {
    zip_of(&[(name, bytes)])
}

pub fn zip_of(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// From the height at each column and row.
pub fn hgt(height: impl Fn(usize, usize) -> i16) -> Vec<u8> {
    (0..1201 * 1201)
        .flat_map(|index| height(index % 1201, index / 1201).to_be_bytes())
        .collect()
}

/// The same tile with its row counted from the other pole.
pub fn flipped(id: TileId) -> TileId {
    TileId::new(id.level, id.x, (1 << id.level) - 1 - id.y)
}

/// The longitude and latitude `u` of the way east and `v` of the way south in a geographic tile.
pub fn geographic(id: TileId, u: f64, v: f64) -> (f64, f64) {
    let size = 180.0 / f64::from(1 << id.level);
    (
        (f64::from(id.x) + u) * size - 180.0,
        90.0 - (f64::from(id.y) + v) * size,
    )
}

/// The same in a Web Mercator tile.
pub fn mercator(id: TileId, u: f64, v: f64) -> (f64, f64) {
    let size = 360.0 / f64::from(1 << id.level);
    let north = (180.0 - (f64::from(id.y) + v) * size).to_radians();
    (
        (f64::from(id.x) + u) * size - 180.0,
        2.0 * north.exp().atan().to_degrees() - 90.0,
    )
}

pub type Projection = fn(TileId, f64, f64) -> (f64, f64);

pub fn heightmap(id: TileId, children: u8, height: impl Fn(f64, f64) -> f64) -> Vec<u8> {
    let places = (0..65 * 65).map(|index| {
        geographic(
            id,
            f64::from(index % 65) / 64.0,
            f64::from(index / 65) / 64.0,
        )
    });
    let codes = places.map(|(lon, lat)| ((height(lon, lat) + 1000.0) * 5.0).round() as u16);
    codes
        .flat_map(u16::to_le_bytes)
        .chain([children, 0])
        .collect()
}

/// `encoding` is `terrarium` or `terrain-rgb`.
pub fn encode_height(encoding: &str, metres: f64) -> Rgba<u8> {
    let code = if encoding == "terrarium" {
        (metres + 32768.0) * 256.0
    } else {
        (metres + 10000.0) * 10.0
    };
    let [_, red, green, blue] = (code.round() as u32).to_be_bytes();
    Rgba([red, green, blue, 255])
}

pub fn image_file(picture: &RgbaImage, format: ImageFormat) -> Vec<u8> {
    let mut out = Cursor::new(Vec::new());
    let picture = DynamicImage::from(picture.clone());
    let picture = if format == ImageFormat::Jpeg {
        picture.into_rgb8().into()
    } else {
        picture
    };
    picture.write_to(&mut out, format).unwrap();
    out.into_inner()
}

/// A tile of 64 pixels a side, from the colour at each pixel's centre.
pub fn picture(
    projection: Projection,
    id: TileId,
    colour: impl Fn(f64, f64) -> Rgba<u8>,
) -> RgbaImage {
    RgbaImage::from_fn(64, 64, |x, y| {
        let (lon, lat) = projection(id, (f64::from(x) + 0.5) / 64.0, (f64::from(y) + 0.5) / 64.0);
        colour(lon, lat)
    })
}

/// A Web Mercator PNG of heights.
pub fn height_png(encoding: &str, id: TileId, height: impl Fn(f64, f64) -> f64) -> Vec<u8> {
    image_file(
        &picture(mercator, id, |lon, lat| {
            encode_height(encoding, height(lon, lat))
        }),
        ImageFormat::Png,
    )
}

/// `sets` holds each folder's name and its units per pixel.
pub fn tilemap(profile: &str, [x0, y0, x1, y1]: [f64; 4], sets: &[(u8, f64)]) -> String {
    let set = |(order, units): &(u8, f64)| {
        format!(r#"<TileSet href="{order}" units-per-pixel="{units}" order="{order}"/>"#)
    };
    format!(
        r#"<?xml version="1.0" encoding="utf-8"?>
<TileMap version="1.0.0"><BoundingBox minx="{x0}" miny="{y0}" maxx="{x1}" maxy="{y1}"/>
<TileFormat width="256" height="256" mime-type="image/png" extension="png"/>
<TileSets profile="{profile}">{}</TileSets></TileMap>"#,
        sets.iter().map(set).collect::<String>()
    )
}
