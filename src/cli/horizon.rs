//! `horizon`: the skyline from a place.

use std::{
    io::Cursor,
    path::{Path, PathBuf},
};

use clap::Args;
use serde_json::json;

use super::{
    CommandError, Outcome, report,
    sky::{self, SkyArguments, rounded},
};
use crate::{
    analysis::{HorizonOptions, HorizonPoint, HorizonProfile, horizon},
    features::{
        gazetteer,
        panorama::{self, SeenPeak},
    },
    geodesy::format_position,
    io::{output::write_file, runtime},
    layer::Stack,
};

/// Degrees between points. A panorama has a point for each pixel.
const USUAL_STEP: f64 = 1.0;

#[derive(Args)]
pub struct HorizonArguments {
    #[command(flatten)]
    sky: SkyArguments,
    /// Degrees of azimuth between points [default: 1]
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    step: Option<f64>,
    /// Print a horizon file for PVGIS: one elevation a line, clockwise from north
    #[arg(long, conflicts_with_all = ["json", "csv"])]
    pvgis: bool,
    /// Also draw a panorama, with the peaks named
    #[arg(long, value_name = "OUT.png")]
    png: Option<PathBuf>,
}

fn save_panorama(
    out: &Path,
    profile: &HorizonProfile,
    peaks: &[SeenPeak],
    stack: &Stack,
) -> Result<(), CommandError> {
    let near = profile.disc.extent(0.0..std::f64::consts::TAU);
    let credits = stack.credits(|region| region.overlaps(&near));
    let credits: Vec<_> = credits
        .iter()
        .flatten()
        .map(|credit| credit.text.as_str())
        .collect();
    let place = format_position(profile.disc.observer);
    let caption = format!(
        "From {place}.   {}.   {}",
        credits.join("; "),
        gazetteer::CREDIT
    );
    let mut bytes = Cursor::new(Vec::new());
    let image = panorama::draw(profile, peaks, &caption).unwrap_or_default();
    let encoded = image
        .write_to(&mut bytes, image::ImageFormat::Png)
        .map_err(std::io::Error::other);
    let written = encoded.and_then(|()| write_file(out, bytes.get_ref()));
    written.map_err(|cause| CommandError::Write {
        file: out.into(),
        cause,
    })
}

fn as_text(profile: &HorizonProfile, peaks: &[SeenPeak]) -> String {
    let row = |azimuth: f64, elevation: f64, distance: f64| {
        format!("{azimuth:7.2}° {elevation:8.2}° {distance:8.0} m")
    };
    let points = profile
        .points()
        .iter()
        .map(|point| row(point.azimuth, point.elevation, point.distance));
    let peaks = peaks.iter().map(|peak| {
        format!(
            "{}  {}",
            row(peak.azimuth, peak.elevation, peak.distance),
            peak.name
        )
    });
    let ending = format!("terrain: {}", profile.provenance.summary());
    let lines: Vec<_> = [" azimuth elevation   distance".into()]
        .into_iter()
        .chain(points)
        .chain([ending])
        .chain(peaks)
        .collect();
    lines.join("\n")
}

pub fn run(arguments: &HorizonArguments) -> Outcome {
    let sky = &arguments.sky;
    let options = HorizonOptions {
        step: arguments.step.unwrap_or(USUAL_STEP),
        ..sky.options()
    };
    if let Err(cause) = options.validate(sky.from) {
        return report::wrong_usage(cause);
    }
    let (profile, stack) = sky.trace(options)?;
    let mut peaks = panorama::peaks_in_sight(&profile, &stack);
    if let Some(out) = &arguments.png {
        report::require_folder_of(out)?;
        if stack.reads(out) {
            return report::is_an_input(out);
        }
        let fine = runtime().block_on(horizon(
            &stack,
            sky.from,
            sky.options(),
            &report::share_bar("Drawing"),
        ))?;
        peaks = panorama::peaks_in_sight(&fine, &stack);
        save_panorama(out, &fine, &peaks, &stack)?;
    }
    let figures = |point: &HorizonPoint| {
        [
            rounded(point.azimuth),
            rounded(point.elevation),
            (point.distance * 10.0).round() / 10.0,
        ]
    };
    let rows = profile.points().iter().map(figures);
    if sky.json {
        let points: Vec<_> = rows.map(|[azimuth, elevation, distance]| json!({"azimuth": azimuth, "elevation": elevation, "distance": distance})).collect();
        let peak = |peak: &SeenPeak| json!({"name": peak.name, "azimuth": rounded(peak.azimuth), "elevation": rounded(peak.elevation), "distance": peak.distance.round()});
        sky::print_json(
            json!({"points": points, "peaks": peaks.iter().map(peak).collect::<Vec<_>>()}),
            &profile,
        )
    } else if sky.csv {
        sky::print_csv(
            ["horizon_azimuth", "horizon_elevation", "distance"],
            rows.map(|row| row.map(|value| value.to_string())),
        )
    } else if arguments.pvgis {
        // PVGIS takes no elevation under 0.
        report::print(
            &rows
                .map(|[_, elevation, _]| format!("{:.1}\n", elevation.max(0.0)))
                .collect::<String>(),
        )
    } else {
        report::print(&as_text(&profile, &peaks))
    }
}
