//! Tells a seabed from land that lies below sea level, such as a polder or the shore of the Dead Sea.

use std::sync::LazyLock;

use super::{
    GEOID,
    water::{Cover, WATER},
};
use crate::{geodesy::Region, layer::GroundSample};

const CELLS_PER_DEGREE: i32 = 24;
const COLUMNS: i32 = 360 * CELLS_PER_DEGREE;
const ROWS: i32 = 180 * CELLS_PER_DEGREE;
/// The mask misses harbours and fjords. So within this many cells of its sea, ground deeper than any polder is seabed
/// too.
const COAST_CELLS: i32 = 2;
const DEEPEST_POLDER: f32 = 8.0;
/// Metres above the ellipsoid that the sea never reaches.
const HIGHEST_SEA: f32 = 90.0;
/// Heights within this many metres are equal.
const LEVEL_TOLERANCE: f32 = 0.05;
const CASPIAN: Region = Region {
    west: 46.0,
    south: 36.0,
    east: 55.0,
    north: 48.0,
};
const CASPIAN_LEVEL: f32 = -28.0;

/// A bit for each cell, set over the sea, row by row from 90°N and 180°W.
static MASK: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut mask = vec![0; (COLUMNS * ROWS / 8) as usize];
    let per_degree = f64::from(CELLS_PER_DEGREE);
    let column_of = |lon: f64| {
        ((lon + 180.0) * per_degree)
            .round()
            .clamp(0.0, COLUMNS.into()) as usize
    };
    for (row, line) in (0..ROWS).zip(mask.chunks_mut(COLUMNS as usize / 8)) {
        let mut covers = WATER.covers_along(90.0 - (f64::from(row) + 0.5) / per_degree);
        covers.push((180.0, Cover::Land));
        for [(west, cover), (east, _)] in covers.array_windows() {
            if *cover == Cover::Sea {
                for column in column_of(*west)..column_of(*east) {
                    line[column / 8] |= 0x80 >> (column % 8);
                }
            }
        }
    }
    mask
});

/// Whether the mask has sea within so many cells of a place.
fn is_sea_within(cells: i32, lon: f64, lat: f64) -> bool {
    let column = ((lon + 180.0) * f64::from(CELLS_PER_DEGREE)).floor() as i32;
    let row = ((90.0 - lat) * f64::from(CELLS_PER_DEGREE)) as i32;
    let is_sea = |column: i32, row: i32| {
        let bit = (row.clamp(0, ROWS - 1) * COLUMNS + column.rem_euclid(COLUMNS)) as usize;
        MASK[bit / 8] & (0x80 >> (bit % 8)) != 0
    };
    (-cells..=cells).any(|south| (-cells..=cells).any(|east| is_sea(column + east, row + south)))
}

/// The ellipsoidal height of the sea's surface, if the ground there is at it or under it.
pub fn sea_surface(ground: GroundSample, lon: f64, lat: f64) -> Option<f32> {
    if ground.height > HIGHEST_SEA {
        return None;
    }
    // Many tilesets leave the geoid out, and put their sea on the ellipsoid.
    if ground.height.abs() < LEVEL_TOLERANCE && ground.altitude.abs() < LEVEL_TOLERANCE {
        return is_sea_within(0, lon, lat).then_some(ground.height);
    }
    let above_geoid = if CASPIAN.contains(lon, lat) {
        CASPIAN_LEVEL
    } else {
        0.0
    };
    let surface = GEOID.interpolate(lon, lat) + above_geoid;
    let depth = surface - ground.height;
    let reach = if depth > DEEPEST_POLDER {
        COAST_CELLS
    } else {
        0
    };
    (depth > -LEVEL_TOLERANCE && is_sea_within(reach, lon, lat))
        .then_some(surface.max(ground.height))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seabeds_are_under_water_and_depressions_are_dry() {
        for (name, lon, lat, altitude, water_level) in [
            ("the Atlantic", -30.0, 30.0, -3000.0, Some(0.0)),
            ("the North Sea", 3.0, 55.0, -2.0, Some(0.0)),
            ("the Sognefjord", 6.0, 61.12, -1000.0, Some(0.0)),
            ("the date line", 180.0, 0.0, -5000.0, Some(0.0)),
            ("the Caspian", 51.0, 39.0, -500.0, Some(-28.0)),
            ("an island", -30.0, 30.0, 10.0, None),
            ("the Dead Sea", 35.5, 31.5, -430.0, None),
            ("Death Valley", -116.8, 36.25, -85.0, None),
            ("the Qattara Depression", 27.0, 29.6, -130.0, None),
            ("a polder", 4.63, 51.98, -6.5, None),
        ] {
            let geoid = GEOID.interpolate(lon, lat);
            let ground = GroundSample {
                height: altitude + geoid,
                altitude,
                ..GroundSample::default()
            };
            let level = sea_surface(ground, lon, lat).map(|surface| (surface - geoid).round());
            assert_eq!(level, water_level, "{name}");
        }
    }
}
