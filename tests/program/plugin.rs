use std::time::{Duration, Instant};

use bevy::prelude::*;
use horizon_globe::{
    Culling, ErrorKind, GeoPosition, Geodetic, Globe, GlobeCamera, GlobePlugin, HorizonCulled,
    LayerState, Pose, Verdict,
};

use crate::{
    files, headless,
    server::{Reply, Server},
};

const ORBIT: Pose = Pose::new(Geodetic::new(0.0, 0.0, 2e7), 0.0, -90.0);

fn run_until(app: &mut App, holds: impl Fn(&Globe) -> bool) {
    let began = Instant::now();
    headless::frame(app);
    while !holds(app.world().resource()) {
        assert!(began.elapsed() < Duration::from_secs(180));
        headless::frame(app);
    }
}

#[test]
fn entities_behind_the_horizon_are_hidden_and_counted() {
    let mut app = headless::app(GlobePlugin::default().looking_from(ORBIT));
    let point = HorizonCulled::POINT;
    let ball = HorizonCulled::sphere(1e6);
    let entities = [
        (10.0, point),
        (180.0, point),
        (180.0, ball),
        (95.0, point),
        (95.0, ball),
    ]
    .map(|(lon, culled)| {
        app.world_mut()
            .spawn((GeoPosition(Geodetic::new(lon, 0.0, 1e4)), culled))
            .id()
    });
    let hidden =
        |app: &App| entities.map(|entity| app.world().get(entity) == Some(&Visibility::Hidden));

    run_until(&mut app, Globe::is_settled);
    assert_eq!(hidden(&app), [false, true, true, true, false]);
    assert_eq!(
        app.world()
            .resource::<Globe>()
            .object_counts()
            .of(Verdict::Horizon),
        3
    );

    app.world_mut()
        .resource_mut::<Globe>()
        .set_culling(Culling::Frustum);
    headless::frame(&mut app);
    assert_eq!(hidden(&app), [false; 5]);
}

#[test]
fn with_a_camera_of_ones_own_entities_are_placed_to_a_millimetre_and_the_ground_can_be_asked() {
    let folder = tempfile::tempdir().unwrap();
    let cell = folder.path().join("N04E078.hgt");
    files::write(&cell, files::hgt(|_, _| 1107));
    let globe = GlobePlugin::default()
        .without_camera()
        .without_overlay()
        .with_imagery("none");
    let mut app = headless::app(globe.with_terrain(cell.to_str().unwrap()));
    let place = |height| Geodetic::new(78.75, 4.75, height);
    app.world_mut()
        .spawn(GlobeCamera::new(Pose::new(place(1002.0), 0.0, -90.0)));
    let marker = app.world_mut().spawn(GeoPosition(place(1000.123))).id();

    // The geoid is 107 m under the ellipsoid here.
    run_until(&mut app, |globe| {
        globe
            .height_at(78.75, 4.75)
            .is_some_and(|height| (height - 1000.0).abs() < 0.5)
    });
    let from_eye = app.world().get::<Transform>(marker).unwrap().translation;
    assert!((from_eye.length() - 1.877).abs() < 1e-3, "{from_eye}");
    assert!(
        GeoPosition(place(0.0))
            .upright()
            .mul_vec3(Vec3::NEG_Y)
            .angle_between(from_eye)
            < 1e-2
    );
}

#[test]
fn layers_come_and_go_while_it_runs_and_a_failed_one_spares_the_rest() {
    let folder = tempfile::tempdir().unwrap();
    let cell = folder.path().join("N04E078.hgt");
    files::write(&cell, files::hgt(|_, _| 1107));
    let above = Pose::new(Geodetic::new(78.5, 4.5, 5e4), 0.0, -90.0);
    let mut app = headless::app(
        GlobePlugin::default()
            .looking_from(above)
            .with_layer("ellipsoid"),
    );
    let settled_height = |app: &mut App| {
        run_until(app, Globe::is_settled);
        app.world()
            .resource::<Globe>()
            .height_at(78.5, 4.5)
            .unwrap()
    };
    assert_eq!(settled_height(&mut app), 0.0);

    let mut globe = app.world_mut().resource_mut::<Globe>();
    let survey = globe.add_layer(format!("{}#datum=ellipsoid", cell.display()));
    let missing = globe.add_imagery("no-such-layer");
    assert_eq!(globe.layer_state(survey), Some(LayerState::Opening));
    assert_eq!(settled_height(&mut app).round(), 1107.0);

    let mut globe = app.world_mut().resource_mut::<Globe>();
    assert_eq!(globe.layers()[1..], [survey, missing]);
    assert_eq!(globe.layer_error(survey), None);
    assert_eq!(globe.layer_error(missing), Some(ErrorKind::NotFound));
    assert!(
        matches!(globe.layer_state(missing), Some(LayerState::Failed(cause)) if cause.contains("no-such-layer"))
    );
    globe.remove_layer(survey);
    assert_eq!(globe.layer_state(survey), None);
    assert_eq!(settled_height(&mut app), 0.0);
}

