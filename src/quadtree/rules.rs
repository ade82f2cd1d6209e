//! The options of a selection: the culling mode and the level of detail.

use super::Culling;
use crate::{cull::View, geodesy::MAX_LEVEL};

/// A tile whose width could be doubled this many times is a sliver. Regular tiles are slivers beyond 82.8°.
pub const SLIVER: u8 = 3;
/// Slivers whose screen error is relaxed by more than this are not refined, even with the eye inside their box.
const NEVER_REFINED: f64 = 1e5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SelectionOptions {
    pub culling: Culling,
    /// In pixels.
    pub max_screen_error: f64,
    /// The factor on a sliver's screen error. It is applied again for each further halving of its width.
    pub sliver_relaxation: f64,
}

/// The refinement distance for each narrowness, as a multiple of the geometric error.
pub struct RefineDistances([f32; MAX_LEVEL as usize + 1]);

impl SelectionOptions {
    pub fn new(culling: Culling, max_screen_error: f64) -> Self {
        Self {
            culling,
            max_screen_error,
            sliver_relaxation: 1.0,
        }
    }

    pub fn reaches(&self, view: &View) -> RefineDistances {
        let usual = view.focal / self.max_screen_error;
        let mut reaches = [usual as f32; MAX_LEVEL as usize + 1];
        let mut relaxation = 1.0;
        for reach in &mut reaches[SLIVER.into()..] {
            relaxation *= self.sliver_relaxation;
            *reach = if relaxation > NEVER_REFINED {
                -1.0
            } else {
                (usual / relaxation) as f32
            };
        }
        RefineDistances(reaches)
    }
}

impl RefineDistances {
    /// The metres within which a tile of this geometric error and narrowness is refined.
    #[inline]
    pub fn of(&self, error: f32, narrowness: u8) -> f32 {
        error * self.0[usize::from(narrowness)]
    }
}
