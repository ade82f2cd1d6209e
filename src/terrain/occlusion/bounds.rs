//! Computes everything that culling needs for one tile, from its height blocks.
//!
//! The blocks are first placed on the ellipsoid as [`Prisms`]. The frustum test's box encloses those. The horizon
//! test's occludee points and the skyline's footprint come from the same prisms in scaled space.

use std::array::from_fn;

use glam::DVec3;

use super::{
    blocks::{BLOCK_COUNT, BLOCKS},
    crest_lines::StripDirection,
    crest_placer::CrestPlacer,
};
use crate::{
    cull::{
        BoundingPlane, ByFit, Fit, Footprint, MaxHeightPyramid, OrientedBox, PolarPoint,
        occludee_distance, outermost,
    },
    format::mesh::INDEX_SIDE,
    geodesy::{Ellipsoid, HeightRange, Patch, PatchRect, Region},
    terrain::{Blocks, ByShape, FLOORS, Floor, HeightErrorBound, OccluderShape, Tile},
};

/// Block corners along each side of a tile.
const CORNERS: usize = BLOCKS + 1;
const CORNER_COUNT: usize = CORNERS * CORNERS;
/// The ellipsoid's flattest curve, at the poles, has a radius 0.34% over the equator's. This covers it.
const FLATTEST_CURVE: f64 = 1.01;
/// In scaled space a vertical leans from the radial by at most the flattening, to first order. This covers the rest.
const LEAN_ALLOWANCE: f64 = 1.1;
/// The share of a block by which the skyline's `f32` offsets can misplace a corner.
const CORNER_ROUNDING: f64 = 1e-5;

/// A tile's occludee points for one shape of occluder.
#[derive(Clone, Copy)]
pub struct Occludee {
    /// The unit vector, in scaled space, on which its occludee points lie.
    pub direction: DVec3,
    /// The point's distance along that vector for each floor; NaN where there is no point.
    pub distances: [ByFit<f64>; FLOORS],
    /// The highest floor under all its ground.
    pub floor: Floor,
    /// The highest floor under the tops of all its blocks.
    pub floor_under_tops: ByFit<Floor>,
}

pub struct TileBounds {
    /// The height range before exaggeration.
    pub heights: HeightRange,
    pub exact_box: OrientedBox,
    /// The half size of the padded box, which has the same centre and axes.
    pub padded_half: DVec3,
    pub occludees: ByShape<Occludee>,
    pub footprint: Footprint,
    /// The tile's steepest slope. It cannot block a sight line that descends more steeply.
    pub steepness: Option<f32>,
}

/// A tile's blocks, exaggerated and placed on the ellipsoid. Lengths are metres.
struct Prisms {
    ellipsoid: Ellipsoid,
    /// East, north and up in the middle.
    axes: [DVec3; 3],
    /// The point of the ellipsoid under each block corner, and the vertical there.
    feet: [DVec3; CORNER_COUNT],
    verticals: [DVec3; CORNER_COUNT],
    bottoms: [f64; BLOCK_COUNT],
    tops: [f64; BLOCK_COUNT],
    /// How far deeper ground may rise over each top.
    headroom: [f64; BLOCK_COUNT],
    /// The most that deeper ground may stray from any block, up or down.
    padding: f64,
    lowest: f64,
    highest: f64,
    /// Radians by which the true surface can bulge beyond the flat faces between a block's corners.
    bulge: f64,
    /// Radians by which the ground can lie outside the directions of its block's corners.
    sideways: ByFit<f64>,
}

/// One prism in the space where an occluder is the unit sphere.
#[derive(Clone, Copy)]
struct ScaledPrism {
    /// The least radius of its bottom corners.
    bottom: f64,
    /// The least and the greatest radius of its top corners.
    min_top: f64,
    greatest_top: f64,
    /// The least and the most radius that its headroom adds.
    min_headroom: f64,
    greatest_headroom: f64,
    /// Radians from the tile's middle to its furthest corner.
    angle: f64,
}

