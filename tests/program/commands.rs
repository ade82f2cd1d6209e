use horizon_globe::TileId;
use serde_json::{Value, json};

use crate::{
    files::{self, MeshFile, flipped, gzip, layer_json},
    finish, hills, program, run,
    server::{Reply, Server, closed_port},
};

const VIEW: &str = "--camera -60,-3,11000,90,-8 --size 640x360 --imagery none";

fn hilly_tile(id: TileId) -> Reply {
    Reply::ok(MeshFile::new(flipped(id), 8, hills).bytes()).with("cache-control", "max-age=600")
}

fn hilly_layer() -> String {
    layer_json(r#", "maxzoom": 8"#)
}

fn stats(source: &str, more: &[&str]) -> Value {
    run(
        &format!("stats --json --tiles {VIEW} --terrain {source}"),
        more,
    )
    .json(0)
}

#[test]
fn stats_has_its_keys_and_its_tiles_cover_the_globe_once() {
    let report = stats("embedded", &["--culling", "ellipsoid"]);
    let tiles = report["tiles"].as_array().unwrap();
    let count = |verdict: &str| {
        tiles
            .iter()
            .filter(|tile| tile["verdict"] == verdict)
            .count()
    };
    assert_eq!(
        (&report["culling"], &report["drawn"], &report["failed"]),
        (&json!("ellipsoid"), &json!(count("drawn")), &json!(0))
    );
    assert_eq!(
        report["culled"],
        json!({"frustum": count("frustum"), "horizon": count("horizon"), "terrain": 0})
    );
    assert!(count("horizon") > 0 && report["visited"].as_u64().unwrap() > tiles.len() as u64);
    assert!(
        ["triangles", "requested", "select_micros"]
            .iter()
            .all(|key| report[key].as_f64().unwrap() > 0.0)
    );
    let area = |tile: &Value| {
        let [west, south, east, north]: [f64; 4] =
            serde_json::from_value(tile["bounds"].clone()).unwrap();
        let [level, x, y] = ["level", "x", "y"].map(|key| tile[key].as_u64().unwrap() as u32);
        assert_eq!(
            (west, north),
            files::geographic(TileId::new(level as u8, x, y), 0.0, 0.0)
        );
        (east - west) * (north - south)
    };
    assert_eq!(tiles.iter().map(area).sum::<f64>(), 360.0 * 180.0);
}

#[test]
fn compare_prints_what_stats_would_for_each_mode() {
    let csv = run(&format!("compare --csv {VIEW}"), &[]).stdout;
    let rows: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    let column = |name: &str| rows[0].iter().position(|found| *found == name).unwrap();
    assert_eq!(rows.len(), 6);
    for row in &rows[1..] {
        assert_eq!(
            stats("embedded", &["--culling", row[column("culling")]])["drawn"].to_string(),
            row[column("drawn")]
        );
    }
    let tour = run(
        "compare --tour --csv --size 160x90 --terrain ellipsoid --imagery none",
        &[],
    )
    .stdout;
    assert_eq!(tour.lines().count(), 1 + 10 * 5);
}

#[test]
fn faults_do_not_change_the_settled_view() {
    let sound = Server::tileset(hilly_layer(), |id, _| hilly_tile(id));
    let flaky = Server::tileset(hilly_layer(), |id, request| {
        match (id.x + id.y + request.repeats as u32) % 7 {
            0 => Reply::status(500),
            1 => Reply::ok("<html>"),
            2 => Reply::ok([0; 50]).with("content-length", 900),
            3 => Reply::status(429).with("retry-after", 0),
            _ => hilly_tile(id),
        }
    });
    let [sound, flaky] = [sound, flaky].map(|server| stats(&server.url, &["--no-cache"]));
    assert_eq!(
        (&flaky["tiles"], &flaky["failed"]),
        (&sound["tiles"], &json!(0))
    );
}

#[test]
fn a_tile_that_never_comes_is_counted_and_named() {
    let server = Server::tileset(hilly_layer(), |id, _| {
        if id.level == 6 {
            Reply::status(400)
        } else {
            hilly_tile(id)
        }
    });
    let outcome = run(
        &format!(
            "stats --json --no-cache {VIEW} --terrain {}?key=s3cret",
            server.url
        ),
        &[],
    );
    assert!(outcome.json(1)["failed"].as_u64().unwrap() > 0 && !outcome.stderr.contains("s3cret"));
    outcome.assert_fails(1, "answered 400");
}

#[test]
fn a_warm_cache_asks_for_no_tile_again() {
    let server = Server::tileset(hilly_layer(), |id, _| hilly_tile(id));
    let folder = tempfile::tempdir().unwrap();
    let cache = ["--cache-dir", folder.path().to_str().unwrap()];
    let [cold, warm] = [(); 2].map(|()| stats(&server.url, &cache)["tiles"].take());
    assert_eq!(cold, warm);
    // Which hidden tiles are looked at on the way depends on the order of arrival, so a few may be new.
    let asked = server.tiles_asked();
    let different: std::collections::HashSet<_> = asked.iter().collect();
    assert!(asked.len() > 20 && different.len() == asked.len());
}

#[test]
fn proxy_variables_are_obeyed_and_the_default_asks_for_nothing() {
    let proxy = Server::tileset(hilly_layer(), |id, _| hilly_tile(id));
    let through_proxy = |more: &[&str]| {
        let mut command = program("stats --json --no-cache --size 160x90", more);
        for name in ["http_proxy", "https_proxy", "all_proxy"] {
            command
                .env(name, &proxy.url)
                .env(name.to_uppercase(), &proxy.url);
        }
        finish(command.env_remove("no_proxy").env_remove("NO_PROXY")).json(0)
    };
    through_proxy(&[]);
    assert!(proxy.requests().is_empty());
    let unreachable = format!("{}/layer.json", closed_port());
    through_proxy(&["--terrain", &unreachable]);
    assert_eq!(proxy.requests()[0].target, unreachable);
}

#[test]
fn without_a_camera_the_view_opens_on_a_regional_source() {
    let folder = tempfile::tempdir().unwrap();
    let cell = folder.path().join("S17W069.hgt");
    files::write(&cell, files::hgt(|_, _| 4000));
    let report = run(
        "stats --json --tiles --size 320x180 --terrain",
        &[cell.to_str().unwrap()],
    )
    .json(0);
    let drawn: Vec<_> = report["tiles"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|tile| tile["verdict"] == "drawn")
        .collect();
    let is_near = |tile: &&Value| {
        (tile["bounds"][0].as_f64().unwrap() + 68.5).abs() < 8.0 && tile["level"].as_u64() > Some(4)
    };
    assert!(!drawn.is_empty() && drawn.iter().all(is_near));
}

#[test]
fn inspect_describes_each_kind_of_tile() {
    let folder = tempfile::tempdir().unwrap();
    let id = TileId::new(0, 0, 0);
    let step = |_, lat: f64| if lat < 0.0 { -12.0 } else { 345.0 };
    let cell = files::hgt(|_, row| [345, -12, i16::MIN][row % 3]);
    for (bytes, format, key, count) in [
        (
            gzip(&MeshFile::new(id, 2, step).bytes()),
            "quantized-mesh-1.0",
            "triangles",
            8,
        ),
        (
            files::heightmap(id, 0, step),
            "heightmap-1.0",
            "vertices",
            4225,
        ),
        (
            files::height_png("terrarium", id, step),
            "terrarium",
            "width",
            64,
        ),
        (
            files::height_png("terrain-rgb", id, step),
            "terrain-rgb",
            "width",
            64,
        ),
        (cell, "srtm-hgt", "no_data", 400 * 1201),
    ] {
        let path = folder.path().join("tile");
        files::write(&path, bytes);
        let facts = run("inspect --json", &[path.to_str().unwrap()]).json(0);
        let found = json!([
            facts["format"],
            facts[key],
            facts["min_height"],
            facts["max_height"]
        ]);
        assert_eq!(found, json!([format, count, -12.0, 345.0]));
    }
}

#[test]
fn mistakes_name_their_cause() {
    for (words, status, cause) in [
        ("stats --camera 36.5,-118.3,5000", 2, "swapped"),
        ("stats --size 0x0", 2, "1280x720"),
        ("stats --max-screen-error NaN", 2, "give a number"),
        ("stats --culling cube", 2, "ellipsoid"),
        ("screenshot out.txt", 2, ".png"),
        (
            "stats --terrain no-such-folder",
            1,
            "there is no file or folder",
        ),
        ("stats --terrain Cargo.toml", 1, "not a layer.json"),
        ("stats --terrain ftp://127.0.0.1/", 1, "only http and https"),
        ("inspect Cargo.toml", 1, "cannot read Cargo.toml"),
        (
            &format!("stats --no-cache --terrain {}/layer.json", closed_port()),
            1,
            "Check the address",
        ),
    ] {
        run(words, &[]).assert_fails(status, cause);
    }
}

#[test]
fn a_camera_under_the_ground_is_pointed_out() {
    let warns = |height| {
        run(&format!("stats --size 160x90 --camera 88,33,{height}"), &[])
            .stderr
            .contains("under the ground")
    };
    assert_eq!([1000, 9000].map(warns), [true, false]);
}

#[test]
fn help_version_and_completions_print() {
    assert!(run("--help", &[]).stdout.contains("Examples:"));
    assert_eq!(
        run("--version", &[]).stdout.trim(),
        concat!("horizon-globe ", env!("CARGO_PKG_VERSION"))
    );
    assert!(
        run("completions bash", &[])
            .stdout
            .contains("--max-screen-error")
    );
}
