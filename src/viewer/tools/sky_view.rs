//! The skyline of the place where the camera stands, with its peaks, the sun's day and the next passes.

use std::{ops::Range, sync::Arc};

use bevy::{math::DVec2, prelude::*};

use crate::{
    analysis::{HorizonOptions, HorizonProfile, Pass, Sky, Spell, Station, horizon},
    features::{
        fleet::Body,
        panorama::{SeenPeak, peaks_in_sight},
    },
    geodesy::{Ellipsoid, Geodetic},
    io::{LoadError, compute},
    layer::{Stack, moving::MovingObjects},
    time::{DAY, Ephemeris, HOUR, sun_direction},
    viewer::{
        Globe, GlobeCamera, GlobeSystems,
        app::{
            pacing::{FramePacing, RedrawWaker},
            task::Task,
        },
        clock::GlobeClock,
        input::actions::CameraMotion,
        layers::moving::Moving,
    },
};

/// The skyline is traced again once the camera has moved this many metres.
const MOVED: f64 = 1.0;
const RADIUS: f64 = 100_000.0;
const STEP: f64 = 0.2;
/// A skyline may use 1/N of `--memory`, in addition to the tiles.
const MEMORY_SHARE: usize = 4;
const MAX_PASSES: usize = 4;
/// Passes are looked for a day ahead, or for less if that would be more than this many hours of all the satellites.
const MAX_SATELLITE_HOURS: f64 = 5000.0;
/// Seconds between the points of the sun's path.
const SUN_STEP: f64 = 120.0;
const PASS_POINTS: u32 = 48;

/// A point of a path across the sky.
#[derive(Clone, Copy)]
pub struct SkyPoint {
    pub time: f64,
    /// Azimuth and elevation, in degrees.
    pub angles: DVec2,
    pub is_over_skyline: bool,
}

pub struct Almanac {
    pub sun_path: Vec<SkyPoint>,
    pub sunshine: Vec<Spell>,
    pub passes: Vec<(Pass, Vec<SkyPoint>)>,
    /// The clock's times for which it holds, and the fleet that it is of.
    valid: Range<f64>,
    fleet_revision: u64,
    selected: Option<usize>,
}

#[derive(Resource, Default)]
pub struct SkyView {
    pub profile: Option<Result<Arc<HorizonProfile>, LoadError>>,
    pub peaks: Vec<SeenPeak>,
    pub almanac: Option<Almanac>,
    traced_for: Option<(Geodetic, Arc<Stack>)>,
    tracing: Option<Task<Result<HorizonProfile, LoadError>>>,
    predicting: Option<Task<Result<Almanac, LoadError>>>,
}

/// The satellites to predict: the selected one, or else all.
struct Subjects {
    layers: Vec<Arc<MovingObjects>>,
    only: Option<u64>,
}

impl Subjects {
    fn next_passes(&self, sky: &Sky, time: f64) -> (Vec<(Pass, Vec<SkyPoint>)>, f64) {
        let all = self.layers.iter().flat_map(|layer| &layer.satellites);
        let satellites: Vec<_> = all
            .filter(|satellite| self.only.is_none_or(|id| id == satellite.elements.id))
            .collect();
        let during = time..time + (MAX_SATELLITE_HOURS * HOUR / satellites.len() as f64).min(DAY);
        let mut passes = Vec::new();
        for satellite in satellites {
            // Of many satellites, those that are up already are on view, and only those to come are news.
            let is_news =
                |pass: &Pass| self.only.is_some() || pass.spell.times().start > time + 1.0;
            passes.extend(
                sky.passes_of(satellite, &during)
                    .into_iter()
                    .filter(is_news)
                    .map(|pass| (pass, satellite)),
            );
        }
        passes.sort_by_key(|(pass, _)| pass.spell.rise);
        passes.truncate(MAX_PASSES);
        let first_set = passes
            .iter()
            .map(|(pass, _)| pass.spell.times().end)
            .fold(during.end, f64::min);
        let with_path = |(pass, satellite): (Pass, _)| {
            let times = pass.spell.times();
            let point = |step: u32| {
                let time = times.start
                    + (times.end - times.start) * f64::from(step) / f64::from(PASS_POINTS);
                Some(SkyPoint {
                    time,
                    angles: sky.sighting_of(satellite, &mut Ephemeris::default(), time)?,
                    is_over_skyline: true,
                })
            };
            (pass, (0..=PASS_POINTS).filter_map(point).collect())
        };
        (passes.into_iter().map(with_path).collect(), first_set)
    }
}

