use image::{ImageFormat, Rgba, RgbaImage};

use super::*;
use crate::terrain::SMOOTH_LEVEL;
use crate::testing::{
    files::{self, encode_height, flipped, height_png, image_file, mercator, picture},
    server::{Reply, Server},
};

const ALPS: [f64; 4] = [11.25, 45.1, 16.8, 48.9];

fn alpine_tiles() -> Vec<(TileId, Vec<u8>)> {
    let ids = (6..=7)
        .flat_map(|level| Tiling::Mercator.covering(level, &Region::from_bounds(ALPS).unwrap()));
    ids.map(|id| (id, height_png("terrarium", id, slope)))
        .collect()
}

#[track_caller]
fn assert_alps(source: &str) {
    let layers = terrain(source);
    assert_slope(&layers, 8, 13.0, 47.0);
    assert_embedded_elsewhere(&layers);
    let region = highlight(&layers);
    assert!(
        region.contains(13.0, 47.0) && region.width() < 12.0,
        "{region:?}"
    );
    assert_eq!(role_of(source), Some(Role::Terrain));
}

/// A Mercator world of PNGs or WebPs, at `{z}/{x}/{y}`.
fn world(tile: impl Fn(TileId) -> Option<Vec<u8>> + Send + Sync + 'static) -> Server {
    Server::tileset(r#"{"tiles": ["{z}/{x}/{y}"]}"#.into(), move |id, _| {
        tile(id)
            .filter(|_| id.x >> id.level == 0)
            .map_or(Reply::status(404), Reply::ok)
    })
}

#[test]
fn both_encodings_are_recognised_and_the_depth_is_learnt_from_misses() {
    for (encoding, format) in [
        ("terrarium", ImageFormat::WebP),
        ("terrain-rgb", ImageFormat::Png),
    ] {
        let heights = move |id| {
            picture(mercator, id, |lon, lat| {
                encode_height(encoding, slope(lon, lat))
            })
        };
        let server = world(move |id| (id.level <= 5).then(|| image_file(&heights(id), format)));
        let layers = terrain(&server.at("tile.json"));
        assert_slope(&layers, 10, -70.3, -33.4);
        assert!(
            !build(
                &layers,
                Tiling::Geographic.tile_at(SMOOTH_LEVEL, -70.3, -33.4)
            )
            .tile
            .can_refine
        );
    }
}

#[test]
fn sea_level_heights_move_onto_the_geoid() {
    let server = world(|id| Some(height_png("terrarium", id, |_, _| 10.0)));
    let layers = terrains(&[&server.at("{z}/{x}/{y}")]);
    assert_near(height(&layers, 7, 78.75, 4.75), -97.0, 0.5);
}

#[test]
fn colours_that_fit_no_encoding_need_the_flag() {
    let server = world(|id| Some(height_png("terrarium", id, |_, _| 20_000.0)));
    let error = try_open(&[(&server.at("tile.json"), Some(Role::Terrain))])
        .err()
        .unwrap();
    assert!(error.message.contains("--encoding"));
    assert_near(
        height(
            &terrain(&server.at("tile.json#encoding=terrarium")),
            2,
            5.0,
            5.0,
        ),
        20_000.0,
        0.1,
    );
}

#[test]
fn holes_are_filled_from_the_parent_without_spikes() {
    for hole in [Rgba([200, 0, 0, 0]), Rgba([0, 0, 0, 255])] {
        let server = world(move |id| {
            let is_hole = |lon: f64| id.level == 5 && (11.0..13.0).contains(&lon);
            let colour = |lon, lat| {
                if is_hole(lon) {
                    hole
                } else {
                    encode_height("terrarium", slope(lon, lat))
                }
            };
            (id.level <= 5).then(|| image_file(&picture(mercator, id, colour), ImageFormat::Png))
        });
        let layers = terrain(&server.at("tile.json"));
        for lon in [10.9, 11.0, 11.1, 12.0] {
            assert_near(height(&layers, 7, lon, 47.0), slope(lon, 47.0), 3.0);
        }
    }
}

