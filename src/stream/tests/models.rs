//! Streaming models: what is drawn, what is requested, and what it costs.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use serde_json::{Value, json};

use super::*;
use crate::{
    geodesy::{Ecef, Geodetic},
    layer::Role,
    testing::{
        block_on,
        models::{Building, Files, b3dm_of, folder_of, region_of, subtree, tileset, town},
        stacks::try_open,
    },
};

/// Looks north from 60 m over the bare ellipsoid.
const STREET: Pose = Pose::at(10.0, 45.0, 60.0, 0.0, -5.0);
const FULL_DETAIL: TilesetOptions = TilesetOptions {
    culling: Culling::Terrain,
    max_screen_error: 2.0,
    max_model_error: 1e-6,
    exaggeration: 1.0,
    max_tiles: 1400,
    memory: 512 << 20,
};

fn with_model(terrain: &str, model: &str, options: TilesetOptions) -> Streamer {
    let layers = [
        (terrain, Some(Role::Terrain)),
        ("none", Some(Role::Imagery)),
        (model, Some(Role::Model)),
    ];
    Streamer::new(Arc::new(try_open(&layers).unwrap()), options)
}

fn serve(files: Files) -> Server {
    Server::start(move |request| {
        files
            .get(&request.path()[1..])
            .map_or(Reply::status(404), |bytes| Reply::ok(bytes.clone()))
    })
}

fn names(streamer: &Streamer, verdict: Verdict) -> Vec<String> {
    let models = streamer.models();
    let stops = models
        .selection()
        .stops
        .iter()
        .filter(|stop| stop.verdict == verdict);
    let mut names: Vec<_> = stops
        .map(|stop| {
            models
                .tree()
                .node(stop.key)
                .unwrap()
                .tile
                .header()
                .name()
                .to_owned()
        })
        .collect();
    names.sort();
    names
}

/// Stands so many metres east and north of [`STREET`].
fn house(east: f64, north: f64) -> Building {
    Building {
        lon: 10.0 + east / 78_850.0,
        lat: 45.0 + north / 111_130.0,
        base: 0.0,
        top: 20.0,
        width: 20.0,
    }
}

fn leaf(building: Building, uri: &str) -> Value {
    json!({"boundingVolume": region_of(&[building]), "geometricError": 0, "content": {"uri": uri}})
}

fn settled_on_ellipsoid(
    files: &Files,
    options: TilesetOptions,
) -> (Streamer, crate::stream::Settled) {
    let folder = folder_of(files);
    let mut streamer = with_model("ellipsoid", folder.path().to_str().unwrap(), options);
    let settled = streamer.settle(&view(STREET), |_, _| {});
    (streamer, settled)
}

