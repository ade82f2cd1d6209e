//! A tile's triangles, with height queries.

use std::{
    ops::RangeInclusive,
    sync::{Arc, LazyLock},
};

use glam::{USizeVec2, Vec2, Vec3};

use super::{MeshTile, SPAN, grid_triangles};
use crate::format::{Decoded, limits::Limit};

/// Cells along each side of the index, and of the height blocks.
pub const INDEX_SIDE: usize = 16;
/// The cells along each side of a sampled tile, before it is thinned.
pub const GRID_CELLS: usize = 64;
const UNITS: f32 = 32768.0;
const INDEX_ENTRIES: Limit = Limit {
    what: "count of overlapping triangles",
    max: 1 << 23,
};

#[derive(Default)]
struct Topology {
    /// East and south, in [`UNITS`], so that the middle of the tile is a whole number.
    uv: Vec<[u16; 2]>,
    triangles: Vec<[u32; 3]>,
    /// The cells along a side, if the mesh is a regular grid. A grid needs no index.
    grid: Option<usize>,
    /// The triangles that may touch index cell `i` are `members[starts[i]..starts[i + 1]]`.
    starts: Vec<u32>,
    members: Vec<u32>,
}

/// A tile's triangles. Positions run from 0 to 1, `u` east and `v` south. Heights are metres above the ellipsoid.
#[derive(Clone)]
pub struct Surface {
    topology: Arc<Topology>,
    pub heights: Vec<f32>,
}

fn grid_topology(cells: usize) -> Arc<Topology> {
    let along = |step: usize| (step as f32 * UNITS / cells as f32).round() as u16;
    let uv = (0..=cells)
        .flat_map(|row| (0..=cells).map(move |column| [along(column), along(row)]))
        .collect();
    Arc::new(Topology {
        uv,
        triangles: grid_triangles(cells as u32).collect(),
        grid: Some(cells),
        ..Topology::default()
    })
}

static COMMON_GRIDS: LazyLock<[Arc<Topology>; 4]> =
    LazyLock::new(|| [8, 16, 32, 64].map(grid_topology));

/// The index columns and rows that a triangle's bounding rectangle covers.
pub fn cells_under([a, b, c]: [Vec2; 3]) -> [RangeInclusive<usize>; 2] {
    let min = a.min(b).min(c) * INDEX_SIDE as f32;
    let max = a.max(b).max(c) * INDEX_SIDE as f32;
    [0, 1].map(|axis| {
        let first = (min[axis] as usize).min(INDEX_SIDE - 1);
        first..=(max[axis].ceil() as usize).clamp(first + 1, INDEX_SIDE) - 1
    })
}

/// The barycentric coordinates of a point. Not finite if the triangle has no area.
#[inline]
pub fn weights([a, b, c]: [Vec2; 3], point: Vec2) -> Vec3 {
    let per_area = 1.0 / (b - a).perp_dot(c - a);
    let second = (point - a).perp_dot(c - a) * per_area;
    let third = (b - a).perp_dot(point - a) * per_area;
    Vec3::new(1.0 - second - third, second, third)
}

/// The rise per unit along each axis of a triangle's plane.
pub fn gradient([a, b, c]: [Vec2; 3], heights: Vec3) -> Vec2 {
    ((b - a).perp() * (heights.z - heights.x) - (c - a).perp() * (heights.y - heights.x))
        / (b - a).perp_dot(c - a)
}

/// Converts a file's units to [`UNITS`]. Tilers round the middle and the edges either way, so those are snapped to
/// avoid gaps.
fn snap(value: u16) -> u16 {
    const UNDER_MIDDLE: u16 = SPAN / 2;
    const MIDDLE: u16 = UNDER_MIDDLE + 1;
    const NEARLY_ACROSS: u16 = SPAN - 1;
    match value {
        0 | 1 => 0,
        2..UNDER_MIDDLE => value,
        UNDER_MIDDLE | MIDDLE => MIDDLE,
        NEARLY_ACROSS.. => SPAN + 1,
        _ => value + 1,
    }
}

impl Surface {
    /// `heights` run row by row from the north-west, `cells + 1` to a row.
    pub fn grid(cells: usize, heights: Vec<f32>) -> Self {
        debug_assert_eq!(heights.len(), (cells + 1) * (cells + 1));
        let common = COMMON_GRIDS
            .iter()
            .find(|topology| topology.grid == Some(cells));
        Self {
            topology: common.cloned().unwrap_or_else(|| grid_topology(cells)),
            heights,
        }
    }

    pub fn from_mesh(tile: &MeshTile) -> Decoded<Self> {
        let uv = tile
            .uv
            .iter()
            .map(|[u, v]| [snap(*u), snap(SPAN - v)])
            .collect();
        let mut topology = Topology {
            uv,
            triangles: tile.triangles.clone(),
            ..Topology::default()
        };
        topology.build_index()?;
        Ok(Self {
            topology: Arc::new(topology),
            heights: tile.heights.clone(),
        })
    }

