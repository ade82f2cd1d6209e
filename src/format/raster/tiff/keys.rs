//! A GeoTIFF's georeferencing: its GeoKeys, and the tags that tie pixels to coordinates.

use std::{collections::BTreeMap, ops::RangeInclusive};

use glam::{DAffine2, DVec2};

use super::{Pyramid, directory::Directory};
use crate::{
    format::{
        Decoded,
        raster::control_points::{self, ControlPoint},
    },
    geodesy::crs::{
        Crs, CrsError, FOOT, GeodeticDatum, MapProjection, Method, Projection, US_FOOT, VerticalCrs,
    },
};

const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;
const KEY_DIRECTORY: u16 = 34735;
const KEY_DOUBLES: u16 = 34736;
const KEY_TEXTS: u16 = 34737;

const MODEL_TYPE: u64 = 1024;
const RASTER_TYPE: u64 = 1025;
const GEOGRAPHIC_SYSTEM: u64 = 2048;
const DATUM: u64 = 2050;
const ANGULAR_UNIT: u64 = 2054;
const ANGULAR_UNIT_SIZE: u64 = 2055;
const SEMI_MAJOR_AXIS: u64 = 2057;
const SEMI_MINOR_AXIS: u64 = 2058;
const INVERSE_FLATTENING: u64 = 2059;
const AZIMUTH_UNIT: u64 = 2060;
const PRIME_MERIDIAN: u64 = 2061;
const TO_WGS84: u64 = 2062;
const PROJECTED_SYSTEM: u64 = 3072;
const PROJECTION: u64 = 3074;
const METHOD: u64 = 3075;
const LINEAR_UNIT: u64 = 3076;
const LINEAR_UNIT_SIZE: u64 = 3077;
const FIRST_PARALLEL: u64 = 3078;
const SECOND_PARALLEL: u64 = 3079;
const AZIMUTH: u64 = 3094;
const GRID_ANGLE: u64 = 3096;
const VERTICAL_SYSTEM: u64 = 4096;
const VERTICAL_UNIT: u64 = 4099;
/// Projections use different keys for the same parameter: natural origin, false origin or centre.
const ORIGIN_LONGITUDE: [u64; 4] = [3080, 3084, 3088, 3095];
const ORIGIN_LATITUDE: [u64; 3] = [3081, 3085, 3089];
const FALSE_EASTING: [u64; 3] = [3082, 3086, 3090];
const FALSE_NORTHING: [u64; 3] = [3083, 3087, 3091];
const SCALE_FACTOR: [u64; 2] = [3092, 3093];

const TIE_POINT_VALUES: usize = 6;
/// The longest key is a datum shift.
const MAX_KEY_VALUES: u64 = 7;

const GEOGRAPHIC_MODEL: u32 = 2;
const PIXEL_IS_POINT: u32 = 2;
const USER_DEFINED: u32 = 32767;
/// GeoTIFF 1.0's vertical codes for heights above one ellipsoid or another.
const ELLIPSOIDAL_HEIGHTS: RangeInclusive<u32> = 5001..=5033;
/// ArcGIS puts well-known text after this, in a citation.
const ESRI_CITATION: &str = "ESRI PE String = ";

/// The EPSG codes of UTM projections. The last two digits are the zone.
const NORTHERN_UTM: RangeInclusive<u32> = 16001..=16060;
const SOUTHERN_UTM: RangeInclusive<u32> = 16101..=16160;

pub struct GeoKeys {
    numbers: BTreeMap<u64, Vec<f64>>,
    /// All the citations, each ended by `|`.
    texts: String,
    /// 0 for GeoTIFF 1.0, and 1 for 1.1.
    minor_revision: u64,
}

