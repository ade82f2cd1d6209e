//! The texture that terrain is lit by: slopes, altitude and water, finer than the mesh where the source allows.

use glam::{Vec2, Vec3, Vec4};

use super::{
    Texture,
    ground::Spot,
    lattice::{Lattice, texture_cells},
};
use crate::{
    format::mesh::{MeshTile, Surface, gradient, weights},
    geodesy::{Ellipsoid, Geodetic, Region},
    source::embedded::GEOID,
};

/// Each texel holds the rise per metre east and north, the altitude, and how much of it is water.
#[derive(Clone)]
pub struct Relief {
    pub size: [usize; 2],
    pub texels: Vec<Vec4>,
    /// Whether the slopes along the edges were found without seeing beyond them, and so need stitching.
    pub has_open_edges: bool,
}

/// Metres in a degree east and north. The floor keeps slopes finite at the poles.
fn metres_per_degree(lat: f64) -> Vec2 {
    Vec2::new(lat.to_radians().cos().max(1e-4) as f32, 1.0)
        * Ellipsoid::WGS84.radii().x.to_radians() as f32
}

/// Sources without a water mask still give the sea away: it is level, at zero or on the geoid.
fn looks_like_sea(slope: Vec2, altitude: f32, lon: f64, lat: f64) -> bool {
    let on_geoid =
        || altitude.abs() < 110.0 && (altitude - GEOID.interpolate(lon, lat)).abs() < 1.0;
    altitude.abs() < 0.05 || slope.length_squared() < 4e-8 && on_geoid()
}

impl Relief {
    /// From spots on a lattice with a border of one, so that neighbours agree on the slopes along their edge.
    pub fn from_spots(lattice: &Lattice, spots: &[Spot], finds_sea: bool) -> Self {
        let (Lattice { lons, lats }, stride) = (lattice, lattice.lons.len());
        let degrees = Vec2::new((lons[2] - lons[0]) as f32, (lats[0] - lats[2]) as f32);
        let mut texels = Vec::with_capacity((stride - 2) * (lats.len() - 2));
        for (row, &lat) in lats[..lats.len() - 1].iter().enumerate().skip(1) {
            let per_run = (degrees * metres_per_degree(lat)).recip();
            texels.extend((1..stride - 1).map(|column| {
                let at = row * stride + column;
                let rise = |ahead: usize, behind: usize| spots[ahead].height - spots[behind].height;
                let slope =
                    Vec2::new(rise(at + 1, at - 1), rise(at - stride, at + stride)) * per_run;
                let is_sea =
                    finds_sea && looks_like_sea(slope, spots[at].altitude, lons[column], lat);
                Vec4::new(
                    slope.x,
                    slope.y,
                    spots[at].altitude,
                    if is_sea { 1.0 } else { spots[at].water },
                )
            }));
        }
        Self {
            size: [stride - 2, lats.len() - 2],
            texels,
            has_open_edges: false,
        }
    }

