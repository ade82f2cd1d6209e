//! The commands, and the reading of the process's arguments.

use std::{ffi::OsString, path::PathBuf};

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use super::{
    arguments::{CheckArguments, HeightArguments, RecordArguments, Scene, image_path},
    horizon::HorizonArguments,
    passes::PassesArguments,
    sight::SightArguments,
    sun::SunArguments,
    viewshed::ViewshedArguments,
};
use crate::{format::raster::Encoding, layer::Role};

const EXAMPLES: &str = "\
Examples:
  horizon-globe                                             fly round the embedded Earth
  horizon-globe --online                                    high-resolution terrain and imagery from the web
  horizon-globe world.pmtiles survey/ photo.mbtiles         open your own layers, each over the last
  horizon-globe walk.gpx                                    see a track on the terrain, with its profile
  horizon-globe city/tileset.json                           stream 3D Tiles, culled by the skyline
  horizon-globe height 11.39,47.27 --terrain N47E011.hgt    the height of the ground
  horizon-globe sight 86.829,27.995,2 86.925,27.988,2       can Everest be seen from Kala Patthar?
  horizon-globe viewshed 11.39,47.27,10 seen.tif            what can be seen from a roof in Innsbruck
  horizon-globe sun 11.39,47.27,2 --date 2026-12-21         when does the sun come over the ridge?
  horizon-globe passes 11.39,47.27,2 stations.tle           and the space station?
  horizon-globe record walk.mp4 --follow walk.gpx           make a movie
  horizon-globe stats --camera 86.9,27.2,12000,0,-10        count the tiles for one view
  horizon-globe compare --tour --csv > modes.csv            every culling mode along the tour
  horizon-globe screenshot alps.png --camera 9,44,90000,20,-25
  horizon-globe check tiles/                                audit a tileset";

/// A virtual globe that shows frustum, horizon and skyline culling at work. With no command, it opens a window.
#[derive(Parser)]
#[command(name = "horizon-globe", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub scene: Scene,
}

#[derive(Subcommand)]
pub enum Command {
    /// Load a view until it settles, then report. Needs no display or GPU
    Stats {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        /// List every tile at which the traversal stopped
        #[arg(long)]
        tiles: bool,
        /// List the labels that are in range, and every point of the overlays
        #[arg(long)]
        labels: bool,
        /// List the satellites and vehicles, at --time
        #[arg(long)]
        objects: bool,
        #[command(flatten)]
        scene: Scene,
    },
    /// Load a view until it settles, then render it without the panels. Needs no display
    Screenshot {
        /// The image to write: .png, .jpg or .webp
        #[arg(value_name = "OUT.png", value_parser = image_path)]
        out: PathBuf,
        /// Leave out the credits. The data's terms may then need them given elsewhere
        #[arg(long)]
        no_credits: bool,
        #[command(flatten)]
        scene: Scene,
    },
    /// Show every culling mode side by side
    Compare {
        /// At each pose of the built-in tour
        #[arg(long, conflicts_with = "camera")]
        tour: bool,
        /// Print CSV, with a row for each pose and mode
        #[arg(long)]
        csv: bool,
        #[command(flatten)]
        scene: Scene,
    },
    /// Print the height of the ground, from the finest data that the layers have
    Height(HeightArguments),
    /// Say whether one place can be seen from another. Either answer exits with 0
    Sight(SightArguments),
    /// Map what can be seen from a place, or count who sees each place from a file of points
    Viewshed(ViewshedArguments),
    /// Print how high the skyline stands in each direction from a place
    Horizon(HorizonArguments),
    /// Print when the sun is over the skyline of a place
    Sun(SunArguments),
    /// Print when satellites are over the skyline of a place
    Passes(PassesArguments),
    /// Make a movie of the tour, of a track or of a path through bookmarks. Needs no display
    Record(RecordArguments),
    /// Describe one file
    Inspect {
        /// A terrain tile, an image, a raster, features, orbits, 3D Tiles, a glTF, or WMS or WMTS capabilities
        file: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        /// How an image encodes heights [default: the one that gives plausible heights]
        #[arg(long)]
        encoding: Option<Encoding>,
    },
    /// Audit a tileset; the exit status is 1 if it has faults
    Check(CheckArguments),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

/// Prefixes a negative coordinate with a space, or clap would read it as a flag.
fn shield_negative_point(word: OsString) -> OsString {
    let is_point = |text: &str| {
        text.contains(',')
            && text
                .strip_prefix('-')
                .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit() || c == '.'))
    };
    match word.to_str() {
        Some(text) if is_point(text) => format!(" {text}").into(),
        _ => word,
    }
}

/// The values of the arguments that name layers, in the order of the command line.
fn layers_in_order(matches: &ArgMatches) -> Vec<(String, Option<Role>)> {
    let mut layers = Vec::new();
    for (id, role) in [
        ("sources", None),
        ("terrain", Some(Role::Terrain)),
        ("imagery", Some(Role::Imagery)),
        ("overlay", Some(Role::Overlay)),
        ("model", Some(Role::Model)),
    ] {
        let values = matches.get_many::<String>(id).into_iter().flatten();
        let positions = matches.indices_of(id).into_iter().flatten();
        layers.extend(
            positions
                .zip(values)
                .map(|(position, value)| (position, value.clone(), role)),
        );
    }
    layers.sort_by_key(|(position, ..)| *position);
    layers
        .into_iter()
        .map(|(_, source, role)| (source, role))
        .collect()
}

impl Arguments {
    /// Reads this process's arguments, and exits if they are wrong or ask for help.
    pub fn read() -> Self {
        let matches =
            Self::command().get_matches_from(std::env::args_os().map(shield_negative_point));
        let mut arguments = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        let scene = match &mut arguments.command {
            None => &mut arguments.scene,
            Some(
                Command::Stats { scene, .. }
                | Command::Screenshot { scene, .. }
                | Command::Compare { scene, .. }
                | Command::Record(RecordArguments { scene, .. }),
            ) => scene,
            Some(_) => return arguments,
        };
        scene.layers = layers_in_order(
            matches
                .subcommand()
                .map_or(&matches, |(_, matches)| matches),
        );
        arguments
    }
}
