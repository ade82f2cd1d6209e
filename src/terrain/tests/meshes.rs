use super::*;
use crate::testing::{
    files::{self, MeshFile, available, flipped, gzip, layer_json, mercator, with_metadata},
    server::{Reply, Server},
};

/// The tile for an address whose row counts from the south.
fn tile(address: TileId, height: impl Fn(f64, f64) -> f64) -> Vec<u8> {
    MeshFile::new(flipped(address), 4, height).bytes()
}

fn deepest_asked(server: &Server) -> u8 {
    server
        .tiles_asked()
        .iter()
        .map(|id| id.level)
        .max()
        .unwrap()
}

#[test]
fn a_layer_without_a_depth_is_upsampled_where_its_tiles_run_out() {
    let server = Server::tileset(layer_json(""), |id, _| match id.level {
        0..=3 => Reply::ok(gzip(&tile(id, slope))),
        _ => Reply::status(404),
    });
    let layers = terrain(&server.at("layer.json"));
    [2, 3, 9]
        .into_iter()
        .for_each(|level| assert_slope(&layers, level, 11.4, 47.3));
    assert_eq!(deepest_asked(&server), 4);
}

#[test]
fn the_geoid_is_added_only_when_asked() {
    let server = Server::tileset(layer_json(""), |id, _| Reply::ok(tile(id, |_, _| 0.0)));
    for (datum, expected) in [("auto", 0.0), ("egm96", -107.0)] {
        let layers = terrains(&[&format!("{}#datum={datum}", server.url)]);
        assert_near(height(&layers, 8, 78.75, 4.75), expected, 1.0);
    }
}

#[test]
fn mercator_meshes_with_rows_from_the_north_land_in_place() {
    let manifest =
        layer_json(r#", "projection": "EPSG:3857", "scheme": "slippyMap", "maxzoom": 6"#);
    let server = Server::tileset(manifest, |id, _| {
        Reply::ok(MeshFile::projected(mercator, id, 4, slope).bytes())
    });
    assert_slope(&terrain(&server.url), 6, -70.3, -33.4);
}

#[test]
fn a_regional_set_without_roots_lies_over_the_embedded_earth() {
    let nothing = [1, 1, 0, 0];
    let listing = available(&[nothing, nothing, nothing, [8, 5, 8, 5], [16, 10, 17, 11]]);
    let server = Server::tileset(layer_json(&format!(", {listing}")), |id, _| match id {
        TileId {
            level: 4, x: 17, ..
        } => Reply::status(404),
        _ => Reply::ok(tile(id, slope)),
    });
    let layers = terrain(&server.url);
    assert_eq!(highlight(&layers).bounds(), [0.0, 22.5, 22.5, 45.0]);
    assert_slope(&layers, 6, 5.0, 30.0);
    assert_slope(&layers, 6, 15.0, 30.0);
    assert_embedded_elsewhere(&layers);
    assert!(
        server
            .tiles_asked()
            .iter()
            .all(|id| matches!((id.level, id.x), (3, 8) | (4, 16..=17)))
    );
}

#[test]
fn metadata_says_which_tiles_to_ask_for() {
    let server = Server::tileset(
        layer_json(r#", "metadataAvailability": 2, "extensions": ["metadata"]"#),
        |id, _| {
            let below = |depth: u32| {
                [
                    id.x << depth,
                    id.y << depth,
                    ((id.x + 1) << depth) - 1,
                    ((id.y + 1) << depth) - 1,
                ]
            };
            let listing = available(&[below(1), below(2)][..if id.level == 0 { 2 } else { 1 }]);
            Reply::ok(with_metadata(
                tile(id, |_, _| f64::from(id.level)),
                &format!("{{{listing}}}"),
            ))
        },
    );
    assert_near(height(&terrain(&server.url), 7, 11.4, 47.3), 3.0, 0.01);
    assert_eq!(deepest_asked(&server), 3);
}

#[test]
fn a_parent_layer_supplies_what_its_child_lacks() {
    let own = available(&[[0, 0, 1, 0], [2, 1, 2, 1], [4, 3, 4, 3]]);
    let server =
        Server::start(
            move |request| match (request.path().starts_with("/base"), request.tile()) {
                (true, None) => Reply::ok(layer_json(r#", "maxzoom": 2, "attribution": "Base""#)),
                (false, None) => {
                    Reply::ok(layer_json(&format!(r#", "parentUrl": "../base", {own}"#)))
                }
                (is_base, Some(id)) => {
                    Reply::ok(tile(id, |_, _| if is_base { 100.0 } else { 200.0 }))
                }
            },
        );
    let layers = terrain(&server.at("own/layer.json"));
    assert_near(height(&layers, 2, 11.4, 47.3), 200.0, 0.01);
    assert_near(height(&layers, 2, -100.0, -20.0), 100.0, 0.01);
    assert_eq!(layers.credits(|_| false)[0][0].text, "Base");
}

#[test]
fn a_heightmap_layer_follows_its_child_masks() {
    let manifest = layer_json("").replace("quantized-mesh", "heightmap");
    let server = Server::tileset(manifest, |id, _| {
        Reply::ok(files::heightmap(
            flipped(id),
            if id.level < 2 { 0b0100 } else { 0 },
            slope,
        ))
    });
    let layers = terrain(&server.url);
    assert_slope(&layers, 5, 11.4, 47.3);
    assert_slope(&layers, 5, 150.0, -30.0);
    let mut asked = server.tiles_asked();
    asked.sort();
    assert_eq!(
        asked,
        [
            TileId::new(0, 0, 0),
            TileId::new(0, 1, 0),
            TileId::new(1, 2, 1),
            TileId::new(2, 4, 3)
        ]
    );
}

#[test]
fn a_local_set_opens_from_an_awkward_path_with_or_without_its_manifest() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("Höhen #1 100%20");
    for id in [
        TileId::new(0, 0, 0),
        TileId::new(0, 1, 0),
        TileId::new(1, 2, 1),
    ] {
        files::write(
            &folder.join(format!("{id}.terrain")),
            gzip(&tile(id, slope)),
        );
    }
    assert_slope(&terrain(folder.to_str().unwrap()), 3, 11.4, 47.3);
    let manifest = format!(
        "\u{feff}{}\r\n",
        layer_json(r#", "version": "2""#).replace(".terrain", ".terrain?v={version}")
    );
    files::write(
        &folder.join("layer.json"),
        manifest
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    let as_url = url::Url::from_file_path(folder.join("layer.json")).unwrap();
    for source in [
        folder.to_str().unwrap(),
        folder.join("layer.json").to_str().unwrap(),
        as_url.as_str(),
    ] {
        assert_slope(&terrain(source), 3, 11.4, 47.3);
    }
}
