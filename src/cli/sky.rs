//! What `horizon`, `sun` and `passes` share: their flags, and the skyline that they trace.

use std::sync::Arc;

use clap::Args;
use serde_json::Value;

use super::{
    CommandError, Outcome,
    arguments::{AnalysisArguments, DiskCache, TerrainArguments, parse_station},
    layers, report,
};
use crate::{
    analysis::{HorizonOptions, HorizonProfile, Station, horizon},
    io::runtime,
    layer::{Stack, sources::grid::keep_blocks_within},
};

#[derive(Args)]
pub struct SkyArguments {
    /// LON,LAT,METRES_ABOVE_GROUND
    #[arg(value_parser = parse_station)]
    pub from: Station,
    /// The metres within which the ground counts, up to 500 km. Models count within 5 km
    #[arg(long, value_name = "M", allow_negative_numbers = true, default_value_t = HorizonOptions::default().radius)]
    pub radius: f64,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
    #[command(flatten)]
    pub measuring: AnalysisArguments,
    #[command(flatten)]
    pub terrain: TerrainArguments,
    #[command(flatten)]
    pub cache: DiskCache,
}

impl SkyArguments {
    pub fn options(&self) -> HorizonOptions {
        HorizonOptions {
            radius: self.radius,
            refraction: self.measuring.refraction,
            memory: self.measuring.bytes(),
            ..HorizonOptions::default()
        }
    }

    /// Traces the skyline, and prints any warnings.
    pub fn trace(
        &self,
        options: HorizonOptions,
    ) -> Result<(HorizonProfile, Arc<Stack>), CommandError> {
        keep_blocks_within(options.memory);
        let stack = layers::open_terrain(&self.terrain, &self.cache)?;
        let profile = runtime().block_on(horizon(
            &stack,
            self.from,
            options,
            &report::share_bar("Tracing"),
        ))?;
        layers::close_terrain(&stack)?;
        profile.warning().iter().for_each(report::warn);
        Ok((profile, stack))
    }
}

/// Rounds degrees or hours to four decimals.
pub fn rounded(value: f64) -> f64 {
    (value * 1e4).round() / 1e4 + 0.0
}

/// Prints an object, with the layers that the skyline rests on.
pub fn print_json(mut object: Value, profile: &HorizonProfile) -> Outcome {
    let basis = serde_json::json!(report::ProvenanceJson::new(
        &profile.provenance,
        profile.warning()
    ));
    for key in ["layers", "warning"] {
        object[key] = basis[key].clone();
    }
    report::print_json(&object)
}

pub fn print_csv<const N: usize>(
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> Outcome {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in std::iter::once(headings.map(String::from)).chain(rows) {
        writer
            .write_record(row)
            .map_err(|cause| CommandError::Stdout(cause.into()))?;
    }
    let bytes = writer
        .into_inner()
        .map_err(|cause| CommandError::Stdout(cause.into_error()))?;
    report::print(&String::from_utf8_lossy(&bytes))
}
