//! The grids that tilers really write, and how each is told from the others.

use image::ImageFormat;

use super::*;
use crate::testing::files::{
    self, MeshFile, encode_height, flipped, height_png, image_file, mercator, picture,
};

const LON: f64 = 20.32;
const LAT: f64 = 10.32;

/// The geographic tile of this level that holds the place, its PNG, and its bounds.
fn geographic_tile(level: u8) -> (TileId, Vec<u8>, [f64; 4]) {
    let id = Tiling::Geographic.tile_at(level, LON, LAT);
    let heights = picture(files::geographic, id, |lon, lat| {
        encode_height("terrarium", slope(lon, lat))
    });
    (
        id,
        image_file(&heights, ImageFormat::Png),
        id.region().bounds(),
    )
}

#[test]
fn a_geographic_tms_may_have_one_root_or_two_and_any_profile() {
    let (id, png, bounds) = geographic_tile(7);
    let address = flipped(id);
    for (profile, folder) in [("geodetic", 7), ("geodetic", 8), ("local", 7)] {
        let root = tempfile::tempdir().unwrap();
        // gdal2tiles gives the two-root grid's figure for a folder, even when it has written the other grid.
        let units = 0.703125 / f64::from(1 << folder);
        let xml = files::tilemap("geodetic", bounds, &[(folder, units)])
            .replace(r#"profile="geodetic""#, &format!(r#"profile="{profile}""#));
        let xml = xml.replace("<BoundingBox", "<SRS>EPSG:4326</SRS><BoundingBox");
        files::write(&root.path().join("tilemapresource.xml"), xml);
        files::write(
            &root
                .path()
                .join(format!("{folder}/{}/{}.png", address.x, address.y)),
            &png,
        );
        assert_slope(&terrain(root.path().to_str().unwrap()), 9, LON, LAT);
    }
}

#[test]
fn mbtiles_with_rows_from_the_north_are_placed_by_their_bounds() {
    let id = Tiling::Mercator.tile_at(9, LON, LAT);
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("a.mbtiles");
    files::mbtiles(
        &path,
        &[(flipped(id), height_png("terrarium", id, slope))],
        &[("bounds", "20.0,10.0,20.35,10.4")],
    );
    assert_slope(&terrain(path.to_str().unwrap()), 10, LON - 0.2, LAT - 0.2);
}

#[test]
fn a_folder_of_mercator_meshes_needs_no_manifest() {
    let id = Tiling::Mercator.tile_at(9, LON, LAT);
    let root = tempfile::tempdir().unwrap();
    let mesh = MeshFile::projected(mercator, id, 4, slope).bytes();
    files::write(&root.path().join(format!("{}.terrain", flipped(id))), mesh);
    assert_slope(
        &terrain(root.path().to_str().unwrap()),
        10,
        LON - 0.2,
        LAT - 0.2,
    );
}

#[test]
fn meshes_in_mbtiles_are_on_the_geographic_grid() {
    let id = Tiling::Geographic.tile_at(8, LON, LAT);
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("a.mbtiles");
    files::mbtiles(
        &path,
        &[(id, files::gzip(&MeshFile::new(id, 4, slope).bytes()))],
        &[],
    );
    assert_slope(&terrain(path.to_str().unwrap()), 10, LON, LAT);
}
