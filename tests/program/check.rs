use horizon_globe::{DVec3, TileId};
use serde_json::{Value, json};

use crate::{
    files::{MeshFile, available, flipped, layer_json},
    finish, hills, program, run,
    server::{Reply, Server},
};

const SPOILT: TileId = TileId::new(3, 9, 2);

/// Every tile to level 3, with one passed through `spoil`.
fn tileset(spoil: fn(MeshFile) -> Vec<u8>) -> Server {
    let listing = available(&[0, 1, 2, 3].map(|level| [0, 0, (2 << level) - 1, (1 << level) - 1]));
    Server::tileset(layer_json(&format!(", {listing}")), move |address, _| {
        let tile = MeshFile::new(flipped(address), 8, hills);
        Reply::ok(if flipped(address) == SPOILT {
            spoil(tile)
        } else {
            tile.bytes()
        })
    })
}

#[test]
fn a_sound_tileset_has_no_faults_and_the_walk_can_be_bounded() {
    let server = tileset(|tile| tile.bytes());
    assert_eq!(
        run("check --json", &[&server.url]).json(0),
        json!({"checked": 170, "complete": true, "faults": [], "warnings": []})
    );
    let bounded = run("check --json --max-tiles 20", &[&server.url]).json(0);
    assert_eq!(
        bounded,
        json!({"checked": 20, "complete": false, "faults": [], "warnings": []})
    );
}

#[test]
fn each_kind_of_fault_is_pinned_on_its_tile() {
    type Spoiler = fn(MeshFile) -> Vec<u8>;
    let cases: [(Spoiler, &str, &str); 8] = [
        (
            |tile| {
                MeshFile {
                    occlusion_point: tile.occlusion_point * 6.4e6,
                    ..tile
                }
                .bytes()
            },
            "occlusion-point",
            "wrong space",
        ),
        (
            |tile| {
                MeshFile {
                    occlusion_point: tile.occlusion_point * 0.995,
                    ..tile
                }
                .bytes()
            },
            "occlusion-point",
            "too low",
        ),
        (
            |tile| {
                MeshFile {
                    occlusion_point: DVec3::ZERO,
                    ..tile
                }
                .bytes()
            },
            "occlusion-point",
            "zero",
        ),
        (
            |tile| {
                MeshFile {
                    occlusion_point: DVec3::NAN,
                    ..tile
                }
                .bytes()
            },
            "occlusion-point",
            "not finite",
        ),
        (
            |tile| {
                MeshFile {
                    radius: tile.radius * 0.9,
                    ..tile
                }
                .bytes()
            },
            "bounding-sphere",
            "misses",
        ),
        (
            |tile| {
                MeshFile {
                    heights: [&tile.heights[..4], &[-900.0], &tile.heights[5..]].concat(),
                    ..tile
                }
                .bytes()
            },
            "edge",
            "north",
        ),
        (
            |tile| tile.bytes()[..200].into(),
            "undecodable",
            "ends in the middle",
        ),
        (|_| Vec::new(), "missing", "listed but absent"),
    ];
    for (spoil, kind, detail) in cases {
        let report = run("check --json", &[&tileset(spoil).url]).json(1);
        let [fault]: [Value; 1] = serde_json::from_value(report["faults"].clone()).unwrap();
        assert_eq!(
            json!([fault["level"], fault["x"], fault["y"], fault["kind"]]),
            json!([3, 9, 2, kind])
        );
        assert!(
            fault["detail"].as_str().unwrap().contains(detail),
            "{fault}"
        );
    }
}

#[test]
fn a_public_service_is_refused_before_any_request() {
    let stand_in = Server::start(|_| Reply::status(500));
    let mut command = program("check ion:1", &[]);
    command
        .env("CESIUM_ION_SERVER", &stand_in.url)
        .env("CESIUM_ION_TOKEN", "t0ken");
    finish(&mut command).assert_fails(1, "your own tilesets");
    assert!(stand_in.requests().is_empty());
}
