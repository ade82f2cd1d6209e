//! 3D Tiles and glTF in the commands and in `Survey`.

use horizon_globe::{ErrorKind, Obstacle, SightOptions, Station, Survey, ViewshedOptions};
use serde_json::json;

use super::{
    files::{gzip, zip_of},
    model_files::*,
    run,
    server::{Reply, Server},
};

const ON_ELLIPSOID: &str = "--terrain ellipsoid --no-cache --json";
const TOWER: Building = Building {
    lon: 10.0,
    lat: 45.0,
    base: 0.0,
    top: 50.0,
    width: 20.0,
};
const SHED: Building = Building {
    lon: 10.002,
    top: 3.0,
    ..TOWER
};

fn model_heights(model: &str, points: &str) -> Vec<Option<f64>> {
    let said = run(&format!("height {points} {ON_ELLIPSOID} --model"), &[model]).json(0);
    let rounded = |point: &serde_json::Value| {
        point["model_height"]
            .as_f64()
            .map(|metres| (metres * 10.0).round() / 10.0)
    };
    said["points"]
        .as_array()
        .unwrap()
        .iter()
        .map(rounded)
        .collect()
}

fn path_in(folder: &tempfile::TempDir, name: &str) -> String {
    folder.path().join(name).to_str().unwrap().into()
}

#[test]
fn a_tileset_opens_from_a_path_a_folder_an_archive_a_url_and_a_saved_stack() {
    let mut files = town(&[TOWER, SHED]);
    let members: Vec<_> = files
        .iter()
        .map(|(name, bytes)| (name.as_str(), &bytes[..]))
        .collect();
    let archive = zip_of(&members);
    let served = files.clone();
    let server = Server::start(move |request| {
        served
            .get(&request.path()[1..])
            .map_or(Reply::status(404), |bytes| Reply::ok(gzip(bytes)))
    });
    let stack =
        json!({"horizon-globe-stack": 1, "layers": [{"source": "./town.3tz", "role": "model"}]});
    files.extend([
        ("town.3tz".into(), archive),
        ("stack.json".into(), stack.to_string().into()),
    ]);
    let folder = folder_of(&files);
    let local = ["tileset.json", "", "town.3tz", "stack.json"].map(|name| path_in(&folder, name));
    for source in local
        .into_iter()
        .chain([server.at("tileset.json"), server.at("")])
    {
        assert_eq!(
            model_heights(&source, "10,45 10.002,45 10.001,45"),
            [Some(50.0), Some(3.0), None],
            "{source}"
        );
        let said = run(
            &format!("stats --tiles --size 320x180 {ON_ELLIPSOID}"),
            &[&source],
        )
        .json(0);
        assert_eq!(
            (&said["models"]["drawn"], &said["models"]["triangles"]),
            (&json!(2), &json!(24)),
            "{source}"
        );
        assert_eq!(said["model_tiles"][0]["uri"], "0.b3dm");
    }
}

#[test]
fn an_ion_asset_gets_its_token_on_every_tile() {
    let files = town(&[TOWER, SHED]);
    let tiles = Server::start(move |request| match request.header("authorization") {
        Some("Bearer short-lived") => Reply::ok(files[&request.path()[1..]].clone()),
        _ => Reply::status(401),
    });
    let endpoint =
        json!({"url": tiles.at("tileset.json"), "accessToken": "short-lived"}).to_string();
    let api = Server::start(move |_| Reply::ok(endpoint.clone()));
    let mut command = super::program(
        &format!("height 10,45 --model ion:96188 {ON_ELLIPSOID}"),
        &[],
    );
    command
        .env("CESIUM_ION_TOKEN", "mine")
        .env("CESIUM_ION_SERVER", api.at(""));
    assert_eq!(
        super::finish(&mut command).json(0)["points"][0]["model_height"],
        50.0
    );
}

#[test]
fn a_lone_gltf_is_placed_turned_scaled_and_raised() {
    let folder = folder_of(&Files::from([(
        "wall.glb".into(),
        Gltf::block([2.0, 100.0, 10.0]).glb(),
    )]));
    let wall = path_in(&folder, "wall.glb");
    // The middle, then 35 m north, east and north-east of it.
    let heights = |options: &str| {
        model_heights(
            &format!("{wall}#{options}"),
            "10,45 10,45.000315 10.000444,45 10.000314,45.000223",
        )
    };
    assert_eq!(heights("at=10,45"), [Some(10.0), Some(10.0), None, None]);
    assert_eq!(
        heights("at=10,45,100,45,2"),
        [Some(120.0), None, None, Some(120.0)]
    );
    assert_eq!(
        heights("at=10,45,,90&offset=-4"),
        [Some(6.0), None, Some(6.0), None]
    );

    let on_a_mountain = &run(
        "height 11.39,47.31 --json --model",
        &[&format!("{wall}#at=11.39,47.31")],
    )
    .json(0)["points"][0];
    assert!(
        (on_a_mountain["model_height"].as_f64().unwrap()
            - on_a_mountain["height"].as_f64().unwrap()
            - 10.0)
            .abs()
            < 0.05
    );
    run("height 10,45 --model", &[&wall])
        .assert_fails(1, "is not placed on the Earth; end its name with #at=");
    run("height 10,45 --model", &[&format!("{wall}#at=10")]).assert_fails(1, "give LON,LAT");
}

#[test]
fn a_buried_model_is_reported_with_the_offset_that_mends_it() {
    let folder = folder_of(&town(&[Building {
        base: -80.0,
        top: -30.0,
        ..TOWER
    }]));
    let stats = |options: &str| {
        run(
            &format!("stats --size 320x180 {ON_ELLIPSOID}"),
            &[&(path_in(&folder, "tileset.json") + options)],
        )
    };
    assert!(
        stats("")
            .stderr
            .contains("#offset=80 puts it on the ground"),
        "{}",
        stats("").stderr
    );
    assert_eq!(stats("#offset=80").stderr, "");
}

