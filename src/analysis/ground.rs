//! Loads the terrain heights that a measurement needs.

use std::ops::RangeInclusive;

use super::error::OptionError;
use crate::{
    geodesy::{Ellipsoid, Geodetic, Region, wrap_longitude},
    io::{ESSENTIAL_ATTEMPTS, ErrorKind, LoadError, compute, with_retries},
    layer::{
        Filter, LayerId, SampleGrid, Stack, StackedHeights,
        source::{Purpose, SampleRequest},
        sources::embedded::sea_surface,
    },
};

pub const EARTH: Ellipsoid = Ellipsoid::WGS84;
/// Light in a standard atmosphere bends this many times as much as the Earth's surface.
pub const USUAL_REFRACTION: f64 = 0.13;
/// The same for radio waves, which is the "4/3 Earth".
pub const RADIO_REFRACTION: f64 = 0.25;
const REFRACTIONS: RangeInclusive<f64> = -1.0..=1.0;
/// In metres.
const HEIGHTS_ABOVE_GROUND: RangeInclusive<f64> = 0.0..=100_000.0;

/// A place to look from or at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Station {
    /// Degrees east.
    pub lon: f64,
    /// Degrees north.
    pub lat: f64,
    /// In metres.
    pub above_ground: f64,
}

impl Station {
    /// A station from degrees east, degrees north and metres above the ground.
    pub const fn new(lon: f64, lat: f64, above_ground: f64) -> Self {
        Self {
            lon,
            lat,
            above_ground,
        }
    }

    pub(crate) fn validate(self) -> Result<(), OptionError> {
        require("a longitude", self.lon, -360.0..=360.0)?;
        require("a latitude", self.lat, -90.0..=90.0)?;
        require_height(self.above_ground)
    }

    pub(super) async fn position(self, stack: &Stack) -> Result<Geodetic, LoadError> {
        let ground = spot_at(stack, self.lon, self.lat).await?;
        Ok(Geodetic::new(
            wrap_longitude(self.lon),
            self.lat,
            f64::from(ground.surface) + self.above_ground,
        ))
    }
}

pub fn require(
    what: &'static str,
    value: f64,
    range: RangeInclusive<f64>,
) -> Result<(), OptionError> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(OptionError::OutOfRange { what, value, range })
}

pub fn require_height(metres: f64) -> Result<(), OptionError> {
    require("the metres above the ground", metres, HEIGHTS_ABOVE_GROUND)
}

pub fn require_refraction(coefficient: f64) -> Result<(), OptionError> {
    require("the refraction coefficient", coefficient, REFRACTIONS)
}

/// An approximation, for reporting resolutions.
pub fn metres_per_degree() -> f64 {
    EARTH.radii().x.to_radians()
}

/// Loads the heights of a region. A layer that fails is an error: the layer beneath never stands in for it.
pub async fn load(
    stack: &Stack,
    region: Region,
    per_degree: f64,
) -> Result<StackedHeights, LoadError> {
    if let Some(error) = stack.unreadable_terrain() {
        let remedy = "mend it or take it away, since the ground that it holds would be missed";
        return Err(LoadError::new(
            ErrorKind::BadData,
            format!("{error}; {remedy}"),
        ));
    }
    let request = SampleRequest {
        purpose: Purpose::Analysis,
        ..SampleRequest::new(region, per_degree)
    };
    let attempt = || async {
        let heights = stack.heights(request).await;
        heights.error().cloned().map_or(Ok(heights), Err)
    };
    with_retries(ESSENTIAL_ATTEMPTS, attempt).await
}

/// The height that blocks a sight line at each grid point: the ground, or the sea over it. In metres above the
/// ellipsoid.
pub fn surface(heights: &StackedHeights, sample_grid: &SampleGrid) -> Vec<f32> {
    let spots = heights.spots(sample_grid, Filter::Linear).into_iter();
    spots
        .zip(sample_grid.places())
        .map(|(ground, (lon, lat))| sea_surface(ground, lon, lat).unwrap_or(ground.height))
        .collect()
}

/// The layer and resolution that give the ground at one position.
#[derive(Clone, Copy)]
pub struct Probe {
    pub layer: Option<LayerId>,
    /// The samples per degree at which the layer was read; zero for the bare ellipsoid.
    pub per_degree: f64,
    pub is_sea: bool,
}

pub fn probe(heights: &StackedHeights, lon: f64, lat: f64) -> Probe {
    let place = SampleGrid::point(lon, lat);
    let origin = heights.origins(&place)[0];
    Probe {
        layer: origin.map(|(layer, _)| layer),
        per_degree: origin.map_or(0.0, |(_, per_degree)| per_degree),
        is_sea: sea_surface(heights.spots(&place, Filter::Linear)[0], lon, lat).is_some(),
    }
}

/// The ground at one position, from the finest data.
pub struct GroundAtPoint {
    /// Metres above the ellipsoid.
    pub height: f32,
    /// The ground's height, or the sea's where it covers the ground.
    pub surface: f32,
    pub probe: Probe,
}

pub async fn spot_at(stack: &Stack, lon: f64, lat: f64) -> Result<GroundAtPoint, LoadError> {
    let lon = wrap_longitude(lon);
    let heights = load(stack, Region::speck(lon, lat), f64::INFINITY).await?;
    let place = SampleGrid::point(lon, lat);
    let sample = move || GroundAtPoint {
        height: heights.spots(&place, Filter::Linear)[0].height,
        surface: surface(&heights, &place)[0],
        probe: probe(&heights, lon, lat),
    };
    compute(sample).await
}