impl Almanac {
    fn new(profile: &HorizonProfile, subjects: &Subjects, time: f64) -> Self {
        let sky = Sky::new(profile);
        // The day runs from the whole hour nearest to local midnight.
        let zone = (profile.disc.observer.lon / 15.0).round() * HOUR;
        let midnight = ((time + zone) / DAY).floor() * DAY - zone;
        let point = |step: u32| {
            let time = midnight + f64::from(step) * SUN_STEP;
            let angles = sky.apparent(sun_direction(time));
            SkyPoint {
                time,
                angles,
                is_over_skyline: sky.margin(angles) > 0.0,
            }
        };
        let (passes, first_set) = subjects.next_passes(&sky, time);
        let from = if subjects.layers.is_empty() {
            midnight
        } else {
            time
        };
        Self {
            sun_path: (0..=(DAY / SUN_STEP) as u32).map(point).collect(),
            sunshine: sky.sunshine(&(midnight..midnight + DAY)),
            passes,
            valid: from..first_set.max(time + 1.0).min(midnight + DAY),
            fleet_revision: 0,
            selected: None,
        }
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<SkyView>()
        .add_systems(Update, (trace, predict).chain().in_set(GlobeSystems::Place));
}

fn trace(
    mut view: ResMut<SkyView>,
    globe: Res<Globe>,
    motion: Res<CameraMotion>,
    camera: Single<&GlobeCamera>,
    waker: Res<RedrawWaker>,
    mut pacing: ResMut<FramePacing>,
) {
    // Exaggerated ground has another skyline than the real one.
    if motion.standing.is_none()
        || motion.controller.flight.is_some()
        || globe.exaggeration() != 1.0
    {
        *view = SkyView::default();
        return;
    }
    let (eye, stack) = (camera.pose.position, globe.streamer.stack());
    let point = |place: Geodetic| Ellipsoid::WGS84.to_ecef(place).0;
    if view.traced_for.as_ref().is_some_and(|(place, of)| {
        point(*place).distance(point(eye)) > MOVED || !Arc::ptr_eq(of, stack)
    }) {
        *view = SkyView::default();
    }
    if view.traced_for.is_none() && globe.is_settled() {
        let above_ground = eye.height - globe.height_at(eye.lon, eye.lat).unwrap_or(eye.height);
        let from = Station::new(eye.lon, eye.lat, above_ground.max(0.0));
        let memory = globe.streamer.tileset_options.memory / MEMORY_SHARE;
        let options = HorizonOptions {
            radius: RADIUS,
            step: STEP,
            memory,
            ..default()
        };
        let stack = stack.clone();
        view.traced_for = Some((eye, stack.clone()));
        view.tracing = Some(Task::start(&waker, async move {
            horizon(&stack, from, options, &|_, _| {}).await
        }));
    }
    if let Some(profile) = Task::take_result(&mut view.tracing) {
        let profile = profile.flatten();
        if let Ok(profile) = &profile {
            view.peaks = peaks_in_sight(profile, stack);
        }
        view.profile = Some(profile.map(Arc::new));
        pacing.keep_going();
    }
}

fn predict(
    mut view: ResMut<SkyView>,
    moving: Res<Moving>,
    clock: Res<GlobeClock>,
    waker: Res<RedrawWaker>,
) {
    if let Some(almanac) = Task::take_result(&mut view.predicting) {
        view.almanac = almanac.flatten().ok();
    }
    let (time, fleet_revision, selected) = (clock.time, moving.revision, moving.selected);
    let holds = |almanac: &Almanac| {
        almanac.valid.contains(&time)
            && (almanac.fleet_revision, almanac.selected) == (fleet_revision, selected)
    };
    let Some(Ok(profile)) = view
        .profile
        .clone()
        .filter(|_| view.predicting.is_none() && !view.almanac.as_ref().is_some_and(holds))
    else {
        return;
    };
    let only = match moving.selected() {
        Some((_, Body::Satellite(satellite))) => Some(satellite.elements.id),
        _ => None,
    };
    let subjects = Subjects {
        layers: moving.fleet.layers.clone(),
        only,
    };
    let work = move || Almanac {
        fleet_revision,
        selected,
        ..Almanac::new(&profile, &subjects, time)
    };
    view.predicting = Some(Task::start(&waker, compute(work)));
}
