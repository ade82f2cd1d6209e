//! The user's options for a file of features, and the choice of its coordinate system.

use super::{ColumnChoice, Document, budget::FeatureBudget, json_geometry::GeometryReader};
use crate::{
    format::{Decoded, unsupported},
    geodesy::{Crs, CrsError, Projection},
};

/// The user's options for a file whose content does not say.
#[derive(Clone, Default)]
pub struct Hints {
    pub columns: ColumnChoice,
    /// An EPSG code or a PROJ string.
    pub system: Option<String>,
    /// One table of a GeoPackage.
    pub table: Option<String>,
}

impl Hints {
    /// Calls `read` with the file's own system, or else the user's, or else none, which means degrees.
    pub(super) fn in_system(
        &self,
        own: Result<Crs, CrsError>,
        read: impl Fn(Option<&Crs>) -> Decoded<Document>,
    ) -> Decoded<Document> {
        let given = match (own, self.system.as_deref().map(Crs::parse)) {
            (Ok(own), _) => return read(Some(&own)),
            (Err(CrsError::Missing), None) => return read(None),
            (Err(cause), None) => {
                return unsupported(format!("{cause}; or end its name with #crs=EPSG:CODE"));
            }
            (Err(_), Some(given)) => given,
        };
        // `--crs` applies to every layer, so it must not move a file whose coordinates are already valid degrees.
        if !given
            .as_ref()
            .is_ok_and(|crs| crs.projection.is_in_degrees())
            && let Ok(document) = read(None)
            && document.fatal_problem().is_none()
        {
            return Ok(document);
        }
        read(Some(&given.or_else(unsupported)?))
    }
}

impl Document {
    /// An empty document whose coordinates are in `crs`.
    pub(super) fn in_crs(format: &'static str, crs: Option<&Crs>, budget: &FeatureBudget) -> Self {
        let mut document = Self::new(format, budget.clone());
        document.is_planar = crs.is_none_or(|crs| crs.projection.is_in_degrees());
        document
    }
}

impl<'a> GeometryReader<'a> {
    /// A third coordinate is read only where it is metres upwards.
    pub fn in_crs(crs: Option<&'a Crs>, budget: &'a FeatureBudget) -> Self {
        let is_in_metres = |crs: &Crs| {
            let horizontal =
                (!crs.projection.is_in_degrees()).then(|| crs.projection.metres_per_unit());
            let unit = crs.vertical.metres_per_unit.or(horizontal);
            unit.is_none_or(|metres| metres == 1.0) && !crs.vertical.is_depth
        };
        Self {
            projection: crs
                .map(|crs| &crs.projection)
                .filter(|projection| !matches!(projection, Projection::Geographic)),
            budget,
            has_heights: crs.is_none_or(is_in_metres),
        }
    }
}
