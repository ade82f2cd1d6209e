//! Where a file is on the Earth: GeoTIFF's keys, and its tags that tie pixels to coordinates.

use std::{collections::BTreeMap, ops::RangeInclusive};

use glam::{DAffine2, DVec2};

use super::{Pyramid, directory::Directory};
use crate::geodesy::{Projection, epsg_definition};

const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;
const KEY_DIRECTORY: u16 = 34735;
const KEY_DOUBLES: u16 = 34736;

const MODEL_TYPE: u64 = 1024;
const RASTER_TYPE: u64 = 1025;
const GEOGRAPHIC_SYSTEM: u64 = 2048;
const DATUM: u64 = 2050;
const SEMI_MAJOR_AXIS: u64 = 2057;
const SEMI_MINOR_AXIS: u64 = 2058;
const INVERSE_FLATTENING: u64 = 2059;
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
/// Each method has its own key for the same thing: of a natural origin, a false one or a centre.
const ORIGIN_LONGITUDE: [u64; 4] = [3080, 3084, 3088, 3095];
const ORIGIN_LATITUDE: [u64; 3] = [3081, 3085, 3089];
const FALSE_EASTING: [u64; 3] = [3082, 3086, 3090];
const FALSE_NORTHING: [u64; 3] = [3083, 3087, 3091];
const SCALE_FACTOR: [u64; 2] = [3092, 3093];

const GEOGRAPHIC_MODEL: u32 = 2;
const PIXEL_IS_POINT: u32 = 2;
const USER_DEFINED: u32 = 32767;
/// The code of a geographic system is this much less than its datum's.
const DATUM_TO_SYSTEM: u32 = 2000;
pub const FOOT: f64 = 0.3048;
pub const US_FOOT: f64 = 1200.0 / 3937.0;
const HEIGHTS_IN_FEET: [u32; 5] = [5754, 6130, 6131, 8050, 8228];
const HEIGHTS_IN_US_FEET: [u32; 3] = [5702, 6360, 8052];
const HEIGHTS_IN_METRES: [u32; 4] = [3855, 5703, 5714, 5773];
const HEIGHTS_ABOVE_WGS84: [u32; 2] = [4979, 5030];

/// A projection's code is one of these, with the zone in its last two digits.
const NORTHERN_UTM: RangeInclusive<u32> = 16001..=16060;
const SOUTHERN_UTM: RangeInclusive<u32> = 16101..=16160;

/// Values of the [`METHOD`] key.
mod method {
    pub const TRANSVERSE_MERCATOR: u32 = 1;
    pub const OBLIQUE_MERCATOR: u32 = 3;
    pub const MERCATOR: u32 = 7;
    pub const CONFORMAL_CONIC_TWO_PARALLELS: u32 = 8;
    pub const CONFORMAL_CONIC_ONE_PARALLEL: u32 = 9;
    pub const AZIMUTHAL_EQUAL_AREA: u32 = 10;
    pub const ALBERS: u32 = 11;
    pub const AZIMUTHAL_EQUIDISTANT: u32 = 12;
    pub const STEREOGRAPHIC: u32 = 14;
    pub const POLAR_STEREOGRAPHIC: u32 = 15;
    pub const OBLIQUE_STEREOGRAPHIC: u32 = 16;
    pub const EQUIRECTANGULAR: u32 = 17;
    pub const CASSINI: u32 = 18;
    pub const SINUSOIDAL: u32 = 24;
    pub const CYLINDRICAL_EQUAL_AREA: u32 = 28;
    pub const CENTRED_OBLIQUE_MERCATOR: u32 = 9815;
}

/// EPSG's codes.
mod unit {
    pub const METRE: u32 = 9001;
    pub const FOOT: u32 = 9002;
    pub const US_FOOT: u32 = 9003;
    pub const KILOMETRE: u32 = 9036;
}

pub struct GeoKeys(BTreeMap<u64, Vec<f64>>);

fn unit_of_code(code: u32) -> Option<f64> {
    match code {
        unit::METRE => Some(1.0),
        unit::FOOT => Some(FOOT),
        unit::US_FOOT => Some(US_FOOT),
        unit::KILOMETRE => Some(1000.0),
        _ => None,
    }
}

/// The words of a PROJ string whose names are, or are not, among some.
fn words_named(definition: &str, names: &[&str], are_kept: bool) -> String {
    let is_kept =
        |word: &&str| names.contains(&word.split('=').next().unwrap_or_default()) == are_kept;
    definition
        .split_whitespace()
        .filter(is_kept)
        .collect::<Vec<_>>()
        .join(" ")
}

