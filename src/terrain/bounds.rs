//! Everything that culling needs to know about one tile, computed once from its height blocks.

use std::array::from_fn;

use glam::DVec3;

use super::{Blocks, Padding};
use crate::{
    cull::{BLOCKS, Footprint, Margin, Occluder, OrientedBox, Reach, occludee_distance, outermost},
    geodesy::{Ellipsoid, Region},
};

/// The depths to which the occluder can be lowered, in metres for a planet the size of the Earth.
/// An occludee point holds only for the radii it was made with, so each tile keeps one for every depth.
const DEPTHS: [f64; 21] = [
    0.0, 0.25, 1.0, 4.0, 12.0, 30.0, 60.0, 110.0, 250.0, 500.0, 1e3, 2e3, 3e3, 4.5e3, 6.5e3, 9e3,
    12e3, 24e3, 5e4, 1e5, 3e5,
];
/// One more than there are depths: under the last there is no occluder.
pub const FLOORS: usize = DEPTHS.len() + 1;
const SIDE: usize = BLOCKS + 1;

/// The size of the occluder at a floor, as a share of its full size.
pub fn floor_scale(floor: u8) -> f64 {
    DEPTHS
        .get(usize::from(floor))
        .map_or(f64::NAN, |depth| 1.0 - depth / Ellipsoid::WGS84.radii().z)
}

fn floor_under(scaled_radius: f64) -> u8 {
    (0..DEPTHS.len() as u8)
        .find(|floor| floor_scale(*floor) <= scaled_radius + 1e-15)
        .unwrap_or(DEPTHS.len() as u8)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Sphere,
    Ellipsoid,
}

impl Shape {
    pub fn occluder(self, ellipsoid: &Ellipsoid) -> Occluder {
        match self {
            Self::Sphere => Occluder::sphere(ellipsoid),
            Self::Ellipsoid => Occluder::ellipsoid(ellipsoid),
        }
    }
}

/// A tile against one shape of occluder. Pairs are for its own ground, then for that of all its descendants.
#[derive(Clone, Copy)]
pub struct Occludee {
    /// The unit vector, in scaled space, on which its occludee points lie.
    pub direction: DVec3,
    /// How far along it they lie at each floor; NaN where there is none.
    pub distances: [[f64; 2]; FLOORS],
    /// The highest floor under all its ground.
    pub floor: u8,
    /// The highest floor under the tops of all its blocks.
    pub floor_under_tops: [u8; 2],
}

/// Pairs are for the tile's own ground, then padded for that of all its descendants.
pub struct TileBounds {
    pub bounds: OrientedBox,
    pub padded_half: DVec3,
    /// Indexed by [`Shape`].
    pub occludees: [Occludee; 2],
    pub footprint: Footprint,
    pub margins: [Margin; 2],
    /// Sight lines that come down more steeply than this cannot be blocked by the tile on their way to another.
    pub steepness: Option<f32>,
}

/// The corners of a tile's blocks.
struct Corners {
    ground: [DVec3; SIDE * SIDE],
    up: [DVec3; SIDE * SIDE],
}

impl Corners {
    fn new(region: &Region, ellipsoid: &Ellipsoid) -> Self {
        let step =
            |index: usize| region.at(index as f64 / BLOCKS as f64, index as f64 / BLOCKS as f64);
        let lons: [_; SIDE] = from_fn(|index| step(index).lon.to_radians().sin_cos());
        let lats: [_; SIDE] = from_fn(|index| step(index).lat.to_radians().sin_cos());
        let up = from_fn(|corner| {
            let ((sin_lon, cos_lon), (sin_lat, cos_lat)) =
                (lons[corner % SIDE], lats[corner / SIDE]);
            DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
        });
        Self {
            ground: up.map(|up| ellipsoid.surface_with_normal(up)),
            up,
        }
    }

    fn at(&self, corner: usize, height: f64) -> DVec3 {
        self.ground[corner] + self.up[corner] * height
    }

    fn of_block(block: usize) -> [usize; 4] {
        [0, 1, SIDE, SIDE + 1].map(|step| block + block / BLOCKS + step)
    }

    /// The least and greatest scaled radius of a block's corners at a height.
    fn radii(&self, block: usize, height: f64, per_radius: DVec3) -> (f64, f64) {
        let squares = Self::of_block(block)
            .map(|corner| (self.at(corner, height) * per_radius).length_squared());
        (
            squares.into_iter().fold(f64::MAX, f64::min).sqrt(),
            squares.into_iter().fold(0.0, f64::max).sqrt(),
        )
    }
}

