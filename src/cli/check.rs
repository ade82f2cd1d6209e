//! `check`: reads a source tile by tile, and reports what is wrong with each.

use std::{process::ExitCode, sync::Arc};

use super::{CommandError, Outcome, arguments::CheckArguments, report};
use crate::{
    io::{LoadError, runtime},
    layer::{
        LayerSpec, ModelPosition, Stack,
        open::opener,
        presets,
        report::{Audit, Report},
    },
};

async fn audit(options: &CheckArguments) -> Result<Report, LoadError> {
    let mut spec = LayerSpec::parse(&options.source, None)?;
    let bar = report::progress_bar("Checking");
    let progress = Box::new(move |checked: usize, known: usize| {
        bar.set_length(known as u64);
        bar.set_position(checked as u64);
    });
    let audit = Audit {
        max_tiles: options.max_tiles as usize,
        ground: Box::new(Stack::embedded(Arc::default())),
        progress,
    };
    // Parent layers come first in the list. They are separate tilesets, and are not checked.
    let sources = match opener::open(&Arc::default(), &spec).await {
        // A model can be checked wherever it is put.
        Err(error) if error.needs_position => {
            spec.read_options.position = Some(ModelPosition {
                height: Some(0.0),
                ..ModelPosition::on_ground(0.0, 0.0)
            });
            opener::open(&Arc::default(), &spec).await?
        }
        outcome => outcome?,
    };
    match sources.last() {
        Some(source) => source.audit(&audit).await,
        None => Ok(Report::default()),
    }
}

fn as_text(found: &Report) -> String {
    let faults = found
        .faults
        .iter()
        .map(|fault| format!("{}: {}\n", fault.address, fault.detail));
    let warnings = found
        .warnings
        .iter()
        .map(|warning| format!("warning: {warning}\n"));
    let lines: String = faults.chain(warnings).collect();
    let bound = if found.complete {
        ""
    } else {
        " There are more tiles: raise --max-tiles to check them."
    };
    format!(
        "{lines}Checked {} tiles and found {} faults.{bound}",
        found.checked,
        found.faults.len()
    )
}

pub fn run(options: &CheckArguments) -> Outcome {
    if presets::is_public(options.source.split('#').next().unwrap_or_default()) {
        return Err(CommandError::PublicService);
    }
    let found = runtime().block_on(audit(options))?;
    if options.json {
        report::print_json(&found)?;
    } else {
        report::print(&as_text(&found))?;
    }
    Ok(if found.faults.is_empty() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
