//! Geodetic datums.

use super::{registry::REGISTRY, shift::DatumShift, wkt::folded};

const DATUM_WORDS: [&str; 8] = [
    "+ellps=", "+a=", "+b=", "+rf=", "+f=", "+R=", "+pm=", "+es=",
];

/// A geodetic datum: an ellipsoid, a prime meridian, and its shifts to WGS84.
#[derive(Clone)]
pub struct GeodeticDatum {
    /// The words of a PROJ string that give the ellipsoid and the prime meridian.
    pub(super) proj_words: String,
    /// In order of preference.
    pub(super) shifts: Vec<DatumShift>,
}

impl GeodeticDatum {
    /// From its semi-axes in metres, and its prime meridian in degrees east of Greenwich. Its shift is unknown.
    pub fn new(radii: [f64; 2], prime_meridian: f64) -> Self {
        let [major, minor] = radii;
        Self {
            proj_words: format!("+a={major} +b={minor} +pm={prime_meridian}"),
            shifts: vec![DatumShift::BALLPARK],
        }
    }

    /// The datum of the geographic system with this code.
    pub fn of_system(code: u32) -> Option<Self> {
        let ["geographic", proj_string, _, shifts, ..] = REGISTRY.cells(code)[..] else {
            return None;
        };
        let is_of_datum = |word: &&str| DATUM_WORDS.iter().any(|key| word.starts_with(key));
        let words: Vec<_> = proj_string.split(' ').filter(is_of_datum).collect();
        Some(Self {
            proj_words: words.join(" "),
            shifts: REGISTRY.shifts(shifts),
        })
    }

    /// From a datum's own code. EPSG gives some of the same numbers to unrelated systems.
    pub fn from_code(code: u32) -> Option<Self> {
        Self::of_system(REGISTRY.system_on_datum(&code.to_string())?)
    }

    /// Takes the shifts of the registered datum of this name, if there is one.
    pub fn with_shifts_of(self, name: &str) -> Self {
        let key = folded(name.strip_prefix("D_").unwrap_or(name));
        self.with_shifts_from(REGISTRY.system_on_datum(&key).and_then(Self::of_system))
    }

    /// Takes the shifts of another datum, if there is one.
    pub(super) fn with_shifts_from(self, other: Option<Self>) -> Self {
        match other {
            Some(Self { shifts, .. }) => Self { shifts, ..self },
            None => self,
        }
    }

    /// Takes a shift as `TOWGS84` gives it: three translations, and then perhaps three rotations and a scale.
    pub fn with_to_wgs84(self, parameters: &[f64]) -> Self {
        let numbers: Vec<_> = parameters.iter().map(f64::to_string).collect();
        Self {
            proj_words: format!("{} +towgs84={}", self.proj_words, numbers.join(",")),
            shifts: Vec::new(),
        }
    }
}
