//! The regions that are built in.

use std::sync::Arc;

use super::assert_near;
use crate::{
    features::gazetteer::PEAKS,
    geodesy::{Patch, Region, Tiling},
    layer::{Filter, Role, SampleGrid, Stack, source::SampleRequest, sources::embedded::GEOID},
    terrain::{Surroundings, TileGeometry, TileImagery},
    testing::{
        block_on, files,
        stacks::{terrains, try_open},
    },
};

fn earth() -> Stack {
    Stack::embedded(Arc::default())
}

fn above_sea(stack: &Stack, lon: f64, lat: f64) -> f64 {
    let spots =
        block_on(stack.heights_at(lon, lat)).spots(&SampleGrid::point(lon, lat), Filter::Linear);
    f64::from(spots[0].height - GEOID.interpolate(lon, lat))
}

fn patch_at(level: u8, lon: f64, lat: f64) -> Patch {
    Tiling::Geographic.tile_at(level, lon, lat).into()
}

#[test]
fn known_places_have_their_heights() {
    for stack in [earth(), terrains(&["embedded-seabed"])] {
        assert_near(above_sea(&stack, 11.39, 47.27), 580.0, 10.0);
        assert_near(above_sea(&stack, -112.1075, 36.0605), 2160.0, 30.0);
        assert_near(above_sea(&stack, -112.094, 36.106), 770.0, 50.0);
    }
    assert_near(
        above_sea(&terrains(&["ellipsoid"]), 86.925, 27.988),
        29.0,
        5.0,
    );
}

#[test]
fn peaks_stand_on_their_summits() {
    for name in ["Mount Everest", "Mount Fuji", "Mount Rainier", "Ama Dablam"] {
        let peak = PEAKS.iter().find(|peak| peak.name == name).unwrap();
        assert_near(
            above_sea(&earth(), peak.lon, peak.lat),
            peak.altitude - 80.0,
            80.0,
        );
    }
}

#[test]
fn no_region_has_a_step_at_its_edge() {
    const APART: f64 = 1e-5;
    let stack = earth();
    let edges = [
        (86.1, 27.6),
        (87.15, 27.9),
        (86.7727, 28.0),
        (87.0779, 28.0),
        (-112.0, 36.1),
        (-112.4, 36.2),
        (12.0, 47.4),
        (138.63, 35.4),
        (-122.0, 46.8),
    ];
    for (lon, lat) in edges {
        let heights: Vec<_> = (-60..60)
            .map(|step| above_sea(&stack, lon + f64::from(step) * APART, lat))
            .collect();
        let steepest = heights
            .windows(2)
            .map(|pair| (pair[0] - pair[1]).abs())
            .fold(0.0, f64::max);
        assert!(steepest < 3.0, "{steepest} m in a metre at {lon}, {lat}");
    }
}

#[test]
fn from_far_off_a_region_is_not_read_but_its_summits_are_allowed_for() {
    let patch = patch_at(5, 86.925, 27.988);
    let heights = block_on(earth().heights(TileGeometry::request(patch)));
    assert_eq!(heights.per_degree(), 12.0);
    let envelope = TileGeometry::new(patch, &heights).envelope.unwrap();
    assert!(envelope.0.iter().any(|span| span.high > 8690.0));
}

#[test]
fn a_region_is_credited_only_near_it() {
    let names = |near: Region| format!("{:?}", earth().credits(|inset| inset.overlaps(&near)));
    assert!(names(Region::speck(86.9, 28.0)).contains("Copernicus"));
    let at_innsbruck = names(Region::speck(11.4, 47.3));
    assert!(at_innsbruck.contains("SRTM") && !at_innsbruck.contains("Copernicus"));
}

#[test]
fn every_image_decodes_and_none_is_invented_over_a_users() {
    let inventions = |stack: &Stack, lon, lat| {
        let request @ SampleRequest { region, .. } = TileImagery::request(patch_at(12, lon, lat));
        let colours = block_on(stack.colours(request));
        assert!(colours.error().is_none());
        colours
            .paint(&SampleGrid::new(
                &region,
                colours.texture_size(&region, 256).unwrap(),
                0,
            ))
            .0[0]
            .procedural_detail
    };
    for (lon, lat) in [
        (86.5, 27.5),
        (-112.2, 36.2),
        (11.4, 47.3),
        (138.7, 35.4),
        (-121.7, 46.8),
    ] {
        assert_near(inventions(&earth(), lon, lat).into(), 0.8, 0.01);
    }
    assert_near(inventions(&earth(), 86.9, 28.0).into(), 0.3, 0.01);

    let folder = tempfile::tempdir().unwrap();
    let photo = image::RgbaImage::from_pixel(64, 64, image::Rgba([200, 30, 30, 255]));
    files::write(
        &folder.path().join("photo.png"),
        files::image_file(&photo, image::ImageFormat::Png),
    );
    files::write(
        &folder.path().join("photo.pgw"),
        "0.01\n0\n0\n-0.01\n11.1\n47.6\n",
    );
    let source = format!(
        "{}#crs=EPSG:4326",
        folder.path().join("photo.png").display()
    );
    let stack = try_open(&[(&source, Some(Role::Imagery))]).unwrap();
    assert_near(inventions(&stack, 11.4, 47.3).into(), 0.0, 1e-4);
}

#[test]
fn a_wall_shelters_the_ground_near_it_in_every_tile_alike() {
    let folder = tempfile::tempdir().unwrap();
    let cell = folder.path().join("S30W130.hgt");
    // 1000 m high, east of 129.5°W.
    files::write(
        &cell,
        files::hgt(|column, _| if column > 600 { 1000 } else { 0 }),
    );
    let stack = terrains(&[&format!("{}#datum=ellipsoid", cell.display())]);
    let horizon_map = |patch| {
        block_on(Surroundings::load(&stack, patch))
            .horizon_map()
            .bytes
    };
    let slope = |bytes: &[u8], row: usize, column: usize, direction: usize| {
        let squeezed =
            f64::from(bytes[((direction / 4 * 65 + row) * 65 + column) * 4 + direction % 4])
                / 127.5
                - 1.0;
        squeezed / (1.0 - squeezed.abs())
    };
    let patch = patch_at(12, -129.56, -29.5);
    let own = horizon_map(patch);
    let metres = (-129.5 - patch.region().east) * 111_320.0 * 29.5_f64.to_radians().cos();
    // That far off, the ground is averaged over cells of a quarter of a tile, so the wall's top is up to two further.
    let cell = patch.region().width() / 4.0 * 111_320.0 * 29.5_f64.to_radians().cos();
    assert!((metres..metres + 2.0 * cell).contains(&(1000.0 / slope(&own, 32, 64, 0))));
    assert_near(slope(&own, 32, 64, 4), 0.0, 0.01);

    let eastern = horizon_map(patch_at(12, patch.region().east + 0.01, -29.5));
    for (row, direction) in (0..65).flat_map(|row| (0..8).map(move |direction| (row, direction))) {
        assert_near(
            slope(&own, row, 64, direction),
            slope(&eastern, row, 0, direction),
            0.015,
        );
    }
}
