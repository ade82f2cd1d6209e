//! Where a tileset has data is found from its tiles, whatever its metadata says.

use super::*;
use crate::testing::{
    files::{self, MeshFile, available, flipped, height_png, layer_json, with_extension},
    server::{Reply, Server},
};

const LON: f64 = 5.02;
const LAT: f64 = 52.02;

/// At each zoom, the one tile that holds the place.
fn column(zooms: &[(u8, f64)]) -> Vec<(TileId, Vec<u8>)> {
    let tile = |&(zoom, metres): &(u8, f64)| {
        let id = Tiling::Mercator.tile_at(zoom, LON, LAT);
        (id, height_png("terrarium", id, |_, _| metres))
    };
    zooms.iter().map(tile).collect()
}

/// The same tiles in a folder, an MBTiles file and a PMTiles file.
fn in_each_container(tiles: &[(TileId, Vec<u8>)], bounds: [f64; 4], check: impl Fn(&Stack)) {
    let root = tempfile::tempdir().unwrap();
    for (id, bytes) in tiles {
        files::write(&root.path().join(format!("folder/{id}.png")), bytes);
    }
    let declared = bounds.map(|degrees| degrees.to_string()).join(",");
    files::mbtiles(
        &root.path().join("a.mbtiles"),
        tiles,
        &[("bounds", &declared), ("minzoom", "0"), ("maxzoom", "9")],
    );
    files::write(
        &root.path().join("a.pmtiles"),
        files::pmtiles(tiles, bounds, "{}"),
    );
    for name in ["folder", "a.mbtiles", "a.pmtiles"] {
        println!("{name}");
        check(&terrain(root.path().join(name).to_str().unwrap()));
    }
}

/// The height in the last tile that the quadtree would refine to.
fn deepest_height(stack: &Stack, lon: f64, lat: f64) -> f64 {
    let tiles =
        (0..=20).map(|level| build(stack, Tiling::Geographic.tile_at(level, lon, lat)).tile);
    tiles
        .into_iter()
        .find(|tile| !tile.can_refine)
        .unwrap()
        .height_at(lon, lat)
}

#[test]
fn zooms_may_be_skipped_or_start_at_any_depth() {
    for zooms in [
        &[(6, 10.0), (8, 10.0), (12, 3000.0)][..],
        &[(15, 2000.0), (16, 3000.0)],
    ] {
        in_each_container(&column(zooms), [4.9, 51.9, 5.1, 52.1], |stack| {
            assert_near(deepest_height(stack, LON, LAT), 3000.0, 0.1);
            assert_embedded_elsewhere(stack);
        });
    }
}

#[test]
fn bounds_that_are_zero_stale_or_the_whole_world_do_not_hide_the_tiles() {
    for bounds in [
        [0.0; 4],
        [100.0, 10.0, 101.0, 11.0],
        [-180.0, -85.0, 180.0, 85.0],
    ] {
        in_each_container(&column(&[(8, 3000.0), (9, 3000.0)]), bounds, |stack| {
            assert_near(deepest_height(stack, LON, LAT), 3000.0, 0.1);
            assert!(highlight(stack).contains(LON, LAT) && highlight(stack).width() < 3.0);
        });
    }
}

#[test]
fn a_coarse_world_and_a_deep_region_are_both_used() {
    let mut tiles = column(&[(0, 500.0), (9, 3000.0), (10, 3000.0)]);
    tiles.extend(
        TileId::default()
            .children()
            .map(|id| (id, height_png("terrarium", id, |_, _| 500.0))),
    );
    in_each_container(&tiles, [-180.0, -85.0, 180.0, 85.0], |stack| {
        assert_near(deepest_height(stack, LON, LAT), 3000.0, 0.1);
        assert_near(deepest_height(stack, -60.0, -3.0), 500.0, 0.1);
    });
}

#[test]
fn a_servers_deep_region_is_found_far_under_its_coarse_world() {
    let tiles = column(&[(0, 500.0), (1, 500.0), (10, 3000.0)]);
    let server = Server::start(move |request| {
        let tile = tiles.iter().find(|(id, _)| Some(*id) == request.tile());
        tile.map_or(Reply::status(404), |(_, bytes)| Reply::ok(bytes.clone()))
    });
    assert_near(
        deepest_height(&terrain(&server.at("{z}/{x}/{y}.png")), LON, LAT),
        3000.0,
        0.1,
    );
}

fn flat_mesh(address: TileId, metres: f64) -> Vec<u8> {
    MeshFile::new(flipped(address), 4, |_, _| metres).bytes()
}

#[test]
fn a_mesh_inset_leaves_the_coarser_region_round_it() {
    let nothing = [1, 1, 0, 0];
    let listing = available(&[nothing, nothing, nothing, [8, 6, 9, 6], [17, 13, 17, 13]]);
    let server = Server::tileset(layer_json(&format!(", {listing}")), |id, _| {
        Reply::ok(flat_mesh(id, f64::from(id.level) * 1000.0))
    });
    let stack = terrain(&server.url);
    assert_near(deepest_height(&stack, LON, LAT), 3000.0, 0.1);
    assert_near(deepest_height(&stack, 17.0, 62.0), 4000.0, 0.1);
}

#[test]
fn a_manifest_may_have_negative_and_fractional_looking_numbers() {
    let listing = r#", "maxzoom": 1.0, "available": [[{"startX": -1, "startY": 0, "endX": 1.0, "endY": 0}],
        [{"startX": -1, "startY": -1, "endX": 3, "endY": 1}]]"#;
    let server = Server::tileset(layer_json(listing), |id, _| {
        Reply::ok(flat_mesh(id, 2000.0 + f64::from(id.level)))
    });
    assert_near(
        deepest_height(&terrain(&server.url), LON, LAT),
        2001.0,
        0.01,
    );
}

#[test]
fn availability_in_the_tiles_overrides_a_stale_list_and_may_be_empty() {
    let stale = available(&[[0, 0, 1, 0]]);
    let manifest = layer_json(&format!(
        r#", "metadataAvailability": 10, "extensions": ["metadata"], {stale}"#
    ));
    let server = Server::tileset(manifest, |id, _| match (id.level, id.x) {
        (0, 1) => Reply::ok(files::with_metadata(
            flat_mesh(id, 0.0),
            &format!("{{{}}}", available(&[[2, 1, 2, 1]])),
        )),
        (0, _) => Reply::ok(with_extension(flat_mesh(id, 0.0), 4, &0_u32.to_le_bytes())),
        (1, 2) => Reply::ok(flat_mesh(id, 3000.0)),
        _ => Reply::status(404),
    });
    let stack = terrain(&server.url);
    assert_near(deepest_height(&stack, LON, LAT), 3000.0, 0.01);
    assert!(
        height(&stack, 7, -68.0, -19.0) > 3000.0,
        "the Andes were flattened"
    );
}