#[test]
fn a_sight_line_names_the_building_in_its_way_and_clears_a_roof_by_its_true_margin() {
    let folder = folder_of(&town(&[SHED, TOWER]));
    let sight = |ends: &str| {
        run(
            &format!("sight {ends} {ON_ELLIPSOID} --model"),
            &[&path_in(&folder, "")],
        )
        .json(0)
    };
    let blocked = sight("9.999,45,20 10.003,45,20");
    assert_eq!(blocked["visible"], false);
    assert_eq!(
        (
            &blocked["blocked_by"]["tile"],
            &blocked["blocked_by"]["properties"]
        ),
        (&json!("1.b3dm"), &json!({"height": "50.0"}))
    );
    assert!((blocked["blocked_at"][0].as_f64().unwrap() - (10.0 - 10.0 / 78_490.0)).abs() < 1e-6);
    assert!((blocked["clearance"].as_f64().unwrap() + 30.0).abs() < 0.01);
    let clear = sight("9.999,45,53 10.003,45,53");
    assert!(
        clear["blocked_by"].is_null() && (clear["clearance"].as_f64().unwrap() - 3.0).abs() < 0.01,
        "{clear}"
    );

    std::fs::remove_file(folder.path().join("1.b3dm")).unwrap();
    run(
        &format!("sight 9.999,45,20 10.003,45,20 {ON_ELLIPSOID} --model"),
        &[&path_in(&folder, "")],
    )
    .assert_fails(1, "1.b3dm");
}

#[test]
fn a_viewshed_has_a_buildings_shadow_and_points_block_nothing() {
    let wall: Vec<_> = (0..400)
        .flat_map(|number| [(number % 20 - 10) as f32, 0.0, (number / 20) as f32])
        .collect();
    let features = json!({"POINTS_LENGTH": 400, "POSITION": {"byteOffset": 0}});
    let mut files = town(&[TOWER]);
    files.insert(
        "cloud.pnts".into(),
        tile("pnts", (features, &floats(&wall)), (json!(null), &[]), &[]),
    );
    let folder = folder_of(&files);
    let models = [
        path_in(&folder, "tileset.json"),
        path_in(&folder, "cloud.pnts#at=9.998,45.001"),
    ];
    let survey = Survey::open(&["ellipsoid"])
        .unwrap()
        .with_models(&[&models[0], &models[1]])
        .unwrap();
    let eye = Station::new(9.998, 45.0, 10.0);
    let mut options = ViewshedOptions::default();
    options.radius = 500.0;
    let viewshed = survey.viewshed(eye, options).unwrap();
    // At twice the wall's distance, its shadow reaches 20 m to each side.
    for (lon, lat, is_visible) in [
        (10.0018, 45.00015, false),
        (10.0018, 45.00021, true),
        (9.999, 45.0, true),
        (9.998, 45.002, true),
    ] {
        assert_eq!(
            viewshed.is_visible(lon, lat),
            Some(is_visible),
            "{lon} {lat}"
        );
        let sight = survey
            .sight(eye, Station::new(lon, lat, 0.0), SightOptions::default())
            .unwrap();
        assert_eq!(
            matches!(sight.blocked_by, Some(Obstacle::Model { .. })),
            !is_visible
        );
    }
    assert!((0.015..0.025).contains(&viewshed.share_hidden_by_models()));
    assert_eq!(survey.model_height(9.998, 45.001), Ok(None));
    assert_eq!(
        survey.with_models(&["absent.glb"]).err().unwrap().kind(),
        ErrorKind::NotFound
    );
}

#[test]
fn check_finds_each_kind_of_fault_and_inspect_describes_tiles() {
    let mut files = town(&[TOWER, SHED]);
    let sound = folder_of(&files);
    assert_eq!(
        run("check --json", &[&path_in(&sound, "")]).json(0)["checked"],
        3
    );
    let tileset_facts = run("inspect --json", &[&path_in(&sound, "tileset.json")]).json(0);
    assert_eq!(
        (
            &tileset_facts["format"],
            &tileset_facts["tiles"],
            &tileset_facts["levels"]
        ),
        (&json!("3d-tiles"), &json!(3), &json!(2))
    );
    let tile_facts = run("inspect --json", &[&path_in(&sound, "0.b3dm")]).json(0);
    assert_eq!(
        (
            &tile_facts["format"],
            &tile_facts["triangles"],
            &tile_facts["properties"]
        ),
        (&json!("b3dm"), &json!(12), &json!(["height"]))
    );

    let child = |uri: &str, error: u32| json!({"boundingVolume": region_of(&[TOWER]), "geometricError": error, "content": {"uri": uri}});
    let children = [
        child("absent", 0),
        child("noise", 0),
        child("1.b3dm", 0),
        child("0.b3dm", 11),
    ];
    files.insert("noise".into(), b"b3dm and no more".into());
    files.insert("tileset.json".into(), tileset(json!({"boundingVolume": region_of(&[TOWER]), "geometricError": 10, "children": children})));
    let found = run("check --json", &[&path_in(&folder_of(&files), "")]).json(1);
    let faults: Vec<_> = found["faults"]
        .as_array()
        .unwrap()
        .iter()
        .map(|fault| format!("{} {}", fault["address"], fault["kind"]).replace('"', ""))
        .collect();
    assert_eq!(
        faults,
        [
            "absent missing",
            "noise undecodable",
            "1.b3dm outside-volume",
            "0.b3dm geometric-error"
        ]
    );
}
