//! `sight`: whether one place can be seen from another.

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{
    CommandError, Outcome,
    arguments::{AnalysisArguments, DiskCache, TerrainArguments, parse_station, within},
    layers,
    report::{self, millimetres},
};
use crate::{
    analysis::{
        FREQUENCIES, Fresnel, LinePoint, Obstacle, RADIO_REFRACTION, Sight, SightOptions, Station,
        USUAL_REFRACTION, sight,
    },
    format::text::printable,
    geodesy::format_position,
    io::{output, runtime},
    layer::sources::grid::keep_blocks_within,
};

#[derive(Args)]
pub struct SightArguments {
    /// LON,LAT,METRES_ABOVE_GROUND
    #[arg(value_parser = parse_station)]
    from: Station,
    /// The same, up to 1500 km away
    #[arg(value_parser = parse_station)]
    to: Station,
    /// Also say how clear the first Fresnel zone of a radio link is
    #[arg(long, value_name = "MHZ", value_parser = within(FREQUENCIES))]
    frequency: Option<f64>,
    /// Write the ground, the models and the line at each sample
    #[arg(long, value_name = "OUT.csv")]
    profile: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    measuring: AnalysisArguments,
    #[command(flatten)]
    terrain: TerrainArguments,
    #[command(flatten)]
    cache: DiskCache,
}

/// The keys are public: scripts depend on them.
#[derive(Serialize)]
struct SightJson {
    visible: bool,
    distance: f64,
    clearance: f64,
    blocked_at: Option<[f64; 3]>,
    blocked_by: Option<Value>,
    bearing: f64,
    tightest: LinePointJson,
    min_height_to: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fresnel: Option<FresnelJson>,
    /// Metres between the samples of the finest data under the line, and of the coarsest.
    resolution: f64,
    coarsest_resolution: f64,
    #[serde(flatten)]
    basis: report::ProvenanceJson,
}

#[derive(Serialize)]
struct LinePointJson {
    distance: f64,
    clearance: f64,
    at: [f64; 3],
}

#[derive(Serialize)]
struct FresnelJson {
    frequency: f64,
    share: f64,
    radius: f64,
    #[serde(flatten)]
    place: LinePointJson,
}

impl From<LinePoint> for LinePointJson {
    fn from(
        LinePoint {
            distance,
            position,
            clearance,
        }: LinePoint,
    ) -> Self {
        Self {
            distance: millimetres(distance),
            clearance: millimetres(clearance),
            at: [position.lon, position.lat, millimetres(position.height)],
        }
    }
}

fn fresnel_json(sight: &Sight, frequency: f64) -> FresnelJson {
    let Fresnel { share, radius, at } = sight.fresnel(frequency);
    FresnelJson {
        frequency,
        share,
        radius: millimetres(radius),
        place: at.into(),
    }
}

/// Rounds up, so that the height that is printed is enough.
fn rounded_up(metres: f64, parts: f64) -> f64 {
    (metres * parts).ceil() / parts
}

fn place_text(point: LinePoint) -> String {
    format!(
        "{:.0} m along, at {}",
        point.distance,
        format_position(point.position)
    )
}

/// The lines that a planner needs: the tightest place, the far end's least height, and the Fresnel zone.
fn planning_text(sight: &Sight, frequency: Option<f64>) -> String {
    let mut text = format!(
        "tightest    {:.2} m, {}\n",
        sight.tightest.clearance,
        place_text(sight.tightest)
    );
    text += &match sight.min_height_to {
        Some(metres) => format!(
            "far end     is seen from {:.2} m above the ground\n",
            rounded_up(metres, 100.0)
        ),
        None => "far end     is hidden at any height\n".into(),
    };
    if let Some(megahertz) = frequency {
        let Fresnel { share, radius, at } = sight.fresnel(megahertz);
        text += &format!(
            "fresnel     {share:.2} of a radius of {radius:.1} m, {}\n",
            place_text(at)
        );
    }
    text
}

