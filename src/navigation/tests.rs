use glam::{DVec2, DVec3};

use super::{controller::TerrainQueries, *};
use crate::{
    cull::View,
    geodesy::{Ecef, Ellipsoid, Geodetic, Pose, Region},
    time::Moment,
};

const EARTH: Ellipsoid = Ellipsoid::WGS84;
const GROUND: f64 = 500.0;
const POSES: [Pose; 5] = [
    HOME,
    Pose::at(11.0, 47.0, 3000.0, 30.0, -35.0),
    Pose::at(179.99, -17.0, 40_000.0, 270.0, -60.0),
    Pose::at(0.0, 89.95, 200_000.0, 0.0, -90.0),
    Pose::at(-70.0, -33.0, GROUND + 20.0, 100.0, -40.0),
];

struct Plain;

impl TerrainQueries for Plain {
    fn height(&self, _: f64, _: f64) -> Option<f64> {
        Some(GROUND)
    }

    fn pick(&self, origin: Ecef, direction: DVec3) -> Option<Ecef> {
        let near = EARTH
            .entry(origin, direction, GROUND)
            .filter(|near| *near > 0.0)?;
        Some(Ecef(origin.0 + direction * near))
    }
}

fn view(pose: &Pose) -> View {
    View::from_pose(&EARTH, pose, 60.0, [1280, 720])
}

fn ground_at(pose: &Pose, pixel: DVec2) -> DVec3 {
    Plain
        .pick(view(pose).eye(), view(pose).ray(pixel))
        .unwrap()
        .0
}

/// How many pixels `point` is from `pixel`.
fn miss(pose: &Pose, point: DVec3, pixel: DVec2) -> f64 {
    (point - view(pose).frame.eye).angle_between(view(pose).ray(pixel)) * view(pose).focal
}

fn dragged(mut pose: Pose, gesture: Gesture, from: DVec2, to: DVec2) -> (CameraController, Pose) {
    let mut controller = CameraController::default();
    let lens = view(&pose);
    controller.press(gesture, from, &lens, &Plain);
    (1..=20).for_each(|step| {
        controller.drag(
            &mut pose,
            from.lerp(to, f64::from(step) / 20.0),
            0.016,
            &lens,
            &Plain,
        )
    });
    controller.release();
    (controller, pose)
}

#[test]
fn standing_looks_level_on_a_plain_and_up_at_a_ridge() {
    /// A step of 1000 m, 2 km north of the equator.
    struct Cliff;

    impl TerrainQueries for Cliff {
        fn height(&self, _: f64, lat: f64) -> Option<f64> {
            Some(if lat > 0.018 { GROUND + 1000.0 } else { GROUND })
        }

        fn pick(&self, _: Ecef, _: DVec3) -> Option<Ecef> {
            None
        }
    }

    let place = Geodetic::new(10.0, 0.0, GROUND);
    assert_eq!(standing(place, 0.0, &Plain).pitch, 0.0);
    assert_eq!(standing(place, 180.0, &Cliff).pitch, 0.0);
    let facing_it = standing(place, 0.0, &Cliff);
    let rim = EARTH.to_ecef(Geodetic::new(10.0, 0.018, GROUND + 1000.0));
    let row = view(&facing_it).pixel_of(rim.0).unwrap().y;
    assert!((240.0..360.0).contains(&row), "{row}");
}

#[test]
fn a_drag_holds_the_ground_under_the_cursor() {
    let from = DVec2::new(600.0, 300.0);
    let to = DVec2::new(740.0, 470.0);
    for pose in POSES {
        let (_, after) = dragged(pose, Gesture::Pan, from, to);
        assert!(miss(&after, ground_at(&pose, from), to) < 0.5, "{pose}");
        assert_eq!(
            (after.position.height, after.pitch),
            (pose.position.height, pose.pitch)
        );
    }
}

#[test]
fn tilting_keeps_its_pivot_in_place_and_the_eye_above_ground() {
    let centre = DVec2::new(640.0, 360.0);
    for (pose, sweep) in POSES
        .into_iter()
        .flat_map(|pose| [-80.0, -2000.0, 2000.0].map(|sweep| (pose, sweep)))
    {
        let (_, after) = dragged(
            pose,
            Gesture::Orbit,
            centre,
            centre + DVec2::new(100.0, sweep),
        );
        let pixels = miss(&after, ground_at(&pose, centre), centre);
        assert!(pixels < 0.5, "{pixels} px from {pose} with {sweep}");
        assert!(after.position.height > GROUND && after != pose);
    }
}

