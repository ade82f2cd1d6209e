//! Keeps the satellites and vehicles placed and culled, picks them, and carries the camera with the one that is followed.

use std::sync::Arc;

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};

use crate::{
    features::fleet::{Body, Fleet, FleetObject},
    geodesy::{Ecef, Ellipsoid},
    io::LoadError,
    layer::{Stack, moving::MovingObjects, sources::orbits},
    navigation::{SATELLITE_SPEED, SATELLITE_STOP, TOUR, aimed, carried_with},
    quadtree::Verdict,
    time::Clock,
    viewer::{
        Globe, GlobeCamera, GlobeSystems,
        app::{
            pacing::{FramePacing, RedrawWaker},
            task::Task,
        },
        clock::GlobeClock,
        input::actions::{Action, CameraMotion, Notice, act, travel},
    },
};

/// A click may miss by this many pixels.
const REACH: f64 = 8.0;
/// A followed object is seen from this many degrees above. A satellite is seen from this share of its height, and a
/// vehicle from this many times its size, or at least the next constant's metres.
const FOLLOW_PITCH: f64 = -28.0;
const SATELLITE_RANGE_SHARE: f64 = 1.0;
const RANGE_PER_RADIUS: f64 = 12.0;
const MARKER_RANGE: f64 = 1500.0;

#[derive(Resource, Default)]
pub struct Moving {
    pub fleet: Fleet,
    /// Counts the fleets, so that others can tell when it has been replaced.
    pub revision: u64,
    /// The index of the object whose card is shown.
    pub selected: Option<usize>,
    /// Where the selected object was in the last frame, while the camera follows it.
    following: Option<DVec3>,
    /// Whether the tour is at the stop that shows the built-in satellites.
    pub shows_built_in: bool,
    /// The clock as it was before that stop.
    clock_before_tour: Option<Clock>,
    made_for: Option<(Arc<Stack>, bool)>,
    preparing: Option<Task<Result<Fleet, LoadError>>>,
}

pub fn built_in_satellites() -> Option<Arc<MovingObjects>> {
    orbits::built_in().moving().cloned()
}

impl Moving {
    pub fn selected(&self) -> Option<(&FleetObject, Body<'_>)> {
        let object = self.fleet.objects.get(self.selected?)?;
        Some((object, self.fleet.body(object)))
    }

    pub fn is_following(&self) -> bool {
        self.following.is_some()
    }

    pub fn select(&mut self, object: Option<usize>) {
        (self.selected, self.following) = (object, None);
    }

