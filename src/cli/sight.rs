//! `sight`: whether one place can be seen from another.

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{
    Outcome, arguments, layers,
    report::{self, millimetres},
};
use crate::{
    analysis::{Obstacle, Sight, SightOptions, sight},
    format::text::printable,
    geodesy::format_position,
    io::runtime,
    layer::sources::grid::keep_blocks_within,
};

/// The keys are public: scripts depend on them.
#[derive(Serialize)]
struct SightJson {
    visible: bool,
    distance: f64,
    clearance: f64,
    blocked_at: Option<[f64; 3]>,
    blocked_by: Option<Value>,
    bearing: f64,
    /// Metres between the samples of the finest data under the line, and of the coarsest.
    resolution: f64,
    coarsest_resolution: f64,
    #[serde(flatten)]
    basis: report::ProvenanceJson,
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

fn as_text(sight: &Sight) -> String {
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
        "{verdict}\ndistance    {:.1} m\nbearing     {:.1}°\nclearance   {:.2} m\nresolution  {resolution}\nterrain     {}{}",
        sight.distance,
        sight.bearing,
        sight.clearance,
        sight.provenance.summary(),
        obstacle_text(sight)
    )
}

pub fn run(arguments: &arguments::SightArguments) -> Outcome {
    let options = SightOptions {
        refraction: arguments.measuring.refraction,
        memory: arguments.measuring.bytes(),
    };
    if let Err(cause) = options.validate(arguments.from, arguments.to) {
        return report::wrong_usage(cause);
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
    let basis = report::ProvenanceJson::report(&sight.provenance, sight.warning());
    if !arguments.json {
        return report::print(&as_text(&sight));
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
        resolution: millimetres(sight.resolution.start),
        coarsest_resolution: millimetres(sight.resolution.end),
        basis,
    })
}