struct ScaledPrisms {
    /// Unit directions to the block corners, halfway up the tile.
    directions: [DVec3; CORNER_COUNT],
    prisms: [ScaledPrism; BLOCK_COUNT],
    sideways: ByFit<f64>,
}

fn min(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::MAX, f64::min)
}

fn greatest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::MIN, f64::max)
}

/// The north-west, north-east, south-west and south-east corners of a block.
fn corners_of(block: usize) -> [usize; 4] {
    let north_west = block / BLOCKS * CORNERS + block % BLOCKS;
    [0, 1, CORNERS, CORNERS + 1].map(|step| north_west + step)
}

fn corner_verticals(region: &Region) -> [DVec3; CORNER_COUNT] {
    let share = |step: usize| step as f64 / BLOCKS as f64;
    let lons: [_; CORNERS] = from_fn(|step| region.at(share(step), 0.0).lon.to_radians().sin_cos());
    let lats: [_; CORNERS] = from_fn(|step| region.at(0.0, share(step)).lat.to_radians().sin_cos());
    from_fn(|corner| {
        let (sin_lon, cos_lon) = lons[corner % CORNERS];
        let (sin_lat, cos_lat) = lats[corner / CORNERS];
        DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
    })
}

impl TileBounds {
    /// The bounds of a patch, from its own tile or its parent's.
    pub fn of_patch(
        patch: Patch,
        source: &Tile,
        error_bound: HeightErrorBound,
        exaggeration: f64,
        ellipsoid: &Ellipsoid,
    ) -> Self {
        let part = patch.part_of(source.patch);
        let own_tile = (part == PatchRect::WHOLE).then_some(source);
        let mut bounds = Self::new(
            &patch.region(),
            &source.blocks(part, error_bound),
            own_tile,
            exaggeration,
            ellipsoid,
        );
        if let Some(placer) = CrestPlacer::new(source, exaggeration, ellipsoid) {
            let crests = |course| placer.crests(part, course, bounds.occludees.ellipsoid.direction);
            bounds.footprint = bounds.footprint.with_crests(
                crests(StripDirection::AlongRows),
                crests(StripDirection::AlongColumns),
            );
        }
        bounds
    }

    /// Bounds with no crest lines, which occlude nothing. `own_tile` makes them tighter.
    pub fn new(
        region: &Region,
        blocks: &Blocks,
        own_tile: Option<&Tile>,
        exaggeration: f64,
        ellipsoid: &Ellipsoid,
    ) -> Self {
        let prisms = Prisms::new(region, blocks, exaggeration, ellipsoid);
        let against_sphere = prisms.scaled(OccluderShape::Sphere);
        let against_ellipsoid = prisms.scaled(OccluderShape::Ellipsoid);
        let exact_box = prisms.exact_box();
        let fan = prisms.fan();
        Self {
            heights: HeightRange::around(blocks.spans),
            exact_box,
            padded_half: exact_box.half + DVec3::new(fan, fan, 1.0) * prisms.padding,
            occludees: ByShape {
                sphere: against_sphere.occludee(),
                ellipsoid: against_ellipsoid.occludee(),
            },
            footprint: against_ellipsoid.footprint(&prisms, own_tile, exaggeration),
            steepness: blocks
                .facets
                .steepness
                .map(|slope| (f64::from(slope) * exaggeration + fan) as f32),
        }
    }
}

