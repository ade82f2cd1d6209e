//! Errors in a single feature. They leave that feature out, and the rest of the file is still read.

use crate::format::FormatError;

/// Why one feature cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum FeatureError {
    #[error("its geometry has no type")]
    NoGeometryType,
    #[error("\"{0:.40}\" is no type of geometry")]
    UnknownGeometryType(String),
    #[error("its geometry is of the type {0}, which is not read")]
    UnreadGeometryType(String),
    #[error("it is a multipatch, which is not read; convert it to 3D Tiles")]
    Multipatch,
    #[error(
        "its geometry is damaged, or has curves or surfaces; ogr2ogr -nlt CONVERT_TO_LINEAR removes curves"
    )]
    BadWkb,
    #[error("its record is damaged")]
    BadRecord,
    #[error("its checksum is wrong")]
    BadChecksum,
    #[error("its geometry is nested too deeply")]
    NestedTooDeeply,
    #[error("its coordinates are not nested as its type needs")]
    BadNesting,
    #[error("it has true curves, which are not read")]
    Curves,
    #[error("its geometry cannot be read: {0}")]
    BadWkt(&'static str),
    #[error("its {0} is missing or not a number")]
    BadAttribute(&'static str),
    #[error("a position does not begin with two numbers")]
    TooFewNumbers,
    #[error("a position does not have two or three numbers")]
    WrongNumberCount,
    #[error("\"{0:.40}\" is not a number")]
    NotANumber(String),
    #[error("\"{0}\", \"{1}\" are not two angles")]
    NotAngles(String, String),
    #[error("{lon}, {lat} is not a longitude and a latitude in degrees")]
    NotDegrees { lon: f64, lat: f64 },
    #[error("a position is outside its coordinate system")]
    OutsideCrs,
    #[error("it has more cells than there are headings")]
    ExtraCells,
    #[error("it looks like a row of totals")]
    TotalsRow,
    #[error("{0}; {1}")]
    WithRemedy(Box<Self>, &'static str),
    /// The file is over its memory budget.
    #[error(transparent)]
    Format(#[from] FormatError),
}

impl FeatureError {
    pub(super) fn with_remedy(self, remedy: &'static str) -> Self {
        Self::WithRemedy(Box::new(self), remedy)
    }
}