impl GeoKeys {
    pub fn new(directory: &Directory) -> Self {
        /// The place of a value that is in its own entry.
        const INLINE: u64 = 0;
        let doubles = directory.doubles(KEY_DOUBLES);
        let numbers = directory.integers(KEY_DIRECTORY);
        let (entries, _) = numbers.as_chunks();
        let mut keys = BTreeMap::new();
        // The first entry is a heading.
        for &[key, place, count, first] in entries.iter().skip(1) {
            if place == INLINE {
                keys.insert(key, vec![first as f64]);
            } else if place == u64::from(KEY_DOUBLES)
                && let Some(from_first) = doubles.get(first as usize..)
                && let Some(values) = from_first.get(..count as usize)
            {
                keys.insert(key, values.to_vec());
            }
        }
        Self(keys)
    }

    fn number(&self, key: u64) -> Option<f64> {
        self.0.get(&key)?.first().copied()
    }

    fn first_of(&self, keys: &[u64]) -> Option<f64> {
        keys.iter().find_map(|key| self.number(*key))
    }

    fn code(&self, key: u64) -> Option<u32> {
        self.number(key)
            .map(|code| code as u32)
            .filter(|code| ![0, USER_DEFINED].contains(code))
    }

    /// In metres, if the keys tell.
    pub fn vertical_unit(&self) -> Option<f64> {
        let by_system = match self.code(VERTICAL_SYSTEM).unwrap_or(0) {
            code if HEIGHTS_IN_FEET.contains(&code) => Some(FOOT),
            code if HEIGHTS_IN_US_FEET.contains(&code) => Some(US_FOOT),
            code => HEIGHTS_IN_METRES.contains(&code).then_some(1.0),
        };
        self.code(VERTICAL_UNIT)
            .and_then(unit_of_code)
            .or(by_system)
    }

    pub fn is_above_ellipsoid(&self) -> bool {
        [VERTICAL_SYSTEM, GEOGRAPHIC_SYSTEM]
            .iter()
            .filter_map(|key| self.code(*key))
            .any(|code| HEIGHTS_ABOVE_WGS84.contains(&code))
    }

    fn linear_unit(&self) -> Option<f64> {
        self.code(LINEAR_UNIT)
            .and_then(unit_of_code)
            .or(self.number(LINEAR_UNIT_SIZE))
    }

    pub fn is_in_feet(&self) -> bool {
        let definition = self
            .code(PROJECTED_SYSTEM)
            .and_then(epsg_definition)
            .unwrap_or_default();
        self.linear_unit()
            .map_or(definition.contains("ft"), |unit| {
                unit == FOOT || unit == US_FOOT
            })
    }

    fn datum_words(&self) -> Result<String, String> {
        const NAMES: [&str; 8] = [
            "+datum", "+ellps", "+towgs84", "+a", "+b", "+rf", "+R", "+pm",
        ];
        let of_datum = || self.code(DATUM)?.checked_sub(DATUM_TO_SYSTEM);
        if let Some(definition) = self
            .code(GEOGRAPHIC_SYSTEM)
            .or_else(of_datum)
            .and_then(epsg_definition)
        {
            return Ok(words_named(definition, &NAMES, true));
        }
        let major = self
            .number(SEMI_MAJOR_AXIS)
            .ok_or("its coordinate system has no datum that is known")?;
        let minor = match self
            .number(INVERSE_FLATTENING)
            .filter(|inverse| *inverse > 0.0)
        {
            Some(inverse) => major * (1.0 - 1.0 / inverse),
            None => self.number(SEMI_MINOR_AXIS).unwrap_or(major),
        };
        let mut words = format!(
            "+a={major} +b={minor} +pm={}",
            self.number(PRIME_MERIDIAN).unwrap_or(0.0)
        );
        if let Some(shift) = self.0.get(&TO_WGS84) {
            let numbers: Vec<_> = shift.iter().map(f64::to_string).collect();
            words += &format!(" +towgs84={}", numbers.join(","));
        }
        Ok(words)
    }

