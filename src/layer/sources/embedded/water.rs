//! The built-in coasts, lakes and rivers, sampled from their outlines so that they are sharp at any scale.
//!
//! Segments are listed by band of latitude. A row of samples finds its water by counting the shores that it crosses
//! from 180°W, and its distances from the segments of its band. Distances are in degrees of latitude.

use std::{ops::Range, sync::LazyLock};

use glam::DVec2;

use super::data::sound;
use crate::{
    format::water_lines::{self, LineKind, WaterLines},
    geodesy::{
        HeightRange, Region, longitude_near, plane::squared_distance_to_segment, wrap_longitude,
    },
    layer::SampleGrid,
};

/// The furthest that a shore or a river affects anything: about 3 km.
pub const MAX_REACH: f64 = 0.027;
const BANDS_PER_DEGREE: f64 = 16.0;
const METRES_PER_DEGREE: f64 = 111_320.0;
/// Rows are kept this far from the poles, where Antarctica's outline closes.
const MAX_LATITUDE: f64 = 89.9;

pub static WATER: LazyLock<WaterMap> = LazyLock::new(|| {
    let bytes = include_bytes!("../../../../assets/water.lines");
    WaterMap::new(sound(water_lines::decode(bytes)))
});

pub struct WaterMap {
    lines: WaterLines,
    /// From the south pole: the segments that come within [`MAX_REACH`] of each band.
    bands: Vec<Vec<Chain>>,
    /// Half the width of the widest river.
    max_half_width: f64,
}

/// Consecutive segments of one line, with their longitudes, so that a search can skip them together.
#[derive(Clone)]
struct Chain {
    last_vertices: Range<u32>,
    west: f32,
    east: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cover {
    Land,
    Sea,
    Lake { level: i16 },
}

#[derive(Clone, Copy)]
pub struct WaterSample {
    pub cover: Cover,
    /// To the nearest shore, or the reach that was asked for if that is less.
    pub shore_distance: f32,
    /// The share of the sample's cell that a river covers.
    river: f32,
    /// The weighted sum of the levels of the shores in reach, then the sum of the weights.
    weighted_level: f32,
    weight: f32,
}

/// What comes within reach of a region.
#[derive(Clone, Copy)]
pub struct NearbyWater {
    /// The levels of the shores. It is empty if there are none.
    pub levels: HeightRange,
    pub has_river: bool,
}

struct Segment {
    from: DVec2,
    to: DVec2,
    kind: LineKind,
}

fn band_of(lat: f64) -> usize {
    ((lat.clamp(-MAX_LATITUDE, MAX_LATITUDE) + 90.0) * BANDS_PER_DEGREE) as usize
}

fn cosine_at(lat: f64) -> f64 {
    lat.abs().min(MAX_LATITUDE).to_radians().cos()
}

fn half_width(kind: LineKind) -> f64 {
    match kind {
        LineKind::River { width } => f64::from(width) / 2.0 / METRES_PER_DEGREE,
        LineKind::Coast | LineKind::Lake { .. } => 0.0,
    }
}

impl Chain {
    /// Joins it to the band's last chain if it continues that one.
    fn append_to(&self, band: &mut Vec<Self>) {
        match band.last_mut() {
            Some(chain) if chain.last_vertices.end == self.last_vertices.start => {
                chain.last_vertices.end = self.last_vertices.end;
                chain.west = chain.west.min(self.west);
                chain.east = chain.east.max(self.east);
            }
            _ => band.push(self.clone()),
        }
    }

    fn is_near(&self, region: &Region, reach: f64) -> bool {
        let [west, east] = [self.west, self.east].map(f64::from);
        let overlaps =
            |turn: f64| west + turn - reach <= region.east && east + turn + reach >= region.west;
        [0.0, -360.0, 360.0].into_iter().any(overlaps)
    }
}

impl WaterSample {
    pub fn far_from_shore(cover: Cover, reach: f64) -> Self {
        Self {
            cover,
            shore_distance: reach as f32,
            river: 0.0,
            weighted_level: 0.0,
            weight: 0.0,
        }
    }

    /// The level of the water nearby. It changes smoothly between two lakes, and is exact at a shore.
    pub fn shore_level(&self) -> f32 {
        self.weighted_level / self.weight.max(f32::MIN_POSITIVE)
    }

    /// The share of water in a cell that is `cell` degrees across.
    pub fn share(&self, cell: f64) -> f32 {
        let half_cells = (self.shore_distance / cell as f32).min(0.5);
        match self.cover {
            Cover::Land => (0.5 - half_cells).max(self.river),
            Cover::Sea | Cover::Lake { .. } => (0.5 + half_cells).max(self.river),
        }
    }

