//! Recent frames' figures, for the plots and for export.

use std::collections::VecDeque;

use bevy::prelude::*;

use crate::{
    geodesy::Pose,
    quadtree::{Counts, Culling, Verdict},
    viewer::{Globe, GlobeCamera, GlobeSystems, pacing::Pace},
};

const MOST_SAMPLES: usize = 1200;
const SAMPLE_SECONDS: f64 = 0.05;
const RECENT_SAMPLES: usize = 9;
const CSV_HEADINGS: &str = "seconds,lon,lat,height,heading,pitch,culling,drawn,frustum,horizon,terrain,visited,triangles,select_micros,frame_millis";

pub struct Sample {
    /// Seconds of activity; time spent idle does not count.
    pub seconds: f64,
    pub pose: Pose,
    pub culling: Culling,
    pub counts: Counts,
    pub visited: usize,
    pub triangles: usize,
    pub select_micros: f32,
    pub frame_millis: f32,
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
            format!("{:.3}", self.seconds),
            self.pose.to_string(),
            self.culling.name().into(),
            counts.join(","),
            self.visited.to_string(),
            self.triangles.to_string(),
            format!("{:.1}", self.select_micros),
            format!("{:.1}", self.frame_millis),
        ];
        cells.join(",") + "\n"
    }
}

impl History {
    /// The median of the last few samples, which is steady enough to read.
    pub fn recent(&self, figure: impl Fn(&Sample) -> f32) -> f32 {
        let recent = self.samples.iter().rev().take(RECENT_SAMPLES);
        let mut figures: Vec<f32> = recent.map(figure).collect();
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
    pace: Res<Pace>,
    camera: Single<&GlobeCamera>,
) {
    history.seconds += if pace.is_measured { pace.seconds } else { 0.0 };
    if history.seconds < history.samples.back().map_or(0.0, |last| last.seconds) + SAMPLE_SECONDS {
        return;
    }
    if history.samples.len() == MOST_SAMPLES {
        history.samples.pop_front();
    }
    let sample = Sample {
        seconds: history.seconds,
        pose: camera.pose,
        culling: globe.streamer.criteria.culling,
        counts: globe.selection().counts,
        visited: globe.selection().visited,
        triangles: globe.selection().triangles,
        select_micros: globe.streamer.select_time().as_secs_f32() * 1e6,
        frame_millis: pace.seconds as f32 * 1000.0,
    };
    history.samples.push_back(sample);
}
