//! GeoTIFFs, and images with world files.

use std::path::Path;

use image::{ImageFormat, Rgba, RgbaImage};

use super::{imagery::colour, *};
use crate::{
    io::{Client, cache::Cache},
    layer::LayerSpec,
    terrain::TileGeometry,
    testing::{
        block_on, files, rasters,
        server::{Reply, Server},
        tiff::geotiff,
    },
};

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// The middle of a pixel of the files that `scripts/make-test-rasters.py` makes.
fn place(column: f64, row: f64) -> (f64, f64) {
    (11.0 + (column + 0.5) / 400.0, 47.1 - (row + 0.5) / 400.0)
}

#[test]
fn heights_are_right_however_gdal_writes_them() {
    for path in rasters("heights") {
        println!("{}", path.display());
        // With two bands, only the flag says that it is terrain.
        assert_eq!(
            role_of(text(&path)) == Some(Role::Imagery),
            path.ends_with("heights-planar.tif")
        );
        let stack = terrain(text(&path));
        for (column, row) in [(20.0, 20.0), (33.0, 14.0)] {
            let (lon, lat) = place(column, row);
            assert_near(
                height(&stack, 12, lon, lat),
                5000.0 + 10.0 * column + 20.0 * row,
                0.3,
            );
        }
        let (lon, lat) = place(1.0, 1.0);
        assert!(
            (0.0..4900.0).contains(&height(&stack, 12, lon, lat)),
            "no data was not left to the Earth beneath"
        );
    }
}

#[test]
fn colours_and_what_is_clear_are_right_however_gdal_writes_them() {
    let embedded = try_open(&[]).unwrap();
    let is_near = |a: [u8; 3], b: [u8; 3]| a.iter().zip(b).all(|(a, b)| a.abs_diff(b) <= 4);
    for path in rasters("colours") {
        let stack = try_open(&[(text(&path), None)]).unwrap();
        let (lon, lat) = place(20.0, 20.0);
        assert!(
            is_near(colour(&stack, 12, lon, lat), [100, 100, 200]),
            "{}",
            path.display()
        );
        let (lon, lat) = place(3.0, 3.0);
        assert!(
            is_near(
                colour(&stack, 12, lon, lat),
                colour(&embedded, 12, lon, lat)
            ),
            "{}",
            path.display()
        );
    }
}

#[test]
fn adjoining_files_are_one_layer_with_no_seam_and_a_bad_one_costs_only_itself() {
    let root = tempfile::tempdir().unwrap();
    for (name, first) in [("west.tif", 0), ("east.TIF", 100)] {
        let corner = [11.0 + f64::from(first) * 0.001, 47.1];
        files::write(
            &root.path().join(name),
            geotiff(100, corner, 0.001, true, |column, _| {
                (4000 + first + column) as f32
            }),
        );
    }
    files::write(&root.path().join("a.tif"), "II*\0");
    let stack = terrain(text(root.path()));
    for lon in [11.0993, 11.1, 11.1007] {
        assert_near(
            height(&stack, 13, lon, 47.05),
            4000.0 + (lon - 11.0) * 1000.0 - 0.5,
            0.1,
        );
    }
    assert!(stack.entries[0].notes()[0].contains("a.tif"));
}

#[test]
fn a_cut_off_file_loses_only_its_last_blocks_and_says_so() {
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("cut.tif");
    let whole = geotiff(400, [11.0, 47.4], 0.001, true, |_, _| 4000.0);
    files::write(&path, &whole[..whole.len() * 2 / 3]);
    let stack = terrain(text(&path));
    assert_near(height(&stack, 12, 11.2, 47.35), 4000.0, 0.01);
    assert!(stack.entries[0].notes()[0].contains("ends in the middle"));
}