/// The rays are cast at the terrain's triangles, and use none of the culling code.
#[test]
fn every_building_that_a_ray_reaches_is_drawn_and_hidden_ones_are_not_fetched() {
    let alps = terrains(&["embedded"]);
    let ground = |lon, lat| {
        f64::from(
            block_on(crate::analysis::spot_at(&alps, lon, lat))
                .unwrap()
                .height,
        )
    };
    let random = &mut fastrand::Rng::with_seed(5);
    let anywhere =
        |random: &mut fastrand::Rng| (11.25 + 0.3 * random.f64(), 47.2 + 0.2 * random.f64());
    let building = |random: &mut fastrand::Rng| {
        let (lon, lat) = anywhere(random);
        let base = ground(lon, lat);
        Building {
            lon,
            lat,
            base,
            top: base + 10.0 + 900.0 * random.f64().powi(5),
            width: 40.0,
        }
    };
    let buildings: Vec<_> = (0..200).map(|_| building(random)).collect();
    let server = serve(town(&buildings));
    let (mut reached, mut by_their_tops, mut hidden) = (0, 0, 0);
    for (round, exaggeration) in [1.0, 1.0, 1.0, 2.5, 1.0, 0.5].into_iter().enumerate() {
        let (lon, lat) = anywhere(random);
        let view = view(Pose::at(
            lon,
            lat,
            ground(lon, lat) * exaggeration + 150.0,
            60.0 * round as f64,
            3.0,
        ));
        let asked_before = server.requests().len();
        let mut streamer = with_model(
            "embedded",
            &server.at("tileset.json"),
            TilesetOptions {
                exaggeration,
                ..FULL_DETAIL
            },
        );
        streamer.settle(&view, |_, _| {});
        let drawn = names(&streamer, Verdict::Drawn);
        let mut whole = Streamer::new(
            Arc::new(terrains(&["embedded"])),
            TilesetOptions {
                exaggeration,
                culling: Culling::Frustum,
                ..FULL_DETAIL
            },
        );
        whole.settle(&view, |_, _| {});
        let terrain = whole.tree().as_drawn(Some(&view), whole.rules());
        let is_reached = |corner: &glam::DVec3| {
            let position = Ellipsoid::WGS84.to_geodetic(Ecef(*corner));
            let point = Ellipsoid::WGS84
                .to_ecef(Geodetic {
                    height: position.height * exaggeration,
                    ..position
                })
                .0;
            let is_in_viewport = view
                .pixel_of(point)
                .is_some_and(|pixel| pixel.clamp(glam::DVec2::ZERO, view.size) == pixel);
            is_in_viewport && !terrain.blocks(view.frame.eye, point)
        };
        for (number, building) in buildings.iter().enumerate() {
            let corners = building.corners();
            if corners.iter().any(is_reached) {
                assert!(
                    drawn.contains(&format!("{number}.b3dm")),
                    "{building:?} in round {round}"
                );
                reached += 1;
                by_their_tops += usize::from(!corners[..4].iter().any(is_reached));
            }
        }
        let asked = server.requests().split_off(asked_before);
        let behind_ridges = names(&streamer, Verdict::Terrain);
        hidden += behind_ridges
            .iter()
            .filter(|name| asked.iter().all(|request| request.path()[1..] != **name))
            .count();
        let leaves_asked = asked.iter().filter(|request| {
            request.path().ends_with("b3dm") && !request.path().contains("coarse")
        });
        assert!(leaves_asked.count() <= drawn.len() + 2, "in round {round}");
    }
    assert!(
        reached > 20 && by_their_tops > 5 && hidden > 20,
        "{reached} {by_their_tops} {hidden}"
    );
}

#[test]
fn each_mode_culls_what_it_should() {
    let mast = Building {
        top: 900.0,
        ..house(0.0, 100_000.0)
    };
    let buildings = [
        house(0.0, 500.0),
        house(0.0, -500.0),
        house(50.0, 100_000.0),
        mast,
    ];
    let drawn = |culling| {
        names(
            &settled_on_ellipsoid(
                &town(&buildings),
                TilesetOptions {
                    culling,
                    ..FULL_DETAIL
                },
            )
            .0,
            Verdict::Drawn,
        )
    };
    assert_eq!(
        drawn(Culling::None),
        ["0.b3dm", "1.b3dm", "2.b3dm", "3.b3dm"]
    );
    // The sphere lies 10 km under this ground, so its horizon is further than the far house.
    for culling in [Culling::Frustum, Culling::Sphere] {
        assert_eq!(drawn(culling), ["0.b3dm", "2.b3dm", "3.b3dm"]);
    }
    for culling in [Culling::Ellipsoid, Culling::Terrain] {
        assert_eq!(drawn(culling), ["0.b3dm", "3.b3dm"]);
    }
}

#[test]
fn a_tile_is_refined_by_its_screen_error_and_added_to_or_replaced() {
    let [near, far] = [house(0.0, 510.0), house(0.0, 5010.0)];
    let mut files = Files::from([
        ("root".into(), b3dm_of(&[near])),
        ("near".into(), b3dm_of(&[near])),
        ("far".into(), b3dm_of(&[far])),
    ]);
    let mut drawn = |refine: &str, max_model_error: f64| {
        let root = json!({"boundingVolume": region_of(&[near, far]), "geometricError": 10, "refine": refine,
            "content": {"uri": "root"}, "children": [leaf(near, "near"), leaf(far, "far")]});
        files.insert("tileset.json".into(), tileset(root));
        names(
            &settled_on_ellipsoid(
                &files,
                TilesetOptions {
                    max_model_error,
                    ..FULL_DETAIL
                },
            )
            .0,
            Verdict::Drawn,
        )
    };
    // The focal length is 554 pixels, so 10 m are 11.05 pixels at the near house and 1.1 at the far one.
    assert_eq!(drawn("REPLACE", 11.2), ["root"]);
    assert_eq!(drawn("replace", 10.9), ["far", "near"]);
    assert_eq!(drawn("ADD", 10.9), ["near", "root"]);
    assert_eq!(drawn("ADD", 1.0), ["far", "near", "root"]);
}

const PARENT: &str = "coarse/0-0.b3dm";

