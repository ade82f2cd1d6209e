//! Decoders for every file format. Nothing here does I/O, and nothing panics on bad input.
//!
//! Each folder is a family of formats. A decoder takes bytes and returns plain values or a [`FormatError`], within
//! the bounds in `limits`. The `layer` module fetches the bytes and interprets the values.

pub mod archive;
pub mod credit;
pub mod exercise;
pub mod footprint;
pub mod identify;
pub mod limits;
pub mod manifest;
pub mod mesh;
pub mod model;
pub mod ogc;
pub mod orbits;
pub mod raster;
mod reader;
pub mod text;
pub mod tiles3d;
pub mod vector;
pub mod vector_tile;
pub mod water_lines;
mod xml;

/// Why some bytes could not be decoded.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum FormatError {
    #[error("it ends in the middle of its {0}")]
    Truncated(&'static str),
    #[error("its {what} is over the limit of {limit}")]
    OverLimit { what: &'static str, limit: usize },
    #[error("it is a web page, such as a sign-in page, not data")]
    WebPage,
    #[error("{0}")]
    Invalid(String),
    /// Valid data that this program cannot use. Fetching it again will not help.
    #[error("{0}")]
    Unsupported(String),
}

pub type Decoded<T> = Result<T, FormatError>;

fn invalid<T>(cause: impl ToString) -> Decoded<T> {
    Err(FormatError::Invalid(text::printable(&cause.to_string())))
}

fn unsupported<T>(cause: impl ToString) -> Decoded<T> {
    Err(FormatError::Unsupported(text::printable(
        &cause.to_string(),
    )))
}

#[cfg(test)]
mod mutation_tests;
