//! `compare`: every culling mode side by side.

use super::{
    Outcome,
    arguments::Scene,
    layers::Audience,
    report, session,
    stats::{self, Figures},
};
use crate::{geodesy::Pose, navigation::TOUR, quadtree::Culling, stream::TilesetOptions};

const COLUMNS: [&str; 11] = [
    "culling",
    "visited",
    "drawn",
    "frustum",
    "horizon",
    "terrain",
    "triangles",
    "requested",
    "failed",
    "screen_error",
    "select_micros",
];

fn cells(figures: &Figures) -> Vec<String> {
    let Figures {
        visited,
        drawn,
        culled,
        triangles,
        requested,
        failed,
        ..
    } = figures;
    let counts = [
        visited,
        drawn,
        &culled.frustum,
        &culled.horizon,
        &culled.terrain,
        triangles,
        requested,
        failed,
    ];
    let measures = [
        format!("{:.2}", figures.screen_error),
        format!("{:.1}", figures.select_micros),
    ];
    [figures.culling.name().to_owned()]
        .into_iter()
        .chain(counts.map(usize::to_string))
        .chain(measures)
        .collect()
}

fn table_row(cells: &[String]) -> String {
    let rest = cells
        .iter()
        .zip(COLUMNS)
        .skip(1)
        .map(|(cell, name)| format!("{cell:>0$}", name.len() + 2));
    format!("{:10}{}", cells[0], rest.collect::<String>())
}

pub fn run(scene: &Scene, tour: bool, csv: bool) -> Outcome {
    let poses: Vec<(&str, Pose)> = match tour {
        true => TOUR.iter().map(|stop| (stop.name, stop.pose)).collect(),
        false => vec![(
            "camera",
            scene.pose(&scene.streamer(TilesetOptions::default(), Audience::Nobody)?),
        )],
    };
    let header = format!("pose,lon,lat,height,heading,pitch,{}", COLUMNS.join(","));
    let mut status = if csv {
        report::print(&header)
    } else {
        Ok(std::process::ExitCode::SUCCESS)
    };
    for (name, pose) in poses {
        if !csv {
            report::print(&format!(
                "{name}: --camera {pose}\n{}",
                table_row(&COLUMNS.map(String::from))
            ))?;
        }
        for culling in Culling::ALL {
            // Each mode starts from nothing, so that its row is what `stats` would print.
            let mut streamer = Scene {
                culling: Some(culling),
                ..scene.clone()
            }
            .streamer(TilesetOptions::default(), Audience::Nobody)?;
            let (figures, settled) = stats::measure(scene, &mut streamer, &pose);
            let cells = cells(&figures);
            report::print(&if csv {
                format!("{name},{pose},{}", cells.join(","))
            } else {
                table_row(&cells)
            })?;
            status = session::conclude(&streamer, &settled).and(status);
        }
        if !csv {
            report::print("")?;
        }
    }
    status
}