    pub fn from_mesh(tile: &MeshTile, surface: &Surface, region: &Region) -> Self {
        let is_detailed =
            tile.uv.len() > 8000 || tile.water.as_ref().is_some_and(|mask| mask.len() > 1);
        let size = texture_cells(region, f64::MAX, if is_detailed { 128 } else { 64 })
            .map(|cells| cells + 1);
        let slopes = vertex_slopes(tile, surface, region);
        let at_vertex = |vertex: u32| {
            slopes[vertex as usize]
                .extend(tile.heights[vertex as usize])
                .extend(0.0)
        };
        let blend = |[a, b, c]: [u32; 3], shares: Vec3| {
            at_vertex(a) * shares.x + at_vertex(b) * shares.y + at_vertex(c) * shares.z
        };
        let cells = Vec2::new(size[0] as f32, size[1] as f32) - 1.0;
        let mut texels = vec![Vec4::NAN; size[0] * size[1]];
        for &triangle in surface.triangles() {
            let corners @ [a, b, c] = surface.corners(triangle).map(|corner| corner * cells);
            let (first, last) = (
                a.min(b).min(c).ceil().as_usizevec2(),
                a.max(b).max(c).as_usizevec2(),
            );
            for (row, column) in (first.y..=last.y)
                .flat_map(|row| (first.x..=last.x).map(move |column| (row, column)))
            {
                let shares = weights(corners, Vec2::new(column as f32, row as f32));
                if shares.cmpge(Vec3::splat(-1e-4)).all() {
                    texels[row * size[0] + column] = blend(triangle, shares);
                }
            }
        }
        for (index, texel) in texels.iter_mut().enumerate() {
            let place = Vec2::new((index % size[0]) as f32, (index / size[0]) as f32) / cells;
            if !texel.is_finite() {
                let (triangle, shares) = surface.locate(place);
                *texel = blend(triangle, shares);
            }
            let Geodetic { lon, lat, .. } = region.at(place.x.into(), place.y.into());
            texel.w = match tile.water.as_deref() {
                Some([all]) => f32::from(*all) / 255.0,
                Some(mask) => {
                    f32::from(mask[(place.y * 255.5) as usize * 256 + (place.x * 255.5) as usize])
                        / 255.0
                }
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
        let (column, row) = (
            (at.x as usize).min(width - 2),
            (at.y as usize).min(height - 2),
        );
        let along =
            |first: usize| self.texels[first].lerp(self.texels[first + 1], at.x - column as f32);
        along(row * width + column).lerp(along((row + 1) * width + column), at.y - row as f32)
    }

    /// The texture, with the slopes along each edge averaged with those of the neighbour there, as it will average them.
    /// `neighbour(east, south)` gives the relief of the tile that many steps away.
    pub fn stitched<'a>(&self, neighbour: impl Fn(i32, i32) -> Option<&'a Self>) -> Texture {
        let ([width, height], mut texels) = (self.size, self.texels.clone());
        let neighbours: [[_; 3]; 3] =
            [-1, 0, 1].map(|south| [-1, 0, 1].map(|east| neighbour(east, south)));
        let sides =
            |at: usize, count: usize| usize::from(at > 0)..=1 + usize::from(at == count - 1);
        for (index, texel) in texels.iter_mut().enumerate() {
            let (column, row) = (index % width, index / width);
            if (1..width - 1).contains(&column) && (1..height - 1).contains(&row) {
                continue;
            }
            let place = Vec2::new(
                column as f32 / (width - 1) as f32,
                row as f32 / (height - 1) as f32,
            );
            let (mut sum, mut count) = (*texel, 1.0);
            for (x, y) in sides(row, height).flat_map(|y| sides(column, width).map(move |x| (x, y)))
            {
                if let Some(other) = neighbours[y][x].filter(|_| (x, y) != (1, 1)) {
                    (sum, count) = (
                        sum + other.sample(place + 1.0 - Vec2::new(x as f32, y as f32)),
                        count + 1.0,
                    );
                }
            }
            (texel.x, texel.y) = (sum.x / count, sum.y / count);
        }
        Texture::floats(texels, self.size)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.texels[..])
    }
}

/// From the tile's normals if it has them, else from the triangles round each vertex, weighted by area.
fn vertex_slopes(tile: &MeshTile, surface: &Surface, region: &Region) -> Vec<Vec2> {
    let position =
        |vertex: usize| region.at(surface.uv(vertex).x.into(), surface.uv(vertex).y.into());
    if let Some(normals) = &tile.normals {
        let slope = |(vertex, normal): (usize, &Vec3)| {
            let (frame, normal) = (position(vertex).local_frame(), normal.as_dvec3());
            Vec2::new(
                normal.dot(frame.east) as f32,
                normal.dot(frame.north) as f32,
            ) / -normal.dot(frame.up).max(0.05) as f32
        };
        return normals.iter().enumerate().map(slope).collect();
    }
    let mut sums = vec![Vec3::ZERO; surface.heights.len()];
    for &triangle in surface.triangles() {
        let corners @ [a, b, c] = surface.corners(triangle);
        let rise = gradient(
            corners,
            Vec3::from(triangle.map(|vertex| surface.heights[vertex as usize])),
        );
        for vertex in triangle.into_iter().filter(|_| rise.is_finite()) {
            sums[vertex as usize] += rise.extend(1.0) * (b - a).perp_dot(c - a).abs();
        }
    }
    let degrees = Vec2::new(region.width() as f32, -region.height() as f32);
    let slope = |(vertex, sum): (usize, Vec3)| {
        sum.truncate() / sum.z.max(1e-20) / (degrees * metres_per_degree(position(vertex).lat))
    };
    sums.into_iter().enumerate().map(slope).collect()
}
