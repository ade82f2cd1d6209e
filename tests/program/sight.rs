//! Sight lines, viewsheds, labels and overlays, on the command line.

use serde_json::{Value, json};

use crate::{
    files, run,
    server::{Reply, Server},
};

const SITES: &str = "Sites\nName;Breite;Länge\nnear;47,28;11,39\nbehind the ridge;47,36;11,39\nbehind the camera;47,0;11,39\nbad;north;1\n";

#[test]
fn a_sight_line_is_blocked_by_the_curve_unless_light_bends_and_either_answer_succeeds() {
    // From 100 m, the horizon of a straight line is 35.7 km off, and these are 73.5 km apart.
    let sight = |refraction| {
        run(
            "sight --json --terrain ellipsoid -10,0,100 -10.66,0,100 --refraction",
            &[refraction],
        )
        .json(0)
    };
    let [straight, bent] = ["0", "0.13"].map(sight);
    assert_eq!(
        json!([straight["visible"], bent["visible"], bent["blocked_at"]]),
        json!([false, true, null])
    );
    assert!(
        (straight["clearance"].as_f64().unwrap() + 5.8).abs() < 0.1,
        "{straight}"
    );
    assert!(
        (bent["distance"].as_f64().unwrap() - 73_471.0).abs() < 3.0,
        "{bent}"
    );
}

#[test]
fn a_viewshed_is_a_geotiff_round_its_observer_and_a_vast_one_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("seen.tif");
    let path = path.to_str().unwrap();
    run("viewshed 11.39,47.27,10 --radius 9000000", &[path]).assert_fails(2, "radius");
    assert_eq!(
        run(
            "viewshed 11.39,47.27,10 --radius 2000 --resolution 100",
            &[path]
        )
        .status,
        0
    );
    let bounds = &run("inspect --json", &[path]).json(0)["bounds"];
    for (side, degrees) in [11.3636, 47.252, 11.4164, 47.288].into_iter().enumerate() {
        assert!(
            (bounds[side].as_f64().unwrap() - degrees).abs() < 0.003,
            "{bounds}"
        );
    }
}

#[test]
fn labels_of_an_overlay_on_a_server_and_of_cities_are_listed_with_their_verdicts() {
    let server = Server::start(|_| Reply::ok(SITES));
    let outcome = run(
        "stats --json --labels --size 640x360 --camera 11.39,47.22,1900,0,-8",
        &[&server.at("sites.csv")],
    );
    let labels = outcome.json(0)["labels"].as_array().unwrap().clone();
    let verdict = |name: &str| {
        labels
            .iter()
            .find(|label| label["name"] == name)
            .map_or(Value::Null, |label| label["verdict"].clone())
    };
    assert_eq!(
        ["near", "behind the ridge", "behind the camera", "Innsbruck"].map(verdict),
        ["drawn", "terrain", "frustum", "drawn"]
    );
    assert!(outcome.stderr.contains("line 6"), "{}", outcome.stderr);
}

#[test]
fn inspect_gives_the_bounds_of_features_and_a_wrong_role_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sites.txt");
    files::write(&path, SITES);
    let path = path.to_str().unwrap();
    let facts = run("inspect --json", &[path]).json(0);
    assert_eq!(
        json!([facts["features"], facts["bounds"]]),
        json!([3, [11.39, 47.0, 11.39, 47.36]])
    );
    run("stats --terrain", &[path]).assert_fails(1, "give it as --overlay");
}

#[test]
fn a_radio_link_has_its_fresnel_zone_and_its_profile() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("profile.csv");
    let words = "sight --json --terrain ellipsoid 0,0,30 0.1,0,30 --refraction 0.25 --frequency 2400 --profile";
    let said = run(words, &[path.to_str().unwrap()]).json(0);
    let number = |pointer: &str| said.pointer(pointer).unwrap().as_f64().unwrap();
    // Over 11.13 km, a 4/3 Earth bulges by 1.82 m, and the zone's radius is 18.64 m.
    for (pointer, expected) in [
        ("/tightest/clearance", 28.18),
        ("/fresnel/radius", 18.64),
        ("/fresnel/share", 1.512),
        ("/min_height_to", 0.0),
    ] {
        assert!(
            (number(pointer) - expected).abs() < 0.01,
            "{pointer}: {said}"
        );
    }
    let profile = std::fs::read_to_string(&path).unwrap();
    assert!(profile.starts_with(
        "distance,lon,lat,ground,model,line,clearance,sea_level,fresnel_radius\n0.000,"
    ));
    assert_eq!(
        run("sight --json 0,0,30 0.1,0,30", &[])
            .json(0)
            .get("fresnel"),
        None
    );
}

#[test]
fn a_file_of_points_gives_a_coverage_in_each_format_and_is_never_written_over() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let masts = r#"{"type": "MultiPoint", "coordinates": [[0, 0], [0.009, 0]]}"#;
    files::write(at("masts.geojson").as_ref(), masts);
    let cover = |out: &str| {
        run(
            "viewshed --json --terrain ellipsoid --radius 1000 --height 50",
            &[&at("masts.geojson"), &at(out)],
        )
    };
    for (out, key, expected) in [
        ("seen.tif", "format", json!("geotiff")),
        ("seen.geojson", "features", json!(2)),
        ("seen.kmz", "ground_overlays", json!(1)),
    ] {
        let said = cover(out).json(0);
        // Two circles of 1 km, whose centres are 1002 m apart.
        assert!(
            (said["visible_area"].as_f64().unwrap() / 5.058e6 - 1.0).abs() < 0.003,
            "{said}"
        );
        assert_eq!(said["observers"][1]["above_ground"], 50.0);
        assert_eq!(run("inspect --json", &[&at(out)]).json(0)[key], expected);
    }
    let geotiff = std::fs::read(at("seen.tif")).unwrap();
    assert!(
        String::from_utf8_lossy(&geotiff)
            .contains(r#"<Item name="OBSERVER">0,0,50 0.009,0,50</Item>"#)
    );
    cover("masts.geojson").assert_fails(2, "is one of the layers");
    cover("seen.png").assert_fails(2, ".kmz");
    files::write(at("masts.csv").as_ref(), "lon,lat\n0,0\n1,north\n");
    run("viewshed", &[&at("masts.csv"), &at("seen.tif")]).assert_fails(1, "line 3");
    run("viewshed 0,0,2 --elevation 5,-5", &[&at("seen.tif")]).assert_fails(2, "sector");
}

#[test]
fn a_zipped_shapefile_and_a_grid_open_from_a_server() {
    let fixture = |name: &str| {
        std::fs::read(format!("{}/tests/gis/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    let parts = ["fields.shp", "fields.dbf", "fields.prj"].map(|name| (name, fixture(name)));
    let archive = files::zip_of(&parts.each_ref().map(|(name, bytes)| (*name, &bytes[..])));
    let grid = fixture("east.asc");
    let shapes = Server::start(move |_| Reply::ok(archive.clone()));
    let heights = Server::start(move |_| Reply::ok(grid.clone()));
    let sources = [
        "--terrain",
        &heights.at("east.asc"),
        "--model",
        &shapes.at("fields.zip"),
    ];
    let point = &run(
        "height --json --no-cache --crs EPSG:4326 20.0775,50.0775",
        &sources,
    )
    .json(0)["points"][0];
    assert!(
        (point["above_sea"].as_f64().unwrap() - 1230.0).abs() < 0.01,
        "{point}"
    );
    assert!(point["model_height"].is_number());
}
