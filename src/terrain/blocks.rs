//! The lowest and highest ground in each part of a tile, taken from its triangles.

use glam::{Vec2, Vec3};

use super::{
    Surface,
    surface::{INDEX_SIDE, cells_under, weights},
};
use crate::{
    cull::BLOCKS,
    geodesy::{Ellipsoid, Region},
};

/// Lowest and highest, in metres before exaggeration.
type Span = (f32, f32);

fn merge(a: Span, b: Span) -> Span {
    (a.0.min(b.0), a.1.max(b.1))
}

const NO_SPAN: Span = (f32::MAX, f32::MIN);

/// How far the ground of deeper tiles may lie outside a tile's own blocks, in metres before exaggeration.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Padding {
    pub below: f32,
    pub above: f32,
}

/// What flat triangles do to the ground between their corners.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facets {
    /// Metres by which a triangle dips under the curve of the planet.
    pub sag: f32,
    /// Radians by which it strays sideways from its lines of longitude and latitude.
    pub bow: f32,
    /// The steepest slope; `None` if the triangles leave holes, and so must not be trusted to hide anything.
    pub steepness: Option<f32>,
}

/// A tile's blocks at twice the resolution that culling uses, so that each child inherits a full set.
#[derive(Clone)]
pub struct FineBlocks {
    spans: Box<[Span; INDEX_SIDE * INDEX_SIDE]>,
    facets: Facets,
}

#[derive(Clone, Copy, Debug)]
pub struct Blocks {
    /// Row by row from the north-west.
    pub spans: [Span; BLOCKS * BLOCKS],
    pub facets: Facets,
}

impl Blocks {
    pub fn uniform(span: Span) -> Self {
        Self {
            spans: [span; BLOCKS * BLOCKS],
            facets: Facets::default(),
        }
    }

    pub fn span(&self) -> Span {
        self.spans.iter().copied().fold(NO_SPAN, merge)
    }
}

impl FineBlocks {
    /// `earlier` holds the heights that the vertices rise from as the tile appears; the blocks bound those too.
    pub fn new(surface: &Surface, earlier: &[f32], region: &Region, ellipsoid: &Ellipsoid) -> Self {
        let mut spans = Box::new([NO_SPAN; INDEX_SIDE * INDEX_SIDE]);
        let radius = ellipsoid.radii().max_element() as f32;
        let radians = Vec2::new(
            region.width().to_radians() as f32,
            region.height().to_radians() as f32,
        );
        let cosine = region.widest_cosine() as f32;
        let metres = radians * Vec2::new(cosine, 1.0) * radius;
        let (mut facets, mut steepness, mut area) = (Facets::default(), 0.0_f32, 0.0);
        for &triangle in surface.triangles() {
            let corners @ [a, b, c] = surface.corners(triangle);
            let (least, most) = (a.min(b).min(c), a.max(b).max(c));
            let heights = [&surface.heights[..], earlier]
                .map(|heights| Vec3::from(triangle.map(|at| heights[at as usize])));
            let [columns, rows] = cells_under(corners);
            let is_split = columns.start() != columns.end() || rows.start() != rows.end();
            let whole =
                merge_all(heights.map(|heights| (heights.min_element(), heights.max_element())));
            for (row, column) in
                rows.flat_map(|row| columns.clone().map(move |column| (row, column)))
            {
                let cell = Vec2::new(column as f32, row as f32);
                let part = [
                    least.max(cell / INDEX_SIDE as f32),
                    most.min((cell + 1.0) / INDEX_SIDE as f32),
                ];
                let span = if is_split {
                    span_over(corners, heights, part, whole)
                } else {
                    whole
                };
                spans[row * INDEX_SIDE + column] = merge(spans[row * INDEX_SIDE + column], span);
            }
            let Vec2 { x: across, y: down } = (most - least) * radians;
            facets.sag = facets
                .sag
                .max(((most - least) * metres).length_squared() / radius / 7.9);
            facets.bow = facets
                .bow
                .max((across * across * cosine + 2.0 * across * down + down * down) / 8.0);
            let gradient = gradient(corners.map(|corner| corner * metres), heights[0]);
            steepness = steepness.max(if gradient.is_finite() {
                gradient.length_squared()
            } else {
                0.0
            });
            area += f64::from((c - a).perp_dot(b - a).max(0.0)) / 2.0;
        }
        let (all, is_solid) = (
            spans.iter().copied().fold(NO_SPAN, merge),
            area > 0.9999 && !spans.contains(&NO_SPAN),
        );
        spans
            .iter_mut()
            .filter(|span| **span == NO_SPAN)
            .for_each(|span| *span = all);
        Self {
            spans,
            facets: Facets {
                steepness: is_solid.then(|| steepness.sqrt()),
                ..facets
            },
        }
    }

    pub fn whole(&self) -> Blocks {
        let spans = std::array::from_fn(|block| {
            let first = block / BLOCKS * 2 * INDEX_SIDE + block % BLOCKS * 2;
            merge_all([0, 1, INDEX_SIDE, INDEX_SIDE + 1].map(|step| self.spans[first + step]))
        });
        Blocks {
            spans,
            facets: self.facets,
        }
    }

    pub fn quadrant(&self, quadrant: usize) -> Blocks {
        let first = quadrant / 2 * BLOCKS * INDEX_SIDE + quadrant % 2 * BLOCKS;
        let spans = std::array::from_fn(|block| {
            self.spans[first + block / BLOCKS * INDEX_SIDE + block % BLOCKS]
        });
        Blocks {
            spans,
            facets: self.facets,
        }
    }

    /// The span of the ground under the tile that lies `depth` levels down, at column `x` and row `y` of this one.
    pub fn span_under(&self, depth: u8, x: u32, y: u32) -> Span {
        let cells = |at: u32| {
            ((at as usize * INDEX_SIDE) >> depth)
                ..((at as usize + 1) * INDEX_SIDE).div_ceil(1 << depth)
        };
        cells(y)
            .flat_map(|row| cells(x).map(move |column| self.spans[row * INDEX_SIDE + column]))
            .fold(NO_SPAN, merge)
    }
}

fn merge_all<const N: usize>(spans: [Span; N]) -> Span {
    spans.into_iter().fold(NO_SPAN, merge)
}

/// The span of a triangle's planes over a rectangle, which need be no wider than that of its corners.
fn span_over(
    corners: [Vec2; 3],
    heights: [Vec3; 2],
    [least, most]: [Vec2; 2],
    whole: Span,
) -> Span {
    let shares = [least, most, least.with_x(most.x), least.with_y(most.y)]
        .map(|place| weights(corners, place));
    if !shares
        .iter()
        .all(|shares| shares.abs().max_element() < 100.0 && shares.is_finite())
    {
        return whole;
    }
    let at = |shares: Vec3| {
        merge_all(
            heights
                .map(|h| (h - h.x).dot(shares) + h.x)
                .map(|height| (height, height)),
        )
    };
    let (low, high) = merge_all(shares.map(at));
    (low.clamp(whole.0, whole.1), high.clamp(whole.0, whole.1))
}

/// The rise per unit along each axis of a triangle's plane.
pub fn gradient([a, b, c]: [Vec2; 3], heights: Vec3) -> Vec2 {
    ((b - a).perp() * (heights.z - heights.x) - (c - a).perp() * (heights.y - heights.x))
        / (b - a).perp_dot(c - a)
}
