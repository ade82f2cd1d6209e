//! The data that shades terrain: slopes, altitude and water. It is finer than the mesh where the source allows.

use glam::{Vec2, Vec3, Vec4};

use crate::{
    format::mesh::{MeshTile, Surface, gradient, weights},
    geodesy::{Ellipsoid, Geodetic, Region},
    layer::{SampleGrid, sources::embedded::GEOID, texture_cells},
};

/// Keeps slopes finite at the poles.
const MIN_COSINE: f64 = 1e-4;
/// Flat ground within this many metres of zero is treated as sea.
const AT_SEA_LEVEL: f32 = 0.05;
/// Ground within this many metres of the geoid, and no steeper than it, is treated as sea.
const ON_GEOID: f32 = 1.0;
const STEEPEST_GEOID: f32 = 2e-4;
const FURTHEST_GEOID: f32 = 110.0;
/// A mesh with more vertices than this gets a finer texture.
const DETAILED_MESH: usize = 8000;
const WATER_MASK_SIDE: usize = 256;
/// A normal's vertical component is clamped to at least this, so that its slope is finite.
const MIN_UPRIGHTNESS: f64 = 0.05;
/// The texel kind of land whose detail may be synthesised. `surface.wgsl` has the same value. It is small, so it
/// hardly moves a shoreline.
const COARSE_LAND: f32 = -0.25;

/// The ground at one place.
#[derive(Clone, Copy, Debug, Default)]
pub struct GroundSample {
    /// Metres above the ellipsoid.
    pub height: f32,
    /// The height on the source's own datum, which chooses the tint.
    pub altitude: f32,
    /// From 0 for land to 1 for water.
    pub water: f32,
    /// The share that comes from sources with no water mask.
    pub unmarked: f32,
    /// See [`SourceMetadata::procedural_detail`](crate::layer::source::SourceMetadata::procedural_detail).
    pub procedural_detail: f32,
}

/// Each texel holds the rise per metre east and north, the altitude, and a kind: 1 for water, 0 for land, and down
/// to [`COARSE_LAND`] for land whose detail may be made up.
#[derive(Clone)]
pub struct Relief {
    pub size: [usize; 2],
    pub texels: Vec<Vec4>,
    /// Whether the edge slopes were computed without the neighbours' heights, and so need stitching.
    pub has_open_edges: bool,
}

impl GroundSample {
    pub fn blend(self, other: Self, share: f32) -> Self {
        let mix = |a: f32, b: f32| a * (1.0 - share) + b * share;
        Self {
            height: mix(self.height, other.height),
            altitude: mix(self.altitude, other.altitude),
            water: mix(self.water, other.water),
            unmarked: mix(self.unmarked, other.unmarked),
            procedural_detail: mix(self.procedural_detail, other.procedural_detail),
        }
    }
}

/// Metres in a degree east and north.
fn metres_per_degree(lat: f64) -> Vec2 {
    let cosine = lat.to_radians().cos().max(MIN_COSINE);
    Vec2::new(cosine as f32, 1.0) * Ellipsoid::WGS84.radii().x.to_radians() as f32
}

/// Detects sea in a source with no water mask: it is flat, and at zero or on the geoid.
fn looks_like_sea(slope: Vec2, altitude: f32, lon: f64, lat: f64) -> bool {
    let may_be_geoid =
        slope.length_squared() < STEEPEST_GEOID * STEEPEST_GEOID && altitude.abs() < FURTHEST_GEOID;
    altitude.abs() < AT_SEA_LEVEL
        || may_be_geoid && (altitude - GEOID.interpolate(lon, lat)).abs() < ON_GEOID
}

fn masked_water(mask: &[u8], place: Vec2) -> f32 {
    let texel = (place * (WATER_MASK_SIDE as f32 - 0.5)).as_usizevec2();
    // A mask of one byte holds for the whole tile.
    let index = if mask.len() == 1 {
        0
    } else {
        texel.y * WATER_MASK_SIDE + texel.x
    };
    f32::from(mask[index]) / 255.0
}

impl Relief {
    /// Builds the relief from samples with a border of one, so that neighbours agree on their edge slopes.
    pub fn from_spots(SampleGrid { lons, lats }: &SampleGrid, spots: &[GroundSample]) -> Self {
        let stride = lons.len();
        let size = [stride - 2, lats.len() - 2];
        let two_steps = Vec2::new((lons[2] - lons[0]) as f32, (lats[0] - lats[2]) as f32);
        let rise = |ahead: usize, behind: usize| spots[ahead].height - spots[behind].height;
        let mut texels = Vec::with_capacity(size[0] * size[1]);
        for (row, &lat) in (1..).zip(&lats[1..=size[1]]) {
            let per_run = (two_steps * metres_per_degree(lat)).recip();
            for (column, &lon) in (1..).zip(&lons[1..=size[0]]) {
                let at = row * stride + column;
                let spot = spots[at];
                let slope =
                    Vec2::new(rise(at + 1, at - 1), rise(at - stride, at + stride)) * per_run;
                let is_sea = spot.unmarked > 0.5 && looks_like_sea(slope, spot.altitude, lon, lat);
                let water = if is_sea { 1.0 } else { spot.water };
                let kind = water + (1.0 - water) * spot.procedural_detail * COARSE_LAND;
                texels.push(Vec4::new(slope.x, slope.y, spot.altitude, kind));
            }
        }
        Self {
            size,
            texels,
            has_open_edges: false,
        }
    }

