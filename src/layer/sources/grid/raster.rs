//! The parts of a [`Mosaic`](super::Mosaic): files or services that each hold one georeferenced raster.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::{DAffine2, DVec2, IVec2};

use super::{PixelTransform, Pixels, RasterError, Rect};
use crate::{
    geodesy::{
        Ellipsoid, Geodetic, MERCATOR_LIMIT, Projection, Region, longitude_near, wrap_longitude,
    },
    io::LoadError,
};

/// A raster's extent on the Earth is found from this many points along each side.
const EXTENT_POINTS: i32 = 32;

/// One member of a mosaic. Its region is known before it is opened.
pub trait MosaicSource: Send + Sync {
    fn name(&self) -> String;

    fn region(&self) -> Region;

    /// Its resolution in samples per degree, or an estimate if it has not been opened.
    fn per_degree(&self) -> f64;

    /// Whether opening it means reading all of it.
    fn is_read_whole(&self) -> bool;

    /// Whether it says that its heights are above the ellipsoid.
    fn is_ellipsoidal(&self) -> bool {
        false
    }

    fn open(&self) -> BoxFuture<'_, Result<Arc<dyn Raster>, LoadError>>;
}

/// A grid at several resolutions, each cut into blocks.
pub trait Raster: Send + Sync {
    fn placement(&self) -> &Placement;

    /// The finest comes first.
    fn levels(&self) -> &[Level];

    /// `None` where it has no data.
    fn block(
        &self,
        level: usize,
        block: IVec2,
    ) -> BoxFuture<'_, Result<Option<Arc<Pixels>>, LoadError>>;

    /// Whether the overviews hold the true minimum and maximum of the pixels that they cover.
    fn has_true_bounds(&self) -> bool;

    /// Whether a block that is absent may only be missing from its level, so that a coarser one should stand in.
    fn may_lack_blocks(&self) -> bool {
        false
    }

    /// An error that left a hole in a block without failing it.
    fn damage(&self) -> Option<String> {
        None
    }

    /// Whether its heights are above the ellipsoid.
    fn is_ellipsoidal(&self) -> bool {
        false
    }

    /// The memory that it holds for as long as it is open.
    fn bytes(&self) -> usize {
        0
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Level {
    /// From the projection's coordinates to pixels.
    pub to_pixel: DAffine2,
    /// The pixels that may have data.
    pub extent: Rect,
    pub block_size: IVec2,
}

/// A raster's position on the Earth.
#[derive(Clone)]
pub struct Placement {
    pub projection: Projection,
    pub region: Region,
    /// The longitude of the raster's centre, in the raster's own 360° range.
    middle_lon: f64,
    middle_cosine: f64,

    /// Degrees of latitude in a unit of its coordinates.
    degrees_per_unit: f64,
}

/// A mosaic member that is already open.
pub struct OpenMosaicSource {
    pub name: String,
    pub raster: Arc<dyn Raster>,
}

impl MosaicSource for OpenMosaicSource {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn region(&self) -> Region {
        self.raster.placement().region
    }

    fn per_degree(&self) -> f64 {
        self.raster.placement().per_degree(&self.raster.levels()[0])
    }

    fn is_read_whole(&self) -> bool {
        false
    }

    fn is_ellipsoidal(&self) -> bool {
        self.raster.is_ellipsoidal()
    }

    fn open(&self) -> BoxFuture<'_, Result<Arc<dyn Raster>, LoadError>> {
        Box::pin(async { Ok(self.raster.clone()) })
    }
}

impl Level {
    /// A whole grid in one block.
    pub fn whole(to_pixel: DAffine2, size: IVec2) -> Self {
        Self {
            to_pixel,
            extent: Rect::of_size(size),
            block_size: size,
        }
    }

    /// The same grid with its pixels this many times larger.
    pub fn reduced(&self, step: i32, block_size: IVec2) -> Self {
        let shrink = DAffine2::from_scale(DVec2::splat(1.0 / f64::from(step)));
        Self {
            to_pixel: shrink * self.to_pixel,
            extent: self.extent.blocks(IVec2::splat(step)),
            block_size,
        }
    }
}

/// The longitudes and latitudes of a grid of points over a level.
struct ExtentSamples {
    places: Vec<DVec2>,
    middle: DVec2,
}

impl ExtentSamples {
    /// `None` if it is not on the Earth.
    fn over(level: &Level, projection: &Projection) -> Option<Self> {
        let from_pixel = level.to_pixel.inverse();
        let start = level.extent.start.as_dvec2();
        let size = level.extent.size().as_dvec2();
        let place_at =
            |share: DVec2| projection.unproject(from_pixel.transform_point2(start + share * size));
        let steps = Rect::of_size(IVec2::splat(EXTENT_POINTS + 1)).cells();
        let shares = steps.map(|step| step.as_dvec2() / f64::from(EXTENT_POINTS));
        let places: Vec<_> = shares.filter_map(place_at).collect();
        let middle = place_at(DVec2::splat(0.5)).or(places.first().copied())?;
        let is_nowhere = middle.y.abs() > 90.0 || middle.x.abs() > 360.0;
        (!is_nowhere).then_some(Self { places, middle })
    }

