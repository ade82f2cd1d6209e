//! A recorded path: positions at times, joined by straight lines.

use std::ops::RangeInclusive;

use glam::DVec3;

use crate::geodesy::{Ellipsoid, Geodetic, longitude_near, wrap_longitude};

/// The heading is that of the path over this many metres each way, which evens out a receiver's noise.
const HEADING_METRES: f64 = 10.0;

/// One position of a recording.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fix {
    pub time: f64,
    pub lon: f64,
    pub lat: f64,
    /// Metres, as recorded.
    pub height: Option<f32>,
}

#[derive(Clone, Debug)]
pub struct TimedPath {
    /// At least two, in order of time.
    fixes: Vec<Fix>,
    /// The metres to each fix.
    distances: Vec<f64>,
}

impl Fix {
    fn foot(&self) -> DVec3 {
        Ellipsoid::WGS84
            .to_ecef(Geodetic::new(self.lon, self.lat, 0.0))
            .0
    }
}

/// The index of the value before `wanted`, and the share of the way to the next.
fn locate<T>(values: &[T], value: impl Fn(&T) -> f64, wanted: f64) -> (usize, f64) {
    let next = values
        .partition_point(|own| value(own) < wanted)
        .clamp(1, values.len() - 1);
    let (from, to) = (value(&values[next - 1]), value(&values[next]));
    (
        next - 1,
        ((wanted - from) / (to - from).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0),
    )
}

impl TimedPath {
    /// `None` unless there are fixes at two times.
    pub fn new(mut fixes: Vec<Fix>) -> Option<Self> {
        fixes.sort_by(|a, b| a.time.total_cmp(&b.time));
        fixes.dedup_by_key(|fix| fix.time);
        let mut distances = vec![0.0];
        for [from, to] in fixes.array_windows() {
            distances.push(distances[distances.len() - 1] + from.foot().distance(to.foot()));
        }
        (fixes.len() > 1).then_some(Self { fixes, distances })
    }

    pub fn fixes(&self) -> &[Fix] {
        &self.fixes
    }

    pub fn times(&self) -> RangeInclusive<f64> {
        self.fixes[0].time..=self.fixes[self.fixes.len() - 1].time
    }

    /// In seconds.
    pub fn duration(&self) -> f64 {
        self.times().end() - self.times().start()
    }

    /// In metres.
    pub fn length(&self) -> f64 {
        self.distances[self.distances.len() - 1]
    }

    fn between(&self, (first, share): (usize, f64)) -> Fix {
        let (from, to) = (self.fixes[first], self.fixes[first + 1]);
        let mix = |from: f64, to: f64| from + (to - from) * share;
        let heights = from.height.or(to.height).zip(to.height.or(from.height));
        Fix {
            time: mix(from.time, to.time),
            lon: wrap_longitude(mix(from.lon, longitude_near(to.lon, from.lon))),
            lat: mix(from.lat, to.lat),
            height: heights.map(|(from, to)| mix(from.into(), to.into()) as f32),
        }
    }

    /// Before the start and after the end, it waits there.
    pub fn at(&self, time: f64) -> Fix {
        self.between(locate(&self.fixes, |fix| fix.time, time))
    }

    pub fn at_distance(&self, metres: f64) -> Fix {
        self.between(locate(&self.distances, |distance| *distance, metres))
    }

    pub fn distance_at(&self, time: f64) -> f64 {
        let (first, share) = locate(&self.fixes, |fix| fix.time, time);
        self.distances[first] + (self.distances[first + 1] - self.distances[first]) * share
    }

    /// Metres a second, between the fixes on either side.
    pub fn speed_at(&self, time: f64) -> f64 {
        let (first, _) = locate(&self.fixes, |fix| fix.time, time);
        (self.distances[first + 1] - self.distances[first])
            / (self.fixes[first + 1].time - self.fixes[first].time)
    }

    /// Degrees from north.
    pub fn heading_at(&self, time: f64) -> f64 {
        let distance = self.distance_at(time);
        let [behind, ahead] =
            [-1.0, 1.0].map(|side| self.at_distance(distance + side * HEADING_METRES));
        let way = ahead.foot() - behind.foot();
        let frame = Geodetic::new(ahead.lon, ahead.lat, 0.0).local_frame();
        way.dot(frame.east).atan2(way.dot(frame.north)).to_degrees()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_crosses_the_antimeridian_and_waits_at_its_ends() {
        let fix = |time, lon, height| Fix {
            time,
            lon,
            lat: 0.0,
            height,
        };
        let path = TimedPath::new(vec![
            fix(200.0, -179.99, Some(30.0)),
            fix(100.0, 179.97, Some(10.0)),
        ])
        .unwrap();
        assert!((path.at(150.0).lon - 179.99).abs() < 1e-9 && path.at(150.0).height == Some(20.0));
        assert!(
            (path.at(0.0).lon - 179.97).abs() < 1e-9 && (path.at(999.0).lon + 179.99).abs() < 1e-9
        );
        assert!(
            (path.speed_at(150.0) - 44.53).abs() < 0.01
                && (path.heading_at(150.0) - 90.0).abs() < 1e-3
        );
        assert!(TimedPath::new(vec![fix(1.0, 0.0, None), fix(1.0, 1.0, None)]).is_none());
    }
}
