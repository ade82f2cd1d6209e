//! A feature's geometry: positions, the outlines that they make, and what their heights mean.

use super::error::FeatureError;
use crate::time::{Fix, parse_time};

/// Degrees by which a rounded pole may overshoot.
const POLE_ROUNDING: f64 = 1e-6;
/// Metres. This is beyond the Moon.
const HIGHEST: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    pub lon: f64,
    pub lat: f64,
    /// Metres; see [`Altitude`].
    pub height: Option<f32>,
}

/// What a shape's heights mean.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Altitude {
    /// It lies on the ground, and its heights are ignored.
    #[default]
    Clamped,
    /// The heights are a receiver's, above sea level. The shape is on the ground unless they show that it flew.
    Recorded,
    /// The heights are a receiver's, and the file says that the shape is on the ground.
    ClampedRecording,
    OverSea,
    OverGround,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Outline {
    Point(Position),
    Line(Vec<Position>),
    /// The outer ring and then the holes. None repeats its first position.
    Polygon(Vec<Vec<Position>>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub outline: Outline,
    pub altitude: Altitude,
    /// Whether walls join it to the ground.
    pub is_extruded: bool,
}

impl Position {
    pub fn new(lon: f64, lat: f64, height: Option<f64>) -> Result<Self, FeatureError> {
        if !(lon.abs() <= 360.0 && lat.abs() <= 90.0 + POLE_ROUNDING) {
            return Err(FeatureError::NotDegrees { lon, lat });
        }
        let height = height
            .filter(|metres| metres.abs() < HIGHEST)
            .map(|metres| metres as f32);
        Ok(Self {
            lon,
            lat: lat.clamp(-90.0, 90.0),
            height,
        })
    }

    /// The position as a fix, if `time` can be read.
    pub(super) fn at_time(&self, time: &str) -> Option<Fix> {
        Some(Fix {
            time: parse_time(time)?,
            lon: self.lon,
            lat: self.lat,
            height: self.height,
        })
    }

    /// A receiver with no fix writes 0,0.
    pub(super) fn is_origin(&self) -> bool {
        self.lon == 0.0 && self.lat == 0.0
    }

    /// Whether some positions are not 0,0, and none of those is near it.
    pub(super) fn are_far_from_origin<'a>(positions: impl Iterator<Item = &'a Self>) -> bool {
        /// In degrees.
        const NEAR: f64 = 1.0;
        let mut others = positions.filter(|at| !at.is_origin()).peekable();
        others.peek().is_some() && others.all(|at| at.lon.abs().max(at.lat.abs()) > NEAR)
    }

    /// Whether a ring runs clockwise, with its longitudes as they are written.
    pub fn run_clockwise(ring: &[Self]) -> bool {
        let sides = ring.iter().zip(ring.iter().cycle().skip(1));
        sides
            .map(|(a, b)| (b.lon - a.lon) * (a.lat + b.lat))
            .sum::<f64>()
            > 0.0
    }
}

impl Outline {
    /// A single position makes a point.
    pub fn line(positions: Vec<Position>) -> Option<Self> {
        match positions[..] {
            [] => None,
            [only] => Some(Self::Point(only)),
            _ => Some(Self::Line(positions)),
        }
    }

    pub fn polygon(mut rings: Vec<Vec<Position>>) -> Option<Self> {
        for ring in &mut rings {
            if ring.len() > 1 && ring.first() == ring.last() {
                ring.pop();
            }
        }
        if rings.first()?.len() < 3 {
            return Self::line(rings.swap_remove(0));
        }
        rings.retain(|ring| ring.len() >= 3);
        Some(Self::Polygon(rings))
    }

    pub fn positions(&self) -> impl Iterator<Item = &Position> {
        let (own, rings): (&[Position], &[Vec<Position>]) = match self {
            Self::Point(position) => (std::slice::from_ref(position), &[]),
            Self::Line(positions) => (positions, &[]),
            Self::Polygon(rings) => (&[], rings),
        };
        own.iter().chain(rings.iter().flatten())
    }

    pub(super) fn at(self, altitude: Altitude) -> Shape {
        Shape {
            outline: self,
            altitude,
            is_extruded: false,
        }
    }
}

impl Shape {
    /// Whether the shape's heights may put it above the ground.
    pub fn flies(&self) -> bool {
        self.altitude != Altitude::ClampedRecording && self.has_heights()
    }

    /// Whether it has heights that mean anything.
    pub fn has_heights(&self) -> bool {
        let mut heights = self
            .outline
            .positions()
            .filter_map(|position| position.height);
        self.altitude != Altitude::Clamped && heights.any(|metres| metres != 0.0)
    }
}
