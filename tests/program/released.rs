//! Every public item, flag and JSON key of a release. Add to this file; never change or remove a line of it.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    ops::RangeInclusive,
};

use horizon_globe::*;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use crate::{
    files::{self, MeshFile, layer_json},
    run,
};

fn is_plain<T: Copy + Debug + PartialEq + Send + Sync + 'static>() {}
fn is_key<T: Eq + Hash>() {}
fn has_default<T: Default>() {}

#[test]
fn the_cores_types_keep_their_traits() {
    fn is_shown<T: Display>() {}
    fn is_sorted<T: Ord>() {}
    fn is_error<T: std::error::Error + Eq>() {}
    fn is_choice<T: Serialize + DeserializeOwned + clap::ValueEnum>() {}
    fn is_shared<T: Send + Sync>() {}
    fn is_copied<T: Copy + Debug>() {}
    fn is_cloned<T: Clone>() {}
    let _ = [
        is_plain::<Culling>,
        is_plain::<Verdict>,
        is_plain::<Stop>,
        is_plain::<Counts>,
        is_plain::<InsertError>,
        is_plain::<Pose>,
        is_plain::<TileId>,
        is_plain::<Ecef>,
        is_plain::<Geodetic>,
        is_plain::<Ellipsoid>,
        is_plain::<View>,
        is_plain::<Scaled>,
        is_plain::<Occluder>,
        is_copied::<Horizon>,
        is_cloned::<Selection>,
        is_key::<Culling>,
        is_key::<Verdict>,
        is_key::<TileId>,
        is_sorted::<TileId>,
        is_shown::<TileId>,
        is_shown::<Pose>,
        has_default::<Culling>,
        has_default::<Counts>,
        has_default::<Selection>,
        has_default::<TileId>,
        has_default::<Ecef>,
        has_default::<Geodetic>,
        is_error::<InsertError>,
        is_choice::<Culling>,
        is_shared::<TileSelector>,
        is_shared::<Selection>,
    ];
    let modes = [
        Culling::None,
        Culling::Frustum,
        Culling::Sphere,
        Culling::Ellipsoid,
        Culling::Terrain,
    ];
    assert_eq!(
        json!(modes),
        json!(["none", "frustum", "sphere", "ellipsoid", "terrain"])
    );
    let verdicts = [
        Verdict::Drawn,
        Verdict::Frustum,
        Verdict::Horizon,
        Verdict::Terrain,
    ];
    assert_eq!(
        json!(verdicts),
        json!(["drawn", "frustum", "horizon", "terrain"])
    );
}

#[test]
fn the_cores_functions_keep_their_signatures() {
    type Inserted = Result<(), InsertError>;
    let _: fn() -> std::process::ExitCode = run_command_line;
    let _: fn(f64, f64, f64) -> Ellipsoid = Ellipsoid::new;
    let _: fn(&Ellipsoid) -> DVec3 = Ellipsoid::radii;
    let _: fn(&Ellipsoid, Geodetic) -> Ecef = Ellipsoid::to_ecef;
    let _: fn(&Ellipsoid, Ecef) -> Geodetic = Ellipsoid::to_geodetic;
    let _: fn(Ecef, DVec3, DVec3, f64, [u32; 2]) -> View = View::new;
    let _: fn(&Ellipsoid, &Pose, f64, [u32; 2]) -> View = View::from_pose;
    let _: [fn(&Ellipsoid) -> Occluder; 2] = [Occluder::ellipsoid, Occluder::sphere];
    let _: fn(&Occluder, f64) -> Occluder = Occluder::lowered;
    let _: fn(&Occluder) -> DVec3 = Occluder::radii;
    let _: fn(&Occluder, Ecef) -> Scaled = Occluder::scale;
    let _: fn(&Occluder, &[Ecef]) -> Option<Scaled> = Occluder::occludee;
    let _: fn(&Occluder, Ecef) -> Horizon = Occluder::horizon;
    let _: fn(&Horizon, Scaled) -> bool = Horizon::hides;
    let _: fn(&Horizon, Ecef, f64) -> bool = Horizon::hides_sphere;
    let _: fn(Ellipsoid, RangeInclusive<f32>) -> TileSelector = TileSelector::new;
    let _: fn(&mut TileSelector, TileId, Vec<f32>, Option<f32>) -> Inserted = TileSelector::insert;
    let _: fn(&mut TileSelector, TileId) = TileSelector::remove;
    let _: for<'a> fn(&'a mut TileSelector, &View, Culling, f64) -> &'a Selection =
        TileSelector::select;
    let _: fn(&Selection) -> &[Stop] = Selection::stops;
    let _: fn(&Selection) -> Counts = Selection::counts;
    let _: fn(&Counts, Verdict) -> usize = Counts::of;
    let _: fn(&Counts) -> usize = Counts::total;
    let _ = [
        InsertError::NotAGrid,
        InsertError::NotFinite,
        InsertError::NoParent,
    ];
    let _: (Ecef, Scaled) = (Ecef(DVec3::X), Scaled(DVec3::X));

    const POSE: Pose = Pose::new(Geodetic::new(10.0, 20.0, 3e7), 0.0, -90.0);
    const WEST: TileId = TileId::new(0, 0, 0);
    let Pose {
        position,
        heading,
        pitch,
        ..
    } = POSE;
    assert_eq!(
        (position, heading, pitch),
        (
            Geodetic {
                lon: 10.0,
                lat: 20.0,
                height: 3e7
            },
            0.0,
            -90.0
        )
    );
    assert_eq!(
        WEST,
        TileId {
            level: 0_u8,
            x: 0_u32,
            y: 0_u32
        }
    );
    assert_eq!(WEST.bounds(), [-180.0, -90.0, 0.0, 90.0]);
    assert_eq!(TileId::new(3, 5, 2).to_string(), "3/5/2");

    let mut selector = TileSelector::new(Ellipsoid::WGS84, 0.0..=1.0);
    let view = View::from_pose(&Ellipsoid::WGS84, &POSE, 60.0, [100, 100]);
    let selection = selector.select(&view, Culling::None, 2.0);
    assert!(selection.wanted().any(|id: TileId| id == WEST));
    let parts = |&Stop {
                     id,
                     verdict,
                     loaded,
                     ..
                 }: &Stop| (id, verdict, loaded);
    assert!(
        selection
            .stops()
            .iter()
            .map(parts)
            .any(|stop| stop == (WEST, Verdict::Drawn, false))
    );
}

