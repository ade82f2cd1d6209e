//! Each kind of source, from its files to the height and colour of the globe's tiles.

mod geometry;
mod imagery;
mod meshes;
mod rasters;

use std::sync::Arc;

use super::{Built, Datum, Layers, Sources};
use crate::{
    geodesy::{TileId, Tiling},
    testing::block_on,
};

/// Different everywhere, so that a tile in the wrong place or the wrong way up shows.
fn slope(lon: f64, lat: f64) -> f64 {
    3000.0 + 4.0 * lon + 20.0 * lat
}

fn open(sources: Sources) -> Layers {
    block_on(Layers::open(Arc::default(), sources)).unwrap()
}

fn terrain(source: &str) -> Layers {
    open(Sources {
        terrain: source.into(),
        imagery: "none".into(),
        datum: Datum::Ellipsoid,
        encoding: None,
    })
}

/// Builds a tile as the quadtree would, after each of its ancestors.
fn build(layers: &Layers, id: TileId) -> Built {
    let parent = id.parent().map(|parent| build(layers, parent).tile);
    block_on(layers.build(id, parent.as_ref())).unwrap()
}

fn height(layers: &Layers, level: u8, lon: f64, lat: f64) -> f64 {
    build(layers, Tiling::Geographic.locate(level, lon, lat).0)
        .tile
        .height_at(lon, lat)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "found {found}, expected {expected}"
    );
}

#[track_caller]
fn assert_slope(layers: &Layers, level: u8, lon: f64, lat: f64) {
    assert_near(height(layers, level, lon, lat), slope(lon, lat), 1.0);
}

/// In Tibet, where the embedded Earth is higher than any test's own ground.
#[track_caller]
fn assert_embedded_elsewhere(layers: &Layers) {
    assert_near(
        height(layers, 7, 88.0, 33.0),
        height(&Layers::embedded(Arc::default()), 7, 88.0, 33.0),
        0.01,
    );
}

#[test]
fn the_embedded_earths_differ_at_sea() {
    let at_sea = |name: &str, datum| {
        height(
            &open(Sources {
                terrain: name.into(),
                datum,
                ..Sources::default()
            }),
            7,
            78.75,
            4.75,
        )
    };
    assert_near(at_sea("embedded", Datum::Auto), -107.0, 0.5);
    assert_near(at_sea("embedded", Datum::Ellipsoid), 0.0, 0.0);
    assert_near(at_sea("embedded-seabed", Datum::Auto), -3500.0, 1000.0);
    assert_near(height(&terrain("ellipsoid"), 5, 88.0, 33.0), 0.0, 0.0);
}