#[test]
fn an_entity_that_opts_in_is_hidden_behind_a_mountain() {
    let in_the_inn_valley = Pose::new(Geodetic::new(11.39, 47.26, 700.0), 0.0, 5.0);
    let mut app = headless::app(
        GlobePlugin::default()
            .looking_from(in_the_inn_valley)
            .with_imagery("none"),
    );
    let opted = HorizonCulled::sphere(20.0).and_by_terrain();
    let entities = [
        (2500.0, opted),
        (2500.0, HorizonCulled::POINT),
        (6000.0, opted),
    ]
    .map(|(height, culled)| {
        app.world_mut()
            .spawn((GeoPosition(Geodetic::new(11.39, 47.38, height)), culled))
            .id()
    });
    run_until(&mut app, Globe::is_settled);
    assert_eq!(
        entities.map(|entity| app.world().get(entity) == Some(&Visibility::Hidden)),
        [true, false, false]
    );
    assert_eq!(
        app.world()
            .resource::<Globe>()
            .object_counts()
            .of(Verdict::Terrain),
        1
    );
}

#[test]
fn the_plugin_sets_the_screen_error_the_memory_and_the_cache() {
    let low = GlobePlugin::default().looking_from(Pose::new(
        Geodetic::new(11.39, 47.27, 6000.0),
        0.0,
        -20.0,
    ));
    let drawn = |plugin: GlobePlugin| {
        let mut app = headless::app(plugin);
        run_until(&mut app, Globe::is_settled);
        app.world()
            .resource::<Globe>()
            .tile_counts()
            .of(Verdict::Drawn)
    };
    let fine = low.clone().with_max_screen_error(1.0);
    let with_fine_error = drawn(fine.clone());
    assert!(drawn(low.clone().with_max_screen_error(16.0)) < with_fine_error / 2);
    assert!(drawn(fine.with_memory(16 << 20)) < with_fine_error);

    let server = Server::start(|_| Reply::status(404));
    let folder = tempfile::tempdir().unwrap();
    let tiles = server.at("{z}/{x}/{y}.png");
    drawn(
        low.with_max_screen_error(16.0)
            .with_imagery(tiles)
            .with_cache(folder.path(), 1 << 20),
    );
    assert!(folder.path().join("tiles-v1").read_dir().unwrap().count() > 0);
}

#[test]
fn models_are_added_counted_credited_and_removed() {
    use crate::model_files::{Files, Gltf, folder_of};
    let mut block = Gltf::block([1e6; 3]);
    block.json["asset"]["copyright"] = "The Blockmakers".into();
    let folder = folder_of(&Files::from([("block.glb".into(), block.glb())]));
    let at = |lon: u32| format!("{}#at={lon},0,0", folder.path().join("block.glb").display());
    let mut app = headless::app(
        GlobePlugin::default()
            .looking_from(ORBIT)
            .with_model(at(0))
            .with_max_model_error(8.0),
    );
    let far_side = app.world_mut().resource_mut::<Globe>().add_model(at(180));
    run_until(&mut app, Globe::is_settled);
    let mut globe = app.world_mut().resource_mut::<Globe>();
    assert_eq!(
        [Verdict::Drawn, Verdict::Horizon].map(|verdict| globe.model_counts().of(verdict)),
        [1, 1]
    );
    assert_eq!(globe.credits()[0], "The Blockmakers");
    globe.remove_layer(far_side);
    run_until(&mut app, |globe| {
        globe.is_settled() && globe.model_counts().total() == 1
    });
}
