//! A document's features, with a spatial index of the shapes that lie on the ground.

use std::ops::Range;

use glam::DVec2;

use super::path;
use crate::{
    format::vector::{Altitude, Document, Feature, Outline, Position, Shape},
    geodesy::{
        Region, longitude_near,
        plane::{Extent, ring_holds, squared_distance_to_segment},
    },
    io::Location,
};

/// A line is kept in runs of up to so many segments, each with its own bounds.
const RUN_SEGMENTS: usize = 64;
/// The minimum margin in degrees when flying to a single point.
const MIN_MARGIN: f64 = 0.004;
/// Great-circle subdivision stops at this many points in total, because it can multiply them by hundreds.
const MAX_CURVED: usize = 20_000_000;
const TURN: f64 = 360.0;

pub struct Overlay {
    /// The file or folder that it was read from.
    pub location: Location,
    pub document: Document,
    /// The numbers of the features that are switched on.
    pub shown: Vec<u32>,
    /// For each folder, whether it has a feature that is shown.
    pub shown_folders: Vec<bool>,
    points: Vec<DVec2>,
    runs: Vec<LineRun>,
    areas: Vec<Area>,
}

struct LineRun {
    feature: u32,
    extent: Extent,
    points: Range<usize>,
}

pub struct Area {
    pub feature: u32,
    extent: Extent,
    pub rings: Vec<Vec<DVec2>>,
}

/// Part of a line, and the query window shifted into the same 360° range.
pub struct RunInWindow<'a> {
    pub feature: u32,
    pub points: &'a [DVec2],
    pub window: Extent,
}

/// The copies of a window, 360° apart, that touch an extent.
#[inline]
fn windows_on(extent: Extent, window: Extent) -> impl Iterator<Item = Extent> {
    let shares_latitudes = extent.min.y <= window.max.y && window.min.y <= extent.max.y;
    let turns = match shares_latitudes {
        true => {
            ((extent.min.x - window.max.x) / TURN).ceil() as i32
                ..((extent.max.x - window.min.x) / TURN).floor() as i32 + 1
        }
        false => 0..0,
    };
    turns.map(move |turn| {
        let shift = DVec2::X * f64::from(turn) * TURN;
        Extent {
            min: window.min + shift,
            max: window.max + shift,
        }
    })
}

/// The bounding region of some features, with a margin. It crosses the antimeridian if that is shorter.
pub fn region_of<'a>(features: impl Iterator<Item = &'a Feature>) -> Option<Region> {
    let nothing = Extent::of(&[]);
    let mut candidates = [(0.0, nothing), (180.0, nothing)];
    for position in features.flat_map(Feature::positions) {
        for (middle, extent) in &mut candidates {
            let place = DVec2::new(longitude_near(position.lon, *middle), position.lat);
            *extent = Extent {
                min: extent.min.min(place),
                max: extent.max.max(place),
            };
        }
    }
    let (_, extent) = candidates
        .into_iter()
        .min_by(|a, b| a.1.size().x.total_cmp(&b.1.size().x))?;
    let Extent { min, max } =
        extent.grown((DVec2::splat(MIN_MARGIN) - extent.size() / 2.0).max(DVec2::ZERO));
    (extent != nothing).then(|| Region::from_bounds([min.x, min.y, max.x, max.y]))?
}

impl Overlay {
    /// `progress` is told the share of the features that is done.
    pub fn new(
        location: Location,
        document: Document,
        shown: Vec<u32>,
        shown_folders: Vec<bool>,
        progress: impl Fn(f32),
    ) -> Self {
        let mut overlay = Self {
            location,
            document: Document::default(),
            shown: Vec::new(),
            shown_folders,
            points: Vec::new(),
            runs: Vec::new(),
            areas: Vec::new(),
        };
        for (done, &number) in shown.iter().enumerate() {
            progress(done as f32 / shown.len() as f32);
            let feature = &document.features[number as usize];
            for shape in feature.shapes.iter().filter(|shape| lies_on_ground(shape)) {
                match &shape.outline {
                    Outline::Point(_) => {}
                    Outline::Line(positions) => {
                        overlay.add_line(number, positions, feature.is_planar)
                    }
                    Outline::Polygon(rings) => {
                        let as_written = feature.is_planar && path::is_meant_as_written(&rings[0]);
                        overlay.add_polygon(number, rings, as_written, feature.style.is_outlined)
                    }
                }
            }
        }
        Self {
            document,
            shown,
            ..overlay
        }
    }