    /// The coarsest grid within `tolerance` metres of this one. `sag` is how far a chord across the whole tile dips
    /// below the ellipsoid.
    pub fn thinned(self, tolerance: f32, sag: f32) -> Self {
        let Some(cells) = self.topology.grid else {
            return self;
        };
        let coarser = [8, 16, 32]
            .into_iter()
            .filter(|coarse| *coarse < cells && cells.is_multiple_of(*coarse))
            .find_map(|coarse| {
                let rows = self.heights.chunks(cells + 1).step_by(cells / coarse);
                let thin = Self::grid(
                    coarse,
                    rows.flat_map(|row| row.iter().step_by(cells / coarse).copied())
                        .collect(),
                );
                let allowed = tolerance - sag / (coarse * coarse) as f32;
                let strays = |vertex: usize| {
                    (thin.height_at(self.uv(vertex)) - self.heights[vertex]).abs() > allowed
                };
                (!(0..self.heights.len()).any(strays)).then_some(thin)
            });
        coarser.unwrap_or(self)
    }

    #[inline]
    pub fn uv(&self, vertex: usize) -> Vec2 {
        self.topology.place(vertex as u32)
    }

    #[inline]
    pub fn corners(&self, triangle: [u32; 3]) -> [Vec2; 3] {
        triangle.map(|vertex| self.topology.place(vertex))
    }

    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.topology.triangles
    }

    /// The triangle that contains a position, or the nearest one, with the barycentric coordinates.
    pub fn locate(&self, place: Vec2) -> ([u32; 3], Vec3) {
        let topology = &*self.topology;
        let place = place.clamp(Vec2::ZERO, Vec2::ONE);
        let side = topology.grid.unwrap_or(INDEX_SIDE);
        let [column, row] = place
            .to_array()
            .map(|along| ((along * side as f32) as usize).min(side - 1));
        let cell = row * side + column;
        let pair = [cell as u32 * 2, cell as u32 * 2 + 1];
        let candidates = match topology.grid {
            Some(_) => &pair[..],
            None => {
                &topology.members
                    [topology.starts[cell] as usize..topology.starts[cell + 1] as usize]
            }
        };
        let mut best = (topology.triangles[0], Vec3::X);
        let mut best_inset = f32::MIN;
        for &candidate in candidates {
            let triangle = topology.triangles[candidate as usize];
            let shares = weights(self.corners(triangle), place);
            if shares.is_finite() && shares.min_element() > best_inset {
                best_inset = shares.min_element();
                let held = shares.max(Vec3::ZERO);
                best = (triangle, held / held.element_sum());
                if best_inset >= 0.0 {
                    break;
                }
            }
        }
        best
    }

    /// Every triangle that touches a rectangle, and some others. One may come more than once.
    pub fn triangles_near(&self, min: Vec2, max: Vec2) -> impl Iterator<Item = [u32; 3]> {
        let topology = &*self.topology;
        let side = topology.grid.unwrap_or(INDEX_SIDE);
        let last = USizeVec2::splat(side - 1);
        let first = (min * side as f32).as_usizevec2().min(last);
        let last = ((max * side as f32).ceil() - 1.0)
            .as_usizevec2()
            .clamp(first, last);
        let in_row = move |row: usize| {
            let cells = row * side + first.x..row * side + last.x + 1;
            match topology.grid {
                Some(_) => 2 * cells.start..2 * cells.end,
                None => topology.starts[cells.start] as usize..topology.starts[cells.end] as usize,
            }
        };
        let triangle = move |at: usize| {
            topology.triangles[topology
                .members
                .get(at)
                .map_or(at, |member| *member as usize)]
        };
        (first.y..=last.y).flat_map(in_row).map(triangle)
    }

    pub fn height_at(&self, place: Vec2) -> f32 {
        let (triangle, shares) = self.locate(place);
        let [a, b, c] = triangle.map(|vertex| self.heights[vertex as usize]);
        a + (b - a) * shares.y + (c - a) * shares.z
    }

    pub fn bytes(&self) -> usize {
        let Topology {
            uv,
            triangles,
            members,
            grid,
            ..
        } = &*self.topology;
        let own = if grid.is_some() {
            0
        } else {
            uv.len() * 4 + triangles.len() * 12 + members.len() * 4
        };
        own + self.heights.len() * 4
    }
}

impl Topology {
    #[inline]
    fn place(&self, vertex: u32) -> Vec2 {
        let [u, v] = self.uv[vertex as usize];
        Vec2::new(u.into(), v.into()) * (1.0 / UNITS)
    }

    fn build_index(&mut self) -> Decoded<()> {
        let cells = |triangle: &[u32; 3]| {
            let [columns, rows] = cells_under(triangle.map(|vertex| self.place(vertex)));
            rows.flat_map(move |row| columns.clone().map(move |column| row * INDEX_SIDE + column))
        };
        let mut starts = vec![0; INDEX_SIDE * INDEX_SIDE + 1];
        let mut total = 0;
        for cell in self.triangles.iter().flat_map(cells) {
            starts[cell] += 1;
            total = INDEX_ENTRIES.check(total as u64 + 1)?;
        }
        for cell in 1..starts.len() {
            starts[cell] += starts[cell - 1];
        }
        let mut members = vec![0; total];
        for (number, triangle) in self.triangles.iter().enumerate() {
            for cell in cells(triangle) {
                starts[cell] -= 1;
                members[starts[cell] as usize] = number as u32;
            }
        }
        self.starts = starts;
        self.members = members;
        Ok(())
    }
}
