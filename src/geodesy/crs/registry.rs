//! The built-in table of EPSG and Esri systems. `scripts/make-crs-registry.py` writes it, and `assets/README.md`
//! describes its format.

use std::{collections::HashMap, io::Read, sync::LazyLock};

use glam::DVec2;

use super::shift::DatumShift;
use crate::geodesy::Region;

static TEXT: LazyLock<String> = LazyLock::new(|| {
    let bytes = include_bytes!("../../../assets/crs.tsv.gz");
    let mut text = String::new();
    // A test reads every row, so this cannot fail in a release.
    flate2::read::GzDecoder::new(&bytes[..])
        .read_to_string(&mut text)
        .ok();
    text
});

pub static REGISTRY: LazyLock<Registry> = LazyLock::new(|| Registry::index(&TEXT));

/// The table's rows, each parsed only when it is asked for.
#[derive(Default)]
pub struct Registry {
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

    pub fn cells(&self, code: u32) -> Vec<&'static str> {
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

    /// The code of the first geographic system on a datum. `key` is the datum's folded name or its code.
    pub fn system_on_datum(&self, key: &str) -> Option<u32> {
        self.datums.get(key).copied()
    }

    pub fn shifts(&self, cell: &str) -> Vec<DatumShift> {
        let numbers = cell.split(' ');
        numbers.filter_map(|number| self.shift(number)).collect()
    }
}

#[cfg(test)]
pub fn codes() -> impl Iterator<Item = u32> {
    REGISTRY.systems.keys().copied()
}