    /// Selects the drawn object at a pixel. Returns whether there is one.
    pub fn click(&mut self, pixel: DVec2, globe: &Globe) -> bool {
        let miss = |(number, object): (usize, &FleetObject)| {
            let placement = object
                .placement
                .filter(|placement| placement.verdict == Verdict::Drawn)?;
            Some((
                number,
                globe.seen?.pixel_of(placement.position)?.distance(pixel),
            ))
            .filter(|(_, miss)| *miss <= REACH)
        };
        let nearest = self
            .fleet
            .objects
            .iter()
            .enumerate()
            .filter_map(miss)
            .min_by(|a, b| a.1.total_cmp(&b.1));
        if nearest.is_some() || !self.is_following() {
            self.select(nearest.map(|(number, _)| number));
        }
        nearest.is_some()
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<Moving>()
        .add_systems(
            Update,
            (follow_tour, follow_object)
                .in_set(GlobeSystems::Steer)
                .after(act)
                .after(travel),
        )
        .add_systems(
            Update,
            (follow_stack, place)
                .chain()
                .in_set(PlaceFleet)
                .in_set(GlobeSystems::Place),
        );
}

#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub struct PlaceFleet;

fn follow_tour(
    mut moving: ResMut<Moving>,
    motion: Res<CameraMotion>,
    mut clock: ResMut<GlobeClock>,
) {
    let stop = motion.tour.map(|tour| TOUR[tour.stop].name);
    // If the tour ends at that stop, as a click ends it, the satellites stay.
    let Some(is_there) = stop
        .map(|name| name == SATELLITE_STOP)
        .filter(|is_there| *is_there != moving.shows_built_in)
    else {
        return;
    };
    moving.shows_built_in = is_there;
    if let Some(epoch) = built_in_satellites()
        .and_then(|objects| objects.epoch())
        .filter(|_| is_there)
    {
        moving.clock_before_tour = Some(clock.0);
        clock.play_from(epoch, SATELLITE_SPEED);
    } else if let Some(before) = moving.clock_before_tour.take() {
        clock.0 = before;
    }
}

fn follow_stack(
    mut moving: ResMut<Moving>,
    mut clock: ResMut<GlobeClock>,
    globe: Res<Globe>,
    waker: Res<RedrawWaker>,
    mut pacing: ResMut<FramePacing>,
    mut notices: MessageWriter<Notice>,
) {
    let stack = globe.streamer.stack();
    let shows_built_in = moving.shows_built_in;
    if moving
        .made_for
        .as_ref()
        .is_none_or(|(known, showed)| !Arc::ptr_eq(known, stack) || *showed != shows_built_in)
    {
        moving.made_for = Some((stack.clone(), shows_built_in));
        let mut layers = stack.moving();
        let is_new =
            |built_in: &Arc<MovingObjects>| !layers.iter().any(|own| Arc::ptr_eq(own, built_in));
        let added = shows_built_in
            .then(built_in_satellites)
            .flatten()
            .filter(is_new);
        layers.extend(added);
        let stack = stack.clone();
        let is_same = layers.iter().map(Arc::as_ptr).eq(moving
            .fleet
            .layers
            .iter()
            .map(Arc::as_ptr));
        moving.preparing = (!is_same)
            .then(|| Task::start(&waker, async move { Fleet::new(&stack, layers).await }));
    }
    if moving.preparing.is_some() {
        pacing.keep_going();
    }
    match Task::take_result(&mut moving.preparing).map(Result::flatten) {
        Some(Ok(fleet)) => {
            if let Some(times) = fleet
                .track_times()
                .filter(|times| !clock.is_set && !times.contains(&clock.time))
            {
                clock.time = *times.start();
            }
            moving.fleet = fleet;
            moving.revision += 1;
            moving.select(None);
        }
        Some(Err(error)) => _ = notices.write(Notice::error(error.advice())),
        None => {}
    }
}

fn place(mut moving: ResMut<Moving>, clock: Res<GlobeClock>, globe: Res<Globe>) {
    if let Some(view) = globe
        .culled_for
        .filter(|_| !moving.fleet.objects.is_empty())
    {
        moving
            .fleet
            .update(clock.time, view.eye(), globe.visibility(), &globe.ground());
    }
}

/// The camera keeps its place beside the object, so the user can still orbit and zoom. Any flight ends that.
fn follow_object(
    mut moving: ResMut<Moving>,
    mut camera: Single<&mut GlobeCamera>,
    mut motion: ResMut<CameraMotion>,
    mut actions: MessageReader<Action>,
    clock: Res<GlobeClock>,
    globe: Res<Globe>,
) {
    let position = |moving: &Moving| {
        moving
            .fleet
            .position_of(moving.selected()?.0, clock.time, globe.tree())
    };
    for action in actions.read() {
        match (action, position(&moving).zip(moving.selected())) {
            (Action::Dismiss, _) => moving.select(None),
            (Action::ToggleFollow, Some((target, (object, body)))) if !moving.is_following() => {
                let place = Ellipsoid::WGS84.to_geodetic(Ecef(target));
                let (range, heading) = match body {
                    Body::Satellite(_) => {
                        (place.height * SATELLITE_RANGE_SHARE, camera.pose.heading)
                    }
                    Body::Vehicle(vehicle, _)
                        if moving.fleet.layers[object.layer].model.is_some() =>
                    {
                        (
                            object.radius() * RANGE_PER_RADIUS,
                            vehicle.path.heading_at(clock.time),
                        )
                    }
                    Body::Vehicle(vehicle, _) => {
                        (MARKER_RANGE, vehicle.path.heading_at(clock.time))
                    }
                };
                *motion = CameraMotion::default();
                camera.pose = aimed(place, range, heading, FOLLOW_PITCH);
                moving.following = Some(target);
            }
            (Action::ToggleFollow, _) => moving.following = None,
            _ => {}
        }
    }
    let Some(before) = moving.following else {
        return;
    };
    moving.following = position(&moving).filter(|_| motion.controller.flight.is_none());
    if let Some(now) = moving.following.filter(|now| *now != before) {
        camera.pose = carried_with(&camera.pose, before, now);
    }
}
