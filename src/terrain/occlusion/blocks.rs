//! The lowest and highest ground in each part of a tile, taken from its triangles.

use std::array::from_fn;

use glam::{Vec2, Vec3};

use crate::{
    format::mesh::{INDEX_SIDE, Surface, cells_under, gradient, weights},
    geodesy::{Cells, Ellipsoid, HeightRange, PatchRect, Region},
};

/// Blocks along each side of a tile.
pub const BLOCKS: usize = 8;
pub const BLOCK_COUNT: usize = BLOCKS * BLOCKS;
/// A chord `c` dips `c² / 8r` under a circle. Dividing by a little less than 8 allows for the ellipsoid's tightest
/// curve, whose radius is 0.7% under the equator's.
const SAG_DIVISOR: f32 = 7.9;
/// Triangles that cover less than this share of a tile leave holes.
const SOLID_AREA: f64 = 0.9999;
/// A triangle's plane is not trusted further off than this many times its own size.
const MAX_EXTRAPOLATION: f32 = 100.0;

/// Heights at twice the resolution that culling uses, so that each child inherits a full set of blocks.
/// They run row by row from the north-west, in metres before exaggeration.
#[derive(Clone)]
pub struct CellRanges(pub Box<[HeightRange; INDEX_SIDE * INDEX_SIDE]>);

/// The errors that come from a mesh's triangles being flat.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facets {
    /// Metres by which a triangle dips under the curve of the planet.
    pub sag: f32,
    /// Radians by which it strays sideways from its lines of longitude and latitude.
    pub bow: f32,
    /// The steepest slope; `None` if the triangles leave holes, and so must not be trusted to hide anything.
    pub steepness: Option<f32>,
}

/// The height blocks of a tile, or of the quadrant that stands in for a child. Arrays run row by row from the
/// north-west.
#[derive(Clone, Copy, Debug)]
pub struct Blocks {
    pub spans: [HeightRange; BLOCK_COUNT],
    pub facets: Facets,
    /// Metres by which the ground of deeper tiles may rise over each block.
    pub above: [f32; BLOCK_COUNT],
    /// Metres by which deeper tiles may fall below any block.
    pub below: f32,
}

impl Blocks {
    pub fn uniform(span: HeightRange) -> Self {
        Self {
            spans: [span; BLOCK_COUNT],
            facets: Facets::default(),
            above: [0.0; BLOCK_COUNT],
            below: 0.0,
        }
    }
}

impl CellRanges {
    /// The height range of each cell, including the `earlier` heights that the tile morphs from. Cells that no
    /// triangle touches are empty.
    pub fn of_surface(surface: &Surface, earlier: &[f32]) -> Self {
        let mut spans = Box::new([HeightRange::EMPTY; INDEX_SIDE * INDEX_SIDE]);
        for &triangle in surface.triangles() {
            let corners @ [a, b, c] = surface.corners(triangle);
            let min = a.min(b).min(c);
            let max = a.max(b).max(c);
            let planes = [&surface.heights[..], earlier]
                .map(|heights| Vec3::from(triangle.map(|at| heights[at as usize])));
            let whole = HeightRange::around(
                planes.map(|plane| HeightRange::new(plane.min_element(), plane.max_element())),
            );
            let [columns, rows] = cells_under(corners);
            let is_split = columns.start() != columns.end() || rows.start() != rows.end();
            for row in rows {
                for column in columns.clone() {
                    let cell = Vec2::new(column as f32, row as f32);
                    let overlap = [
                        min.max(cell / INDEX_SIDE as f32),
                        max.min((cell + 1.0) / INDEX_SIDE as f32),
                    ];
                    let span = if is_split {
                        span_over(corners, planes, overlap, whole)
                    } else {
                        whole
                    };
                    let known = &mut spans[row * INDEX_SIDE + column];
                    *known = known.union(span);
                }
            }
        }
        Self(spans)
    }

    pub fn has_gaps(&self) -> bool {
        self.0.iter().any(|span| span.is_empty())
    }

    /// Gives each empty cell the height range of the whole tile.
    pub fn fill_gaps(&mut self) {
        let whole = self.over(PatchRect::WHOLE);
        for span in self.0.iter_mut().filter(|span| span.is_empty()) {
            *span = whole;
        }
    }

    pub fn over(&self, part: PatchRect) -> HeightRange {
        let Cells { columns, rows } = part.cells(INDEX_SIDE);
        let row = |row: usize| &self.0[row * INDEX_SIDE..][columns.clone()];
        HeightRange::around(rows.flat_map(row).copied())
    }

    /// The height range of each block of the whole tile, or of one child's quadrant.
    pub fn blocks(&self, part: PatchRect) -> [HeightRange; BLOCK_COUNT] {
        let size = part.size / BLOCKS as f32;
        from_fn(|block| {
            let steps = Vec2::new((block % BLOCKS) as f32, (block / BLOCKS) as f32);
            self.over(PatchRect {
                corner: part.corner + steps * size,
                size,
            })
        })
    }
}

impl Facets {
    pub fn of_surface(surface: &Surface, region: &Region, ellipsoid: &Ellipsoid) -> Self {
        let radius = ellipsoid.radii().max_element() as f32;
        let cosine = region.widest_cosine() as f32;
        let radians = Vec2::new(
            region.width().to_radians() as f32,
            region.height().to_radians() as f32,
        );
        let metres = radians * Vec2::new(cosine, 1.0) * radius;
        let mut facets = Self::default();
        let mut steepest_squared = 0.0_f32;
        let mut area = 0.0;
        for &triangle in surface.triangles() {
            let corners @ [a, b, c] = surface.corners(triangle);
            let size = a.max(b).max(c) - a.min(b).min(c);
            facets.sag = facets
                .sag
                .max((size * metres).length_squared() / radius / SAG_DIVISOR);

            // An eighth of the greatest second derivative of a direction, along any line in the triangle.
            let Vec2 { x: across, y: down } = size * radians;
            facets.bow = facets
                .bow
                .max((across * across * cosine + 2.0 * across * down + down * down) / 8.0);

            let heights = Vec3::from(triangle.map(|at| surface.heights[at as usize]));
            let slope = gradient(corners.map(|corner| corner * metres), heights);
            if slope.is_finite() {
                steepest_squared = steepest_squared.max(slope.length_squared());
            }
            area += f64::from((c - a).perp_dot(b - a).max(0.0)) / 2.0;
        }
        facets.steepness = (area > SOLID_AREA).then(|| steepest_squared.sqrt());
        facets
    }
}

/// The height range of a triangle's planes over a rectangle, limited to `whole`, the range of its corners.
pub fn span_over(
    corners: [Vec2; 3],
    planes: [Vec3; 2],
    [min, max]: [Vec2; 2],
    whole: HeightRange,
) -> HeightRange {
    let mut span = HeightRange::EMPTY;
    for place in [min, max, min.with_x(max.x), min.with_y(max.y)] {
        let shares = weights(corners, place);
        if !(shares.is_finite() && shares.abs().max_element() < MAX_EXTRAPOLATION) {
            return whole;
        }
        span = span.union(HeightRange::of(
            planes.map(|plane| (plane - plane.x).dot(shares) + plane.x),
        ));
    }
    HeightRange::new(
        span.low.clamp(whole.low, whole.high),
        span.high.clamp(whole.low, whole.high),
    )
}
