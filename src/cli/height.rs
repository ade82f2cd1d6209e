//! `height`: the height of the ground at some places, from the finest data that the layers have.

use std::io::Read;

use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Serialize;

use super::{ArgumentError, Outcome, arguments::HeightArguments, layers, report};
use crate::{
    analysis::{Probe, Provenance, model_height, spot_at},
    format::text,
    geodesy::parse_pose,
    io::{LoadError, runtime},
    layer::{Stack, sources::embedded::GEOID},
};

const AT_ONCE: usize = 16;

/// The keys are public: scripts depend on them.
#[derive(Serialize)]
struct Point {
    lon: f64,
    lat: f64,
    /// Metres above the ellipsoid.
    height: f64,
    above_sea: f64,
    /// The topmost model surface, above the ellipsoid.
    model_height: Option<f64>,
    layer: String,
    /// Metres between the samples of its data.
    resolution: f64,
    #[serde(skip)]
    probe: Probe,
}

/// Rewrites `1e-3` as a plain decimal, because the coordinate parser reads `E` as a hemisphere.
fn without_exponent(word: &str) -> String {
    word.parse::<f64>()
        .map_or_else(|_| word.into(), |number| number.to_string())
}

/// Parses the same syntax as the first two numbers of `--camera`.
fn parse_point(text: &str) -> Result<(f64, f64), ArgumentError> {
    let parts: Vec<_> = text
        .split(|c: char| c == ',' || c == ';' || c.is_whitespace())
        .filter(|part| !part.is_empty())
        .collect();
    let written = match parts[..] {
        [lon, lat] => format!("{},{},0", without_exponent(lon), without_exponent(lat)),
        _ if text.matches(',').count() == 1 => format!("{text},0"),
        _ => return Err(ArgumentError::NotAPoint),
    };
    let position = parse_pose(&written)?.position;
    Ok((position.lon, position.lat))
}

/// As [`parse_point`], with an error that quotes the text.
fn parse_quoting(text: &str) -> Result<(f64, f64), ArgumentError> {
    parse_point(text).map_err(|cause| ArgumentError::BadPoint {
        text: text.into(),
        cause: Box::new(cause),
    })
}

fn points_on_stdin() -> Result<Vec<(f64, f64)>, ArgumentError> {
    let mut bytes = Vec::new();
    std::io::stdin()
        .read_to_end(&mut bytes)
        .map_err(|cause| ArgumentError::Stdin(LoadError::bad_file("stdin", cause)))?;
    let lines = text::decode(&bytes)
        .map_err(|cause| ArgumentError::Stdin(LoadError::bad_file("stdin", cause)))?;
    let numbered = (1..).zip(lines.lines().flat_map(|line| line.split('\r')));
    let points = numbered
        .filter(|(_, line)| line.contains(|c: char| !c.is_whitespace() && c != ','))
        .map(|(number, line)| {
            parse_quoting(line).map_err(|cause| ArgumentError::BadLine {
                number,
                cause: Box::new(cause),
            })
        });
    points.collect()
}

async fn measure(stack: &Stack, (lon, lat): (f64, f64)) -> Result<Point, LoadError> {
    let spot = spot_at(stack, lon, lat).await?;
    Ok(Point {
        lon,
        lat,
        height: report::millimetres(spot.height.into()),
        above_sea: report::millimetres((spot.height - GEOID.interpolate(lon, lat)).into()),
        model_height: model_height(stack, lon, lat)
            .await?
            .map(report::millimetres),
        layer: spot.probe.layer_name(stack),
        resolution: report::millimetres(spot.probe.resolution()),
        probe: spot.probe,
    })
}

/// The column for models is there only if `has_models`.
fn as_text(points: &[Point], has_models: bool) -> String {
    let model_cell = |text: String| {
        if has_models {
            format!(" {text:>10}")
        } else {
            String::new()
        }
    };
    let row = |point: &Point| {
        let Point {
            lon,
            lat,
            height,
            above_sea,
            layer,
            ..
        } = point;
        let model = model_cell(
            point
                .model_height
                .map_or("-".into(), |height| format!("{height:.2}")),
        );
        format!(
            "{lon:>12.6} {lat:>11.6} {height:>10.2} {above_sea:>10.2}{model}  {layer}
"
        )
    };
    let model = model_cell("model".into());
    let heading = format!(
        "{:>12} {:>11} {:>10} {:>10}{model}  layer
",
        "lon", "lat", "height", "above sea"
    );
    std::iter::once(heading)
        .chain(points.iter().map(row))
        .collect()
}

pub fn run(options: &HeightArguments) -> Outcome {
    let given = options.points.iter().map(|point| parse_quoting(point));
    let places = match given.collect::<Result<Vec<_>, _>>() {
        Ok(places) if places.is_empty() => points_on_stdin()?,
        Ok(places) => places,
        Err(cause) => return report::wrong_usage(cause),
    };
    let stack = layers::open_terrain(&options.terrain, &options.cache)?;

    let measuring = stream::iter(places)
        .map(|place| measure(&stack, place))
        .buffered(AT_ONCE);
    let points: Vec<Point> = runtime().block_on(measuring.try_collect())?;
    layers::close_terrain(&stack)?;
    let probes: Vec<_> = points.iter().map(|point| (point.probe, 1.0)).collect();
    let subject = if points.len() == 1 {
        "the point"
    } else {
        "the points"
    };
    let warning = Provenance::new(&stack, &probes, f64::INFINITY).warning(subject);
    warning.iter().for_each(report::warn);
    if options.json {
        report::print_json(&serde_json::json!({"points": points, "warning": warning}))
    } else {
        report::print(&as_text(&points, !stack.model_roots().is_empty()))
    }
}
