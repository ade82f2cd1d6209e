//! The directions in which an observer looks.

use super::{error::OptionError, ground::require};

#[derive(Clone, Copy)]
pub struct Sector {
    /// Degrees from north at which it starts, and how many it spans clockwise.
    start: f64,
    span: f64,
    /// The tangents of the lowest and the highest elevation.
    slopes: [f32; 2],
}

impl Sector {
    pub fn new(
        azimuth: Option<[f64; 2]>,
        elevation: Option<[f64; 2]>,
    ) -> Result<Self, OptionError> {
        let [start, end] = azimuth.unwrap_or([0.0, 360.0]);
        let [lowest, highest] = elevation.unwrap_or([-90.0, 90.0]);
        for degrees in [start, end] {
            require("an azimuth", degrees, -360.0..=360.0)?;
        }
        for degrees in [lowest, highest] {
            require("an elevation", degrees, -90.0..=90.0)?;
        }
        if start == end || lowest >= highest {
            return Err(OptionError::EmptySector);
        }
        Ok(Self {
            start,
            // A whole turn is not none.
            span: 360.0 - (start - end).rem_euclid(360.0),
            slopes: [lowest, highest].map(|degrees| degrees.to_radians().tan() as f32),
        })
    }

    /// Whether it holds a direction, given as metres east and north.
    pub fn holds_direction(&self, east: f64, north: f64) -> bool {
        self.span >= 360.0
            || (east.atan2(north).to_degrees() - self.start).rem_euclid(360.0) <= self.span
    }

    /// Whether it shares any direction with the azimuths from `first` clockwise through `span` degrees.
    pub fn overlaps(&self, first: f64, span: f64) -> bool {
        (first - self.start).rem_euclid(360.0) <= self.span
            || (self.start - first).rem_euclid(360.0) <= span
    }

    pub fn holds_slope(&self, slope: f32) -> bool {
        (self.slopes[0]..=self.slopes[1]).contains(&slope)
    }
}
