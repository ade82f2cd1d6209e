//! `horizon`, `sun`, `passes`, moving objects, buildings and movies, as commands.

use serde_json::Value;

use crate::{
    files::{STATION_TLE, write},
    run,
};

const DRIVE: &str = r#"<gpx><trk><name>Drive</name><trkseg>
<trkpt lon="10" lat="45"><time>2026-04-28T10:00:00Z</time></trkpt>
<trkpt lon="10.1" lat="45"><time>2026-04-28T10:10:00Z</time></trkpt></trkseg></trk></gpx>"#;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_sun_rises_as_an_almanac_says_and_later_in_a_valley() {
    // At sea level at Greenwich, on the equinox of 2026, it rises at 06:03 and sets at 18:13.
    let at_sea = run(
        "sun 0,51.48,0 --date 2026-03-20 --zone Z --terrain ellipsoid --json",
        &[],
    )
    .json(0);
    let spell = &at_sea["days"][0]["spells"][0];
    assert!(
        spell["rise"]
            .as_str()
            .unwrap()
            .starts_with("2026-03-20T06:0"),
        "{spell}"
    );
    assert!(
        (number(&at_sea["days"][0]["hours"]) - 12.17).abs() < 0.03,
        "{at_sea}"
    );
    let hours = |terrain: &str| {
        let days = run(
            &format!(
                "sun 11.39,47.27,2 --date 2026-12-21 --radius 20000 --json --terrain {terrain}"
            ),
            &[],
        )
        .json(0);
        number(&days["days"][0]["hours"])
    };
    assert!(hours("embedded") < hours("ellipsoid") - 1.0);
    let polar = run(
        "sun 15,80,2 --date 2026-12-21 --days 2 --terrain ellipsoid --csv",
        &[],
    );
    assert_eq!(
        polar.stdout,
        "date,hours_that_day,rise,set\n2026-12-21,0,,\n2026-12-22,0,,\n"
    );
    run("sun 0,0,2 --date 2026-12-21 --zone +25", &[]).assert_fails(2, "offset from UTC");
}

#[test]
fn a_panorama_names_the_peaks_in_sight() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("panorama.png");
    let said = run(
        "horizon 11.39,47.27,20 --radius 20000 --json --png",
        &[out.to_str().unwrap()],
    )
    .json(0);
    assert_eq!(said["points"].as_array().unwrap().len(), 360);
    let names: Vec<_> = said["peaks"]
        .as_array()
        .unwrap()
        .iter()
        .map(|peak| peak["name"].as_str().unwrap())
        .collect();
    assert!(
        names.contains(&"Patscherkofel") && !names.contains(&"Birkkarspitze"),
        "{names:?}"
    );
    assert_eq!(image::open(out).unwrap().width(), 3600);
}

#[test]
fn a_satellite_is_drawn_during_its_pass_and_culled_before_it() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("elements");
    write(&file, STATION_TLE);
    let file = file.to_str().unwrap();
    let passes = run(
        "passes 10,45,2 --terrain ellipsoid --time 2026-04-28 --refraction 0 --json",
        &[file],
    )
    .json(0);
    let pass = &passes["passes"][0];
    let rise: jiff::Timestamp = pass["rise"].as_str().unwrap().parse().unwrap();
    for (seconds, verdict) in [(15, "drawn"), (-15, "horizon")] {
        let time = rise + jiff::SignedDuration::from_secs(seconds);
        let flags = format!(
            "--terrain ellipsoid --culling ellipsoid --camera 10,45,2,{},0 --time {time}",
            pass["rise_azimuth"]
        );
        let objects = run(
            &format!("stats --objects --json --size 320x200 {flags}"),
            &[file],
        )
        .json(0);
        assert_eq!(
            (
                &objects["objects"][0]["id"],
                &objects["objects"][0]["verdict"]
            ),
            (&25544.into(), &verdict.into())
        );
    }
    let late = run(
        "passes 10,45,2 --terrain ellipsoid --time 2026-06-28 --hours 1",
        &[file],
    );
    assert!(
        late.status == 0 && late.stderr.contains("cannot be trusted"),
        "{}",
        late.stderr
    );
}

#[test]
fn a_vehicle_is_where_its_track_says() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("drive.gpx");
    write(&file, DRIVE);
    let said = run(
        "stats --objects --json --size 320x200 --time 2026-04-28T10:05",
        &[file.to_str().unwrap()],
    )
    .json(0);
    let drive = &said["objects"][0];
    assert!(
        (number(&drive["lon"]) - 10.05).abs() < 1e-6
            && drive["name"] == "Drive"
            && drive["verdict"] == "drawn",
        "{drive}"
    );
}

#[test]
fn the_built_in_town_is_in_a_view_and_in_a_measurement_only_when_named() {
    let drawn = |flags: &str| {
        let said = run(
            &format!("stats --json --size 640x360 --camera 11.098,47.505,1100,200,-10 {flags}"),
            &[],
        )
        .json(0);
        number(&said["models"]["drawn"])
    };
    assert!(drawn("") > 3.0 && drawn("--model none") == 0.0);
    let roof = |flags: &str| {
        run(&format!("height 11.076232,47.489833 --json {flags}"), &[]).json(0)["points"][0].clone()
    };
    assert!(roof("")["model_height"].is_null());
    let named = roof("--model garmisch");
    assert!(
        (number(&named["model_height"]) - number(&named["height"]) - 6.0).abs() < 0.5,
        "{named}"
    );
}

#[cfg(feature = "viewer")]
#[test]
fn without_ffmpeg_a_movie_is_numbered_images() {
    let folder = tempfile::tempdir().unwrap();
    let [track, out] = ["drive.gpx", "drive.mp4"].map(|name| folder.path().join(name));
    write(&track, DRIVE);
    let paths = [out.to_str().unwrap(), "--follow", track.to_str().unwrap()];
    let outcome = crate::finish(
        crate::program("record --size 240x135 --fps 3 --seconds 1", &paths).env("PATH", ""),
    );
    assert!(
        outcome.status == 0 && outcome.stderr.contains("ffmpeg is not installed"),
        "{}",
        outcome.stderr
    );
    let frames = [1, 2, 3]
        .map(|number| image::open(folder.path().join(format!("drive-{number:05}.png"))).unwrap());
    assert!(frames[0] != frames[1] && frames[1] != frames[2] && frames[2].width() == 240);
    assert!(!out.exists());
}
