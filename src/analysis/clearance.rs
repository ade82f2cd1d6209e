//! How closely a sight line passes over the ground, in each of the ways that matter to a planner.

use crate::geodesy::Geodetic;

/// In megahertz.
pub const FREQUENCIES: std::ops::RangeInclusive<f64> = 1.0..=1_000_000.0;
/// A line up to this many metres under the ground is not blocked: that is rounding error.
pub(super) const TOUCHING: f64 = 0.002;
/// Within this many metres of an end, a ratio to the distance from it would only magnify rounding.
const END_METRES: f64 = 0.25;
/// The tightest place is looked for at least this share of the way from either end.
const END_SHARE: f64 = 0.01;
/// The wavelength in metres of a wave of 1 MHz.
const METRES_AT_ONE_MEGAHERTZ: f64 = 299.792_458;

/// One place along a sight line.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinePoint {
    /// Metres along the line from its start.
    pub distance: f64,
    /// The ground, or the top of a model, under the line.
    pub position: Geodetic,
    /// The line's metres over that; negative if it is under.
    pub clearance: f64,
}

/// How clear the first Fresnel zone of a radio link is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fresnel {
    /// The least clearance as a share of the zone's radius there. Planners ask for 0.6 or more.
    pub share: f64,
    /// That radius in metres.
    pub radius: f64,
    /// Where the share is least.
    pub at: LinePoint,
}

/// One point of a sight line's terrain profile.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ProfilePoint {
    /// The position along the line, from 0 to 1.
    pub share: f64,
    pub position: Geodetic,
    /// Metres above the ellipsoid.
    pub ground: f64,
    pub(super) meets_model: bool,
}

/// A quantity whose least value along a line is wanted.
#[derive(Clone, Copy)]
pub(super) enum Measure {
    Clearance,
    /// The clearance over the Fresnel zone's width. Its least is in the same place at every frequency.
    Fresnel,
    /// The angle between the line and the ground, as seen from both ends together.
    Angle,
    /// That angle from the start alone. Its least is at the ground that hides the most of the far end.
    Slope,
}

/// For each [`Measure`], the point at which it is least.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct LeastPoints {
    points: [ProfilePoint; Measure::ALL.len()],
    /// The line's, in metres.
    length: f64,
}

/// The radius in metres of the first Fresnel zone, at a share of the way along a link.
pub fn fresnel_radius(megahertz: f64, length: f64, share: f64) -> f64 {
    (METRES_AT_ONE_MEGAHERTZ / megahertz * length * share * (1.0 - share))
        .max(0.0)
        .sqrt()
}

impl ProfilePoint {
    pub fn clearance(&self) -> f64 {
        self.position.height - self.ground
    }

    pub fn is_blocked(&self) -> bool {
        self.meets_model || self.clearance() < -TOUCHING
    }

    pub(super) fn on_line_of(&self, length: f64) -> LinePoint {
        LinePoint {
            distance: self.share * length,
            position: self.position.at_height(self.ground),
            clearance: self.clearance(),
        }
    }
}

impl Measure {
    pub const ALL: [Self; 4] = [Self::Clearance, Self::Fresnel, Self::Angle, Self::Slope];

    /// Its value at a point of a line of this length; infinite where it means nothing.
    pub fn at(self, point: &ProfilePoint, length: f64) -> f64 {
        let share = point.share;
        let from_end = share.min(1.0 - share);
        let margin = (END_METRES / length).min(END_SHARE);
        match self {
            Self::Clearance => point.clearance(),
            Self::Fresnel if from_end > margin => {
                point.clearance() / (share * (1.0 - share)).sqrt()
            }
            Self::Angle if from_end > END_SHARE => point.clearance() / (share * (1.0 - share)),
            Self::Slope if share > margin => point.clearance() / share,
            _ => f64::INFINITY,
        }
    }
}

impl LeastPoints {
    pub fn starting_with(first: ProfilePoint, length: f64) -> Self {
        Self {
            points: [first; Measure::ALL.len()],
            length,
        }
    }

    pub fn consider(&mut self, point: ProfilePoint) {
        for (least, measure) in self.points.iter_mut().zip(Measure::ALL) {
            if measure.at(&point, self.length) < measure.at(least, self.length) {
                *least = point;
            }
        }
    }

    pub fn merge(&mut self, other: &Self) {
        other
            .points
            .into_iter()
            .for_each(|point| self.consider(point));
    }

    pub fn of(&self, measure: Measure) -> ProfilePoint {
        self.points[measure as usize]
    }

    /// The lowest point, if the line is blocked there or passes at under half the height of its lower end. Any other
    /// lowest point is only the ground beside that end, so the place with the least angle is given.
    pub fn tightest(&self, lower_end: f64) -> LinePoint {
        let lowest = self.of(Measure::Clearance);
        let is_telling = lowest.is_blocked() || lowest.clearance() + TOUCHING < lower_end / 2.0;
        if is_telling {
            lowest
        } else {
            self.of(Measure::Angle)
        }
        .on_line_of(self.length)
    }

    pub fn fresnel(&self, megahertz: f64) -> Fresnel {
        let point = self.of(Measure::Fresnel);
        let radius = fresnel_radius(megahertz, self.length, point.share);
        Fresnel {
            share: point.clearance() / radius,
            radius,
            at: point.on_line_of(self.length),
        }
    }
}
