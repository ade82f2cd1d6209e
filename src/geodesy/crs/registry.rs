//! The built-in table of EPSG and Esri systems. `scripts/make-crs-registry.py` writes it, and `assets/README.md`
//! describes its format.

use std::{collections::HashMap, io::Read, sync::LazyLock};

use glam::DVec2;

use super::{
    Crs, CrsError, GeodeticDatum, Projection, VerticalCrs, datum::DatumShift,
    projection::Definition,
};
use crate::geodesy::Region;

const DATUM_WORDS: [&str; 8] = [
    "+ellps=", "+a=", "+b=", "+rf=", "+f=", "+R=", "+pm=", "+es=",
];

static TEXT: LazyLock<String> = LazyLock::new(|| {
    let bytes = include_bytes!("../../../assets/crs.tsv.gz");
    let mut text = String::new();
    // A test reads every row, so this cannot fail in a release.
    flate2::read::GzDecoder::new(&bytes[..])
        .read_to_string(&mut text)
        .ok();
    text
});

static REGISTRY: LazyLock<Registry> = LazyLock::new(|| Registry::index(&TEXT));

/// The table's rows, each parsed only when it is asked for.
#[derive(Default)]
struct Registry {
    shifts: Vec<&'static str>,
    systems: HashMap<u32, &'static str>,
    /// The first geographic system on each datum, by the datum's code and by each of its names.
    datums: HashMap<&'static str, u32>,
}

fn numbers(cell: &str) -> Vec<f64> {
    let words = cell.split_whitespace();
    words.filter_map(|word| word.parse().ok()).collect()
}

impl Registry {
    fn index(text: &'static str) -> Self {
        let mut registry = Self::default();
        for line in text.lines().skip(1) {
            let (first, row) = line.split_once('\t').unwrap_or_default();
            let Ok(code) = first.parse() else {
                registry.shifts.push(line);
                continue;
            };
            registry.systems.insert(code, row);
            if row.starts_with("geographic") {
                let names = row.rsplit('\t').next().unwrap_or_default();
                for name in names.split(' ') {
                    registry.datums.entry(name).or_insert(code);
                }
            }
        }
        registry
    }

    fn cells(&self, code: u32) -> Vec<&'static str> {
        let row = self.systems.get(&code);
        row.map_or_else(Vec::new, |row| row.split('\t').collect())
    }

    fn shift(&self, number: &str) -> Option<DatumShift> {
        let row = self.shifts.get(number.parse::<usize>().ok()?)?;
        let [kind, area, offset, helmert] = row.split('\t').collect::<Vec<_>>()[..] else {
            return None;
        };
        Some(DatumShift::new(
            Region::from_bounds(numbers(area).try_into().ok()?)?,
            kind == "ballpark",
            DVec2::from_array(numbers(offset).try_into().ok()?),
            &numbers(helmert),
        ))
    }

    fn shifts(&self, cell: &str) -> Vec<DatumShift> {
        let numbers = cell.split(' ');
        numbers.filter_map(|number| self.shift(number)).collect()
    }
}

pub fn crs(code: u32) -> Result<Crs, CrsError> {
    let unknown = CrsError::UnknownCode(code);
    match REGISTRY.cells(code)[..] {
        ["compound", horizontal, vertical] => {
            let codes = horizontal.parse().ok().zip(vertical.parse().ok());
            let (horizontal, vertical) = codes.ok_or(unknown)?;
            Crs::compound(horizontal, vertical)
        }
        ["unsupported", name] => Err(CrsError::UnsupportedCode {
            code,
            name: name.into(),
        }),
        [
            "projected" | "geographic",
            proj_string,
            axes,
            shifts,
            ref rest @ ..,
        ] => {
            let definition = Definition {
                proj_string: proj_string.into(),
                shifts: REGISTRY.shifts(shifts),
                degrees_per_unit: rest.first().and_then(|unit| unit.parse().ok()),
            };
            Ok(Crs {
                projection: Projection::new(definition)?,
                has_northing_first: axes.starts_with('n'),
                vertical: vertical(code).unwrap_or_default(),
            })
        }
        ["vertical", ..] => Err(CrsError::Invalid(format!(
            "EPSG:{code} is for heights only; give both, as in EPSG:4326+{code}"
        ))),
        _ => Err(unknown),
    }
}

pub fn vertical(code: u32) -> Option<VerticalCrs> {
    match REGISTRY.cells(code)[..] {
        ["vertical", metres_up] => {
            let metres_up: f64 = metres_up.parse().ok()?;
            Some(VerticalCrs {
                metres_per_unit: Some(metres_up.abs()),
                is_depth: metres_up < 0.0,
                is_ellipsoidal: false,
            })
        }
        ["projected" | "geographic", _, axes, ..] => {
            axes.ends_with('h').then_some(VerticalCrs::ELLIPSOIDAL)
        }
        _ => None,
    }
}

/// The datum of a geographic system.
pub fn datum_of_system(code: u32) -> Option<GeodeticDatum> {
    let ["geographic", proj_string, _, shifts, ..] = REGISTRY.cells(code)[..] else {
        return None;
    };
    let is_of_datum = |word: &&str| DATUM_WORDS.iter().any(|key| word.starts_with(key));
    let words: Vec<_> = proj_string.split(' ').filter(is_of_datum).collect();
    Some(GeodeticDatum {
        proj_words: words.join(" "),
        shifts: REGISTRY.shifts(shifts),
    })
}

/// `key` is a datum's folded name or its code.
pub fn datum(key: &str) -> Option<GeodeticDatum> {
    datum_of_system(*REGISTRY.datums.get(key)?)
}

#[cfg(test)]
pub fn codes() -> impl Iterator<Item = u32> {
    REGISTRY.systems.keys().copied()
}
