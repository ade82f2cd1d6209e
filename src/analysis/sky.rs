//! When the sun and satellites are over a skyline.
//!
//! The search steps through time no faster than the body could reach the skyline, so it finds the briefest gap between
//! two peaks, and then halves each step in which the body crossed.

use std::{
    ops::Range,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::{
    HorizonProfile,
    ground::{EARTH, USUAL_REFRACTION},
};
use crate::time::{DAY, Ephemeris, Satellite, sun_direction};

/// In degrees.
const SUN_RADIUS: f64 = 0.2666;
/// The sun's upper edge is tested at this many points on each side of its top.
const LIMB_POINTS: i32 = 6;
/// Near the skyline, a body moves at most this many degrees between tests.
const FINEST_STEP: f64 = 0.03;
/// The degrees of azimuth on each side within which the skyline's range is kept.
const WINDOWS: [f64; 4] = [0.2, 0.8, 3.0, 12.0];
/// In seconds.
const PRECISION: f64 = 0.02;
const DECAYED_STEP: f64 = 600.0;
/// A pass is sampled in this many steps, to find its top and whether it is sunlit.
const PASS_STEPS: usize = 16;
const NADIR: DVec2 = DVec2::new(0.0, -90.0);

/// A time for which the sun or a satellite is over the skyline. It is cut to the time that was asked about.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spell {
    /// When it comes over the skyline.
    pub rise: SystemTime,
    /// When it goes behind the skyline.
    pub set: SystemTime,
}

/// A satellite's time over the skyline. A ridge may cut one pass in two.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pass {
    /// The catalogue number.
    pub id: u64,
    /// The satellite's name, or its number if it has none.
    pub name: String,
    /// When it rises and sets.
    pub spell: Spell,
    /// Degrees above the level.
    pub max_elevation: f64,
    /// Degrees from north at which it rises and sets.
    pub azimuths: [f64; 2],
    /// Whether the sun shines on it at any time in the pass.
    pub is_sunlit: bool,
}

/// One test of a body against the skyline.
struct Sighting {
    is_over: bool,
    /// The seconds within which that cannot change.
    safe_for: f64,
}

/// A satellite at one time in a pass.
#[derive(Clone, Copy)]
struct PassSample {
    time: f64,
    /// `None` once it has decayed.
    position: Option<DVec3>,
    /// The apparent azimuth and elevation.
    angles: DVec2,
}

/// A skyline, with the bounds that tell how far a body is from it.
pub struct Sky<'a> {
    profile: &'a HorizonProfile,
    lowest: f64,
    highest: f64,
    /// For each point, the lowest and the highest elevation within each of [`WINDOWS`].
    ranges: Vec<[[f32; 2]; WINDOWS.len()]>,
}

pub fn seconds_of(time: SystemTime) -> f64 {
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_secs_f64(),
        Err(before) => -before.duration().as_secs_f64(),
    }
}

fn system_time(seconds: f64) -> SystemTime {
    let span = Duration::from_secs_f64(seconds.abs());
    if seconds < 0.0 {
        UNIX_EPOCH - span
    } else {
        UNIX_EPOCH + span
    }
}

impl Spell {
    fn of(times: &Range<f64>) -> Self {
        Self {
            rise: system_time(times.start),
            set: system_time(times.end),
        }
    }

    pub(crate) fn times(&self) -> Range<f64> {
        seconds_of(self.rise)..seconds_of(self.set)
    }
}

fn spells(during: &Range<f64>, mut test: impl FnMut(f64) -> Sighting) -> Vec<Range<f64>> {
    let mut found = Vec::new();
    let mut time = during.start;
    let mut last = test(time);
    let mut rise = time;
    while time < during.end {
        let next_time = (time + last.safe_for.max(PRECISION)).min(during.end);
        let next = test(next_time);
        if next.is_over != last.is_over {
            let mut crossing = time..next_time;
            while crossing.end - crossing.start > PRECISION {
                let middle = crossing.start.midpoint(crossing.end);
                crossing = if test(middle).is_over == last.is_over {
                    middle..crossing.end
                } else {
                    crossing.start..middle
                };
            }
            if next.is_over {
                rise = crossing.start;
            } else {
                found.push(rise..crossing.end);
            }
        }
        (time, last) = (next_time, next);
    }
    found.extend(last.is_over.then_some(rise..during.end));
    found
}