#[test]
fn tiles_of_other_sizes_and_with_borders_land_in_place() {
    for (side, border) in [(128, 0), (64, 2), (128, 1), (32, 0), (1, 0)] {
        let server = world(move |id| {
            let share = |pixel: u32| (f64::from(pixel) - f64::from(border) + 0.5) / f64::from(side);
            let picture = RgbaImage::from_fn(side + 2 * border, side + 2 * border, |x, y| {
                let (lon, lat) = mercator(id, share(x), share(y));
                encode_height("terrarium", if side == 1 { 77.0 } else { slope(lon, lat) })
            });
            [
                height_png("terrarium", id, |_, _| 5.0),
                image_file(&picture, ImageFormat::Png),
            ]
            .into_iter()
            .nth(id.level.into())
        });
        let (expected, tolerance) = if side == 1 {
            (77.0, 0.01)
        } else {
            (slope(30.0, 20.0), 1.0)
        };
        assert_near(
            height(&terrain(&server.at("tile.json")), 6, 30.0, 20.0),
            expected,
            tolerance,
        );
    }
}

#[test]
fn the_poles_have_ground_that_joins_the_last_row() {
    let server = world(|id| Some(height_png("terrarium", id, |_, _| 800.0)));
    let layers = terrain(&server.at("tile.json"));
    assert_near(height(&layers, 7, 20.0, 85.06), 800.0, 5.0);
    assert_near(height(&layers, 7, 20.0, 89.9), 14.0, 3.0);
    assert_near(height(&layers, 7, 20.0, -89.9), 2750.0, 150.0);
}

#[test]
fn bounds_may_cross_the_antimeridian_and_levels_may_start_deep() {
    let manifest = r#"{"tiles": ["{z}/{x}/{y}"], "bounds": [176, -20, -178, -15], "minzoom": 6, "maxzoom": 7}"#;
    let server = Server::tileset(manifest.into(), |id, _| {
        Reply::ok(height_png("terrarium", id, |_, _| 900.0))
    });
    let layers = terrain(&server.at("tile.json"));
    for (lon, expected) in [
        (177.0, 900.0),
        (179.999, 900.0),
        (-179.0, 900.0),
        (-175.0, 50.0),
    ] {
        assert_near(
            height(&layers, 8, lon, -17.0),
            expected,
            if expected == 900.0 { 0.1 } else { 30.0 },
        );
    }
    // Opening tests the declared depth with one tile beyond it, and this server's answer with one at the limit.
    let levels = server.tiles_asked().into_iter().map(|id| id.level);
    let others: Vec<_> = levels.filter(|level| !(6..=7).contains(level)).collect();
    assert_eq!(others, [8, crate::geodesy::MAX_LEVEL]);
}

#[test]
fn folders_and_templates_open_with_rows_from_either_pole() {
    let root = tempfile::tempdir().unwrap();
    let path = |name: &str| root.path().join(name).to_str().unwrap().to_owned();
    for (id, bytes) in alpine_tiles() {
        files::write(path(&format!("xyz/{id}.png")).as_ref(), &bytes);
        files::write(path(&format!("tms/{}.png", flipped(id))).as_ref(), &bytes);
    }
    ["xyz", "xyz/{z}/{x}/{y}.png", "tms/{z}/{x}/{-y}.png"]
        .into_iter()
        .for_each(|name| assert_alps(&path(name)));
    for bounds in [ALPS, [ALPS[1], ALPS[0], ALPS[3], ALPS[2]]] {
        let xml = files::tilemap("mercator", bounds, &[(6, 2445.98), (7, 1222.99)]);
        files::write(
            path("tms/tilemapresource.xml").as_ref(),
            xml.replace('\n', "\r\n"),
        );
        assert_alps(&path("tms"));
    }
}

