//! The flags, and their validation.

use std::{ffi::OsString, ops::RangeInclusive, path::PathBuf};

use clap::{ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use super::{ArgumentError, horizon::HorizonArguments, passes::PassesArguments, sun::SunArguments};
use crate::{
    analysis::{Station, USUAL_REFRACTION, ViewshedOptions},
    format::raster::Encoding,
    geodesy::{CoordinateError, Pose, parse_pose},
    layer::{Datum, Role},
    navigation::DebugDrawing,
    quadtree::Culling,
    stream::TilesetOptions,
    time::Moment,
};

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
    /// Write a GeoTIFF of what can be seen from a place: 255 visible, 0 hidden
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
        /// A quantized-mesh, heightmap, PNG, JPEG, WebP, SRTM or GeoTIFF file, features, 3D Tiles, a glTF, or WMS or WMTS
        /// capabilities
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

#[derive(Args)]
pub struct RecordArguments {
    /// .mp4, .webm or .gif, through ffmpeg; or .png, for numbered images
    #[arg(value_parser = movie_path)]
    pub out: PathBuf,
    /// Fly the built-in tour [the default]
    #[arg(long, group = "subject")]
    pub tour: bool,
    /// Follow the track in a file. If it has times, the clock follows them
    #[arg(long, value_name = "FILE", group = "subject", value_parser = not_empty)]
    pub follow: Option<String>,
    /// Fly smoothly through the bookmarks of a settings file, or through a pose on each line of a text file
    #[arg(long, value_name = "FILE", group = "subject")]
    pub path: Option<PathBuf>,
    /// Frames a second
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..=240))]
    pub fps: u32,
    /// The movie's length [default: 8 for each stop of the tour, 4 for each bookmark, 30 for a track]
    #[arg(long, value_name = "S", value_parser = within(0.1..=3600.0))]
    pub seconds: Option<f64>,
    /// The clock's seconds in each second of the movie
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = within(0.0..=1e6))]
    pub speed: f64,
    #[command(flatten)]
    pub scene: Scene,
}

#[derive(Args)]
pub struct CheckArguments {
    /// A URL or a path
    #[arg(value_parser = not_empty)]
    pub source: String,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Stop after this many tiles, coarsest first
    #[arg(long, value_name = "COUNT", default_value_t = 2000, value_parser = clap::value_parser!(u32).range(1..))]
    pub max_tiles: u32,
    /// Accepted for symmetry: a check always asks the server itself
    #[arg(long, hide = true)]
    pub no_cache: bool,
}

#[derive(Args)]
pub struct HeightArguments {
    /// Degrees east and north [default: a point from each line of stdin]
    #[arg(value_name = "LON,LAT")]
    pub points: Vec<String>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub terrain: TerrainArguments,
    #[command(flatten)]
    pub cache: DiskCache,
}

#[derive(Args)]
pub struct SightArguments {
    /// LON,LAT,METRES_ABOVE_GROUND
    #[arg(value_parser = parse_station)]
    pub from: Station,
    /// The same, up to 1500 km away
    #[arg(value_parser = parse_station)]
    pub to: Station,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub measuring: AnalysisArguments,
    #[command(flatten)]
    pub terrain: TerrainArguments,
    #[command(flatten)]
    pub cache: DiskCache,
}

#[derive(Args)]
pub struct ViewshedArguments {
    /// LON,LAT,METRES_ABOVE_GROUND
    #[arg(value_parser = parse_station)]
    pub from: Station,
    /// The file to write
    #[arg(value_name = "OUT.tif")]
    pub out: PathBuf,
    /// Metres, up to 500 km
    #[arg(long, value_name = "M", allow_negative_numbers = true, default_value_t = ViewshedOptions::default().radius)]
    pub radius: f64,
    /// The side of a cell in metres; there may be 100 million cells [default: the terrain's resolution]
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    pub resolution: Option<f64>,
    /// The target's metres above the ground
    #[arg(
        long,
        value_name = "M",
        allow_negative_numbers = true,
        default_value_t = 0.0
    )]
    pub target_height: f64,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub measuring: AnalysisArguments,
    #[command(flatten)]
    pub terrain: TerrainArguments,
    #[command(flatten)]
    pub cache: DiskCache,
}

/// The options that the measurements share.
#[derive(Args)]
pub struct AnalysisArguments {
    /// How much light bends, as a share of the Earth's curvature; 0 for straight lines
    #[arg(long, value_name = "K", allow_negative_numbers = true, default_value_t = USUAL_REFRACTION)]
    pub refraction: f64,
    /// Memory for the ground and a viewshed's cells, and as much again for models
    #[arg(long, value_name = "MIB", default_value_t = (TilesetOptions::default().memory >> 20) as u32,
        value_parser = clap::value_parser!(u32).range(16..))]
    pub memory: u32,
}

