//! The feature that the user has clicked, its profile if it is a track, and the camera that follows it.

use std::sync::Arc;

use bevy::{math::DVec2, prelude::*};

use super::lab::Lab;
use crate::{
    cull::View,
    features::{Track, is_track, labels::Kind},
    geodesy::{Ellipsoid, Geodetic, plane::squared_distance_to_segment},
    io::LoadError,
    layer::{StackEntry, sources::features::Overlay},
    navigation::TrackCamera,
    time::TimedPath,
    viewer::{
        Globe, GlobeCamera, GlobeSystems,
        app::{
            pacing::{FramePacing, RedrawWaker},
            task::Task,
        },
        clock::GlobeClock,
        input::actions::{Action, CameraMotion, travel},
        layers::{
            features::{OverlayState, Overlays},
            labels::Labels,
        },
    },
};

/// A click may miss by this many pixels.
const REACH: f64 = 8.0;

pub struct SelectedFeature {
    pub overlay: Arc<Overlay>,
    pub feature: u32,
    pub flies: bool,
    /// The track's times, if it has any. The clock then moves its marker and its camera.
    pub path: Option<TimedPath>,
    pub track: Option<Result<Track, LoadError>>,
    measuring: Option<Task<Result<Track, LoadError>>>,
    /// Metres along the track.
    pub cursor: Option<f64>,
    pub track_camera: Option<TrackCamera>,
}

#[derive(Resource, Default)]
pub struct FeatureSelection {
    pub chosen: Option<SelectedFeature>,
    /// A click that has not been handled yet.
    pub click: Option<DVec2>,
    /// The overlays whose only track has been offered already.
    offered: Vec<std::sync::Weak<Overlay>>,
}

fn timed_path(globe: &Globe, overlay: &Arc<Overlay>, feature: u32) -> Option<TimedPath> {
    let mut sources = globe
        .streamer
        .stack()
        .entries
        .iter()
        .flat_map(StackEntry::open_sources);
    let source = sources.find(|source| {
        source
            .overlay()
            .is_some_and(|own| Arc::ptr_eq(own, overlay))
    })?;
    let (vehicle, _) = source
        .moving()?
        .vehicles
        .iter()
        .find(|(vehicle, _)| vehicle.feature == Some(feature))?;
    Some(vehicle.path.clone())
}

impl SelectedFeature {
    fn new(own: &OverlayState, feature: u32, globe: &Globe, waker: &RedrawWaker) -> Self {
        let overlay = own.shown.overlay.clone();
        let stack = globe.streamer.stack().clone();
        let measured = overlay.clone();
        let measure = || {
            Task::start(
                waker,
                async move { Track::of(&stack, measured, feature).await },
            )
        };
        Self {
            measuring: is_track(overlay.feature(feature)).then(measure),
            flies: own.flights.iter().any(|(number, _)| *number == feature),
            path: timed_path(globe, &overlay, feature),
            overlay,
            feature,
            track: None,
            cursor: None,
            track_camera: None,
        }
    }

    pub fn is_measuring(&self) -> bool {
        self.measuring.is_some()
    }
}

fn marker_at<'a>(
    pixel: Vec2,
    overlays: &'a Overlays,
    labels: &Labels,
) -> Option<(&'a OverlayState, u32)> {
    let placer = &labels.placer;
    let misses = placer.dots().map(|(id, dot)| (id, dot.distance(pixel)));
    let dot = misses
        .filter(|(_, miss)| f64::from(*miss) <= REACH)
        .min_by(|a, b| a.1.total_cmp(&b.1));
    let name = || {
        placer.labels().iter().find(|label| {
            Rect::from_corners(label.slot.corner, label.slot.corner + label.slot.size)
                .contains(pixel)
        })
    };
    let id = dot.map(|(id, _)| id).or_else(|| Some(name()?.id))?;
    let Kind::Feature { feature, .. } = placer.marker(id).kind else {
        return None;
    };
    let (own, _) = overlays.with_markers().nth(id.set)?;
    Some((own, feature))
}

/// The elevated line at a pixel. `ground` is the distance to the clicked terrain, which hides everything further.
fn flight_at(
    own: &OverlayState,
    pixel: DVec2,
    view: &View,
    ground: Option<f64>,
    exaggeration: f64,
) -> Option<u32> {
    /// A line up to this factor further than the terrain may still be beside it, and visible.
    const LEEWAY: f64 = 1.05;
    let point = |position: &Geodetic| {
        Ellipsoid::WGS84
            .to_ecef(position.at_height(position.height * exaggeration))
            .0
    };
    let is_hit = |pair: &[Geodetic]| {
        let ends = [point(&pair[0]), point(&pair[1])];
        let is_in_front = ground.is_none_or(|ground| {
            ends.iter()
                .any(|end| end.distance(view.frame.eye) < ground * LEEWAY)
        });
        let pixels = view.pixel_of(ends[0]).zip(view.pixel_of(ends[1]));
        is_in_front
            && pixels.is_some_and(|(from, to)| {
                squared_distance_to_segment(pixel, from, to) <= REACH * REACH
            })
    };
    own.flights
        .iter()
        .find(|(_, path)| path.windows(2).any(is_hit))
        .map(|(feature, _)| *feature)
}

fn line_at<'a>(
    pixel: DVec2,
    overlays: &'a Overlays,
    globe: &Globe,
) -> Option<(&'a OverlayState, u32)> {
    let view = globe.seen?;
    let ground = globe.ground_at(pixel);
    let distance = ground.map(|ground| Ellipsoid::WGS84.to_ecef(ground).0.distance(view.frame.eye));
    let on_ground = |own: &OverlayState| {
        let degrees = (REACH * distance? / view.focal / Ellipsoid::WGS84.radii().x).to_degrees();
        own.shown
            .overlay
            .line_at(DVec2::new(ground?.lon, ground?.lat), degrees)
    };
    clickable(overlays).find_map(|own| {
        Some((
            own,
            flight_at(own, pixel, &view, distance, globe.exaggeration())
                .or_else(|| on_ground(own))?,
        ))
    })
}