/// The least seconds in which a satellite can turn by `degrees`, as seen from an eye that it is `way` from.
/// `earlier` is how many seconds ago it was last tested, and its way then.
fn seconds_to_turn(degrees: f64, way: DVec3, earlier: Option<(f64, DVec3)>, top_speed: f64) -> f64 {
    /// In m/s²: gravity, with the Coriolis and centrifugal accelerations.
    const MAX_ACCELERATION: f64 = 13.0;
    /// The known motion may lengthen the answer by at most this factor.
    const MAX_GAIN: f64 = 3.0;
    let sine = degrees.to_radians().sin();
    let range = way.length();
    let in_any_direction = range * sine / top_speed;
    let Some((ago, earlier_way)) = earlier.filter(|(ago, _)| *ago != 0.0) else {
        return in_any_direction;
    };
    // Near the skyline it moves mostly along the line of sight, which does not turn it.
    let longest = MAX_GAIN * in_any_direction;
    let speed_across = earlier_way.cross(way).length() / (range * ago.abs());
    let speed_gained = MAX_ACCELERATION * (ago.abs() + longest) / 2.0;
    let seconds = range * sine / (speed_across + speed_gained + top_speed * sine);
    seconds.max(in_any_direction).min(longest)
}

impl PassSample {
    fn higher(self, other: Self) -> Self {
        if other.angles.y > self.angles.y {
            other
        } else {
            self
        }
    }

    fn is_sunlit(&self) -> bool {
        let sun = sun_direction(self.time);
        self.position.is_some_and(|position| {
            let off_shadow_axis = position.reject_from_normalized(sun).length();
            position.dot(sun) > 0.0 || off_shadow_axis > EARTH.mean_radius()
        })
    }
}

impl<'a> Sky<'a> {
    pub fn new(profile: &'a HorizonProfile) -> Self {
        let points = profile.points();
        let elevations = || points.iter().map(|point| point.elevation);
        let count = points.len();
        let range_around = |middle: usize, degrees: f64| {
            let reach = (degrees / 360.0 * count as f64).ceil() as usize + 1;
            let around = (middle + 2 * count - reach..=middle + 2 * count + reach)
                .map(|number| points[number % count].elevation as f32);
            around.fold([f32::MAX, f32::MIN], |[low, high], elevation| {
                [low.min(elevation), high.max(elevation)]
            })
        };
        Self {
            profile,
            lowest: elevations().fold(f64::MAX, f64::min),
            highest: elevations().fold(f64::MIN, f64::max),
            ranges: (0..count)
                .map(|middle| WINDOWS.map(|degrees| range_around(middle, degrees)))
                .collect(),
        }
    }

    /// The azimuth and elevation at which a direction appears. The air lifts it, by Sæmundsson's formula.
    pub fn apparent(&self, direction: DVec3) -> DVec2 {
        /// The formula holds down to this many degrees. The air thins by 1/e in the next constant's metres.
        const LOWEST: f64 = -1.9;
        const AIR_DEPTH: f64 = 8400.0;
        let angles = self.profile.angles(direction);
        if self.profile.refraction <= 0.0 {
            return angles;
        }
        let elevation = angles.y.max(LOWEST);
        let minutes = 1.02 / (elevation + 10.3 / (elevation + 5.11)).to_radians().tan();
        let density = (-self.profile.disc.observer.height.max(0.0) / AIR_DEPTH).exp();
        angles
            + DVec2::Y * minutes.max(0.0) / 60.0 * density * self.profile.refraction
                / USUAL_REFRACTION
    }

    /// The degrees by which a point of the sky is over the skyline.
    pub fn margin(&self, angles: DVec2) -> f64 {
        angles.y - self.profile.elevation_at(angles.x)
    }

    /// The degrees that a point must move to reach the skyline, or fewer.
    fn gap(&self, angles: DVec2) -> f64 {
        let count = self.ranges.len();
        let ranges = self.ranges[((angles.x / 360.0 + 1.0) * count as f64) as usize % count];
        let cosine = angles.y.to_radians().cos();
        let within = |(degrees, [low, high]): (f64, [f32; 2])| {
            // Meridians of azimuth converge upwards, so the window's side is nearer than its width.
            let to_side = degrees * (cosine - degrees.to_radians());
            to_side.min((f64::from(low) - angles.y).max(angles.y - f64::from(high)))
        };
        let overall = (self.lowest - angles.y).max(angles.y - self.highest);
        WINDOWS
            .into_iter()
            .zip(ranges)
            .map(within)
            .fold(overall, f64::max)
    }

