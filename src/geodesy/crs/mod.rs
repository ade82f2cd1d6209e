//! Coordinate reference systems (CRS): from a code, a PROJ string or well-known text to WGS84.
//!
//! [`Crs::parse`] looks a code up in the built-in `registry`, or reads the text with `from_wkt`. Either way the result
//! is a PROJ string, which the `proj4rs` crate works out, and a list of datum shifts, which `shift` applies.

mod datum;
mod from_code;
mod from_wkt;
mod method;
mod projection;
mod registry;
mod shift;
mod wkt;

pub use datum::GeodeticDatum;
pub use method::{MapProjection, Method};
pub use projection::Projection;

/// The codes that Web Mercator has had.
const WEB_MERCATOR_CODES: [u32; 5] = [3857, 3785, 900_913, 102_100, 102_113];
const WGS84_CODE: u32 = 4326;

/// Why a coordinate system cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum CrsError {
    #[error("it names no coordinate system")]
    Missing,
    #[error("its coordinate system is not an EPSG code, a PROJ string or well-known text")]
    Unrecognised,
    #[error("its coordinate system, EPSG:{0}, is not known")]
    UnknownCode(u32),
    #[error(
        "its coordinate system, EPSG:{code} ({name}), is not supported; reproject it with GDAL"
    )]
    UnsupportedCode { code: u32, name: String },
    #[error("its coordinate system uses {0}, which is not supported; reproject it with GDAL")]
    Unsupported(String),
    #[error("its coordinate system cannot be used: {0}")]
    Invalid(String),
}

/// A horizontal system, and what is known of its heights.
#[derive(Clone)]
pub struct Crs {
    pub projection: Projection,
    /// Whether the system's own axis order is the reverse of [`Projection`]'s, as WMS 1.3.0 and WMTS follow it.
    pub has_northing_first: bool,
    pub vertical: VerticalCrs,
}

/// What a system's heights mean. The default is that nothing is known.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct VerticalCrs {
    pub metres_per_unit: Option<f64>,
    /// Whether values grow downwards.
    pub is_depth: bool,
    /// Whether heights are measured from the ellipsoid, and not from sea level.
    pub is_ellipsoidal: bool,
}

impl VerticalCrs {
    const ELLIPSOIDAL: Self = Self {
        metres_per_unit: None,
        is_depth: false,
        is_ellipsoidal: true,
    };

    /// This system, or `other` if nothing is known of this one.
    pub fn or(self, other: Self) -> Self {
        if self == Self::default() { other } else { self }
    }

    /// From the code of a vertical system, or of a system with three axes.
    pub fn from_code(code: u32) -> Option<Self> {
        from_code::vertical(code)
    }
}

/// The code in `4326`, `EPSG:4326`, `ESRI:54009`, a URN or a URL.
fn code_in(name: &str) -> Option<u32> {
    let name = name.trim().to_ascii_uppercase();
    let authority = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_code = authority.is_empty()
        || ["EPSG", "ESRI", "OSGEO"]
            .iter()
            .any(|known| authority.contains(known));
    name[authority.len()..].parse().ok().filter(|_| is_code)
}

/// OGC's names for geographic systems with the longitude first, and the same systems' codes.
fn longitude_first_code(name: &str) -> Option<u32> {
    let name = name.to_ascii_uppercase().replace("CRS:", "CRS");
    [("CRS84", WGS84_CODE), ("CRS83", 4269), ("CRS27", 4267)]
        .into_iter()
        .find_map(|(ending, code)| name.ends_with(ending).then_some(code))
}

impl Crs {
    /// A system with the easting first, whose heights are unknown.
    pub fn new(projection: Projection) -> Self {
        Self {
            projection,
            has_northing_first: false,
            vertical: VerticalCrs::default(),
        }
    }

    /// Reads a code however it is spelt, two codes joined by `+`, a PROJ string, or well-known text.
    pub fn parse(name: &str) -> Result<Self, CrsError> {
        let name = name.trim();
        if name.ends_with([']', ')']) {
            return from_wkt::read(name);
        }
        if name.starts_with('+') {
            return Self::from_proj_string(name);
        }
        if let Some(code) = longitude_first_code(name) {
            return Ok(Self::new(Self::from_code(code)?.projection));
        }
        let code = |name| code_in(name).ok_or(CrsError::Unrecognised);
        match name.split_once('+') {
            Some((horizontal, vertical)) => Self::compound(code(horizontal)?, code(vertical)?),
            None => Self::from_code(code(name)?),
        }
    }

    /// From an EPSG or Esri code.
    pub fn from_code(code: u32) -> Result<Self, CrsError> {
        match code {
            WGS84_CODE => Ok(Self {
                has_northing_first: true,
                ..Self::new(Projection::Geographic)
            }),
            _ if WEB_MERCATOR_CODES.contains(&code) => Ok(Self::new(Projection::WebMercator)),
            _ => from_code::crs(code),
        }
    }

    fn compound(horizontal: u32, vertical: u32) -> Result<Self, CrsError> {
        Ok(Self {
            vertical: VerticalCrs::from_code(vertical).ok_or(CrsError::UnknownCode(vertical))?,
            ..Self::from_code(horizontal)?
        })
    }

    fn from_proj_string(text: &str) -> Result<Self, CrsError> {
        let value_of = |key: &str| {
            text.split_whitespace()
                .find_map(|word| word.strip_prefix(key))
        };
        let metres_per_unit = match value_of("+vunits=") {
            Some(name) => length_unit_named(name),
            None => value_of("+vto_meter=").and_then(|metres| metres.parse().ok()),
        };
        Ok(Self {
            vertical: VerticalCrs {
                metres_per_unit,
                ..VerticalCrs::default()
            },
            ..Self::new(Projection::from_proj_string(text)?)
        })
    }
}

/// Metres in an international foot, and in a US survey foot.
pub const FOOT: f64 = 0.3048;
pub const US_FOOT: f64 = 1200.0 / 3937.0;

/// The metres in a unit of length, however its name is spelt.
pub fn length_unit_named(name: &str) -> Option<f64> {
    let name = name.to_lowercase().replace("meter", "metre");
    let words: Vec<&str> = name.split(|c: char| !c.is_alphabetic()).collect();
    let has = |spellings: &[&str]| words.iter().any(|word| spellings.contains(word));
    let is_in_feet = has(&[
        "ft", "foot", "feet", "ftus", "usft", "usfeet", "usfoot", "ift", "sft",
    ]);
    if is_in_feet {
        let is_survey = has(&["us", "survey", "ftus", "usft", "usfeet", "usfoot", "sft"]);
        return Some(if is_survey { US_FOOT } else { FOOT });
    }
    let units: [(&[&str], f64); 7] = [
        (&["m", "metre", "metres", "masl"], 1.0),
        (&["dm", "decimetre", "decimetres"], 0.1),
        (&["cm", "centimetre", "centimetres"], 0.01),
        (&["mm", "millimetre", "millimetres"], 0.001),
        (&["km", "kilometre", "kilometres"], 1000.0),
        (&["yd", "yard", "yards"], 3.0 * FOOT),
        (&["fath", "fathom", "fathoms"], 6.0 * FOOT),
    ];
    units
        .into_iter()
        .find_map(|(spellings, metres)| has(spellings).then_some(metres))
}

#[cfg(test)]
mod tests;
