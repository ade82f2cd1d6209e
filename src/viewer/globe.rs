//! The resource that holds the terrain, and the system that culls it every frame.

use std::{collections::BTreeMap, time::Instant};

use bevy::prelude::*;

use super::{GlobeCamera, GlobeSystems, lab::Lab, pacing::Alarm};
use crate::{
    cull::View,
    format::credit::Credit,
    geodesy::{Ecef, Ellipsoid, Geodetic, TileId},
    quadtree::{Counts, Criteria, Culling, Pump, Rules, Selection, Status, Streamer, Upload},
    terrain::Sources,
};

/// The streamed terrain, and what this frame's culling made of it.
#[derive(Resource)]
pub struct Globe {
    pub(super) pump: Pump,
    pub(super) criteria: Criteria,
    /// The view that is drawn, and the one that is culled for. They differ while the lab is frozen.
    pub(super) seen: Option<View>,
    pub(super) culled_for: Option<View>,
    pub(super) destination: Option<View>,
    pub(super) selection: Selection,
    pub(super) status: Status,
    /// Goes up whenever the selection may have changed.
    pub(super) revision: u64,
    pub(super) select_micros: f32,
    pub(super) objects: Counts,
    pub(super) uploads: BTreeMap<TileId, Upload>,
    pub(super) sources: Sources,
    pub(super) credits: Vec<Vec<Credit>>,
    pub(super) are_coarse: [bool; 2],
    needs_planning: bool,
}

impl Globe {
    /// The height of the ground in metres above the ellipsoid, as drawn, from the finest tile that is loaded there.
    /// It improves as the camera comes near. `None` until the first tiles have loaded.
    pub fn height_at(&self, lon: f64, lat: f64) -> Option<f64> {
        self.pump.streamer().tree.height_at(lon, lat)
    }

    /// Where a position is in Bevy's world. The answer holds for this frame, from [`GlobeSystems::Cull`] on.
    pub fn to_world(&self, position: Geodetic) -> Vec3 {
        self.relative(Ellipsoid::WGS84.to_ecef(position))
    }

    /// The culling mode.
    pub fn culling(&self) -> Culling {
        self.criteria.culling
    }

    /// Changes the culling mode, for tiles and for [`HorizonCulled`](super::HorizonCulled) entities.
    pub fn set_culling(&mut self, culling: Culling) {
        self.criteria.culling = culling;
    }

    /// This frame's verdicts on tiles.
    pub fn tile_counts(&self) -> Counts {
        self.selection.counts
    }

    /// This frame's verdicts on [`HorizonCulled`](super::HorizonCulled) entities.
    pub fn object_counts(&self) -> Counts {
        self.objects
    }

    /// Whether every tile that the view needs has loaded.
    pub fn is_settled(&self) -> bool {
        self.seen.is_some() && self.selection.wanted.is_empty() && self.status.loading == 0
    }

    /// The attribution that the present sources require, as plain text: a line for each.
    pub fn credits(&self) -> Vec<String> {
        let text = |line: &Vec<Credit>| {
            line.iter()
                .map(|piece| piece.text.as_str())
                .collect::<Vec<_>>()
                .join(" ")
        };
        self.credits.iter().map(text).collect()
    }

    pub(super) fn rules(&self) -> Rules {
        Rules::new(self.criteria.culling, self.status.screen_error)
    }

    pub(super) fn relative(&self, position: Ecef) -> Vec3 {
        (position.0
            - self
                .seen
                .map_or(bevy::math::DVec3::ZERO, |view| view.frame.eye))
        .as_vec3()
    }
}

pub fn install(app: &mut App, streamer: Streamer) {
    let (alarm, layers) = (
        app.world().resource::<Alarm>().clone(),
        streamer.layers().clone(),
    );
    app.insert_resource(Globe {
        criteria: streamer.criteria,
        pump: Pump::start(streamer, move || alarm.ring()),
        seen: None,
        culled_for: None,
        destination: None,
        selection: Selection::default(),
        status: Status::default(),
        revision: 0,
        select_micros: 0.0,
        objects: Counts::default(),
        uploads: BTreeMap::new(),
        sources: layers.sources.clone(),
        credits: layers.credits(),
        are_coarse: layers.are_coarse(),
        needs_planning: false,
    })
    .add_systems(Update, cull.in_set(GlobeSystems::Cull))
    .add_systems(Last, wake_pump);
}

/// Selects tiles and takes their graphics under one lock, so that nothing is selected that cannot be drawn.
fn cull(globe: ResMut<Globe>, lab: Res<Lab>, camera: Single<(&GlobeCamera, &Camera)>) {
    let (globe, Some(seen)) = (globe.into_inner(), camera.0.view(camera.1)) else {
        return;
    };
    let view = lab.frozen.map_or(seen, |pose| seen.moved_to(&pose));
    (globe.seen, globe.culled_for) = (Some(seen), Some(view));
    let mut streamer = globe.pump.streamer();
    let wishes = (
        Some(view),
        globe.criteria,
        globe.destination.filter(|_| lab.frozen.is_none()),
    );
    let has_changed = wishes != (streamer.view, streamer.criteria, streamer.destination);
    (streamer.view, streamer.criteria, streamer.destination) = wishes;

    let began = Instant::now();
    streamer.select(&view, &mut globe.selection);
    globe.select_micros = began.elapsed().as_secs_f32() * 1e6;

    globe
        .uploads
        .append(streamer.uploads.get_or_insert_default());
    let status = streamer.status();
    drop(streamer);
    globe.revision += u64::from(has_changed || !globe.uploads.is_empty() || status != globe.status);
    globe.status = status;
    globe.needs_planning |= has_changed;
}

/// Left to the end of the frame, or the pump would hold its lock while the frame's other systems want it.
fn wake_pump(mut globe: ResMut<Globe>) {
    if std::mem::take(&mut globe.needs_planning) {
        globe.pump.wake();
    }
}
