//! A tile as the skyline sees it.

use glam::DVec3;
use wide::f32x4;

use super::{
    crests::Crests,
    outlook::Outlook,
    ridges::Ridges,
    tops::{Placing, Tops, set_vector},
};
use crate::cull::ByFit;

/// Lines that cross the line of sight by less than this cover too few bearings to be worth raising.
const LEAST_CROSSING: f32 = 0.6;

#[derive(Clone, Default)]
pub struct Footprint {
    /// The unit direction to the tile's middle, in scaled space.
    axis: DVec3,
    /// Those to its corners, less `axis`.
    corners: [f32x4; 3],
    pub(super) tops: ByFit<Tops>,
    along_rows: Crests,
    along_columns: Crests,
}

impl Footprint {
    /// `corners` are north-west, north-east, south-west and south-east. It hides nothing until it has crests.
    pub fn new(axis: DVec3, corners: [DVec3; 4], tops: ByFit<Tops>) -> Self {
        let mut footprint = Self {
            axis,
            tops,
            ..Self::default()
        };
        for (lane, corner) in corners.into_iter().enumerate() {
            set_vector(&mut footprint.corners, lane, corner - axis);
        }
        footprint
    }

    pub fn with_crests(self, along_rows: Crests, along_columns: Crests) -> Self {
        Self {
            along_rows,
            along_columns,
            ..self
        }
    }

    #[inline]
    pub(super) fn placing(&self, outlook: &Outlook) -> Option<Placing> {
        Placing::new(outlook, &outlook.towards(self.axis), &self.corners)
    }

    pub(super) fn raise(&self, ridges: &mut Ridges, outlook: &Outlook, placing: &Placing) {
        let middle = outlook.towards(self.axis);
        let crossing = placing.crossing();
        for (crests, crossing) in [
            (&self.along_rows, crossing.x),
            (&self.along_columns, crossing.y),
        ] {
            if crossing > LEAST_CROSSING {
                crests.raise(ridges, outlook, &middle);
            }
        }
    }
}