    fn add_shore(&mut self, distance: f64, reach: f64, level: f32) {
        /// Keeps the weight finite on the shore itself, as a share of the reach.
        const NEAREST: f64 = 1e-6;
        let weight = ((distance / reach).max(NEAREST).recip() - 1.0).powi(2) as f32;
        self.shore_distance = self.shore_distance.min(distance as f32);
        self.weighted_level += weight * level;
        self.weight += weight;
    }

    fn add_river(&mut self, distance: f64, half_width: f64, cell: f64) {
        let far_bank = (distance + half_width).min(cell / 2.0);
        let near_bank = (distance - half_width).max(-cell / 2.0);
        self.river = self.river.max(((far_bank - near_bank) / cell) as f32);
    }
}

impl Segment {
    /// The level of the water beside a shore; `None` for a river.
    fn level(&self) -> Option<f32> {
        match self.kind {
            LineKind::Coast => Some(0.0),
            LineKind::Lake { level } => Some(level.into()),
            LineKind::River { .. } => None,
        }
    }

    /// Whether it only closes an outline along the antimeridian or the pole.
    fn is_map_edge(&self) -> bool {
        let is_on_edge = |point: DVec2| point.x.abs() == 180.0 || point.y.abs() > MAX_LATITUDE;
        is_on_edge(self.from) && is_on_edge(self.to)
    }

    /// The longitude at which a shore crosses a parallel.
    fn crossing(&self, lat: f64) -> Option<f64> {
        let crosses = (self.from.y > lat) != (self.to.y > lat) && self.level().is_some();
        let share = || (lat - self.from.y) / (self.to.y - self.from.y);
        crosses.then(|| self.from.lerp(self.to, share()).x)
    }

    /// The segment, moved by whole turns to lie near a region, if it comes within `reach` of it.
    fn near(self, region: &Region, reach: DVec2) -> Option<Self> {
        let (min, max) = (
            self.from.min(self.to) - reach,
            self.from.max(self.to) + reach,
        );
        if min.y > region.north || max.y < region.south || self.is_map_edge() {
            return None;
        }
        let turns = longitude_near(min.x, region.west.midpoint(region.east)) - min.x;
        let overlaps = min.x + turns <= region.east && max.x + turns >= region.west;
        let shift = DVec2::X * turns;
        overlaps.then_some(Self {
            from: self.from + shift,
            to: self.to + shift,
            ..self
        })
    }
}

impl WaterMap {
    fn new(lines: WaterLines) -> Self {
        let mut bands = vec![Vec::new(); band_of(90.0) + 1];
        let mut max_half_width = 0.0_f64;
        for (last, ends) in (1..).zip(lines.vertices.array_windows::<2>()) {
            if let Some(kind) = lines.kinds[last as usize] {
                max_half_width = max_half_width.max(half_width(kind));
                let chain = Chain {
                    last_vertices: last..last + 1,
                    west: ends[0].x.min(ends[1].x),
                    east: ends[0].x.max(ends[1].x),
                };
                let south = f64::from(ends[0].y.min(ends[1].y)) - MAX_REACH;
                let north = f64::from(ends[0].y.max(ends[1].y)) + MAX_REACH;
                for band in &mut bands[band_of(south)..=band_of(north)] {
                    chain.append_to(band);
                }
            }
        }
        Self {
            lines,
            bands,
            max_half_width,
        }
    }

    /// The segments of a band that may come within `reach` degrees of longitude of a region.
    fn segments_near(
        &self,
        band: usize,
        region: &Region,
        reach: f64,
    ) -> impl Iterator<Item = Segment> {
        let chains = self.bands[band].iter();
        self.segments(chains.filter(move |chain| chain.is_near(region, reach)))
    }

    fn segments<'a>(
        &self,
        chains: impl Iterator<Item = &'a Chain>,
    ) -> impl Iterator<Item = Segment> {
        let last_vertices = chains.flat_map(|chain| chain.last_vertices.clone());
        last_vertices.filter_map(|last| {
            let last = last as usize;
            Some(Segment {
                from: self.lines.vertices[last - 1].as_dvec2(),
                to: self.lines.vertices[last].as_dvec2(),
                kind: self.lines.kinds[last]?,
            })
        })
    }

    /// The longitudes at which the cover changes along a parallel, from the west, and the cover east of each.
    pub fn covers_along(&self, lat: f64) -> Vec<(f64, Cover)> {
        let lat = lat.clamp(-MAX_LATITUDE, MAX_LATITUDE);
        let crossing = |segment: Segment| Some((segment.crossing(lat)?, segment.kind));
        let segments = self.segments(self.bands[band_of(lat)].iter());
        let mut crossings: Vec<_> = segments.filter_map(crossing).collect();
        crossings.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut is_land = false;
        // Simplified lakes may overlap, so each level is counted by itself.
        let mut lakes: Vec<i16> = Vec::new();
        let mut covers = vec![(f64::MIN, Cover::Sea)];
        for (lon, kind) in crossings {
            match kind {
                LineKind::Lake { level } if lakes.contains(&level) => {
                    lakes.retain(|own| *own != level)
                }
                LineKind::Lake { level } => lakes.push(level),
                LineKind::Coast | LineKind::River { .. } => is_land ^= true,
            }
            let cover = match (lakes.last(), is_land) {
                (_, false) => Cover::Sea,
                (Some(&level), true) => Cover::Lake { level },
                (None, true) => Cover::Land,
            };
            covers.push((lon, cover));
        }
        covers
    }