/// From a value of the [`METHOD`] key.
fn method_of_code(code: u32) -> Option<Method> {
    Some(match code {
        1 => Method::TransverseMercator,
        3 => Method::ObliqueMercator,
        7 => Method::Mercator,
        8 | 9 => Method::ConformalConic,
        10 => Method::Named("laea"),
        11 => Method::Named("aea"),
        12 => Method::Named("aeqd"),
        13 => Method::Named("eqdc"),
        14 => Method::Named("stere"),
        15 => Method::PolarStereographic,
        16 => Method::Named("sterea"),
        17 => Method::Named("eqc"),
        18 => Method::Named("cass"),
        19 => Method::Named("gnom"),
        20 => Method::Named("mill"),
        21 => Method::Named("ortho"),
        22 => Method::Named("poly"),
        23 => Method::Named("robin"),
        24 => Method::Named("sinu"),
        27 => Method::SouthOrientatedMercator,
        28 => Method::Named("cea"),
        9815 => Method::CentredObliqueMercator,
        _ => return None,
    })
}

/// Metres, from EPSG's code for a unit.
fn length_of_code(code: u32) -> Option<f64> {
    Some(match code {
        1025 => 0.001,
        1033 => 0.01,
        9001 => 1.0,
        9002 => FOOT,
        9003 => US_FOOT,
        9005 => 0.304_797_265_4,
        9014 => 6.0 * FOOT,
        9036 => 1000.0,
        9095 => 0.304_800_749_1,
        9096 => 3.0 * FOOT,
        _ => return None,
    })
}

/// Degrees, from EPSG's code for a unit.
fn angle_of_code(code: u32) -> Option<f64> {
    Some(match code {
        9101 => 1_f64.to_degrees(),
        9102 | 9122 => 1.0,
        9103 => 1.0 / 60.0,
        9104 => 1.0 / 3600.0,
        9105 | 9106 => 0.9,
        _ => return None,
    })
}

impl GeoKeys {
    pub fn new(directory: &Directory) -> Self {
        /// The location that means "the value is in the entry itself".
        const INLINE: u64 = 0;
        let doubles = directory.doubles(KEY_DOUBLES);
        let words = directory.integers(KEY_DIRECTORY);
        let (entries, _) = words.as_chunks();
        let mut numbers = BTreeMap::new();
        // The first entry is a header.
        for &[key, place, count, first] in entries.iter().skip(1) {
            if place == INLINE {
                numbers.insert(key, vec![first as f64]);
            } else if place == u64::from(KEY_DOUBLES)
                && count <= MAX_KEY_VALUES
                && let Some(from_first) = doubles.get(first as usize..)
                && let Some(values) = from_first.get(..count as usize)
            {
                numbers.insert(key, values.to_vec());
            }
        }
        Self {
            numbers,
            texts: directory.text(KEY_TEXTS),
            minor_revision: entries.first().map_or(0, |header| header[2]),
        }
    }

    fn number(&self, key: u64) -> Option<f64> {
        self.numbers.get(&key)?.first().copied()
    }

    fn first_of(&self, keys: &[u64]) -> Option<f64> {
        keys.iter().find_map(|key| self.number(*key))
    }

    fn code(&self, key: u64) -> Option<u32> {
        self.number(key)
            .map(|code| code as u32)
            .filter(|code| ![0, USER_DEFINED].contains(code))
    }

    /// The part of a citation after `label`, up to the next `|`.
    fn citation(&self, label: &str) -> Option<&str> {
        self.texts.split_once(label)?.1.split('|').next()
    }

    /// The vertical system, even if the horizontal one cannot be used.
    pub fn vertical(&self) -> VerticalCrs {
        let code = self.code(VERTICAL_SYSTEM);
        let registered = code.and_then(VerticalCrs::from_code).unwrap_or_default();
        let unit = self.code(VERTICAL_UNIT).and_then(length_of_code);
        VerticalCrs {
            metres_per_unit: unit.or(registered.metres_per_unit),
            is_ellipsoidal: registered.is_ellipsoidal
                || code.is_some_and(|code| ELLIPSOIDAL_HEIGHTS.contains(&code)),
            ..registered
        }
    }

