//! Several layers, one over another.

use image::{ImageFormat, Rgba};

use super::{imagery::colour, *};
use crate::{
    layer::stack::stack_file,
    testing::{
        files::{self, height_png, image_file, mercator, picture},
        server::{Reply, Server},
    },
};

const TO_ZOOM_3: &str = r#"{"tiles": ["{z}/{x}/{y}"], "maxzoom": 3}"#;

fn level_world(metres: f64) -> Server {
    Server::tileset(TO_ZOOM_3.into(), move |id, _| {
        Reply::ok(height_png("terrarium", id, |_, _| metres))
    })
}

fn plain_world(colour: [u8; 4]) -> Server {
    Server::tileset(TO_ZOOM_3.into(), move |id, _| {
        Reply::ok(image_file(
            &picture(mercator, id, |_, _| Rgba(colour)),
            ImageFormat::Png,
        ))
    })
}

#[test]
fn a_cell_joins_the_layer_beneath_without_a_cliff_and_each_has_its_own_datum() {
    let world = level_world(1000.0);
    let root = tempfile::tempdir().unwrap();
    let cell = root.path().join("N04E078.hgt");
    files::write(&cell, files::hgt(|_, _| 1500));
    let stack = terrains(&[
        &world.at("tile.json#datum=ellipsoid"),
        cell.to_str().unwrap(),
    ]);
    assert_near(height(&stack, 10, 78.75, 4.75), 1500.0 - 107.0, 0.5);
    assert_near(height(&stack, 10, 80.0, 4.75), 1000.0, 0.01);

    // About 110 m apart, over the cell's eastern edge and several tiles' borders.
    let mut tiles = std::collections::HashMap::new();
    let mut height_at = |lon| {
        let id = Tiling::Geographic.tile_at(13, lon, 4.75);
        tiles
            .entry(id)
            .or_insert_with(|| build(&stack, id).tile)
            .height_at(lon, 4.75)
    };
    let heights: Vec<_> = (-10..60)
        .map(|step| height_at(79.0 + f64::from(step) * 0.001))
        .collect();
    assert!(
        heights
            .windows(2)
            .all(|pair| (pair[0] - pair[1]).abs() < 100.0),
        "{heights:?}"
    );
    assert!(heights[0] > 1390.0 && heights[69] < 1001.0, "{heights:?}");
}

#[test]
fn imagery_blends_by_opacity() {
    let [red, blue] = [[200, 0, 0, 255], [0, 0, 200, 255]].map(plain_world);
    let over = |top: &str| {
        let layers = [
            (red.at("tile.json"), Some(Role::Imagery)),
            (blue.at(top), Some(Role::Imagery)),
        ];
        let stack = try_open(
            &layers
                .each_ref()
                .map(|(source, role)| (source.as_str(), *role)),
        )
        .unwrap();
        colour(&stack, 3, 20.0, 10.0)
    };
    assert_eq!(over("tile.json"), [0, 0, 200]);
    assert_eq!(over("tile.json#opacity=0.25"), [150, 0, 50]);
}

#[test]
fn a_saved_stack_opens_again_after_a_move_and_holds_no_key() {
    let world = level_world(1000.0);
    let root = tempfile::tempdir().unwrap();
    let [first, second] = ["first", "second"].map(|name| root.path().join(name));
    files::write(&first.join("N04E078.hgt"), files::hgt(|_, _| 1500));
    let stack = terrains(&[
        &world.at("tile.json?key=s3cret#datum=ellipsoid"),
        first.join("N04E078.hgt").to_str().unwrap(),
    ]);
    stack_file::save(&stack.entries, &first.join("stack.json")).unwrap();
    std::fs::rename(first, &second).unwrap();

    let file = second.join("stack.json");
    assert!(!std::fs::read_to_string(&file).unwrap().contains("s3cret"));
    let specs = stack_file::layers_named(file.to_str().unwrap(), None).unwrap();
    let again = crate::testing::block_on(Stack::open(Arc::default(), specs));
    for lon in [78.75, 80.0] {
        assert_eq!(height(&again, 9, lon, 4.75), height(&stack, 9, lon, 4.75));
    }
}

#[test]
fn a_version_1_stack_file_opens_whole() {
    let root = tempfile::tempdir().unwrap();
    let file = root.path().join("stack.json");
    files::write(
        &file,
        r#"{"horizon-globe-stack": 1, "layers": [
        {"source": "http://127.0.0.1/a.pmtiles#datum=egm96&encoding=terrarium", "role": "terrain"},
        {"source": "./photo.mbtiles#opacity=0.5", "role": "imagery", "hidden": true}]}"#,
    );
    let specs = stack_file::layers_named(file.to_str().unwrap(), None).unwrap();
    let read: Vec<_> = specs
        .iter()
        .map(|spec| (spec.shareable(), spec.read_options.role, spec.is_hidden))
        .collect();
    let photo = format!(
        "{}#opacity=0.5",
        root.path().join("photo.mbtiles").display()
    );
    assert_eq!(
        read,
        [
            (
                "http://127.0.0.1/a.pmtiles#datum=egm96&encoding=terrarium".into(),
                Some(Role::Terrain),
                false
            ),
            (photo, Some(Role::Imagery), true),
        ]
    );
}