    pub fn cover_at(&self, lon: f64, lat: f64) -> Cover {
        cover_in(&self.covers_along(lat), lon)
    }

    /// The shores within `reach` of a region, and the rivers whose banks are.
    pub fn nearby(&self, region: &Region, reach: f64) -> NearbyWater {
        let narrowest = cosine_at(region.north.max(-region.south));
        let stretch = DVec2::new(narrowest.recip(), 1.0);
        let mut nearby = NearbyWater {
            levels: HeightRange::EMPTY,
            has_river: false,
        };
        let widest_reach = stretch.x * (reach + self.max_half_width);
        let bands = band_of(region.south)..=band_of(region.north);
        let segments = bands.flat_map(|band| self.segments_near(band, region, widest_reach));
        for segment in segments {
            let reach = stretch * (reach + half_width(segment.kind));
            match segment.near(region, reach).map(|segment| segment.level()) {
                Some(Some(level)) => nearby.levels = nearby.levels.union(HeightRange::at(level)),
                Some(None) => nearby.has_river = true,
                None => {}
            }
        }
        nearby
    }

    /// Samples a grid whose longitudes rise. Shores count within `reach`, which is at most [`MAX_REACH`].
    pub fn sample(&self, sample_grid: &SampleGrid, reach: f64) -> Vec<WaterSample> {
        let mut samples = Vec::with_capacity(sample_grid.count());
        for &lat in &sample_grid.lats {
            let covers = self.covers_along(lat);
            let first = samples.len();
            let sample = |lon: &f64| WaterSample::far_from_shore(cover_in(&covers, *lon), reach);
            samples.extend(sample_grid.lons.iter().map(sample));
            self.measure_row(sample_grid, lat, reach, &mut samples[first..]);
        }
        samples
    }

    fn measure_row(&self, sample_grid: &SampleGrid, lat: f64, reach: f64, row: &mut [WaterSample]) {
        let lons = &sample_grid.lons;
        let cell = cell_size(sample_grid);
        let scale = DVec2::new(cosine_at(lat), 1.0);
        let extent = Region {
            south: lat,
            north: lat,
            ..sample_grid.extent()
        };
        let widest_reach = (reach + cell + self.max_half_width) / scale.x;
        for segment in self.segments_near(band_of(lat), &extent, widest_reach) {
            let half_width = half_width(segment.kind);
            let own_reach = if half_width > 0.0 {
                half_width + cell / 2.0
            } else {
                reach
            };
            let Some(segment) = segment.near(&extent, own_reach / scale) else {
                continue;
            };
            let west = segment.from.x.min(segment.to.x) - own_reach / scale.x;
            let east = segment.from.x.max(segment.to.x) + own_reach / scale.x;
            let columns =
                lons.partition_point(|lon| *lon < west)..lons.partition_point(|lon| *lon <= east);
            let (from, to) = (segment.from * scale, segment.to * scale);
            for (sample, lon) in row[columns.clone()].iter_mut().zip(&lons[columns]) {
                let squared = squared_distance_to_segment(DVec2::new(*lon, lat) * scale, from, to);
                match segment.level() {
                    _ if squared >= own_reach * own_reach => {}
                    Some(level) => sample.add_shore(squared.sqrt(), reach, level),
                    None => sample.add_river(squared.sqrt(), half_width, cell),
                }
            }
        }
    }
}

fn cover_in(covers: &[(f64, Cover)], lon: f64) -> Cover {
    // Exactly on the antimeridian, the outlines are closed.
    const LAST_LONGITUDE: f64 = 180.0 - 1e-9;
    let lon = wrap_longitude(lon).min(LAST_LONGITUDE);
    covers[covers.partition_point(|(start, _)| *start <= lon).max(1) - 1].1
}

/// The degrees over which a grid's shores are anti-aliased: the distance between its rows.
pub fn cell_size(sample_grid: &SampleGrid) -> f64 {
    const SMALLEST: f64 = 1e-7;
    match sample_grid.lats[..] {
        [first, second, ..] => (first - second).abs().clamp(SMALLEST, MAX_REACH),
        _ => SMALLEST,
    }
}

impl NearbyWater {
    pub fn has_edge(&self) -> bool {
        self.has_river || !self.levels.is_empty()
    }
}
