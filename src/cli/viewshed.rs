//! `viewshed`: what can be seen from a place, as a GeoTIFF.

use std::{ffi::OsStr, path::Path};

use serde::Serialize;

use super::{
    CommandError, Outcome, arguments, layers,
    report::{self, millimetres},
};
use crate::{
    analysis::{ViewshedOptions, viewshed},
    io::{output, runtime},
    layer::sources::grid::keep_blocks_within,
};

/// The keys are public: scripts depend on them.
#[derive(Serialize)]
struct Summary {
    width: usize,
    height: usize,
    resolution: f64,
    ground_resolution: f64,
    visible_share: f64,
    share_hidden_by_models: f64,
    #[serde(flatten)]
    basis: report::ProvenanceJson,
}

fn may_be_geotiff(out: &Path) -> bool {
    const EXTENSIONS: [&str; 4] = ["tif", "tiff", "gtiff", "geotiff"];
    let is_known = |extension: &OsStr| {
        EXTENSIONS
            .iter()
            .any(|known| extension.eq_ignore_ascii_case(known))
    };
    out.extension().is_none_or(is_known) || output::is_stream(out)
}

pub fn run(arguments: &arguments::ViewshedArguments) -> Outcome {
    let options = ViewshedOptions {
        radius: arguments.radius,
        resolution: arguments.resolution,
        target_height: arguments.target_height,
        refraction: arguments.measuring.refraction,
        memory: arguments.measuring.bytes(),
    };
    if let Err(cause) = options.validate(arguments.from) {
        return report::wrong_usage(cause);
    }
    let out = &arguments.out;
    report::require_folder_of(out)?;
    if !may_be_geotiff(out) {
        return report::wrong_usage(format!(
            "{} would be a GeoTIFF; end its name with .tif",
            out.display()
        ));
    }
    let specs = arguments.terrain.own_specs()?;
    if specs.iter().any(|spec| spec.reads(out)) {
        return report::is_an_input(out);
    }
    if let Some(folder) = specs.iter().find(|spec| spec.would_hold(out)) {
        report::warn(format!(
            "{} will be read as terrain whenever {} is opened again",
            out.display(),
            folder.title()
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
    let viewshed = outcome?;
    layers::close_terrain(&stack)?;
    viewshed
        .save_geotiff(out)
        .map_err(|cause| CommandError::Write {
            file: out.clone(),
            cause,
        })?;

    let [width, height] = viewshed.size();
    let summary = Summary {
        width,
        height,
        resolution: millimetres(viewshed.resolution()),
        ground_resolution: millimetres(viewshed.ground_resolution()),
        visible_share: viewshed.visible_share(),
        share_hidden_by_models: viewshed.share_hidden_by_models(),
        basis: report::ProvenanceJson::report(&viewshed.provenance, viewshed.warning()),
    };
    if arguments.json {
        return report::print_json(&summary);
    }
    let by_models = match summary.share_hidden_by_models {
        0.0 => String::new(),
        share => format!(", and models hide {:.1}% more", 100.0 * share),
    };
    report::print(&format!(
        "{}: {width}x{height} cells of {:.1} m, over ground read at a resolution of {:.1} m; {:.1}% is visible{by_models}\nterrain: {}",
        out.display(),
        summary.resolution,
        summary.ground_resolution,
        100.0 * summary.visible_share,
        viewshed.provenance.summary()
    ))
}