    fn region(&self, level: &Level, projection: &Projection) -> Option<Region> {
        let wraps = !(projection.is_in_degrees() || projection.is_separable());
        let mut min = DVec2::MAX;
        let mut max = DVec2::MIN;
        for mut place in self.places.iter().copied() {
            if wraps {
                place.x = longitude_near(place.x, self.middle.x);
            }
            min = min.min(place);
            max = max.max(place);
        }
        for pole in [-90.0, 90.0] {
            if wraps && holds(level, projection, self.middle.with_y(pole)) {
                min = DVec2::new(-180.0, min.y.min(pole));
                max = DVec2::new(180.0, max.y.max(pole));
            }
        }
        let width = (max.x - min.x).min(360.0);
        let west = wrap_longitude(min.x);
        Region::from_bounds([west, min.y.max(-90.0), west + width, max.y.min(90.0)])
    }
}

fn middle_of(level: &Level, projection: &Projection) -> Option<DVec2> {
    let pixel = level.extent.start.as_dvec2() + level.extent.size().as_dvec2() / 2.0;
    projection.unproject(level.to_pixel.inverse().transform_point2(pixel))
}

fn holds(level: &Level, projection: &Projection, place: DVec2) -> bool {
    let Some(point) = projection.project(place) else {
        return false;
    };
    let pixel = level.to_pixel.transform_point2(point) - level.extent.start.as_dvec2();
    pixel.cmpge(DVec2::ZERO).all() && pixel.cmple(level.extent.size().as_dvec2()).all()
}

impl Placement {
    pub fn new(projection: Projection, level: &Level) -> Result<Self, RasterError> {
        if !(level.to_pixel.is_finite() && level.to_pixel.inverse().is_finite()) {
            return Err(RasterError::NoPixelSize);
        }
        let projection = projection.fixed_at(middle_of(level, &projection).unwrap_or_default());
        let spread = ExtentSamples::over(level, &projection).ok_or(RasterError::NotOnEarth)?;
        let region = spread
            .region(level, &projection)
            .ok_or(RasterError::NotOnEarth)?;
        let middle = spread.middle;
        let degrees_per_unit = if projection.is_in_degrees() {
            1.0
        } else {
            degrees_per_unit(&projection, middle).ok_or(RasterError::NotOnEarth)?
        };
        Ok(Self {
            projection,
            region,
            middle_lon: middle.x,
            middle_cosine: middle.y.to_radians().cos(),
            degrees_per_unit,
        })
    }

    /// A warning if the position may be inaccurate.
    pub fn note(&self) -> Option<String> {
        let centre = self.region.centre();
        let is_doubtful = self
            .projection
            .lacks_datum_shift(DVec2::new(centre.lon, centre.lat));
        is_doubtful.then(|| {
            "no shift from its datum to WGS84 is known here, so it may lie hundreds of metres off".into()
        })
    }

    /// A level's pixels per degree of latitude, along whichever of its axes has more.
    pub fn per_degree(&self, level: &Level) -> f64 {
        let axes = level.to_pixel.matrix2;
        axes.row(0).length().max(axes.row(1).length()) / self.degrees_per_unit
    }

    /// The raster's resolution in a region, relative to that at its centre. Mercator's rises towards the poles.
    pub fn crowding_in(&self, region: &Region) -> f64 {
        match self.projection {
            Projection::WebMercator => {
                self.middle_cosine
                    / region
                        .widest_cosine()
                        .max(MERCATOR_LIMIT.to_radians().cos())
            }
            _ => 1.0,
        }
    }

    /// A level's transforms for a region: one for each 360° shift at which the two overlap.
    pub fn frames(&self, level: &Level, region: &Region) -> Vec<PixelTransform> {
        let frame = |turn: f64, domain| PixelTransform {
            projection: self.projection.clone(),
            to_pixel: level.to_pixel,
            turn,
            domain,
        };
        if !(self.projection.is_in_degrees() || self.projection.is_separable()) {
            let margin =
                2.0 / self.per_degree(level) + self.region.height() / f64::from(EXTENT_POINTS);
            let grown = self.region.grown(margin);
            let domain = if grown.width() >= 360.0 {
                Region {
                    west: -180.0,
                    east: 180.0,
                    ..grown
                }
            } else {
                grown
            };
            return vec![frame(0.0, Some(domain))];
        }
        let middle = region.centre().lon;
        let nearest = longitude_near(middle, self.middle_lon) - middle;
        [nearest - 360.0, nearest, nearest + 360.0]
            .map(|turn| frame(turn, None))
            .into()
    }
}

/// Measured across a short step east of a place.
fn degrees_per_unit(projection: &Projection, place: DVec2) -> Option<f64> {
    let point = projection.project(place)?;
    let on_earth = |point: DVec2| {
        let place = projection.unproject(point)?;
        Some(
            Ellipsoid::WGS84
                .to_ecef(Geodetic::new(place.x, place.y, 0.0))
                .0,
        )
    };
    let metres = on_earth(point)?.distance(on_earth(point + DVec2::X)?);
    Some((metres / Ellipsoid::WGS84.radii().x).to_degrees()).filter(|degrees| *degrees > 0.0)
}