/// What is drawn as each of a parent and its two children arrives. The server holds each back until its turn.
fn drawn_after_each_arrival(order: [&'static str; 3]) -> [Vec<String>; 3] {
    let files = town(&[house(-50.0, 500.0), house(50.0, 500.0)]);
    let released = Arc::new(AtomicUsize::new(0));
    let turn = released.clone();
    let server = Server::start(move |request| {
        let name = &request.path()[1..];
        while order[turn.load(Relaxed)..].contains(&name) {
            std::thread::park_timeout(Duration::from_millis(5));
        }
        Reply::ok(files[name].clone())
    });
    let mut streamer =
        with_model("ellipsoid", &server.at("tileset.json"), FULL_DETAIL).for_drawing();
    streamer.start_streaming(|| {});
    let drawn = order.map(|name| {
        released.fetch_add(1, Relaxed);
        let mut uploads = 0;
        stream_until(&mut streamer, STREET, |streamer| {
            uploads += streamer.take_model_uploads().len();
            uploads > 0 && streamer.selection().wanted.is_empty()
        });
        assert_eq!(uploads, 1, "with {name}");
        names(&streamer, Verdict::Drawn)
    });
    stream(&mut streamer, STREET);
    assert_eq!(names(&streamer, Verdict::Drawn), drawn[2]);
    assert_eq!(streamer.take_model_uploads().len(), 0);
    drawn
}

#[test]
fn a_parent_stays_until_every_child_in_view_has_loaded() {
    assert_eq!(
        drawn_after_each_arrival([PARENT, "0.b3dm", "1.b3dm"]),
        [vec![PARENT], vec![PARENT], vec!["0.b3dm", "1.b3dm"]]
    );
}

#[test]
fn a_child_that_arrives_before_its_parent_is_drawn_at_once_and_stays() {
    assert_eq!(
        drawn_after_each_arrival(["0.b3dm", PARENT, "1.b3dm"]),
        [
            vec!["0.b3dm"],
            vec!["0.b3dm", PARENT],
            vec!["0.b3dm", "1.b3dm"]
        ]
    );
}

#[test]
fn content_outside_its_volume_is_drawn_and_so_is_the_rest_of_its_tileset() {
    // Both volumes lie 300 m west of their houses, which puts the second outside the viewport.
    let [first, second] = [house(100.0, 500.0), house(-200.0, 500.0)];
    let [said_first, said_second] = [house(-200.0, 500.0), house(-500.0, 500.0)];
    let root = json!({"boundingVolume": region_of(&[said_first, said_second]), "geometricError": 99,
        "children": [leaf(said_first, "first"), leaf(said_second, "second")]});
    let files = Files::from([
        ("first".into(), b3dm_of(&[first])),
        ("second".into(), b3dm_of(&[second])),
        ("tileset.json".into(), tileset(root)),
    ]);
    assert_eq!(
        names(&settled_on_ellipsoid(&files, FULL_DETAIL).0, Verdict::Drawn),
        ["first", "second"]
    );
}

#[test]
fn a_bad_tile_and_a_circle_of_tilesets_cost_only_themselves() {
    let own = house(0.0, 500.0);
    let children = ["good", "cut", "absent", "deeper/../tileset.json"].map(|uri| leaf(own, uri));
    let root = json!({"boundingVolume": region_of(&[own]), "geometricError": 99, "content": {"uri": "good"}, "children": children});
    let files = Files::from([
        ("good".into(), b3dm_of(&[own])),
        ("cut".into(), b3dm_of(&[own])[..300].into()),
        ("tileset.json".into(), tileset(root)),
    ]);
    let (streamer, settled) = settled_on_ellipsoid(&files, FULL_DETAIL);
    assert_eq!(
        (names(&streamer, Verdict::Drawn), settled.failed),
        (vec!["good".into()], 3)
    );
    let errors: String = streamer
        .models()
        .failures()
        .map(|(_, error)| error.to_string())
        .collect();
    for cause in [
        "cut: it ends in the middle",
        "absent: there is no such file",
        "go round in a circle",
    ] {
        assert!(errors.contains(cause), "{errors}");
    }
}

#[test]
fn an_implicit_tree_is_followed_through_its_subtrees_and_an_external_tileset() {
    let houses = [house(-100.0, 400.0), house(100.0, 600.0)];
    let tiling = json!({"subdivisionScheme": "QUADTREE", "subtreeLevels": 1, "availableLevels": 2, "subtrees": {"uri": "{level}.{x}.{y}"}});
    let implicit = json!({"boundingVolume": region_of(&houses), "geometricError": 99, "content": {"uri": "{level}/{x}/{y}"}, "implicitTiling": tiling});
    let bits = |content: u8, children: u8| {
        let json = json!({"buffers": [{}], "bufferViews": [{"buffer": 0}], "tileAvailability": {"constant": 1},
            "contentAvailability": [{"constant": content}], "childSubtreeAvailability": {"bitstream": 0}});
        subtree(&json, &[children])
    };
    let root = json!({"boundingVolume": region_of(&houses), "geometricError": 0, "content": {"uri": "my%20town/inner.json"}});
    let files = [
        ("tileset.json", tileset(root)),
        ("my town/inner.json", tileset(implicit)),
        ("my town/0.0.0", bits(0, 0b1001)),
        ("my town/1.0.0", bits(1, 0)),
        ("my town/1.1.1", bits(1, 0)),
        ("my town/1/0/0", b3dm_of(&houses[..1])),
        ("my town/1/1/1", b3dm_of(&houses[1..])),
    ];
    let (streamer, settled) = settled_on_ellipsoid(
        &files.map(|(name, bytes)| (name.into(), bytes)).into(),
        FULL_DETAIL,
    );
    assert_eq!(settled.failed, 0);
    assert_eq!(
        names(&streamer, Verdict::Drawn),
        ["my%20town/1/0/0", "my%20town/1/1/1"]
    );
}

#[test]
fn a_remote_tileset_reads_no_local_file_and_its_key_stays_on_its_origin() {
    let own = house(0.0, 500.0);
    let local = folder_of(&Files::from([("secret".into(), b3dm_of(&[own]))]));
    let path = local.path().join("secret");
    let other = serve(Files::from([("far".into(), b3dm_of(&[own]))]));
    let uris = [
        "near".into(),
        other.at("far"),
        format!("file://{}", path.display()),
        path.display().to_string(),
    ];
    let root = json!({"boundingVolume": region_of(&[own]), "geometricError": 99, "children": uris.map(|uri| leaf(own, &uri))});
    let server = serve(Files::from([
        ("near".into(), b3dm_of(&[own])),
        ("tileset.json".into(), tileset(root)),
    ]));
    let mut streamer = with_model(
        "ellipsoid",
        &server.at("tileset.json?key=s3cret"),
        FULL_DETAIL,
    );
    let settled = streamer.settle(&view(STREET), |_, _| {});
    assert_eq!(
        (names(&streamer, Verdict::Drawn), settled.failed),
        (vec![other.at("far"), "near".into()], 2)
    );
    assert!(
        server
            .requests()
            .iter()
            .all(|request| request.target.contains("key=s3cret"))
    );
    assert!(
        other
            .requests()
            .iter()
            .all(|request| !request.target.contains("s3cret"))
    );
    assert!(
        streamer
            .models()
            .failures()
            .all(|(_, error)| !error.message.contains("s3cret"))
    );
}

#[test]
fn models_and_terrain_keep_within_one_memory_limit() {
    const MEMORY: usize = 16 << 20;
    let buildings: Vec<_> = (0..64)
        .map(|number| {
            house(
                f64::from(number % 8) * 60.0 - 200.0,
                600.0 + f64::from(number / 8) * 200.0,
            )
        })
        .collect();
    let mut files = town(&buildings);
    for (number, building) in buildings.iter().enumerate() {
        files.insert(format!("{number}.b3dm"), b3dm_of(&[*building; 300]));
    }
    let options = TilesetOptions {
        max_model_error: 50.0,
        ..FULL_DETAIL
    };
    let (roomy, _) = settled_on_ellipsoid(&files, options);
    assert!(roomy.models().tree().bytes() > MEMORY && roomy.models().relaxation() == 1.0);

    let folder = folder_of(&files);
    let mut streamer = with_model(
        "ellipsoid",
        folder.path().to_str().unwrap(),
        TilesetOptions {
            memory: MEMORY,
            ..options
        },
    );
    streamer.start_streaming(|| {});
    for pose in [STREET, Pose::at(10.0, 45.023, 60.0, 180.0, -5.0)] {
        stream(&mut streamer, pose);
        assert!(streamer.bytes() <= MEMORY, "{} bytes", streamer.bytes());
        assert!(
            streamer.models().relaxation() > 1.0 && streamer.models().selection().triangles > 3600
        );
    }
}