    /// `None` if the keys name no unit of length.
    fn linear_unit(&self) -> Result<Option<f64>, CrsError> {
        let size = self.number(LINEAR_UNIT_SIZE).filter(|size| *size > 0.0);
        match self.code(LINEAR_UNIT) {
            None => Ok(size),
            Some(code) => length_of_code(code)
                .or(size)
                .map(Some)
                .ok_or_else(|| CrsError::Unsupported(format!("the unit EPSG:{code}"))),
        }
    }

    fn degrees_per_unit(&self) -> f64 {
        let coded = self.code(ANGULAR_UNIT).and_then(angle_of_code);
        let sized = self.number(ANGULAR_UNIT_SIZE).map(f64::to_degrees);
        coded.or(sized).unwrap_or(1.0)
    }

    /// The azimuth has a unit of its own, which is degrees unless a key names another.
    fn azimuth_degrees(&self) -> f64 {
        let unit = self.code(AZIMUTH_UNIT).and_then(angle_of_code);
        self.number(AZIMUTH).unwrap_or(0.0) * unit.unwrap_or(1.0)
    }

    fn datum(&self) -> Result<GeodeticDatum, CrsError> {
        let of_system = self
            .code(GEOGRAPHIC_SYSTEM)
            .and_then(GeodeticDatum::of_system);
        let by_code = || GeodeticDatum::from_code(self.code(DATUM)?);
        let datum = match of_system.or_else(by_code) {
            Some(datum) => datum,
            None => self.user_defined_datum()?,
        };
        Ok(match self.numbers.get(&TO_WGS84) {
            Some(parameters) => datum.with_to_wgs84(parameters),
            None => datum,
        })
    }

    fn user_defined_datum(&self) -> Result<GeodeticDatum, CrsError> {
        let major = self
            .number(SEMI_MAJOR_AXIS)
            .ok_or_else(|| CrsError::Invalid("its datum is not known".into()))?;
        let minor = match self
            .number(INVERSE_FLATTENING)
            .filter(|inverse| *inverse > 0.0)
        {
            Some(inverse) => major * (1.0 - 1.0 / inverse),
            None => self.number(SEMI_MINOR_AXIS).unwrap_or(major),
        };
        let meridian = self.number(PRIME_MERIDIAN).unwrap_or(0.0);
        let datum = GeodeticDatum::new([major, minor], meridian * self.degrees_per_unit());
        Ok(datum.with_shifts_of(self.citation("Datum = ").unwrap_or_default()))
    }

    fn map_projection(&self) -> Result<MapProjection, CrsError> {
        let unit = self.linear_unit()?.unwrap_or(1.0);
        let code = match (self.code(PROJECTION), self.code(METHOD)) {
            (Some(code), _) if NORTHERN_UTM.contains(&code) || SOUTHERN_UTM.contains(&code) => {
                return Ok(MapProjection::utm(
                    code % 100,
                    SOUTHERN_UTM.contains(&code),
                    unit,
                ));
            }
            (_, Some(code)) => code,
            (Some(code), None) => {
                return Err(CrsError::Unsupported(format!("the conversion EPSG:{code}")));
            }
            (None, None) => return Err(CrsError::Missing),
        };
        let method = method_of_code(code)
            .ok_or_else(|| CrsError::Unsupported(format!("GeoTIFF's projection number {code}")))?;
        let degrees = |keys: &[u64]| Some(self.first_of(keys)? * self.degrees_per_unit());
        Ok(MapProjection {
            origin_lon: degrees(&ORIGIN_LONGITUDE).unwrap_or(0.0),
            origin_lat: degrees(&ORIGIN_LATITUDE),
            first_parallel: degrees(&[FIRST_PARALLEL]),
            second_parallel: degrees(&[SECOND_PARALLEL]),
            scale_factor: self.first_of(&SCALE_FACTOR).unwrap_or(1.0),
            false_easting: self.first_of(&FALSE_EASTING).unwrap_or(0.0) * unit,
            false_northing: self.first_of(&FALSE_NORTHING).unwrap_or(0.0) * unit,
            azimuth: self.azimuth_degrees(),
            grid_angle: degrees(&[GRID_ANGLE]),
            ..MapProjection::new(method, unit)
        })
    }

