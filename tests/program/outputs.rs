//! No command loses a file, or fails in silence.

use std::path::Path;

use crate::{files, program, run, tiff::geotiff};

const VIEWSHED: &str = "viewshed 20.05,50.05,10 --radius 500";

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

#[test]
fn a_viewshed_never_replaces_a_layer_however_that_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| format!("{}/{name}", folder.path().display());
    let raster = geotiff(50, [20.0, 50.1], 0.002, true, |_, _| 1000.0);
    let dem = at("sheets/dem.tif");
    files::write(dem.as_ref(), &raster);
    let stack = r#"{"horizon-globe-stack": 1, "layers": [{"source": "./sheets/dem.tif", "role": "imagery"}]}"#;
    files::write(at("stack.json").as_ref(), stack);
    for source in [
        at("sheets/../sheets/dem.tif#datum=ellipsoid"),
        format!("file://{dem}"),
        at("sheets"),
        at("stack.json"),
    ] {
        run(VIEWSHED, &[&dem, "--terrain", &source]).assert_fails(2, "is one of the layers");
        assert_eq!(std::fs::read(&dem).unwrap(), raster);
    }
    run(
        VIEWSHED,
        &[&at("sheets/seen.tif"), "--terrain", &at("sheets")],
    )
    .assert_fails(0, "will be read as terrain");
    run(VIEWSHED, &[&at("seen.pdf")]).assert_fails(2, "end its name with .tif");
}

#[test]
fn answers_on_coarse_data_carry_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("seen.tif");
    let runs = [
        run(VIEWSHED, &[text(&out), "--json"]),
        run("sight 2.35,48.86,10 2.4,48.86,10 --json", &[]),
        run("height 2.35,48.86 --json", &[]),
    ];
    for done in runs {
        done.assert_fails(0, "too coarse");
        assert!(
            done.json(0)["warning"]
                .as_str()
                .unwrap()
                .contains("--online")
        );
    }
    let in_the_alps = run("sight 11.39,47.27,10 11.39,47.31,10 --json", &[]).json(0);
    assert!(in_the_alps["warning"].is_null() && in_the_alps["layers"][0]["layer"] == "embedded");
}

#[test]
fn a_closed_stderr_is_no_panic() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = program("inspect absent.tif", &[])
        .stderr(writer)
        .status()
        .unwrap();
    assert_eq!(status.code(), Some(1));
}

#[test]
fn a_view_that_never_ends_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("endless.mbtiles");
    let view = "create view tiles as with recursive n(i) as (select 0 union all select i + 1 from n)
        select 3 as zoom_level, 1 as tile_column, 1 as tile_row, x'00' as tile_data from n where i < 0";
    rusqlite::Connection::open(&path)
        .unwrap()
        .execute_batch(view)
        .unwrap();
    run("stats --imagery", &[text(&path)]).assert_fails(1, "does not end");
}

#[test]
fn a_file_that_is_not_read_is_named_for_what_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let geopackage = [&b"SQLite format 3\0"[..], &[0; 52], b"GPKG"].concat();
    let contents: [(&[u8], &str); 4] = [
        (&geopackage, "a GeoPackage"),
        (b"<VRTDataset/>", "virtual raster"),
        (b"", "it is empty"),
        (b"\x01\x02 something else", "format is not recognised"),
    ];
    for (bytes, cause) in contents {
        let path = folder.path().join("file");
        files::write(&path, bytes);
        for command in ["inspect", "stats"] {
            run(command, &[text(&path)]).assert_fails(1, cause);
        }
    }
}

#[cfg(all(feature = "viewer", unix))]
mod rendering {
    use super::*;
    use crate::finish;

    #[test]
    fn a_screenshot_that_cannot_be_written_fails_and_keeps_the_old_one() {
        let folder = tempfile::tempdir().unwrap();
        let out = folder.path().join("shot.png");
        files::write(&out, "the old picture");
        // A limit on the size of files stands in for a full disk.
        let script =
            r#"trap "" XFSZ; ulimit -f 1; exec "$0" screenshot "$1" --size 96x54 --no-cache"#;
        let mut shell = std::process::Command::new("sh");
        shell.args([
            "-c",
            script,
            env!("CARGO_BIN_EXE_horizon-globe"),
            text(&out),
        ]);
        finish(shell.env("MESA_SHADER_CACHE_DISABLE", "true")).assert_fails(1, "cannot write");
        assert_eq!(std::fs::read(&out).unwrap(), b"the old picture");
    }

    #[test]
    fn a_screenshot_never_replaces_a_ground_overlays_image() {
        let folder = tempfile::tempdir().unwrap();
        let [kml, picture] = ["a.kml", "map.png"].map(|name| folder.path().join(name));
        let frame =
            "<LatLonBox><west>1</west><south>1</south><east>2</east><north>2</north></LatLonBox>";
        files::write(
            &kml,
            format!(
                "<kml><GroundOverlay><Icon><href>map.png</href></Icon>{frame}</GroundOverlay></kml>"
            ),
        );
        image::RgbImage::new(4, 4).save(&picture).unwrap();
        run("screenshot", &[text(&picture), text(&kml)]).assert_fails(2, "is one of the layers");
    }
}