#[test]
fn the_wheel_zooms_towards_the_cursor() {
    let cursor = DVec2::new(760.0, 420.0);
    for mut pose in POSES {
        let mut controller = CameraController::default();
        let target = ground_at(&pose, cursor);
        let lens = view(&pose);
        controller.zoom(&pose, 1.0, cursor, &lens, &Plain);
        (0..100).for_each(|_| controller.advance(&mut pose, 0.016, &Plain));
        let nearer = target.distance(lens.frame.eye) / target.distance(view(&pose).frame.eye);
        assert!(
            miss(&pose, target, cursor) < 1.0
                && (2.5..2.9).contains(&nearer)
                && !controller.is_moving(),
            "{pose}"
        );
    }
}

#[test]
fn coasting_and_flying_do_not_depend_on_the_frame_rate() {
    let travel = |frames: u32| {
        let (mut controller, mut pose) = dragged(
            POSES[1],
            Gesture::Pan,
            DVec2::new(600.0, 300.0),
            DVec2::new(700.0, 400.0),
        );
        let released = view(&pose).frame.eye;
        let seconds = 1.0 / f64::from(frames);
        (0..frames).for_each(|_| controller.advance(&mut pose, seconds, &Plain));
        let coasted = view(&pose).frame.eye;
        (0..frames)
            .for_each(|_| controller.steer(&mut pose, DVec3::new(0.0, 1.0, 1.0), seconds, &Plain));
        [coasted - released, view(&pose).frame.eye - coasted]
    };
    for (slow, fast) in travel(3).into_iter().zip(travel(240)) {
        assert!(fast.length() > 100.0 && slow.distance(fast) < fast.length() * 0.005);
    }
}

#[test]
fn the_poles_and_the_antimeridian_are_crossed_without_spinning() {
    for (mut pose, lon) in [
        (Pose::at(0.0, 89.9, 2e4, 0.0, -30.0), 180.0),
        (Pose::at(179.9, 0.0, 2e4, 90.0, -30.0), 179.7),
    ] {
        for _ in 0..120 {
            let before = view(&pose).frame;
            CameraController::default().steer(&mut pose, DVec3::Y, 0.016, &Plain);
            assert!(view(&pose).frame.forward.angle_between(before.forward) < 1e-3);
        }
        assert!((pose.position.lon.abs() - lon).abs() < 0.1, "{pose}");
    }
}

#[test]
fn the_eye_is_lifted_out_of_the_ground_and_can_face_north() {
    let mut pose = Pose::at(1.0, 2.0, -50.0, 0.0, 0.0);
    CameraController::keep_above_ground(&mut pose, &Plain);
    assert_eq!(pose.position.height, GROUND + 2.0);
    let north = CameraController::north_up(&POSES[1], &Plain);
    let centre = DVec2::new(640.0, 360.0);
    assert!(
        north.heading.to_radians().cos() > 0.999_99
            && miss(&north, ground_at(&POSES[1], centre), centre) < 0.5
    );
}

#[test]
fn flights_are_smooth_and_arrive_exactly() {
    for (from, to) in POSES
        .into_iter()
        .flat_map(|from| POSES.map(|to| (from, to)))
    {
        let mut flight = Flight::new(from, to);
        let mut pose = from;
        while !flight.is_over() {
            let before = view(&pose).frame;
            let height = pose.position.height;
            pose = flight.advance(0.004);
            let after = view(&pose).frame;
            assert!(
                after.eye.distance(before.eye) < 0.1 * (height + 500.0)
                    && after.up.angle_between(before.up) < 0.05
            );
            assert!(pose.position.height >= from.position.height.min(to.position.height) - 1e-3);
        }
        assert_eq!(pose, to);
    }
}

#[test]
fn a_framed_region_is_in_view() {
    for bounds in [
        [11.0, 47.0, 12.0, 48.0],
        [176.0, -20.0, -178.0, -15.0],
        [-118.31, 36.56, -118.26, 36.59],
    ] {
        let region = Region::from_bounds(bounds).unwrap();
        let seen = EARTH.to_geodetic(Ecef(ground_at(
            &framing::framing(&region, GROUND, f64::INFINITY),
            DVec2::new(640.0, 360.0),
        )));
        assert!(region.contains(seen.lon, seen.lat), "{seen:?}");
    }
}

