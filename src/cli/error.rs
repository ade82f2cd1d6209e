//! The errors that end a command, and those in its arguments.

use std::{io, ops::RangeInclusive, path::PathBuf};

use crate::{
    format::text::printable,
    geodesy::CoordinateError,
    io::{LayerChoice, LoadError},
};

const STATION_FORM: &str = "give LON,LAT,METRES_ABOVE_GROUND, such as 11.39,47.27,2";

/// Why a command failed. The exit status is 1.
#[derive(Debug, thiserror::Error)]
pub enum CommandError {
    #[error("{}", with_choices(.0))]
    Data(#[from] LoadError),
    #[error("{}", .0.iter().map(with_choices).collect::<Vec<_>>().join("\nerror: "))]
    Layers(Vec<LoadError>),
    #[error("{count} tiles failed to load, so coarser ones stand in where there are any. The first: {}", first.advice())]
    Tiles { count: usize, first: LoadError },
    /// The points on stdin cannot be read.
    #[error(transparent)]
    Points(#[from] ArgumentError),
    #[error("cannot record: {0}")]
    Movie(String),
    #[error("there is no file {0}")]
    NoFile(String),
    #[error("cannot write {}: there is no folder {}", file.display(), folder.display())]
    NoFolder { file: PathBuf, folder: PathBuf },
    #[error("cannot write {}: {cause}", file.display())]
    Write { file: PathBuf, cause: io::Error },
    #[error("cannot write the result: {0}")]
    Stdout(io::Error),
    #[error(
        "check is for your own tilesets; it does not walk the public services, whose terms forbid bulk downloads"
    )]
    PublicService,
    #[cfg(feature = "viewer")]
    #[error(transparent)]
    Viewer(#[from] crate::viewer::ViewerError),
    #[cfg(not(feature = "viewer"))]
    #[error(
        "this build cannot draw: it was made without the viewer feature. Rebuild with default features, or use stats"
    )]
    NoViewer,
}

/// Why an argument is refused.
#[derive(Debug, thiserror::Error)]
pub enum ArgumentError {
    #[error("give a number from {} to {}", .0.start(), .0.end())]
    OutOfRange(RangeInclusive<f64>),
    #[error("give a width and a height from 16 to 8192, such as 1280x720")]
    NotASize,
    #[error("give a date from 1900 to 2199, such as 2026-12-21")]
    NotADate,
    #[error("give an offset from UTC, such as +01:00 or -07:00")]
    NotAZone,
    #[error("end the name with .mp4, .webm, .gif or .png")]
    NotAMovieName,
    #[error("give two angles in degrees, such as {0}")]
    NotTwoAngles(&'static str),
    #[error("give a name, a URL or a path")]
    EmptySource,
    #[error("end the name with .png, .jpg or .webp")]
    NotAnImageName,
    #[error("{STATION_FORM}")]
    NotAStation,
    #[error("{0}; {STATION_FORM}")]
    BadStation(CoordinateError),
    #[error("give a longitude and a latitude, such as 11.39,47.27")]
    NotAPoint,
    #[error(transparent)]
    Coordinates(#[from] CoordinateError),
    #[error("\"{}\": {cause}", printable(text))]
    BadPoint { text: String, cause: Box<Self> },
    #[error("line {number} of stdin, {cause}")]
    BadLine { number: usize, cause: Box<Self> },
    #[error(transparent)]
    Stdin(LoadError),
}

/// The error's message, then the layers to choose from if it has any.
fn with_choices(error: &LoadError) -> String {
    let line = |choice: &LayerChoice| format!("\n  #{}  {}", printable(&choice.name), choice.title);
    let choices: String = error.choices.iter().map(line).collect();
    error.advice() + &choices
}