fn area_at<'a>(
    pixel: DVec2,
    overlays: &'a Overlays,
    globe: &Globe,
) -> Option<(&'a OverlayState, u32)> {
    let ground = globe.ground_at(pixel)?;
    clickable(overlays).find_map(|own| {
        Some((
            own,
            own.shown
                .overlay
                .area_at(DVec2::new(ground.lon, ground.lat))?,
        ))
    })
}

/// Topmost first.
fn clickable(overlays: &Overlays) -> impl Iterator<Item = &OverlayState> {
    overlays
        .all
        .iter()
        .rev()
        .filter(|own| !own.shown.is_built_in)
}

pub fn plugin(app: &mut App) {
    app.init_resource::<FeatureSelection>()
        .add_systems(
            Update,
            track_camera.in_set(GlobeSystems::Steer).after(travel),
        )
        .add_systems(
            Update,
            (follow_click, offer_only_track, keep_current)
                .chain()
                .in_set(GlobeSystems::Place),
        );
}

fn follow_click(
    mut choice: ResMut<FeatureSelection>,
    overlays: Res<Overlays>,
    labels: Res<Labels>,
    globe: Res<Globe>,
    waker: Res<RedrawWaker>,
    mut lab: ResMut<Lab>,
) {
    let Some(pixel) = choice.click.take() else {
        return;
    };
    let small = marker_at(pixel.as_vec2(), &overlays, &labels)
        .or_else(|| line_at(pixel, &overlays, &globe));
    // Inside a polygon the tile is picked too, or it could never be inspected.
    if small.is_some() {
        lab.picked = None;
    }
    let found = small.or_else(|| area_at(pixel, &overlays, &globe));
    choice.chosen = found.map(|(own, feature)| SelectedFeature::new(own, feature, &globe, &waker));
}

/// Selects the track of a file that has only one.
fn offer_only_track(
    mut choice: ResMut<FeatureSelection>,
    overlays: Res<Overlays>,
    globe: Res<Globe>,
    waker: Res<RedrawWaker>,
) {
    choice.offered.retain(|overlay| overlay.strong_count() > 0);
    for own in clickable(&overlays).filter(|own| own.markers.is_some()) {
        let overlay = Arc::downgrade(&own.shown.overlay);
        if choice
            .offered
            .iter()
            .any(|offered| offered.ptr_eq(&overlay))
        {
            continue;
        }
        choice.offered.push(overlay);
        let mut tracks = own
            .shown
            .overlay
            .shown_features()
            .filter(|(_, feature)| is_track(feature));
        if let (Some((only, _)), None) = (tracks.next(), tracks.next()) {
            choice.chosen = Some(SelectedFeature::new(own, only, &globe, &waker));
        }
    }
}

fn keep_current(
    mut choice: ResMut<FeatureSelection>,
    overlays: Res<Overlays>,
    mut actions: MessageReader<Action>,
) {
    // A tool's card takes the place of a feature's.
    let dismisses = |action: &&Action| {
        matches!(
            action,
            Action::Dismiss | Action::StartTool(_) | Action::StartDrawing(_)
        )
    };
    let is_dismissed = actions.read().filter(dismisses).count() > 0;
    let is_shown = |chosen: &SelectedFeature| {
        overlays
            .all
            .iter()
            .any(|own| Arc::ptr_eq(&own.shown.overlay, &chosen.overlay))
    };
    choice
        .chosen
        .take_if(|chosen| is_dismissed || !is_shown(chosen));
    if let Some(chosen) = &mut choice.chosen
        && let Some(track) = Task::take_result(&mut chosen.measuring)
    {
        chosen.track = Some(track.flatten());
    }
}

/// Flies to the start of the track, then follows it. Any other camera movement stops this.
fn track_camera(
    mut choice: ResMut<FeatureSelection>,
    mut camera: Single<&mut GlobeCamera>,
    mut motion: ResMut<CameraMotion>,
    globe: Res<Globe>,
    mut clock: ResMut<GlobeClock>,
    mut pacing: ResMut<FramePacing>,
) {
    let Some(SelectedFeature {
        path,
        track: Some(Ok(track)),
        track_camera: riding @ Some(_),
        cursor,
        flies,
        ..
    }) = &mut choice.chosen
    else {
        return;
    };
    let Some(track_camera) = riding else { return };
    if let Some(path) = path {
        track_camera.is_paused = true;
        track_camera.distance =
            track.length * path.distance_at(clock.time) / path.length().max(f64::MIN_POSITIVE);
    }
    let is_running = if path.is_some() {
        clock.is_playing
    } else {
        !track_camera.is_paused
    };
    if is_running {
        pacing.keep_going();
    }
    *cursor = Some(track_camera.distance);
    let Some(expected) = track_camera.pose else {
        return motion.fly(
            camera.pose,
            track_camera.advance(track, *flies, globe.exaggeration(), 0.0),
        );
    };
    if motion
        .controller
        .flight
        .is_some_and(|flight| flight.to == expected)
    {
        // The vehicle waits for the camera to arrive.
        if path.is_some() {
            clock.advance(-pacing.seconds);
        }
        return;
    }
    if track_camera.is_left_by(&camera.pose)
        || motion.controller.is_moving()
        || track_camera.distance >= track.length
    {
        *riding = None;
        clock.is_playing &= path.is_none();
    } else {
        camera.pose = track_camera.advance(track, *flies, globe.exaggeration(), pacing.seconds);
    }
}