fn obstacle_json(obstacle: &Obstacle) -> Value {
    match obstacle {
        Obstacle::Terrain => json!({"kind": "terrain"}),
        Obstacle::Model {
            layer,
            tile,
            properties,
        } => {
            let properties: Map<_, _> = properties
                .iter()
                .map(|(name, value)| (name.clone(), json!(value)))
                .collect();
            json!({"kind": "model", "layer": layer, "tile": tile, "properties": properties})
        }
    }
}

/// The lines that name the model that is in the way, if one is.
fn obstacle_text(sight: &Sight) -> String {
    let Some(Obstacle::Model {
        layer,
        tile,
        properties,
    }) = &sight.blocked_by
    else {
        return String::new();
    };
    let row = |(name, value): &(String, String)| {
        format!("\n            {}: {}", printable(name), printable(value))
    };
    format!("\nblocked by  the model {layer}, in {tile}")
        + &properties.iter().map(row).collect::<String>()
}

fn as_text(sight: &Sight, frequency: Option<f64>) -> String {
    let verdict = match sight.blocked_at {
        None => "visible".into(),
        Some(place) => format!(
            "blocked at {}, {:.0} m above the ellipsoid",
            format_position(place),
            place.height
        ),
    };
    let finest = format!("{:.1} m", sight.resolution.start);
    let coarsest = format!("{:.1} m", sight.resolution.end);
    let resolution = if finest == coarsest {
        finest
    } else {
        format!("{finest} to {coarsest}")
    };
    format!(
        "{verdict}\ndistance    {:.1} m\nbearing     {:.1}°\nclearance   {:.2} m\n{}resolution  {resolution}\nterrain     {}{}",
        sight.distance,
        sight.bearing,
        sight.clearance,
        planning_text(sight, frequency),
        sight.provenance.summary(),
        obstacle_text(sight)
    )
}

pub fn run(arguments: &SightArguments) -> Outcome {
    let options = SightOptions {
        refraction: arguments.measuring.refraction,
        memory: arguments.measuring.bytes(),
    };
    if let Err(cause) = options.validate(arguments.from, arguments.to) {
        return report::wrong_usage(cause);
    }
    if let Some(out) = &arguments.profile {
        report::require_folder_of(out)?;
        if layers::is_input(&arguments.terrain, out)? {
            return report::is_an_input(out);
        }
    }
    if arguments.frequency.is_some() && options.refraction == USUAL_REFRACTION {
        report::note(format!(
            "the line bends as light does; for radio's 4/3 Earth, add --refraction {RADIO_REFRACTION}"
        ));
    }
    keep_blocks_within(arguments.measuring.bytes());
    let stack = layers::open_terrain(&arguments.terrain, &arguments.cache)?;
    let outcome = runtime().block_on(sight(
        &stack,
        arguments.from,
        arguments.to,
        options,
        &report::share_bar("Tracing"),
    ));
    let sight = outcome?;
    layers::close_terrain(&stack)?;
    match &arguments.profile {
        Some(out) if stack.reads(out) => return report::is_an_input(out),
        Some(out) => output::write_file(out, sight.profile_csv(arguments.frequency).as_bytes())
            .map_err(|cause| CommandError::Write {
                file: out.clone(),
                cause,
            })?,
        None => {}
    }
    let basis = report::ProvenanceJson::report(&sight.provenance, sight.warning());
    if !arguments.json {
        return report::print(&as_text(&sight, arguments.frequency));
    }
    report::print_json(&SightJson {
        visible: sight.is_visible(),
        distance: millimetres(sight.distance),
        clearance: millimetres(sight.clearance),
        blocked_at: sight
            .blocked_at
            .map(|place| [place.lon, place.lat, millimetres(place.height)]),
        blocked_by: sight.blocked_by.as_ref().map(obstacle_json),
        bearing: sight.bearing,
        tightest: sight.tightest.into(),
        min_height_to: sight.min_height_to.map(|metres| rounded_up(metres, 1000.0)),
        fresnel: arguments
            .frequency
            .map(|frequency| fresnel_json(&sight, frequency)),
        resolution: millimetres(sight.resolution.start),
        coarsest_resolution: millimetres(sight.resolution.end),
        basis,
    })
}
