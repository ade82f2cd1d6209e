//! Samples the embedded heights, which also lie under every regional source.

use super::{
    ground::Spot,
    lattice::Lattice,
    resample::{Filter, resample},
};
use crate::source::embedded::{GEOID, HEIGHTS};

pub const HEIGHTS_PER_DEGREE: f64 = 12.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Earth {
    /// The bare ellipsoid.
    Smooth,
    Relief {
        seabed: bool,
        geoid: bool,
    },
}

impl Earth {
    pub const DEFAULT: Self = Self::Relief {
        seabed: false,
        geoid: true,
    };

    /// With `averaged`, each spot stands for the ground around it, as a texel should.
    pub fn spots(self, lattice: &Lattice, averaged: bool) -> Vec<Spot> {
        let Self::Relief { seabed, geoid } = self else {
            return vec![Spot::default(); lattice.count()];
        };
        let (grid, filter) = (
            &*HEIGHTS,
            if averaged {
                Filter::SmoothAveraging
            } else {
                Filter::Smooth
            },
        );
        let columns = filter.taps(
            lattice
                .lons
                .iter()
                .map(|lon| (lon + 180.0) * HEIGHTS_PER_DEGREE),
        );
        let rows = filter.taps(
            lattice
                .lats
                .iter()
                .map(|lat| (90.0 - lat) * HEIGHTS_PER_DEGREE),
        );
        // Deep water beside a coast would drag the shore under, so depths are cut short before filtering.
        let deepest = if seabed { f32::MIN } else { -30.0 };
        let metres = resample(&columns, &rows, |row, first, out: &mut [f32]| {
            (first..)
                .zip(out)
                .for_each(|(column, out)| *out = grid.at(column, row).max(deepest));
        });
        let spot = |(metres, (lon, lat)): (f32, (f64, f64))| {
            let (altitude, water) = if seabed {
                (metres, 0.0)
            } else {
                (metres.max(0.0), (0.5 - metres / 6.0).clamp(0.0, 1.0))
            };
            Spot {
                height: altitude
                    + if geoid {
                        GEOID.interpolate(lon, lat)
                    } else {
                        0.0
                    },
                altitude,
                water,
            }
        };
        metres.into_iter().zip(lattice.places()).map(spot).collect()
    }
}
