//! `viewshed`: what can be seen from a place, as a GeoTIFF.

use serde::Serialize;

use super::{
    Outcome, arguments, layers,
    report::{self, millimetres},
};
use crate::{
    io::runtime,
    layer::geotiff::keep_blocks_within,
    sight::{ViewshedOptions, viewshed},
};

/// The keys are public: scripts depend on them.
#[derive(Serialize)]
struct Summary {
    width: usize,
    height: usize,
    resolution: f64,
    ground_resolution: f64,
    visible_share: f64,
}

pub fn run(arguments: &arguments::Viewshed) -> Outcome {
    let options = ViewshedOptions {
        radius: arguments.radius,
        resolution: arguments.resolution,
        target_height: arguments.target_height,
        refraction: arguments.measuring.refraction,
        memory: arguments.measuring.bytes(),
    };
    if let Err(cause) = options.validate(arguments.from) {
        return report::wrong_usage(&cause);
    }
    let out = &arguments.out;
    report::require_folder_of(out)?;
    let is_the_output = |source: &String| {
        std::fs::canonicalize(source).is_ok_and(|source| out.canonicalize().ok() == Some(source))
    };
    if arguments.terrain.terrain.iter().any(is_the_output) {
        return report::wrong_usage(&format!(
            "{} is the terrain; give another file to write",
            out.display()
        ));
    }

    keep_blocks_within(options.memory);
    let stack = layers::open_terrain(&arguments.terrain, &arguments.cache)?;
    let outcome = runtime().block_on(viewshed(
        &stack,
        arguments.from,
        options,
        &report::share_bar("Sweeping"),
    ));
    let viewshed = outcome.map_err(|fault| fault.advice())?;
    layers::close_terrain(&stack)?;
    viewshed
        .save_geotiff(out)
        .map_err(|cause| format!("cannot write {}: {cause}", out.display()))?;

    let [width, height] = viewshed.size();
    let summary = Summary {
        width,
        height,
        resolution: millimetres(viewshed.resolution()),
        ground_resolution: millimetres(viewshed.ground_resolution()),
        visible_share: viewshed.visible_share(),
    };
    if arguments.json {
        return report::print_json(&summary);
    }
    report::print(&format!(
        "{}: {width}x{height} cells of {:.1} m, over ground read at a resolution of {:.1} m; {:.1}% is visible",
        out.display(),
        summary.resolution,
        summary.ground_resolution,
        100.0 * summary.visible_share
    ))
}