#[test]
fn archives_open_by_their_content_on_disk_and_by_range() {
    let root = tempfile::tempdir().unwrap();
    let archive = files::pmtiles(&alpine_tiles(), ALPS, r#"{"attribution": "Us"}"#);
    let [first, second] = ["é #1.bin", "é ?2%.bin"].map(|name| {
        root.path()
            .join(name.replace('?', if cfg!(windows) { "" } else { "?" }))
    });
    files::write(&first, &archive);
    files::mbtiles(&second, &alpine_tiles(), &[("format", "png")]);
    let server = Server::start(move |request| Reply::ranged(request, &archive));
    for source in [
        first.to_str().unwrap(),
        second.to_str().unwrap(),
        &server.at("a.bin"),
        &server.at("a.pmtiles"),
    ] {
        assert_alps(source);
    }
    assert!(
        server
            .requests()
            .iter()
            .all(|request| request.header("range").is_some() || request.path() == "/a.bin")
    );
    assert_eq!(
        terrain(&server.at("a.pmtiles")).credits(|_| false)[0][0].text,
        "Us"
    );
}

#[test]
fn srtm_cells_open_alone_or_as_a_folder_with_their_voids_spanned() {
    let root = tempfile::tempdir().unwrap();
    let is_void = |column, row| (590..610).contains(&column) && (590..610).contains(&row);
    let cell = files::hgt(|column, row| {
        if is_void(column, row) {
            i16::MIN
        } else {
            (column + 2 * row) as i16
        }
    });
    let alone = root.path().join("n47e011.hgt.gz");
    files::write(&alone, files::gzip(&cell));
    files::write(
        &root.path().join("S17W069.hgt.zip"),
        files::zip("S17W069.hgt", &cell),
    );
    let one = terrain(alone.to_str().unwrap());
    let all = terrain(root.path().to_str().unwrap());
    assert_near(height(&one, 10, 11.25, 47.875), 600.0, 0.5);
    assert_near(height(&one, 12, 11.5, 47.5), 1800.0, 2.0);
    assert_near(height(&all, 10, -68.75, -16.125), 600.0, 0.5);
    assert_embedded_elsewhere(&one);
    assert_eq!(highlight(&all).bounds(), [11.0, 47.0, 12.0, 48.0]);
}

#[test]
fn no_data_pixels_do_not_spoil_the_detection_of_an_encoding() {
    // What -32768 wraps round to in Terrain-RGB.
    let no_data = Rgba([252, 134, 160, 255]);
    let colour = move |lon: f64, lat| {
        if lon > 0.0 {
            encode_height("terrain-rgb", slope(lon, lat))
        } else {
            no_data
        }
    };
    let server = world(move |id| {
        (id.level <= 3).then(|| image_file(&picture(mercator, id, colour), ImageFormat::Png))
    });
    let layers = terrain(&server.at("tile.json"));
    assert_slope(&layers, 6, 20.3, 10.3);
    assert!(height(&layers, 6, -60.0, -3.0) < 200.0);
}

#[test]
fn custom_factors_and_centimetres_give_metres() {
    let tiles = |id| {
        let [_, red, green, blue] = 60_000_u32.to_be_bytes();
        Reply::ok(image_file(
            &picture(mercator, id, |_, _| Rgba([red, green, blue, 255])),
            ImageFormat::Png,
        ))
    };
    let custom = r#", "encoding": "custom", "redFactor": 256, "greenFactor": 2, "blueFactor": 0.5, "baseShift": 16"#;
    for (members, option, expected) in [
        (custom, "", 234.0 * 2.0 + 96.0 * 0.5 - 16.0),
        ("", "#encoding=centimetres", 600.0),
    ] {
        let manifest = format!(r#"{{"tiles": ["{{z}}/{{x}}/{{y}}"], "maxzoom": 3{members}}}"#);
        let server = Server::tileset(manifest, move |id, _| tiles(id));
        assert_near(
            height(
                &terrain(&server.at(&format!("tile.json{option}"))),
                5,
                20.3,
                10.3,
            ),
            expected,
            0.01,
        );
    }
}

#[test]
fn a_folder_opens_by_tiles_json_by_file_url_and_with_any_file_names() {
    let root = tempfile::tempdir().unwrap();
    for (id, bytes) in alpine_tiles() {
        files::write(
            &root
                .path()
                .join(format!("dem_{}-{}x{}@2x.png", id.level, id.y, id.x)),
            &bytes,
        );
    }
    let template = "dem_{z}-{y}x{x}@2x.png";
    files::write(
        &root.path().join("tiles.json"),
        format!(r#"{{"tiles": ["{template}"]}}"#),
    );
    assert_alps(root.path().to_str().unwrap());
    assert_alps(&format!(
        "{}{template}",
        url::Url::from_directory_path(root.path()).unwrap()
    ));
}

#[test]
fn a_pmtiles_version_may_be_a_character() {
    let mut archive = files::pmtiles(&alpine_tiles(), ALPS, "{}");
    archive[7] = b'3';
    let server = Server::start(move |request| Reply::ranged(request, &archive));
    assert_alps(&server.at("a.pmtiles"));
}