#[cfg(feature = "viewer")]
#[test]
fn the_plugin_keeps_its_items() {
    use bevy::prelude::*;
    fn is_component<T: Component>() {}
    fn is_resource<T: Resource>() {}
    fn is_set<T: SystemSet>() {}
    fn is_plugin<T: Plugin + Clone + Default>() {}
    let _ = [
        is_component::<GeoPosition>,
        is_component::<HorizonCulled>,
        is_component::<GlobeCamera>,
        is_resource::<Globe>,
        is_plain::<GeoPosition>,
        is_plain::<HorizonCulled>,
        is_plain::<GlobeCamera>,
        is_plain::<GlobeSystems>,
        has_default::<GeoPosition>,
        has_default::<HorizonCulled>,
        is_key::<GlobeSystems>,
        is_set::<GlobeSystems>,
        is_plugin::<GlobePlugin>,
    ];
    let _ = [GlobeSystems::Steer, GlobeSystems::Cull, GlobeSystems::Place];
    let _: fn(&GeoPosition) -> Quat = GeoPosition::upright;
    let _: fn(&Globe, f64, f64) -> Option<f64> = Globe::height_at;
    let _: fn(&Globe, Geodetic) -> Vec3 = Globe::to_world;
    let _: fn(&Globe) -> Culling = Globe::culling;
    let _: fn(&mut Globe, Culling) = Globe::set_culling;
    let _: [fn(&Globe) -> Counts; 2] = [Globe::tile_counts, Globe::object_counts];
    let _: fn(&Globe) -> bool = Globe::is_settled;
    let _: fn(&Globe) -> Vec<String> = Globe::credits;

    let mut place = GeoPosition(Geodetic::new(1.0, 2.0, 3.0));
    place.height += 1.0;
    let pose = Pose::new(*place, 0.0, 0.0);
    let plugin = GlobePlugin::default()
        .with_terrain("ellipsoid")
        .with_imagery(String::from("none"));
    let _: GlobePlugin = plugin.looking_from(pose).without_camera().without_overlay();
    let GlobeCamera {
        pose: kept, fov, ..
    } = GlobeCamera::new(pose);
    assert_eq!((kept, fov), (pose, 60.0));
    assert_eq!(HorizonCulled::sphere(0.0), HorizonCulled::POINT);
}

#[track_caller]
fn assert_keys(json: &Value, paths: &str) {
    for path in paths.split_whitespace() {
        assert!(
            json.pointer(&format!("/{path}")).is_some(),
            "no {path} in {json}"
        );
    }
}

const SCENE: &str = "--terrain ellipsoid --imagery none --datum ellipsoid --encoding terrarium --camera 1,2,3e7,4,-90 \
    --observer 1,2,3 --size 64x64 --fov 50 --exaggeration 2 --time 2026-06-21T18:30 --culling sphere \
    --show wireframe,borders,levels,bounds,occludees,skyline,difference --max-screen-error 4 --max-tiles 100 --memory 64";