#[test]
fn the_sun_stands_over_the_right_place() {
    for (time, lon, lat) in [
        ("2026-06-21T12:00", 0.45, 23.44),
        ("2026-11-03T19:00+01:00", -94.1, -15.2),
    ] {
        let place = EARTH.to_geodetic(Ecef(Moment::parse(time).unwrap().sun() * 1e11));
        assert!(
            (place.lon - lon).abs() < 0.1 && (place.lat - lat).abs() < 0.1,
            "{place:?}"
        );
    }
    assert!(Moment::parse("dusk").is_err());
}

#[test]
fn an_arrival_is_tilted_and_sees_its_landmark_over_the_ground_between() {
    use crate::{
        layer::{Filter, SampleGrid, Stack},
        testing::block_on,
    };
    let stack = Stack::embedded(Default::default());
    let ground = |place: Geodetic| {
        let heights = block_on(stack.heights_at(place.lon, place.lat));
        f64::from(heights.spots(&SampleGrid::point(place.lon, place.lat), Filter::Linear)[0].height)
    };
    // Innsbruck, the foot of the canyon's south wall, Changtse behind Everest, and Paris.
    for (lon, lat, is_peak) in [
        (11.39, 47.27, false),
        (-112.094, 36.106, false),
        (86.914, 28.025, true),
        (2.35, 48.85, false),
    ] {
        let pose = block_on(arriving(&stack, Landmark { lon, lat, is_peak }, 1.0));
        assert!((-60.0..-5.0).contains(&pose.pitch), "{pose}");
        let landmark = Geodetic::new(lon, lat, 0.0);
        let target = Ellipsoid::WGS84
            .to_ecef(landmark.at_height(ground(landmark)))
            .0;
        let frame = pose.frame(&Ellipsoid::WGS84);
        assert!(frame.forward.angle_between(target - frame.eye) < 0.01);
        for step in 0..85 {
            let on_the_way = Ellipsoid::WGS84
                .to_geodetic(crate::Ecef(frame.eye.lerp(target, f64::from(step) / 100.0)));
            assert!(
                on_the_way.height > ground(on_the_way),
                "{pose}, step {step}"
            );
        }
    }
}

#[test]
fn a_subject_is_brought_into_the_room_that_the_cards_leave() {
    let earth = Ellipsoid::WGS84;
    let view = View::from_pose(
        &earth,
        &Pose::at(11.0, 47.0, 3000.0, 30.0, -40.0),
        60.0,
        [1200, 800],
    );
    let room = crate::geodesy::plane::Extent {
        min: DVec2::new(300.0, 20.0),
        max: DVec2::new(800.0, 700.0),
    };
    let under = |x: f64, y: f64| Ecef(view.frame.eye + view.ray(DVec2::new(x, y)) * 4000.0);
    assert_eq!(
        super::fitting(&view, &[under(400.0, 300.0), under(700.0, 600.0)], room),
        None
    );
    let points = [under(100.0, 300.0), under(1100.0, 750.0)];
    let moved = view.moved_to(&super::fitting(&view, &points, room).unwrap());
    assert_eq!(
        super::fitting(&moved, &points, room.grown(DVec2::ONE)),
        None
    );
}

#[test]
fn at_the_tours_ridge_some_of_the_town_is_drawn_and_some_is_behind_terrain() {
    use crate::{layer::Role, quadtree::Verdict, stream::Streamer, testing::stacks::try_open};

    let stop = TOUR
        .iter()
        .find(|stop| stop.name == "Behind a ridge")
        .unwrap();
    let layers = try_open(&[
        ("none", Some(Role::Imagery)),
        ("garmisch", Some(Role::Model)),
    ])
    .unwrap();
    let mut streamer = Streamer::new(layers.into(), Default::default());
    streamer.settle(
        &View::from_pose(&EARTH, &stop.pose, 60.0, [1280, 720]),
        |_, _| {},
    );
    let counts = streamer.models().selection().counts;
    assert!(
        counts.of(Verdict::Drawn) > 0 && counts.of(Verdict::Terrain) > 0,
        "{counts:?}"
    );
}
