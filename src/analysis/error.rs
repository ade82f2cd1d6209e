//! The errors of measurements.

use std::ops::RangeInclusive;

use crate::io::{ErrorKind, LoadError};

const FEWER_CELLS: &str = "give a smaller radius or a coarser resolution";

/// Why a station or an option of a measurement is refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum OptionError {
    #[error("{what} must be from {} to {}, not {value}", range.start(), range.end())]
    OutOfRange {
        what: &'static str,
        value: f64,
        range: RangeInclusive<f64>,
    },
    #[error("the two places are more than {max_km} km apart")]
    TooFarApart { max_km: f64 },
    #[error("the sector is empty; give two different azimuths, and the lower elevation first")]
    EmptySector,
    #[error("there must be from 1 to {max} observers, not {count}")]
    ObserverCount { count: usize, max: usize },
    #[error("the resolution is coarser than the whole radius")]
    ResolutionOverRadius,
    #[error("that would take {count} cells, and the limit is {max}; {FEWER_CELLS}")]
    TooManyCells { count: usize, max: usize },
    #[error("{count} cells would take more than half the memory; allow more, or {FEWER_CELLS}")]
    TooMuchMemory { count: usize },
}

impl From<OptionError> for LoadError {
    fn from(error: OptionError) -> Self {
        Self::new(ErrorKind::InvalidInput, error.to_string())
    }
}

/// Why a [`Survey`](super::Survey) could not be opened, or could not answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct SurveyError {
    kind: ErrorKind,
    message: String,
}

impl SurveyError {
    /// The class of the error, for a program to match on. The message gives the details.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl From<LoadError> for SurveyError {
    fn from(error: LoadError) -> Self {
        Self {
            kind: error.kind,
            message: error.advice(),
        }
    }
}