    pub fn from_mesh(tile: &MeshTile, surface: &Surface, region: &Region) -> Self {
        let is_detailed =
            tile.uv.len() > DETAILED_MESH || tile.water.as_ref().is_some_and(|mask| mask.len() > 1);
        let cells = texture_cells(region, f64::MAX, if is_detailed { 128 } else { 64 });
        let size = cells.map(|cells| cells + 1);
        let slopes = match &tile.normals {
            Some(normals) => slopes_of_normals(normals, surface, region),
            None => slopes_of_triangles(surface, region),
        };
        let at_vertices: Vec<Vec4> = slopes
            .iter()
            .zip(&tile.heights)
            .map(|(slope, height)| slope.extend(*height).extend(0.0))
            .collect();

        let mut texels = paint(surface, &at_vertices, size);
        let per_cell = Vec2::from(cells.map(|cells| cells as f32)).recip();
        for (index, texel) in texels.iter_mut().enumerate() {
            let place = Vec2::new((index % size[0]) as f32, (index / size[0]) as f32) * per_cell;
            let Geodetic { lon, lat, .. } = region.at(place.x.into(), place.y.into());
            texel.w = match &tile.water {
                Some(mask) => masked_water(mask, place),
                None => f32::from(looks_like_sea(
                    Vec2::new(texel.x, texel.y),
                    texel.z,
                    lon,
                    lat,
                )),
            };
        }
        Self {
            size,
            texels,
            has_open_edges: tile.normals.is_none(),
        }
    }

    pub fn sample(&self, place: Vec2) -> Vec4 {
        let [width, height] = self.size;
        let at =
            place.clamp(Vec2::ZERO, Vec2::ONE) * Vec2::new((width - 1) as f32, (height - 1) as f32);
        let column = (at.x as usize).min(width - 2);
        let row = (at.y as usize).min(height - 2);
        let along =
            |first: usize| self.texels[first].lerp(self.texels[first + 1], at.x - column as f32);
        along(row * width + column).lerp(along((row + 1) * width + column), at.y - row as f32)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.texels[..])
    }
}

/// Rasterises per-vertex values into a grid of texels.
fn paint(surface: &Surface, at_vertices: &[Vec4], [width, height]: [usize; 2]) -> Vec<Vec4> {
    /// Lets a texel on an edge count as inside, despite rounding.
    const ON_EDGE: f32 = -1e-4;
    let blend = |triangle: [u32; 3], shares: Vec3| {
        let [a, b, c] = triangle.map(|vertex| at_vertices[vertex as usize]);
        a * shares.x + b * shares.y + c * shares.z
    };
    let cells = Vec2::new(width as f32, height as f32) - 1.0;
    let mut texels = vec![Vec4::NAN; width * height];
    for &triangle in surface.triangles() {
        let corners @ [a, b, c] = surface.corners(triangle).map(|corner| corner * cells);
        let first = a.min(b).min(c).ceil().as_usizevec2();
        let last = a.max(b).max(c).as_usizevec2();
        for row in first.y..=last.y {
            for column in first.x..=last.x {
                let shares = weights(corners, Vec2::new(column as f32, row as f32));
                if shares.cmpge(Vec3::splat(ON_EDGE)).all() {
                    texels[row * width + column] = blend(triangle, shares);
                }
            }
        }
    }
    for (index, uncovered) in texels
        .iter_mut()
        .enumerate()
        .filter(|(_, texel)| !texel.is_finite())
    {
        let (triangle, shares) =
            surface.locate(Vec2::new((index % width) as f32, (index / width) as f32) / cells);
        *uncovered = blend(triangle, shares);
    }
    texels
}

fn place_of(vertex: usize, surface: &Surface, region: &Region) -> Geodetic {
    let place = surface.uv(vertex).as_dvec2();
    region.at(place.x, place.y)
}

fn slopes_of_normals(normals: &[Vec3], surface: &Surface, region: &Region) -> Vec<Vec2> {
    let slope = |(vertex, normal): (usize, &Vec3)| {
        let frame = place_of(vertex, surface, region).local_frame();
        let normal = normal.as_dvec3();
        let lean = Vec2::new(
            normal.dot(frame.east) as f32,
            normal.dot(frame.north) as f32,
        );
        -lean / normal.dot(frame.up).max(MIN_UPRIGHTNESS) as f32
    };
    normals.iter().enumerate().map(slope).collect()
}

/// The mean of the triangles round each vertex, weighted by area.
fn slopes_of_triangles(surface: &Surface, region: &Region) -> Vec<Vec2> {
    let mut rises = vec![Vec2::ZERO; surface.heights.len()];
    let mut areas = vec![f32::MIN_POSITIVE; surface.heights.len()];
    for &triangle in surface.triangles() {
        let corners @ [a, b, c] = surface.corners(triangle);
        let rise = gradient(
            corners,
            Vec3::from(triangle.map(|vertex| surface.heights[vertex as usize])),
        );
        let area = (b - a).perp_dot(c - a).abs();
        for vertex in triangle.into_iter().filter(|_| rise.is_finite()) {
            rises[vertex as usize] += rise * area;
            areas[vertex as usize] += area;
        }
    }
    let degrees = Vec2::new(region.width() as f32, -region.height() as f32);
    let slope = |vertex: usize| {
        let metres = degrees * metres_per_degree(place_of(vertex, surface, region).lat);
        rises[vertex] / areas[vertex] / metres
    };
    (0..rises.len()).map(slope).collect()
}