    pub fn crs(&self) -> Result<Crs, CrsError> {
        if let Some(code) = self.code(PROJECTED_SYSTEM) {
            let mut crs = Crs::from_code(code)?;
            // A file may override its system's unit. An unknown unit code belongs to an old system, and is ignored.
            if let Ok(Some(unit)) = self.linear_unit() {
                crs.projection = crs.projection.in_unit(unit)?;
            }
            return Ok(crs);
        }
        if let Some(text) = self.citation(ESRI_CITATION) {
            return Crs::parse(text);
        }
        let geographic_code = self.code(GEOGRAPHIC_SYSTEM);
        let is_geographic = match self.number(MODEL_TYPE) {
            Some(model) => model as u32 == GEOGRAPHIC_MODEL,
            None => geographic_code.is_some() && self.code(METHOD).is_none(),
        };
        if !is_geographic {
            let map = self.map_projection()?;
            return Projection::projected(self.datum()?, &map).map(Crs::new);
        }
        match geographic_code.map(Crs::from_code) {
            Some(Ok(crs)) => Ok(crs),
            _ => Projection::geographic(self.datum()?, self.degrees_per_unit()).map(Crs::new),
        }
    }
}

impl Pyramid {
    /// From pixels, whose corners are at whole numbers, to coordinates. `None` if the tags do not say.
    pub fn geotransform(&self) -> Decoded<Option<DAffine2>> {
        let [scale, ties, matrix] =
            [PIXEL_SCALE, TIE_POINTS, TRANSFORMATION].map(|tag| self.directory.doubles(tag));
        let transform = match (&scale[..], &ties[..], &matrix[..]) {
            (&[across, down, ..], &[column, row, _, x, y, ..], _) if across != 0.0 => {
                // GDAL treats a negative row scale as a writer's mistake.
                let scale = DVec2::new(across, -down.abs());
                let corner = DVec2::new(x, y) - DVec2::new(column, row) * scale;
                DAffine2::from_scale_angle_translation(scale, 0.0, corner)
            }
            (.., &[a, b, _, x, c, d, _, y, ..]) => DAffine2::from_cols_array(&[a, c, b, d, x, y]),
            _ if ties.len() > TIE_POINT_VALUES => control_points::fit(&tie_points(&ties))?,
            _ => return Ok(None),
        };
        let is_point = GeoKeys::new(&self.directory).code(RASTER_TYPE) == Some(PIXEL_IS_POINT);
        let to_centre = DVec2::splat(if is_point { -0.5 } else { 0.0 });
        Ok(Some(transform * DAffine2::from_translation(to_centre)))
    }

    /// The scale and the offset of heights. With a vertical system, GeoTIFF 1.1 keeps them beside those of the grid.
    pub(super) fn vertical_transform(&self) -> Option<(f64, f64)> {
        let keys = GeoKeys::new(&self.directory);
        let is_compound = keys.minor_revision > 0
            && keys.number(VERTICAL_SYSTEM).is_some()
            && !keys.vertical().is_ellipsoidal;
        let scale = *self.directory.doubles(PIXEL_SCALE).get(2)?;
        let &[_, _, sample, _, _, height] = self.directory.doubles(TIE_POINTS).first_chunk()?;
        (is_compound && scale != 0.0).then_some((scale, height - sample * scale))
    }
}

fn tie_points(values: &[f64]) -> Vec<ControlPoint> {
    let point = |&[column, row, _, x, y, _]: &[f64; TIE_POINT_VALUES]| ControlPoint {
        pixel: DVec2::new(column, row),
        coordinates: DVec2::new(x, y),
    };
    values.as_chunks().0.iter().map(point).collect()
}