#[derive(Args, Clone)]
pub struct TerrainArguments {
    /// embedded, embedded-seabed, ellipsoid, a preset (mapterhorn, reearth, aws, ion:ID), a URL or a path. It may
    /// repeat: each lies over the last, and all over the embedded Earth
    #[arg(long, value_name = "SOURCE", value_parser = not_empty, help_heading = "Layers")]
    pub terrain: Vec<String>,
    /// 3D Tiles (a tileset.json, its folder, a .3tz, a URL or ion:ID), a glTF with #at=LON,LAT, buildings from vector
    /// tiles or GeoJSON, garmisch, openfreemap or none. It may repeat [default: garmisch in a view, none in a measurement]
    #[arg(long, value_name = "SOURCE", value_parser = not_empty, help_heading = "Layers")]
    pub model: Vec<String>,
    /// Start from mapterhorn terrain, sentinel2 imagery and, in a view, openfreemap buildings, for whichever flag is not given
    #[arg(long, help_heading = "Layers")]
    pub online: bool,
    /// What the terrain's heights are measured from. For one layer, end its name with #datum=…
    #[arg(long, value_enum, default_value_t, help_heading = "Layers")]
    pub datum: Datum,
    /// How terrain images encode heights. For one layer, end its name with #encoding=… [default: from the manifest or the heights]
    #[arg(long, help_heading = "Layers")]
    pub encoding: Option<Encoding>,
    /// The coordinate system of files that name none: an EPSG code, two such as EPSG:2263+6360, a PROJ string or well-known text. For one layer, end its name with #crs=…
    #[arg(long, value_name = "SYSTEM", value_parser = not_empty, help_heading = "Layers")]
    pub crs: Option<String>,
}

#[derive(Args, Clone)]
pub struct DiskCache {
    /// Neither read nor write the disk cache
    #[arg(long, help_heading = "Disk cache")]
    pub no_cache: bool,
    /// [default: the platform's cache folder]
    #[arg(long, value_name = "DIR", help_heading = "Disk cache")]
    pub cache_dir: Option<PathBuf>,
    /// The most that the cache may hold
    #[arg(long, value_name = "MIB", default_value_t = crate::io::cache::DEFAULT_MIB,
        value_parser = clap::value_parser!(u32).range(1..), help_heading = "Disk cache")]
    pub cache_size: u32,
}

#[derive(Args, Clone)]
pub struct Scene {
    /// Layers or a saved stack, each recognised by its content
    #[arg(value_name = "FILE_OR_URL", value_parser = not_empty)]
    pub sources: Vec<String>,
    #[command(flatten)]
    pub terrain: TerrainArguments,
    /// embedded, none (shaded relief), heights, slopes, contours, a preset (sentinel2, gibs, osm, ion:ID), a URL or a path. It may repeat, too
    #[arg(long, value_name = "SOURCE", value_parser = not_empty, help_heading = "Layers")]
    pub imagery: Vec<String>,
    /// A GPX, KML, KMZ, GeoJSON, CSV, TLE or OMM file; borders; satellites; or satellites:GROUP. It may repeat, too
    #[arg(long, value_name = "SOURCE", value_parser = not_empty, help_heading = "Layers")]
    pub overlay: Vec<String>,
    /// The sources, terrain, imagery, overlays and models in the order in which they were given.
    #[arg(skip)]
    pub layers: Vec<(String, Option<Role>)>,