    fn add_runs(&mut self, feature: u32, line: &[DVec2]) {
        let first = self.points.len();
        self.points.extend(line);
        for start in (0..line.len().saturating_sub(1)).step_by(RUN_SEGMENTS) {
            let end = line.len().min(start + RUN_SEGMENTS + 1);
            self.runs.push(LineRun {
                feature,
                extent: Extent::of(&line[start..end]),
                points: first + start..first + end,
            });
        }
    }

    fn add_line(&mut self, feature: u32, positions: &[Position], is_planar: bool) {
        let corners = path::unwrapped(positions);
        if is_planar {
            return self.add_runs(feature, &corners);
        }
        let mut line = vec![corners[0]];
        for pair in corners.windows(2) {
            if self.points.len() + line.len() < MAX_CURVED {
                path::add_great_circle(pair[0], pair[1], &mut line);
            } else {
                line.push(pair[1]);
            }
        }
        self.add_runs(feature, &line);
    }

    fn add_polygon(
        &mut self,
        feature: u32,
        rings: &[Vec<Position>],
        as_written: bool,
        is_outlined: bool,
    ) {
        let mut area = Area {
            feature,
            extent: Extent::of(&[]),
            rings: Vec::new(),
        };
        for ring in rings
            .iter()
            .map(|positions| path::ring(positions, as_written))
        {
            let outline = &ring.points[..if is_outlined { ring.outline } else { 0 }];
            for stretch in outline.chunk_by(|from, to| !path::is_cut(*from, *to)) {
                self.add_runs(feature, stretch);
            }
            if area.rings.is_empty() {
                area.extent = Extent::of(&ring.points);
            }
            area.rings.push(ring.points);
        }
        self.areas.push(area);
    }

    pub fn feature(&self, number: u32) -> &Feature {
        &self.document.features[number as usize]
    }

    pub fn shown_features(&self) -> impl Iterator<Item = (u32, &Feature)> {
        self.shown
            .iter()
            .map(|number| (*number, self.feature(*number)))
    }

    /// The line runs that touch a window, in file order.
    pub fn runs_in(&self, window: Extent) -> impl Iterator<Item = RunInWindow<'_>> {
        self.runs.iter().flat_map(move |run| {
            windows_on(run.extent, window).map(|window| RunInWindow {
                feature: run.feature,
                points: &self.points[run.points.clone()],
                window,
            })
        })
    }

    pub fn areas_in(&self, window: Extent) -> impl Iterator<Item = &Area> {
        self.areas
            .iter()
            .filter(move |area| windows_on(area.extent, window).next().is_some())
    }

    /// The nearest line that passes within `reach` degrees of latitude.
    pub fn line_at(&self, place: DVec2, reach: f64) -> Option<u32> {
        let to_even = DVec2::new(place.y.to_radians().cos().max(reach / 180.0), 1.0);
        let miss = |run: RunInWindow| {
            let middle = run.window.min.midpoint(run.window.max) * to_even;
            let to_segment = |pair: &[DVec2]| {
                squared_distance_to_segment(middle, pair[0] * to_even, pair[1] * to_even)
            };
            (
                run.points
                    .windows(2)
                    .map(to_segment)
                    .fold(f64::MAX, f64::min),
                run.feature,
            )
        };
        let misses = self
            .runs_in(Extent::of(&[place]).grown(reach / to_even))
            .map(miss);
        let (squared, feature) = misses.min_by(|a, b| a.0.total_cmp(&b.0))?;
        (squared <= reach * reach).then_some(feature)
    }

    /// The topmost polygon there.
    pub fn area_at(&self, place: DVec2) -> Option<u32> {
        let point = Extent::of(&[place]);
        let holds = |area: &&Area| {
            area.rings_in(point)
                .filter(|(ring, window)| ring_holds(ring, window.min))
                .count()
                % 2
                == 1
        };
        self.areas_in(point)
            .filter(holds)
            .last()
            .map(|area| area.feature)
    }
}

impl Area {
    /// Each ring, with every copy of the window that touches it.
    pub fn rings_in(&self, window: Extent) -> impl Iterator<Item = (&[DVec2], Extent)> {
        self.rings.iter().flat_map(move |ring| {
            windows_on(Extent::of(ring), window).map(|window| (&ring[..], window))
        })
    }
}

/// Whether a shape is drawn on the ground. An airborne recorded track is, as its shadow, and so is a shape at zero
/// height.
fn lies_on_ground(shape: &Shape) -> bool {
    !shape.flies() || shape.altitude == Altitude::Recorded
}
