//! `passes`: when satellites are over the skyline.

use clap::Args;
use jiff::tz::Offset;
use serde::Serialize;

use super::{
    Outcome,
    arguments::{not_empty, within},
    layers::{self, Audience},
    report::{self, ProvenanceJson},
    sky::{self, SkyArguments, rounded},
};
use crate::{
    analysis::{MAX_PASS_DAYS, Pass, Sky, satellites_of},
    layer::{Role, stack::stack_file},
    time::{Ephemeris, Epochs, HOUR, Moment, iso_time, readable_duration, readable_time},
};

#[derive(Args)]
pub struct PassesArguments {
    #[command(flatten)]
    sky: SkyArguments,
    /// A file or URL of TLE or OMM, satellites (built in), or satellites:GROUP (from CelesTrak)
    #[arg(value_parser = not_empty)]
    orbits: String,
    /// When to start, in UTC unless it gives an offset [default: now]
    #[arg(long, value_parser = Moment::parse)]
    time: Option<Moment>,
    /// For how long
    #[arg(long, value_name = "H", default_value_t = 24.0, value_parser = within(0.0..=MAX_PASS_DAYS * 24.0))]
    hours: f64,
}

/// The keys are public: scripts depend on them.
#[derive(Serialize)]
struct PassesJson<'a> {
    passes: Vec<PassJson<'a>>,
    elements_warning: Option<String>,
    #[serde(flatten)]
    provenance: ProvenanceJson,
}

#[derive(Serialize)]
struct PassJson<'a> {
    id: u64,
    name: &'a str,
    rise: String,
    set: String,
    rise_azimuth: f64,
    set_azimuth: f64,
    max_elevation: f64,
    sunlit: bool,
}

impl<'a> PassJson<'a> {
    fn of(pass: &'a Pass) -> Self {
        let [rise, set] = iso_times(pass);
        let [rise_azimuth, set_azimuth] = pass.azimuths.map(rounded);
        Self {
            id: pass.id,
            name: &pass.name,
            rise,
            set,
            rise_azimuth,
            set_azimuth,
            max_elevation: rounded(pass.max_elevation),
            sunlit: pass.is_sunlit,
        }
    }
}

fn iso_times(pass: &Pass) -> [String; 2] {
    let times = pass.spell.times();
    [times.start, times.end].map(|time| iso_time(time, Offset::UTC))
}

fn as_text(pass: &Pass) -> String {
    let times = pass.spell.times();
    let [from, to] = pass.azimuths;
    format!(
        "{}  {:>12}  {from:3.0}° to {to:3.0}°  {:4.1}°  {:6}  {}\n",
        readable_time(times.start),
        readable_duration(times.end - times.start),
        pass.max_elevation,
        if pass.is_sunlit { "sunlit" } else { "dark" },
        pass.name
    )
}

pub fn run(arguments: &PassesArguments) -> Outcome {
    let options = arguments.sky.options();
    if let Err(cause) = options.validate(arguments.sky.from) {
        return report::wrong_usage(cause);
    }
    let specs = stack_file::layers_named(&arguments.orbits, Some(Role::Overlay))?;
    let orbits = layers::open(specs, arguments.sky.cache.client(), Audience::Nobody)?;
    layers::all_opened(&orbits)?;
    layers::close_terrain(&orbits)?;
    let satellites = &satellites_of(&orbits)?.satellites;
    let start = arguments.time.unwrap_or_else(Moment::now).0 as f64;
    let during = start..start + arguments.hours * HOUR;
    let epochs = Epochs::of(satellites);
    let stale = epochs
        .warning_at(start)
        .or_else(|| epochs.warning_at(during.end));
    stale.iter().for_each(report::warn);
    let unplaced = satellites
        .iter()
        .filter(|satellite| Ephemeris::default().position(satellite, start).is_none());
    report::unplaced(unplaced.count());

    let (profile, _) = arguments.sky.trace(options)?;
    let passes = Sky::new(&profile).passes(satellites, &during);
    if arguments.sky.json {
        report::print_json(&PassesJson {
            passes: passes.iter().map(PassJson::of).collect(),
            elements_warning: stale,
            provenance: ProvenanceJson::new(&profile.provenance, profile.warning()),
        })
    } else if arguments.sky.csv {
        let row = |pass: &Pass| {
            let [rise, set] = iso_times(pass);
            [
                pass.id.to_string(),
                pass.name.clone(),
                rise,
                set,
                rounded(pass.max_elevation).to_string(),
                pass.is_sunlit.to_string(),
            ]
        };
        sky::print_csv(
            ["id", "name", "rise", "set", "max_elevation", "sunlit"],
            passes.iter().map(row),
        )
    } else {
        let lines: String = passes.iter().map(as_text).collect();
        let headings = "rises (UTC)                   for  azimuths      highest";
        report::print(&format!(
            "{headings}\n{lines}{} passes. Terrain: {}",
            passes.len(),
            profile.provenance.summary()
        ))
    }
}
