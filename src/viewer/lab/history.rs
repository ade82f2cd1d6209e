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

impl History {
    /// The median of the last few samples, which is steady enough to read.
    pub fn recent(&self, figure: impl Fn(&Sample) -> f32) -> f32 {
        let mut figures: Vec<f32> = self.samples.iter().rev().take(9).map(figure).collect();
        figures.sort_by(f32::total_cmp);
        figures.get(figures.len() / 2).copied().unwrap_or(0.0)
    }

    pub fn to_csv(&self) -> String {
        let header = "seconds,lon,lat,height,heading,pitch,culling,drawn,frustum,horizon,terrain,visited,triangles,select_micros,frame_millis\n";
        let rows = self.samples.iter().map(
            |Sample { seconds, pose, culling, counts, visited, triangles, select_micros, frame_millis }| {
                let mode = culling.name();
                let counts = Verdict::ALL.map(|verdict| counts.of(verdict).to_string()).join(",");
                format!(
                    "{seconds:.3},{pose},{mode},{counts},{visited},{triangles},{select_micros:.1},{frame_millis:.1}\n"
                )
            },
        );
        std::iter::once(header.to_owned()).chain(rows).collect()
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
