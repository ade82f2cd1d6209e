//! The groups of flags, and their validation.

use std::{ops::RangeInclusive, path::PathBuf};

use clap::Args;

use super::ArgumentError;
use crate::{
    analysis::{Station, USUAL_REFRACTION},
    format::raster::Encoding,
    geodesy::{CoordinateError, Pose, parse_pose},
    layer::{Datum, Role},
    navigation::DebugDrawing,
    quadtree::Culling,
    stream::TilesetOptions,
    time::Moment,
};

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
    /// tiles or footprints, garmisch, openfreemap or none. It may repeat [default: garmisch in a view, none in a measurement]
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
    /// Tracks, places, areas, photos or orbits: a file, a folder or a zip; borders; satellites; or satellites:GROUP. It may repeat, too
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

impl AnalysisArguments {
    pub fn bytes(&self) -> usize {
        (self.memory as usize).saturating_mul(1 << 20)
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

pub fn image_path(text: &str) -> Result<PathBuf, ArgumentError> {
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
