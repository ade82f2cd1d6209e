//! Whether a model lies under the ground, and the offset that would put it on the ground.
//!
//! Many tilesets are made with heights above sea level, or with none, and so float or sink.

use super::{provenance::spoken_length, scattered_heights::ground_heights};
use crate::{io::LoadError, layer::Stack, models::GroundProbe};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GroundFit {
    /// The metres to raise the model by, so that its typical base is on the ground.
    pub rise: f64,
    /// Whether most of it is wholly under the ground.
    pub is_buried: bool,
}

impl GroundFit {
    /// `None` if there are no probes, or the ground under them could not be read.
    pub async fn of(stack: &Stack, probes: &[GroundProbe]) -> Result<Option<Self>, LoadError> {
        let ground =
            ground_heights(stack, probes.iter().map(|probe| probe.place).collect()).await?;
        let known = probes
            .iter()
            .zip(ground)
            .filter(|(_, ground)| !ground.has_failed);
        let known: Vec<_> = known
            .map(|(probe, ground)| (probe, f64::from(ground.height)))
            .collect();
        let buried = known
            .iter()
            .filter(|(probe, ground)| probe.top < *ground)
            .count();
        let mut rises: Vec<_> = known
            .iter()
            .map(|(probe, ground)| ground - probe.bottom)
            .collect();
        rises.sort_by(f64::total_cmp);
        let median = rises.get(rises.len() / 2);
        Ok(median.map(|rise| Self {
            rise: *rise,
            is_buried: 2 * buried > known.len(),
        }))
    }

    /// The value of `#offset` that puts on the ground a model that now has `offset`.
    pub fn offset_from(self, offset: f64) -> f64 {
        ((offset + self.rise) * 10.0).round() / 10.0
    }

    /// A warning if the model is buried. `offset` is its present one.
    pub fn warning(self, offset: f64) -> Option<String> {
        self.is_buried.then(|| {
            format!(
                "it lies under the ground, by about {}. Its heights may not be above the ellipsoid, or the terrain \
                 may be too coarse. #offset={} puts it on the ground",
                spoken_length(self.rise),
                self.offset_from(offset)
            )
        })
    }
}
