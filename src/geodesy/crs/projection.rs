//! Conversion between a system's horizontal coordinates and WGS84 longitude and latitude.

use std::sync::{Arc, LazyLock};

use glam::DVec2;
use proj4rs::{Proj, adaptors::transform_xy};

use super::{CrsError, GeodeticDatum, MapProjection, shift::DatumShift};
use crate::geodesy::{Ellipsoid, longitude_near};

/// Short of the poles, which Mercator never reaches.
const LAST_MERCATOR_LATITUDE: f64 = 89.9;
/// Two projections that agree at these places, to within so many metres, are taken to be the same.
const PROBES: [DVec2; 2] = [DVec2::new(10.0, 45.0), DVec2::new(-100.0, -30.0)];
const SAME_METRES: f64 = 0.01;
/// A datum whose semi-major axis is within this many metres of WGS84's is a modern, Earth-centred one.
const MODERN_AXIS_METRES: f64 = 3.0;
/// The `+datum` names whose shifts the registry knows better than `proj4rs`, with their systems' codes.
const REGISTERED_DATUMS: [(&str, u32); 2] = [("+datum=NAD27", 4267), ("+datum=potsdam", 4314)];
/// Words of a PROJ string that have no bearing on horizontal coordinates.
const IGNORED_WORDS: [&str; 4] = ["+geoid", "+vunits=", "+vto_meter=", "+nadgrids=@null"];

static WGS84: LazyLock<Option<Proj>> =
    LazyLock::new(|| Proj::from_proj_string("+proj=longlat +datum=WGS84").ok());

/// A horizontal coordinate system, in GDAL's traditional axis order: the easting or the longitude comes first.
#[derive(Clone)]
pub enum Projection {
    /// Degrees on WGS84.
    Geographic,
    /// EPSG:3857, in metres.
    WebMercator,
    Other(Arc<Transform>),
}

/// What a [`Projection`] is made from.
#[derive(Clone)]
pub(super) struct Definition {
    pub proj_string: String,
    /// In order of preference. They are applied besides any shift that the PROJ string has.
    pub shifts: Vec<DatumShift>,
    /// The angular unit of a geographic system; degrees if `None`.
    pub degrees_per_unit: Option<f64>,
}

pub struct Transform {
    proj: Proj,
    definition: Definition,
}

impl Transform {
    fn degrees_per_unit(&self) -> f64 {
        self.definition.degrees_per_unit.unwrap_or(1.0)
    }

    fn shift_at(&self, place: DVec2) -> Option<&DatumShift> {
        let shifts = &self.definition.shifts;
        let holding = shifts
            .iter()
            .find(|shift| shift.area.contains(place.x, place.y));
        holding.or(shifts.last())
    }

    fn forward(&self, place: DVec2) -> Option<DVec2> {
        let place = place.with_y(place.y.clamp(-90.0, 90.0));
        let local = self
            .shift_at(place)
            .map_or(place, |shift| shift.undo(place));
        let radians = local.map(f64::to_radians);
        let point = transform_xy(WGS84.as_ref()?, &self.proj, radians.x, radians.y).ok()?;
        Some(match self.proj.is_latlong() {
            true => degrees_near(point.into(), place.x) / self.degrees_per_unit(),
            false => point.into(),
        })
    }

    fn inverse(&self, point: DVec2) -> Option<DVec2> {
        let (given, near_lon) = if self.proj.is_latlong() {
            let degrees = point * self.degrees_per_unit();
            (degrees.map(f64::to_radians), degrees.x)
        } else {
            (point, 0.0)
        };
        let radians = transform_xy(&self.proj, WGS84.as_ref()?, given.x, given.y).ok()?;
        let local = degrees_near(radians.into(), near_lon);
        Some(
            self.shift_at(local)
                .map_or(local, |shift| shift.apply(local)),
        )
    }
}

impl Projection {
    pub(super) fn new(definition: Definition) -> Result<Self, CrsError> {
        let proj = Proj::from_proj_string(&definition.proj_string)
            .map_err(|cause| CrsError::Invalid(cause.to_string()))?;
        if proj.is_geocent() || !proj.is_latlong() && !proj.has_inverse() {
            return Err(CrsError::Invalid("it is not a map projection".into()));
        }
        let has_choice_of_shifts = definition.shifts.len() > 1;
        let general = Self::Other(Arc::new(Transform { proj, definition }));
        if has_choice_of_shifts {
            return Ok(general);
        }
        // Treat NAD83 and ETRS89 as WGS84: the difference does not show on a globe, and sampling is much faster.
        let has_doubt = general.lacks_datum_shift(PROBES[0]);
        let is_same =
            |plain: &Self| general.agrees_with(plain) && !(has_doubt && plain.is_in_degrees());
        let plain = [Self::Geographic, Self::WebMercator]
            .into_iter()
            .find(is_same);
        Ok(plain.unwrap_or(general))
    }

    pub(super) fn from_proj_string(text: &str) -> Result<Self, CrsError> {
        let mut words = Vec::new();
        let mut shifts = Vec::new();
        for word in text.split_whitespace() {
            let registered = REGISTERED_DATUMS
                .iter()
                .find(|(name, _)| *name == word && !text.contains("+towgs84="))
                .and_then(|(_, code)| GeodeticDatum::of_system(*code));
            if let Some(datum) = registered {
                words.push(datum.proj_words);
                shifts = datum.shifts;
            } else if IGNORED_WORDS.iter().any(|start| word.starts_with(start)) {
                continue;
            } else if word.starts_with("+nadgrids=") {
                return Err(CrsError::Unsupported("a grid of datum shifts".into()));
            } else {
                words.push(word.into());
            }
        }
        Self::new(Definition {
            proj_string: words.join(" "),
            shifts,
            degrees_per_unit: None,
        })
    }