    /// The times at which any of the sun's disc is over the skyline.
    pub fn sunshine(&self, during: &Range<f64>) -> Vec<Spell> {
        const DEGREES_PER_SECOND: f64 = 360.0 / DAY;
        let test = |time: f64| {
            let centre = self.apparent(sun_direction(time));
            let on_limb = |point: i32| {
                let (across, up) = (f64::from(point) / f64::from(LIMB_POINTS)
                    * std::f64::consts::FRAC_PI_2)
                    .sin_cos();
                self.margin(
                    centre + DVec2::new(across / centre.y.to_radians().cos(), up) * SUN_RADIUS,
                )
            };
            let gap = self.gap(centre) - SUN_RADIUS;
            Sighting {
                is_over: (-LIMB_POINTS..=LIMB_POINTS).any(|point| on_limb(point) > 0.0),
                safe_for: gap.max(FINEST_STEP / 2.0) / DEGREES_PER_SECOND,
            }
        };
        spells(during, test).iter().map(Spell::of).collect()
    }

    /// Where a satellite appears at a time.
    pub fn sighting_of(
        &self,
        satellite: &Satellite,
        ephemeris: &mut Ephemeris,
        time: f64,
    ) -> Option<DVec2> {
        Some(self.apparent(ephemeris.position(satellite, time)? - self.profile.disc.eye))
    }

    fn describe(&self, satellite: &Satellite, times: &Range<f64>) -> Pass {
        let mut ephemeris = Ephemeris::default();
        let mut sample_at = |time: f64| {
            let position = ephemeris.position(satellite, time);
            let angles = position.map_or(NADIR, |at| self.apparent(at - self.profile.disc.eye));
            PassSample {
                time,
                position,
                angles,
            }
        };
        let step = (times.end - times.start) / PASS_STEPS as f64;
        let samples: [PassSample; PASS_STEPS + 1] =
            std::array::from_fn(|number| sample_at(times.start + step * number as f64));
        let [first, .., last] = samples;

        let mut top = samples.into_iter().fold(first, PassSample::higher);
        let mut reach = step / 2.0;
        while reach > 10.0 * PRECISION {
            let sides = [top.time - reach, top.time + reach]
                .map(|time| sample_at(time.clamp(times.start, times.end)));
            top = sides.into_iter().fold(top, PassSample::higher);
            reach /= 2.0;
        }
        Pass {
            id: satellite.elements.id,
            name: satellite.elements.name.clone(),
            spell: Spell::of(times),
            max_elevation: top.angles.y,
            azimuths: [first, last].map(|end| end.angles.x.rem_euclid(360.0)),
            is_sunlit: samples.iter().any(PassSample::is_sunlit),
        }
    }

    pub fn passes_of(&self, satellite: &Satellite, during: &Range<f64>) -> Vec<Pass> {
        let mut ephemeris = Ephemeris::default();
        let top_speed = satellite.top_speed();
        let mut previous = None;
        let test = |time: f64| {
            let Some(position) = ephemeris.position(satellite, time) else {
                return Sighting {
                    is_over: false,
                    safe_for: DECAYED_STEP,
                };
            };
            let way = position - self.profile.disc.eye;
            let angles = self.apparent(way);
            let gap = self.gap(angles).clamp(FINEST_STEP, 90.0);
            let earlier = previous
                .replace((time, way))
                .map(|(then, way)| (time - then, way));
            Sighting {
                is_over: self.margin(angles) > 0.0,
                safe_for: seconds_to_turn(gap, way, earlier, top_speed),
            }
        };
        spells(during, test)
            .iter()
            .map(|times| self.describe(satellite, times))
            .collect()
    }

    /// The passes of all the satellites, in order of rising. It works on all cores.
    pub fn passes(&self, satellites: &[Satellite], during: &Range<f64>) -> Vec<Pass> {
        let mut passes: Vec<_> = satellites
            .par_iter()
            .flat_map_iter(|satellite| self.passes_of(satellite, during))
            .collect();
        passes.sort_by_key(|pass| (pass.spell.rise, pass.id));
        passes
    }
}
