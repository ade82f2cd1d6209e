//! The errors of opening a raster.

use crate::{format::FormatError, geodesy::CrsError};

/// Why a raster cannot be placed on the globe.
#[derive(Debug, thiserror::Error)]
pub enum RasterError {
    #[error("its pixels have no size")]
    NoPixelSize,
    #[error("its grid has an impossible size")]
    ImpossibleSize,
    #[error("its coordinates are not on the Earth; its coordinate system may be wrong")]
    NotOnEarth,
    #[error("{0}; give one with --crs")]
    Crs(#[from] CrsError),
    #[error("{0}; add overviews with gdaladdo")]
    NeedsOverviews(FormatError),
    #[error(transparent)]
    Format(#[from] FormatError),
    #[error(transparent)]
    Image(#[from] image::ImageError),
}