#[test]
fn every_command_takes_its_flags() {
    let values = "--datum=auto --datum=egm96 --encoding=terrain-rgb --culling=none --culling=frustum --culling=ellipsoid \
        --culling=terrain --no-cache --cache-dir=a --cache-size=64 --online";
    // Parsing stops at --help, having taken all before it, so nothing is fetched or drawn.
    for command in [
        "",
        "stats --json --tiles",
        "screenshot a.png",
        "compare --csv",
    ] {
        let scene = format!("{command} {SCENE} --help");
        let singly = values
            .split_whitespace()
            .map(|flag| format!("{command} {flag} -h"));
        for words in singly.chain([scene]) {
            assert_eq!(run(&words, &[]).status, 0, "{words}");
        }
    }
    for words in [
        "compare --tour -h",
        "inspect a --json --encoding terrarium -h",
        "check a --json --max-tiles 5 -h",
        "--version",
        "-V",
        "help stats",
    ] {
        assert_eq!(run(words, &[]).status, 0, "{words}");
    }
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(
            run("completions", &[shell])
                .stdout
                .contains("max-screen-error")
        );
    }
    assert_eq!(run("stats --no-such-flag --help", &[]).status, 2);
}

#[test]
fn stats_and_compare_keep_their_keys_and_columns() {
    assert_keys(
        &run(&format!("stats --json --tiles --no-cache {SCENE}"), &[]).json(0),
        "culling visited drawn culled/frustum culled/horizon culled/terrain triangles requested failed select_micros \
         screen_error memory_bytes tiles/0/level tiles/0/x tiles/0/y tiles/0/bounds/3 tiles/0/verdict",
    );
    let columns = "pose,lon,lat,height,heading,pitch,culling,visited,drawn,frustum,horizon,terrain,triangles,requested,\
        failed,screen_error,select_micros";
    assert!(
        run(&format!("compare --csv --no-cache {SCENE}"), &[])
            .stdout
            .starts_with(columns)
    );
}

#[test]
fn inspect_and_check_keep_their_keys() {
    let folder = tempfile::tempdir().unwrap();
    let root = TileId::default();
    let mesh = "vertices triangles extensions center bounding_sphere occlusion_point";
    for (name, bytes, keys) in [
        (
            "0/0/0.terrain",
            MeshFile::new(root, 2, |_, _| 5.0).bytes(),
            mesh,
        ),
        (
            "a.png",
            files::height_png("terrarium", root, |_, _| 5.0),
            "image width height no_data",
        ),
        (
            "N10E020.hgt",
            files::hgt(|_, _| 5),
            "width height bounds no_data",
        ),
    ] {
        let path = folder.path().join(name);
        files::write(&path, bytes);
        let facts = run("inspect --json", &[path.to_str().unwrap()]).json(0);
        assert_keys(&facts, &format!("format min_height max_height {keys}"));
    }
    files::write(&folder.path().join("layer.json"), layer_json(""));
    files::write(&folder.path().join("0/1/0.terrain"), "cut short");
    assert_keys(
        &run("check --json", &[folder.path().to_str().unwrap()]).json(1),
        "checked complete faults/0/level faults/0/x faults/0/y faults/0/address faults/0/kind faults/0/detail",
    );
}

#[test]
fn measurements_keep_their_flags_keys_and_items() {
    use horizon_globe::{
        Fresnel, LinePoint, Sight, Station, Survey, SurveyError, Viewshed, ViewshedOptions,
    };

    let sight = run(
        "sight --json --terrain ellipsoid 0,0,30 0.1,0,30 --frequency 900",
        &[],
    )
    .json(0);
    assert_keys(
        &sight,
        "visible distance bearing clearance blocked_at blocked_by resolution layers warning min_height_to",
    );
    assert_keys(&sight["tightest"], "distance clearance at");
    assert_keys(
        &sight["fresnel"],
        "frequency share radius distance clearance at",
    );

    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("seen.tif");
    let words = "viewshed --json 0,0,30 --radius 500 --resolution 50 --target-height 2 --azimuth 0,90 --elevation -80,0";
    let viewshed = run(words, &[out.to_str().unwrap()]).json(0);
    assert_keys(
        &viewshed,
        "width height resolution ground_resolution visible_share visible_area layers warning",
    );
    assert_keys(
        &viewshed["observers"][0],
        "name lon lat above_ground visible_area",
    );

    let _: fn(&Sight, f64) -> Fresnel = Sight::fresnel;
    let _: fn(&Sight) -> (LinePoint, Option<f64>) = |sight| (sight.tightest, sight.min_height_to);
    let _: fn(&Survey, &[Station], ViewshedOptions) -> Result<Viewshed, SurveyError> =
        Survey::coverage;
    let _: fn(&Viewshed, f64, f64) -> Option<u8> = Viewshed::count_at;
    let _: fn(&Viewshed) -> f64 = Viewshed::visible_area;
}