impl TileBounds {
    pub fn new(
        region: &Region,
        blocks: &Blocks,
        padding: Padding,
        exaggeration: f64,
        ellipsoid: &Ellipsoid,
    ) -> Self {
        let (corners, radii, facets) = (
            Corners::new(region, ellipsoid),
            ellipsoid.radii(),
            blocks.facets,
        );
        let stretch = |metres: f32| f64::from(metres) * exaggeration;
        let spans = blocks
            .spans
            .map(|(low, high)| (stretch(low) - f64::from(facets.sag), stretch(high)));
        let (lowest, highest) = spans.iter().fold((f64::MAX, f64::MIN), |all, span| {
            (all.0.min(span.0), all.1.max(span.1))
        });
        let (middle, above, pad) = (
            (lowest + highest) / 2.0,
            stretch(padding.above),
            stretch(padding.above.max(padding.below)),
        );

        let (across, down) = (
            region.width().to_radians() / BLOCKS as f64,
            region.height().to_radians() / BLOCKS as f64,
        );
        // Radians by which the true surface can bulge beyond the flat faces between a block's corners.
        let bulge = (across * across * region.widest_cosine() + down * down) / 8.0;
        let frame = region.centre().local_frame();
        let extremes = spans.iter().enumerate().flat_map(|(block, &(low, high))| {
            Corners::of_block(block)
                .map(|corner| [corners.at(corner, low), corners.at(corner, high)])
                .into_iter()
                .flatten()
        });
        let mut bounds = OrientedBox::around([frame.east, frame.north, frame.up], extremes);
        bounds.half += bulge * (radii.max_element() * 1.01 + highest.max(0.0));
        let spread = corners
            .up
            .iter()
            .map(|up| up.distance(frame.up))
            .fold(0.0, f64::max)
            .min(1.0);

        // Verticals are not quite radial, so ground at another height than the middle lies a little to one side.
        let skew = (radii.max_element() / radii.min_element() - 1.0) * 1.1 / radii.min_element();
        let sideways = [0.0, pad].map(|pad| {
            skew * ((highest - lowest) / 2.0 + pad) + f64::from(facets.bow) + down * 1e-5
        });
        let lifts = [0.0, above / radii.min_element()];

        let mut block_lifts = [(0.0, 0.0); BLOCKS * BLOCKS];
        let mut directions = [DVec3::ZERO; SIDE * SIDE];
        // The ellipsoid comes last, and leaves its figures for the footprint.
        let occludees = [Shape::Sphere, Shape::Ellipsoid].map(|shape| {
            let per_radius = shape.occluder(ellipsoid).radii().recip();
            directions = from_fn(|corner| (corners.at(corner, middle) * per_radius).normalize());
            let direction = directions[SIDE * SIDE / 2];
            let (mut least, mut least_top) = (f64::MAX, f64::MAX);
            let mut reaches: [Reach; BLOCKS * BLOCKS] = from_fn(|block| {
                let (low, top) = (
                    corners.radii(block, spans[block].0, per_radius).0,
                    corners.radii(block, spans[block].1, per_radius),
                );
                (least, least_top) = (least.min(low), least_top.min(top.0));
                block_lifts[block] = ((low - 1.0) as f32, (top.1 - 1.0) as f32);
                let chords = Corners::of_block(block)
                    .map(|corner| directions[corner].distance_squared(direction));
                Reach {
                    angle: 2.0
                        * (chords.into_iter().fold(0.0, f64::max).sqrt() / 2.0)
                            .min(1.0)
                            .asin(),
                    radius: top.1,
                }
            });
            let reaches = outermost(&mut reaches);
            let distance = |floor: usize, padded: usize| {
                let grown = |reach: &Reach| Reach {
                    angle: reach.angle + sideways[padded],
                    radius: reach.radius + lifts[padded],
                };
                let scale = Some(floor_scale(floor as u8)).filter(|scale| scale.is_finite());
                scale
                    .and_then(|scale| occludee_distance(reaches.iter().map(grown), scale))
                    .unwrap_or(f64::NAN)
            };
            Occludee {
                direction,
                distances: from_fn(|floor| [distance(floor, 0), distance(floor, 1)]),
                floor: floor_under(least),
                floor_under_tops: [0.0, above / radii.max_element()]
                    .map(|lift| floor_under(least_top + lift)),
            }
        });
        Self {
            padded_half: bounds.half + DVec3::new(spread, spread, 1.0) * pad,
            bounds,
            occludees,
            footprint: Footprint::new(&directions, &block_lifts),
            margins: [0, 1].map(|padded| Margin {
                above: lifts[padded] as f32,
                sideways: (sideways[padded] + bulge) as f32,
            }),
            steepness: facets
                .steepness
                .map(|slope| (f64::from(slope) * exaggeration + spread) as f32),
        }
    }
}