#[test]
fn a_file_with_no_system_asks_for_one_and_a_world_file_places_an_image() {
    let root = tempfile::tempdir().unwrap();
    let [bare, photo] = ["bare.tif", "photo.png"].map(|name| root.path().join(name));
    files::write(
        &bare,
        geotiff(50, [11.0, 47.05], 0.001, false, |_, _| 4000.0),
    );
    assert!(
        try_open(&[(text(&bare), None)])
            .err()
            .unwrap()
            .message
            .contains("--crs")
    );
    let stack = terrains(&[&format!("{}#crs=EPSG:4326&datum=ellipsoid", text(&bare))]);
    assert_near(height(&stack, 12, 11.02, 47.02), 4000.0, 0.01);

    let picture = RgbaImage::from_fn(50, 50, |column, row| {
        Rgba([5 * column as u8, 5 * row as u8, 9, 255])
    });
    files::write(&photo, files::image_file(&picture, ImageFormat::Png));
    files::write(
        &photo.with_extension("pgw"),
        "0,001\r\n0\r\n0\r\n-0,001\r\n11,0\r\n47,05\r\n",
    );
    let stack = try_open(&[(&format!("{}#crs=4326", text(&photo)), None)]).unwrap();
    assert_eq!(colour(&stack, 16, 11.02, 47.02), [100, 150, 9]);
}

#[test]
fn a_remote_file_is_read_by_ranges_and_only_where_it_is_needed() {
    let file = geotiff(1000, [11.0, 48.0], 0.001, true, |_, row| {
        4000.0 + row as f32
    });
    let server = Server::start(move |request| Reply::ranged(request, &file));
    let stack = terrain(&server.at("dem.tif"));
    let patch = Tiling::Geographic.tile_at(14, 11.5, 47.5).into();
    let ground = TileGeometry::new(
        patch,
        &block_on(stack.heights(TileGeometry::request(patch))),
    );
    assert!(
        ground
            .surface
            .heights
            .iter()
            .all(|height| (4480.0..4520.0).contains(height))
    );
    assert!(
        server.requests().len() < 8
            && server
                .requests()
                .iter()
                .all(|request| request.header("range").is_some())
    );
}

#[test]
fn overviews_keep_a_needle_in_the_cache_until_the_file_changes() {
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("dem.tif");
    let cache = root.path().join("cache");
    let write = |needle: f32, seconds| {
        let file = geotiff(2048, [-130.0, -29.0], 0.0005, true, |column, row| {
            if (column, row) == (777, 999) {
                needle
            } else {
                0.0
            }
        });
        files::write(&path, file);
        let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds);
        std::fs::File::options()
            .write(true)
            .open(&path)
            .unwrap()
            .set_modified(time)
            .unwrap();
    };
    let highest = || {
        let client = Arc::new(Client::new(Some(Cache::new(&cache, 64 << 20))));
        let spec = LayerSpec::parse(&format!("{}#datum=ellipsoid", text(&path)), None).unwrap();
        let stack = block_on(Stack::open(client, vec![spec]));
        let patch = Tiling::Geographic.tile_at(5, -129.6, -29.5).into();
        let heights = block_on(stack.heights(TileGeometry::request(patch)));
        let near = Region::from_bounds([-129.7, -29.6, -129.5, -29.4]).unwrap();
        f64::from(
            heights
                .range(&near, crate::geodesy::HeightRange::at(0.0), 1.0)
                .high,
        )
    };
    write(900.0, 1000);
    assert_near(highest(), 900.0, 1.0);
    // With the same size and time, only the cache can still know the first needle.
    write(700.0, 1000);
    assert_near(highest(), 900.0, 1.0);
    write(700.0, 2000);
    assert_near(highest(), 700.0, 1.0);
}

#[test]
fn damage_anywhere_in_a_file_is_an_error_or_a_hole_and_never_a_crash() {
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("damaged.tif");
    let mut random = fastrand::Rng::with_seed(1);
    for original in rasters("") {
        for _ in 0..12 {
            let mut bytes = std::fs::read(&original).unwrap();
            let end = [300, bytes.len()][random.usize(..2)];
            (0..3).for_each(|_| bytes[random.usize(..end)] = random.u8(..));
            files::write(&path, bytes);
            let error = match try_open(&[(text(&path), None)]) {
                Ok(stack) => {
                    let patch = Tiling::Geographic.tile_at(11, 11.05, 47.05).into();
                    let heights = block_on(stack.heights(TileGeometry::request(patch)));
                    let colours =
                        block_on(stack.colours(crate::terrain::TileImagery::request(patch)));
                    heights.error().or(colours.error()).cloned()
                }
                Err(error) => Some(error),
            };
            assert!(
                error.is_none_or(|error| error.message.contains("damaged.tif")),
                "{}",
                original.display()
            );
        }
    }
}