    /// Degrees, and metres above the ellipsoid. Heading 0 is north, pitch -90 is down [default: the source's region]
    #[arg(long, value_name = POSE, allow_hyphen_values = true, value_parser = parse_pose, help_heading = "View")]
    pub camera: Option<Pose>,
    /// Freeze culling at --camera and look at the result from here
    #[arg(long, value_name = POSE, allow_hyphen_values = true, value_parser = parse_pose, help_heading = "View")]
    pub observer: Option<Pose>,
    /// Pixels [default: 1920x1080; a window opens as it was left]
    #[arg(long, value_name = "WIDTHxHEIGHT", value_parser = size, help_heading = "View")]
    pub size: Option<[u32; 2]>,
    /// Horizontal field of view
    #[arg(long, value_name = "DEGREES", default_value_t = 60.0, value_parser = within(1.0..=170.0), help_heading = "View")]
    pub fov: f64,
    /// Multiplies heights [default: 1]
    #[arg(long, value_name = "FACTOR", value_parser = within(TilesetOptions::EXAGGERATIONS), help_heading = "View")]
    pub exaggeration: Option<f64>,
    /// Set the clock and light by the sun: a UTC time such as 2026-06-21T18:30, or now [default: now, with a fixed light]
    #[arg(long, value_parser = Moment::parse, help_heading = "View")]
    pub time: Option<Moment>,
    /// Debug drawings and labels to show, separated by commas
    #[arg(
        long,
        value_name = "AIDS",
        value_delimiter = ',',
        help_heading = "View"
    )]
    pub show: Vec<DebugDrawing>,

    /// Which tests a tile must pass [default: terrain]
    #[arg(long, value_name = "MODE", help_heading = "Culling and limits")]
    pub culling: Option<Culling>,
    /// Refine tiles whose error covers this many pixels [default: 2]
    #[arg(long, value_name = "PIXELS", value_parser = within(TilesetOptions::SCREEN_ERRORS), help_heading = "Culling and limits")]
    pub max_screen_error: Option<f64>,
    /// The same for models, as CesiumJS measures it
    #[arg(long, value_name = "PIXELS", default_value_t = TilesetOptions::default().max_model_error,
        value_parser = within(TilesetOptions::MODEL_ERRORS), help_heading = "Culling and limits")]
    pub max_model_error: f64,
    /// Relax the screen error while more tiles than this would be drawn
    #[arg(long, value_name = "COUNT", default_value_t = TilesetOptions::default().max_tiles as u32,
        value_parser = clap::value_parser!(u32).range(16..), help_heading = "Culling and limits")]
    pub max_tiles: u32,
    /// Memory for tiles, GPU included
    #[arg(long, value_name = "MIB", default_value_t = (TilesetOptions::default().memory >> 20) as u32,
        value_parser = clap::value_parser!(u32).range(16..), help_heading = "Culling and limits")]
    pub memory: u32,

    #[command(flatten)]
    pub cache: DiskCache,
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

impl AnalysisArguments {
    pub fn bytes(&self) -> usize {
        (self.memory as usize).saturating_mul(1 << 20)
    }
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

const POSE: &str = "LON,LAT,HEIGHT[,HEADING,PITCH]";

pub fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, ArgumentError> + Clone {
    move |text| {
        let value = text
            .trim()
            .parse()
            .ok()
            .filter(|value| range.contains(value));
        value.ok_or_else(|| ArgumentError::OutOfRange(range.clone()))
    }
}

fn size(text: &str) -> Result<[u32; 2], ArgumentError> {
    let side = |text: &str| {
        text.trim()
            .parse()
            .ok()
            .filter(|pixels| (16..=8192).contains(pixels))
    };
    let sides = text
        .split_once(['x', 'X', '×'])
        .and_then(|(width, height)| Some([side(width)?, side(height)?]));
    sides.ok_or(ArgumentError::NotASize)
}

/// Parses the same syntax as the first three numbers of `--camera`.
pub fn parse_station(text: &str) -> Result<Station, ArgumentError> {
    let is_too_long = text.matches(',').count() > 2;
    let pose = parse_pose(text).map_err(|error| match error {
        CoordinateError::NotAPose => ArgumentError::NotAStation,
        CoordinateError::PoseSyntax(cause) => ArgumentError::BadStation(*cause),
        cause => ArgumentError::BadStation(cause),
    })?;
    if is_too_long {
        return Err(ArgumentError::NotAStation);
    }
    Ok(Station::new(
        pose.position.lon,
        pose.position.lat,
        pose.position.height,
    ))
}

pub fn not_empty(text: &str) -> Result<String, ArgumentError> {
    if text.trim().is_empty() {
        Err(ArgumentError::EmptySource)
    } else {
        Ok(text.into())
    }
}

fn image_path(text: &str) -> Result<PathBuf, ArgumentError> {
    let is_writable =
        image::ImageFormat::from_path(text).is_ok_and(|format| format.writing_enabled());
    if is_writable {
        Ok(text.into())
    } else {
        Err(ArgumentError::NotAnImageName)
    }
}

fn movie_path(text: &str) -> Result<PathBuf, ArgumentError> {
    let is_known = |ending: &&str| text.to_ascii_lowercase().ends_with(*ending);
    let ending = [".mp4", ".webm", ".gif", ".png"].into_iter().find(is_known);
    ending
        .map(|_| text.into())
        .ok_or(ArgumentError::NotAMovieName)
}
