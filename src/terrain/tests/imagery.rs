use image::{ImageFormat, Rgba};

use super::*;
use crate::testing::{
    files::{Projection, geographic, image_file, mercator, picture},
    server::{Reply, Server},
};

/// Red tells the longitude and green the latitude, at ten steps a degree, near 10°E 60°N.
pub fn chart(lon: f64, lat: f64) -> Rgba<u8> {
    Rgba([
        (lon * 10.0).round() as u8,
        ((lat - 50.0) * 10.0).round() as u8,
        200,
        255,
    ])
}

fn with_imagery(source: String) -> Stack {
    try_open(&[("ellipsoid", None), (&source, Some(Role::Imagery))]).unwrap()
}

pub fn colour(layers: &Stack, level: u8, lon: f64, lat: f64) -> [u8; 3] {
    let id = Tiling::Geographic.tile_at(level, lon, lat);
    let u = Tiling::Geographic.column(level, lon) - f64::from(id.x);
    let v = Tiling::Geographic.row(level, lat) - f64::from(id.y);
    let texture = build(layers, id).graphics.imagery_graphics.imagery.unwrap();
    assert_eq!(
        texture.levels,
        texture.width.max(texture.height).ilog2() + 1
    );
    let texel = |share: f64, size: u32| (share * f64::from(size - 1)).round() as usize;
    let at = (texel(v, texture.height) * texture.width as usize + texel(u, texture.width)) * 4;
    texture.bytes[at..at + 3].try_into().unwrap()
}

#[test]
fn every_image_format_lands_in_place_from_either_tiling() {
    let tilings: [(Projection, u32); 2] = [(mercator, 1), (geographic, 2)];
    for (projection, roots) in tilings {
        for format in [ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::WebP] {
            let server = Server::start(move |request| {
                match request
                    .tile()
                    .filter(|id| id.x >> id.level < roots && id.level < 6)
                {
                    Some(id) => Reply::ok(image_file(&picture(projection, id, chart), format)),
                    None => Reply::status(404),
                }
            });
            let found = colour(&with_imagery(server.at("{z}/{x}/{y}")), 4, 8.3, 61.7);
            assert!(
                found
                    .iter()
                    .zip([83, 117, 200])
                    .all(|(a, b)| a.abs_diff(b) <= 3),
                "{format:?} {roots}: {found:?}"
            );
        }
    }
}

#[test]
fn imagery_refines_past_the_terrain_to_its_own_depth() {
    let manifest =
        r#"{"tiles": ["{z}/{x}/{y}"], "maxzoom": 17, "bounds": [8.3, 61.7, 8.301, 61.701]}"#;
    let server = Server::tileset(manifest.into(), |id, _| {
        Reply::ok(image_file(
            &picture(mercator, id, |_, _| Rgba([id.level, 99, 0, 255])),
            ImageFormat::Png,
        ))
    });
    let layers = with_imagery(server.at("tile.json"));
    let can_refine = |level: &u8| {
        build(&layers, Tiling::Geographic.tile_at(*level, 8.3005, 61.7005))
            .tile
            .can_refine
    };
    let last = (12..20).find(|level| !can_refine(level)).unwrap();
    assert!(last > 12);
    assert_eq!(colour(&layers, last, 8.3005, 61.7005), [17, 99, 0]);
    assert_eq!(role_of(&server.at("tile.json")), Some(Role::Imagery));
}

#[test]
fn the_embedded_earth_shows_through_clear_pixels_and_at_the_poles() {
    let server = Server::tileset(
        r#"{"tiles": ["{z}/{x}/{y}"], "maxzoom": 2}"#.into(),
        |id, _| {
            Reply::ok(image_file(
                &picture(mercator, id, |lon, _| {
                    Rgba([255, 0, 0, if lon < 0.0 { 255 } else { 0 }])
                }),
                ImageFormat::Png,
            ))
        },
    );
    let layers = with_imagery(server.at("tile.json"));
    let embedded = with_imagery("embedded".into());
    assert_eq!(colour(&layers, 6, -40.0, 20.0), [255, 0, 0]);
    for (lon, lat) in [(20.0, 20.0), (-40.0, -89.0)] {
        assert_eq!(colour(&layers, 6, lon, lat), colour(&embedded, 6, lon, lat));
    }
}