    /// Longitudes and latitudes on a datum.
    pub fn geographic(datum: GeodeticDatum, degrees_per_unit: f64) -> Result<Self, CrsError> {
        Self::new(Definition {
            proj_string: format!("+proj=longlat {}", datum.proj_words),
            shifts: datum.shifts,
            degrees_per_unit: Some(degrees_per_unit),
        })
    }

    /// A map projection of a datum.
    pub fn projected(datum: GeodeticDatum, map: &MapProjection) -> Result<Self, CrsError> {
        Self::new(Definition {
            proj_string: format!("{} {}", map.proj_words(), datum.proj_words),
            shifts: datum.shifts,
            degrees_per_unit: None,
        })
    }

    /// The same system in another unit of length, as a GeoTIFF may use it. A geographic system is left as it is.
    pub fn in_unit(&self, metres: f64) -> Result<Self, CrsError> {
        /// Codes for units give them exactly, but files round them.
        const SAME_SHARE: f64 = 1e-9;
        let is_same = (metres / self.metres_per_unit() - 1.0).abs() < SAME_SHARE;
        match self {
            Self::Other(transform) if !is_same && !transform.proj.is_latlong() => {
                let words = transform.definition.proj_string.split(' ');
                let is_unit =
                    |word: &&str| word.starts_with("+units=") || word.starts_with("+to_meter=");
                let kept: Vec<_> = words.filter(|word| !is_unit(word)).collect();
                Self::new(Definition {
                    proj_string: format!("{} +to_meter={metres}", kept.join(" ")),
                    ..transform.definition.clone()
                })
            }
            _ => Ok(self.clone()),
        }
    }

    /// The same system, with the datum shift of one position applied everywhere. Otherwise a raster would tear where
    /// the areas of two shifts meet.
    pub fn fixed_at(&self, place: DVec2) -> Self {
        let Self::Other(transform) = self else {
            return self.clone();
        };
        let definition = Definition {
            shifts: transform.shift_at(place).into_iter().copied().collect(),
            ..transform.definition.clone()
        };
        Self::new(definition).unwrap_or_else(|_| self.clone())
    }

    /// Whether it is on an old datum for which no shift to WGS84 is known at a place. It may then be hundreds of
    /// metres off.
    pub fn lacks_datum_shift(&self, place: DVec2) -> bool {
        let Self::Other(transform) = self else {
            return false;
        };
        let (major, minor) = transform.proj.ellipse_parameters();
        let is_modern = (major - Ellipsoid::WGS84.radii().x).abs() < MODERN_AXIS_METRES;
        let is_ballpark = transform
            .shift_at(place)
            .is_some_and(|shift| shift.is_ballpark);
        // A sphere is a convention for world maps, which take WGS84's coordinates as they are.
        is_ballpark && !is_modern && major != minor
    }

    fn agrees_with(&self, other: &Self) -> bool {
        PROBES.into_iter().all(|probe| {
            let points = self.project(probe).zip(other.project(probe));
            points.is_some_and(|(a, b)| a.distance(b) * other.metres_per_unit() < SAME_METRES)
        })
    }

    /// Whether its coordinates are longitudes and latitudes in degrees.
    pub fn is_in_degrees(&self) -> bool {
        /// Files round the degree's size in radians.
        const ROUNDING: f64 = 1e-6;
        match self {
            Self::Geographic => true,
            Self::WebMercator => false,
            Self::Other(transform) => {
                transform.proj.is_latlong() && (transform.degrees_per_unit() - 1.0).abs() < ROUNDING
            }
        }
    }

    /// The metres in one unit. An angular unit is measured along the equator.
    pub fn metres_per_unit(&self) -> f64 {
        let metres_per_degree = Ellipsoid::WGS84.radii().x.to_radians();
        match self {
            Self::Geographic => metres_per_degree,
            Self::WebMercator => 1.0,
            Self::Other(transform) if transform.proj.is_latlong() => {
                metres_per_degree * transform.degrees_per_unit()
            }
            Self::Other(transform) => transform.proj.to_meter(),
        }
    }

    /// Whether x depends on longitude alone, and y on latitude alone.
    pub fn is_separable(&self) -> bool {
        !matches!(self, Self::Other(_))
    }

    /// From WGS84 longitude and latitude. `None` where the projection does not reach.
    pub fn project(&self, place: DVec2) -> Option<DVec2> {
        match self {
            Self::Geographic => Some(place),
            Self::WebMercator => {
                let lat = place
                    .y
                    .clamp(-LAST_MERCATOR_LATITUDE, LAST_MERCATOR_LATITUDE);
                let radians = DVec2::new(place.x.to_radians(), lat.to_radians().tan().asinh());
                Some(radians * Ellipsoid::WGS84.radii().x)
            }
            Self::Other(transform) => transform.forward(place).filter(|point| point.is_finite()),
        }
    }

    /// To WGS84 longitude and latitude.
    pub fn unproject(&self, point: DVec2) -> Option<DVec2> {
        match self {
            Self::Geographic => Some(point),
            Self::WebMercator => {
                let radians = point / Ellipsoid::WGS84.radii().x;
                Some(DVec2::new(radians.x, radians.y.sinh().atan()).map(f64::to_degrees))
            }
            Self::Other(transform) => transform.inverse(point).filter(|place| place.is_finite()),
        }
    }
}

fn degrees_near(radians: DVec2, lon: f64) -> DVec2 {
    DVec2::new(
        longitude_near(radians.x.to_degrees(), lon),
        radians.y.to_degrees(),
    )
}
