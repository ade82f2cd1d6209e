//! Samples the embedded Earth, which also lies under every regional source.

use glam::Vec4;

use super::{
    ground::Spot,
    lattice::Lattice,
    resample::{Filter, resample},
};
use crate::source::embedded::{GEOID, HEIGHTS, IMAGERY};

/// Samples a degree in the embedded heights and in the embedded imagery.
pub const HEIGHTS_PER_DEGREE: f64 = 12.0;
pub const COLOURS_PER_DEGREE: f64 = 15.0;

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
    pub const DEFAULT: Self = Self::Relief { seabed: false, geoid: true };

    /// With `averaged`, each spot stands for the ground around it, as a texel should.
    pub fn spots(self, lattice: &Lattice, averaged: bool) -> Vec<Spot> {
        let Self::Relief { seabed, geoid } = self else { return vec![Spot::default(); lattice.count()] };
        let (grid, filter) = (&*HEIGHTS, if averaged { Filter::SmoothAveraging } else { Filter::Smooth });
        let columns = filter.taps(lattice.lons.iter().map(|lon| (lon + 180.0) * HEIGHTS_PER_DEGREE));
        let rows = filter.taps(lattice.lats.iter().map(|lat| (90.0 - lat) * HEIGHTS_PER_DEGREE));
        // Deep water beside a coast would drag the shore under, so depths are cut short before filtering.
        let deepest = if seabed { f32::MIN } else { -30.0 };
        let metres = resample(&columns, &rows, |row, first, out: &mut [f32]| {
            (first..).zip(out).for_each(|(column, out)| *out = grid.at(column, row).max(deepest));
        });
        let spot = |(metres, (lon, lat)): (f32, (f64, f64))| {
            let (altitude, water) =
                if seabed { (metres, 0.0) } else { (metres.max(0.0), (0.5 - metres / 6.0).clamp(0.0, 1.0)) };
            Spot { height: altitude + if geoid { GEOID.interpolate(lon, lat) } else { 0.0 }, altitude, water }
        };
        metres.into_iter().zip(lattice.places()).map(spot).collect()
    }
}

/// sRGB from 0 to 255.
pub fn colours(lattice: &Lattice) -> Vec<Vec4> {
    let (picture, is_magnified) = (&*IMAGERY, (lattice.lats[0] - lattice.lats[1]) * COLOURS_PER_DEGREE < 0.4);
    let (width, height) = (picture.width() as i32, picture.height() as i32);
    let filter = if is_magnified { Filter::SmoothAveraging } else { Filter::Sharp };
    let columns = filter.taps(lattice.lons.iter().map(|lon| (lon + 180.0) * COLOURS_PER_DEGREE - 0.5));
    let rows = filter.taps(lattice.lats.iter().map(|lat| (90.0 - lat) * COLOURS_PER_DEGREE - 0.5));
    resample(&columns, &rows, |row, first, out: &mut [Vec4]| {
        let line = &picture.as_raw().as_chunks().0[(row.clamp(0, height - 1) * width) as usize..][..width as usize];
        let pixels = line[first.rem_euclid(width) as usize..].iter().chain(line.iter().cycle());
        out.iter_mut().zip(pixels).for_each(|(out, &[r, g, b])| *out = Vec4::new(r.into(), g.into(), b.into(), 1.0));
    })
}
