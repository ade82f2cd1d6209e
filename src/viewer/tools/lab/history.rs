//! Recent frames' figures, for the plots and for export.

use std::collections::VecDeque;

use bevy::prelude::*;

use super::Lab;
use crate::{
    geodesy::Pose,
    quadtree::{Counts, Culling, Verdict},
    viewer::{Globe, GlobeCamera, GlobeSystems, app::pacing::FramePacing},
};

const MAX_SAMPLES: usize = 1200;
const SAMPLE_SECONDS: f64 = 0.05;
const RECENT_SAMPLES: usize = 9;
const CSV_HEADINGS: &str = "seconds,lon,lat,height,heading,pitch,culling,drawn,frustum,horizon,terrain,visited,triangles,select_micros,frame_millis,event";

pub struct Sample {
    /// Seconds of activity; time spent idle does not count.
    pub seconds: f64,
    /// Seconds by the clock since the window opened.
    pub clock_seconds: f64,
    /// The pose that was culled for.
    pub pose: Pose,
    pub culling: Culling,
    pub is_mode_change: bool,
    pub counts: Counts,
    pub visited: usize,
    pub triangles: usize,
    pub select_micros: f32,
    /// `None` for the first frame after a sleep.
    pub frame_millis: Option<f32>,
}

#[derive(Resource, Default)]
pub struct History {
    pub samples: VecDeque<Sample>,
    seconds: f64,
}

impl Sample {
    fn csv_row(&self) -> String {
        let counts = Verdict::ALL.map(|verdict| self.counts.of(verdict).to_string());
        let cells = [
            format!("{:.3}", self.clock_seconds),
            self.pose.to_string(),
            self.culling.name().into(),
            counts.join(","),
            self.visited.to_string(),
            self.triangles.to_string(),
            format!("{:.1}", self.select_micros),
            self.frame_millis
                .map(|millis| format!("{millis:.1}"))
                .unwrap_or_default(),
            if self.is_mode_change {
                "mode change"
            } else {
                ""
            }
            .into(),
        ];
        cells.join(",") + "\n"
    }
}

impl History {
    /// The median of the last few samples, which is steady enough to read.
    pub fn recent(&self, figure: impl Fn(&Sample) -> Option<f32>) -> f32 {
        let recent = self.samples.iter().rev().filter_map(figure);
        let mut figures: Vec<f32> = recent.take(RECENT_SAMPLES).collect();
        figures.sort_by(f32::total_cmp);
        figures.get(figures.len() / 2).copied().unwrap_or(0.0)
    }

    pub fn to_csv(&self) -> String {
        let rows: String = self.samples.iter().map(Sample::csv_row).collect();
        format!("{CSV_HEADINGS}\n{rows}")
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<History>()
        .add_systems(Update, record.in_set(GlobeSystems::Place));
}

fn record(
    mut history: ResMut<History>,
    globe: Res<Globe>,
    lab: Res<Lab>,
    pacing: Res<FramePacing>,
    clock: Res<Time<Real>>,
    camera: Single<&GlobeCamera>,
) {
    history.seconds += pacing.measured_seconds.unwrap_or(0.0);
    let last = history.samples.back();
    let is_mode_change = last.is_some_and(|last| last.culling != globe.culling());
    let is_due = history.seconds >= last.map_or(0.0, |last| last.seconds) + SAMPLE_SECONDS;
    if !is_due && !is_mode_change {
        return;
    }
    if history.samples.len() == MAX_SAMPLES {
        history.samples.pop_front();
    }
    let sample = Sample {
        seconds: history.seconds,
        clock_seconds: clock.elapsed_secs_f64(),
        pose: lab.frozen.unwrap_or(camera.pose),
        culling: globe.culling(),
        is_mode_change,
        counts: globe.selection().counts,
        visited: globe.selection().visited,
        triangles: globe.selection().triangles,
        select_micros: globe.streamer.select_time().as_secs_f32() * 1e6,
        frame_millis: pacing
            .measured_seconds
            .map(|seconds| seconds as f32 * 1000.0),
    };
    history.samples.push_back(sample);
}