impl Prisms {
    fn new(region: &Region, blocks: &Blocks, exaggeration: f64, ellipsoid: &Ellipsoid) -> Self {
        let stretch = |metres: f32| f64::from(metres) * exaggeration;
        let bottoms = blocks
            .spans
            .map(|span| stretch(span.low) - f64::from(blocks.facets.sag));
        let tops = blocks.spans.map(|span| stretch(span.high));
        let headroom = blocks.above.map(stretch);
        let padding = greatest(headroom).max(stretch(blocks.below));
        let lowest = min(bottoms);
        let highest = greatest(tops);

        // An arc of angle a rises a²/8 over its chord.
        let across = region.width().to_radians() / BLOCKS as f64;
        let down = region.height().to_radians() / BLOCKS as f64;
        let bulge = (across * across * region.widest_cosine() + down * down) / 8.0;

        // Verticals are not quite radial, so ground at another height than the middle lies a little to one side.
        let radii = ellipsoid.radii();
        let flattening = radii.max_element() / radii.min_element() - 1.0;
        let lean_per_metre = flattening * LEAN_ALLOWANCE / radii.min_element();
        let sideways = |padding: f64| {
            let lean = lean_per_metre * ((highest - lowest) / 2.0 + padding);
            lean + f64::from(blocks.facets.bow) + down * CORNER_ROUNDING
        };

        let middle = region.centre().local_frame();
        let verticals = corner_verticals(region);
        Self {
            ellipsoid: *ellipsoid,
            axes: [middle.east, middle.north, middle.up],
            feet: verticals.map(|up| ellipsoid.surface_with_normal(up)),
            verticals,
            bottoms,
            tops,
            headroom,
            padding,
            lowest,
            highest,
            bulge,
            sideways: ByFit::new(sideways(0.0), sideways(padding)),
        }
    }

    fn point(&self, corner: usize, height: f64) -> DVec3 {
        self.feet[corner] + self.verticals[corner] * height
    }

    /// How far the tile's verticals diverge: the greatest sideways movement in the box per metre of height.
    fn fan(&self) -> f64 {
        let middle = self.axes[2];
        greatest(self.verticals.map(|up| up.distance(middle))).min(1.0)
    }

    fn exact_box(&self) -> OrientedBox {
        let ends = |block: usize| {
            let upright = move |corner| {
                [
                    self.point(corner, self.bottoms[block]),
                    self.point(corner, self.tops[block]),
                ]
            };
            corners_of(block).into_iter().flat_map(upright)
        };
        let mut bounds = OrientedBox::around(self.axes, (0..BLOCK_COUNT).flat_map(ends));
        let radius = self.ellipsoid.radii().max_element() * FLATTEST_CURVE + self.highest.max(0.0);
        bounds.half += self.bulge * radius;
        bounds
    }

    fn scaled(&self, shape: OccluderShape) -> ScaledPrisms {
        let per_radius = shape.occluder(&self.ellipsoid).radii().recip();
        let radii = self.ellipsoid.radii();
        let halfway = (self.lowest + self.highest) / 2.0;
        let directions: [_; CORNER_COUNT] =
            from_fn(|corner| (self.point(corner, halfway) * per_radius).normalize());
        let middle = directions[CORNER_COUNT / 2];
        let prisms = from_fn(|block| {
            let corners = corners_of(block);
            let radii_squared = |height| {
                corners.map(|corner| (self.point(corner, height) * per_radius).length_squared())
            };
            let tops_squared = radii_squared(self.tops[block]);
            let chord =
                greatest(corners.map(|corner| directions[corner].distance_squared(middle))).sqrt();
            ScaledPrism {
                bottom: min(radii_squared(self.bottoms[block])).sqrt(),
                min_top: min(tops_squared).sqrt(),
                greatest_top: greatest(tops_squared).sqrt(),
                min_headroom: self.headroom[block] / radii.max_element(),
                greatest_headroom: self.headroom[block] / radii.min_element(),
                angle: 2.0 * (chord / 2.0).min(1.0).asin(),
            }
        });
        ScaledPrisms {
            directions,
            prisms,
            sideways: self.sideways,
        }
    }
}

impl ScaledPrism {
    fn lowest_top(&self, fit: Fit) -> f64 {
        match fit {
            Fit::Exact => self.min_top,
            Fit::Padded => self.min_top + self.min_headroom,
        }
    }

