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
