//! Each kind of source, from its files to the height and colour of the globe's tiles.

mod cells;
mod coverage;
mod geometry;
mod geotiff;
mod grids;
mod ground_overlays;
mod imagery;
mod meshes;
mod mountains;
mod rasters;
mod services;
mod stacks;

use std::sync::Arc;

use crate::{
    geodesy::{Region, TileId, Tiling},
    layer::{Role, Stack},
    testing::stacks::{build, height, terrains, try_open},
};

/// Different everywhere, so that a tile in the wrong place or the wrong way up shows.
fn slope(lon: f64, lat: f64) -> f64 {
    3000.0 + 4.0 * lon + 20.0 * lat
}

/// With its heights taken as they stand.
#[track_caller]
fn terrain(source: &str) -> Stack {
    let mark = if source.contains("#encoding") || source.contains("#rows") {
        '&'
    } else {
        '#'
    };
    terrains(&[&format!("{source}{mark}datum=ellipsoid")])
}

fn role_of(source: &str) -> Option<Role> {
    try_open(&[(source, None)]).unwrap().entries[0].role()
}

fn highlight(stack: &Stack) -> Region {
    stack.highlighted().unwrap().highlight.unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "found {found}, expected {expected}"
    );
}

#[track_caller]
fn assert_slope(layers: &Stack, level: u8, lon: f64, lat: f64) {
    assert_near(height(layers, level, lon, lat), slope(lon, lat), 1.0);
}

/// In Tibet, where the embedded Earth is higher than any test's own ground.
#[track_caller]
fn assert_embedded_elsewhere(layers: &Stack) {
    assert_near(
        height(layers, 7, 88.0, 33.0),
        height(&Stack::embedded(Arc::default()), 7, 88.0, 33.0),
        0.01,
    );
}

#[test]
fn the_embedded_earths_differ_at_sea() {
    let at_sea = |name: &str| height(&terrains(&[name]), 7, 78.75, 4.75);
    assert_near(at_sea("embedded"), -107.0, 0.5);
    assert_near(at_sea("embedded#datum=ellipsoid"), 0.0, 0.0);
    assert_near(at_sea("embedded-seabed"), -3500.0, 1000.0);
    assert_near(height(&terrain("ellipsoid"), 5, 88.0, 33.0), 0.0, 0.0);
}