    fn highest_top(&self, fit: Fit) -> f64 {
        match fit {
            Fit::Exact => self.greatest_top,
            Fit::Padded => self.greatest_top + self.greatest_headroom,
        }
    }
}

impl ScaledPrisms {
    fn occludee(&self) -> Occludee {
        let distances = ByFit::from_fn(|fit| self.occludee_distances(fit));
        let lowest_top = |fit| min(self.prisms.iter().map(|prism| prism.lowest_top(fit)));
        Occludee {
            direction: self.directions[CORNER_COUNT / 2],
            distances: from_fn(|floor| ByFit::from_fn(|fit| distances[fit][floor])),
            floor: Floor::under(min(self.prisms.iter().map(|prism| prism.bottom))),
            floor_under_tops: ByFit::from_fn(|fit| Floor::under(lowest_top(fit))),
        }
    }

    fn occludee_distances(&self, fit: Fit) -> [f64; FLOORS] {
        let mut reaches = self.prisms.each_ref().map(|prism| PolarPoint {
            angle: prism.angle + self.sideways[fit],
            radius: prism.highest_top(fit),
        });
        let reaches = outermost(&mut reaches);
        from_fn(|floor| {
            let scale = Floor::at(floor).scale();
            if scale.is_nan() {
                return f64::NAN;
            }
            occludee_distance(reaches.iter().copied(), scale).unwrap_or(f64::NAN)
        })
    }

    /// The maximum height and bounding plane of each fine cell.
    fn fine_tops(
        &self,
        prisms: &Prisms,
        tile: &Tile,
        exaggeration: f64,
        sideways: f32,
    ) -> MaxHeightPyramid {
        const PER_BLOCK: usize = INDEX_SIDE / BLOCKS;
        let min_lift_per_metre = prisms.ellipsoid.radii().max_element().recip();
        let lift = |cell: usize, height: f32| {
            let block = cell / INDEX_SIDE / PER_BLOCK * BLOCKS + cell % INDEX_SIDE / PER_BLOCK;
            let under_top = prisms.tops[block] - f64::from(height) * exaggeration;
            (self.prisms[block].greatest_top - 1.0 - under_top * min_lift_per_metre) as f32
        };
        let lifts: Vec<_> = tile
            .spans
            .0
            .iter()
            .enumerate()
            .map(|(cell, span)| lift(cell, span.high))
            .collect();
        let plane = |(cell, plane): (usize, &BoundingPlane)| BoundingPlane {
            middle: lift(cell, plane.middle),
            rise: plane.rise * (exaggeration * min_lift_per_metre) as f32,
        };
        // A tile with holes has cells with no bounding plane.
        let bounding_planes = tile
            .bounding_planes
            .0
            .iter()
            .filter(|_| tile.facets.steepness.is_some());
        let bounding_planes: Vec<_> = bounding_planes.enumerate().map(plane).collect();
        MaxHeightPyramid::new(&lifts, sideways).with_bounding_planes(&bounding_planes)
    }

    fn footprint(&self, prisms: &Prisms, own_tile: Option<&Tile>, exaggeration: f64) -> Footprint {
        let tops = ByFit::from_fn(|fit| {
            // The skyline takes the whole tile to be bilinear, not just each block.
            let sideways = (self.sideways[fit] + prisms.bulge * BLOCK_COUNT as f64) as f32;
            if let Some(tile) = own_tile.filter(|_| fit == Fit::Exact) {
                return self.fine_tops(prisms, tile, exaggeration, sideways);
            }
            MaxHeightPyramid::new(
                &self
                    .prisms
                    .each_ref()
                    .map(|prism| (prism.highest_top(fit) - 1.0) as f32),
                sideways,
            )
        });
        let corners =
            [0, BLOCKS, BLOCKS * CORNERS, CORNER_COUNT - 1].map(|corner| self.directions[corner]);
        Footprint::new(self.directions[CORNER_COUNT / 2], corners, tops)
    }
}