    fn method_words(&self, unit: f64) -> Result<String, String> {
        match self.code(PROJECTION) {
            Some(code) if NORTHERN_UTM.contains(&code) => {
                return Ok(format!("+proj=utm +zone={}", code % 100));
            }
            Some(code) if SOUTHERN_UTM.contains(&code) => {
                return Ok(format!("+proj=utm +south +zone={}", code % 100));
            }
            _ => {}
        }
        let lon = self.first_of(&ORIGIN_LONGITUDE).unwrap_or(0.0);
        let lat = self.first_of(&ORIGIN_LATITUDE).unwrap_or(0.0);
        let scale = self.first_of(&SCALE_FACTOR).unwrap_or(1.0);
        let first = self.number(FIRST_PARALLEL);
        let parallels = format!(
            "+lat_1={} +lat_2={}",
            first.unwrap_or(lat),
            self.number(SECOND_PARALLEL).or(first).unwrap_or(lat)
        );
        let true_scale = first
            .map(|parallel| format!("+lat_ts={parallel}"))
            .unwrap_or_default();
        let azimuth = self.number(AZIMUTH).unwrap_or(0.0);
        let oblique = format!(
            "omerc +lonc={lon} +alpha={azimuth} +gamma={}",
            self.number(GRID_ANGLE).unwrap_or(azimuth)
        );
        let mut origin_lat = lat;
        let name = match self.code(METHOD).unwrap_or(0) {
            method::TRANSVERSE_MERCATOR => "tmerc".into(),
            method::OBLIQUE_MERCATOR | method::CENTRED_OBLIQUE_MERCATOR if azimuth == 90.0 => {
                "somerc".into()
            }
            method::OBLIQUE_MERCATOR => format!("{oblique} +no_uoff"),
            method::CENTRED_OBLIQUE_MERCATOR => oblique,
            method::MERCATOR => format!("merc {true_scale}"),
            method::CONFORMAL_CONIC_TWO_PARALLELS | method::CONFORMAL_CONIC_ONE_PARALLEL => {
                format!("lcc {parallels}")
            }
            method::AZIMUTHAL_EQUAL_AREA => "laea".into(),
            method::ALBERS => format!("aea {parallels}"),
            method::AZIMUTHAL_EQUIDISTANT => "aeqd".into(),
            method::STEREOGRAPHIC => "stere".into(),
            method::POLAR_STEREOGRAPHIC => {
                origin_lat = 90_f64.copysign(lat);
                format!("stere +lat_ts={lat}")
            }
            method::OBLIQUE_STEREOGRAPHIC => "sterea".into(),
            method::EQUIRECTANGULAR => format!("eqc {true_scale}"),
            method::CASSINI => "cass".into(),
            method::SINUSOIDAL => "sinu".into(),
            method::CYLINDRICAL_EQUAL_AREA => format!("cea {true_scale}"),
            other => return Err(format!("its map projection, number {other}, is not known")),
        };
        let [east, north] =
            [FALSE_EASTING, FALSE_NORTHING].map(|keys| self.first_of(&keys).unwrap_or(0.0) * unit);
        Ok(format!(
            "+proj={name} +lon_0={lon} +lat_0={origin_lat} +k_0={scale} +x_0={east} +y_0={north}"
        ))
    }

    pub fn projection(&self) -> Result<Projection, String> {
        if let Some(code) = self.code(PROJECTED_SYSTEM) {
            // A file may use a system in another unit than its own.
            let definition =
                epsg_definition(code).filter(|definition| !definition.contains("+proj=merc"));
            return match definition.zip(self.linear_unit()) {
                Some((definition, unit)) => {
                    let unitless = words_named(definition, &["+units", "+to_meter"], false);
                    Projection::from_definition(&format!("{unitless} +to_meter={unit}"))
                }
                None => Projection::from_code(code),
            };
        }
        let is_projected = self.code(METHOD).or(self.code(PROJECTION)).is_some();
        let is_geographic = self
            .number(MODEL_TYPE)
            .map_or(self.code(GEOGRAPHIC_SYSTEM).is_some(), |model| {
                model as u32 == GEOGRAPHIC_MODEL
            });
        if is_geographic {
            Projection::from_definition(&format!("+proj=longlat {}", self.datum_words()?))
        } else if is_projected {
            let unit = self.linear_unit().unwrap_or(1.0);
            Projection::from_definition(&format!(
                "{} {} +to_meter={unit}",
                self.method_words(unit)?,
                self.datum_words()?
            ))
        } else {
            Err("it names no coordinate system that is known".into())
        }
    }
}

impl Pyramid {
    /// From pixels, whose corners are at whole numbers, to coordinates.
    pub fn pixels_to_coordinates(&self) -> Option<DAffine2> {
        let [scale, ties, matrix] =
            [PIXEL_SCALE, TIE_POINTS, TRANSFORMATION].map(|tag| self.directory.doubles(tag));
        let transform = match (&scale[..], &ties[..], &matrix[..]) {
            (&[across, down, ..], &[column, row, _, x, y, ..], _) if across != 0.0 => {
                let scale = DVec2::new(across, -down);
                DAffine2::from_scale_angle_translation(
                    scale,
                    0.0,
                    DVec2::new(x, y) - DVec2::new(column, row) * scale,
                )
            }
            (.., &[a, b, _, x, c, d, _, y, ..]) => DAffine2::from_cols_array(&[a, c, b, d, x, y]),
            _ => return None,
        };
        let is_point = GeoKeys::new(&self.directory).code(RASTER_TYPE) == Some(PIXEL_IS_POINT);
        Some(
            transform * DAffine2::from_translation(DVec2::splat(if is_point { -0.5 } else { 0.0 })),
        )
    }
}
