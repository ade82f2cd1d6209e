//! Records which layers an answer used, at what resolution, and whether that is fine enough.

use super::ground::{Probe, metres_per_degree};
use crate::layer::Stack;

/// With samples more than this many metres apart, whole hills and valleys are missing.
const COARSE_SPACING: f64 = 500.0;
/// A sight line, or a viewshed's radius, needs at least this many samples along it.
const MIN_SAMPLES_ALONG: f64 = 8.0;
const BUILT_IN_NAME: &str = "embedded";

/// One layer's contribution to an answer.
#[derive(Clone, Debug, PartialEq)]
pub struct LayerUse {
    pub layer: String,
    /// Metres between its samples, as it was read; zero for the bare ellipsoid.
    pub resolution: f64,
    /// The share of the line's length, or of the viewshed's area.
    pub share: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Provenance {
    /// Finest first. A layer that was read at two resolutions is listed twice.
    pub layers: Vec<LayerUse>,
    /// The share that lies on land where the data is too coarse for the question.
    coarse_share: f64,
    /// Metres between the samples of the coarsest such data.
    coarsest: f64,
}

impl Probe {
    /// Metres between samples; zero for the bare ellipsoid.
    pub fn resolution(&self) -> f64 {
        if self.per_degree > 0.0 {
            metres_per_degree() / self.per_degree
        } else {
            0.0
        }
    }

    pub fn layer_name(&self, stack: &Stack) -> String {
        let entry = self.layer.and_then(|layer| stack.entry(layer));
        entry.map_or_else(|| BUILT_IN_NAME.into(), |entry| entry.spec.title())
    }
}

/// Formats a length for a message: `30 m`, `9.3 km`.
pub fn spoken_length(metres: f64) -> String {
    match metres {
        1000.0.. => format!("{:.1} km", metres / 1000.0),
        10.0.. => format!("{metres:.0} m"),
        _ => format!("{metres:.1} m"),
    }
}

impl Provenance {
    /// Each probe is weighted by the length or area that it represents. `extent` is the line's length or the radius,
    /// in metres.
    pub fn new(stack: &Stack, probes: &[(Probe, f64)], extent: f64) -> Self {
        /// One layer's resolution drifts by less than this ratio from place to place.
        const SAME_RESOLUTION: f64 = 1.3;
        let total: f64 = probes.iter().map(|(_, weight)| weight).sum();
        let mut probes = probes.to_vec();
        probes.sort_by(|(a, _), (b, _)| {
            a.layer
                .cmp(&b.layer)
                .then(a.resolution().total_cmp(&b.resolution()))
        });
        let is_alike = |(a, _): &(Probe, f64), (b, _): &(Probe, f64)| {
            a.layer == b.layer && b.resolution() <= a.resolution() * SAME_RESOLUTION
        };
        let mut provenance = Self::default();
        for alike in probes.chunk_by(is_alike) {
            let (coarsest, _) = alike[alike.len() - 1];
            provenance.layers.push(LayerUse {
                layer: coarsest.layer_name(stack),
                resolution: coarsest.resolution(),
                share: alike.iter().map(|(_, weight)| weight).sum::<f64>() / total,
            });
        }
        provenance
            .layers
            .sort_by(|a, b| a.resolution.total_cmp(&b.resolution));

        let coarse_spacing = COARSE_SPACING.min(extent / MIN_SAMPLES_ALONG);
        for (probe, weight) in probes {
            if !probe.is_sea && probe.resolution() > coarse_spacing {
                provenance.coarse_share += weight / total;
                provenance.coarsest = provenance.coarsest.max(probe.resolution());
            }
        }
        provenance
    }

    /// Such as `dem.tif at 30 m (62%), embedded at 9.3 km (38%)`.
    pub fn summary(&self) -> String {
        let describe = |used: &LayerUse| {
            let mut text = used.layer.clone();
            if used.resolution > 0.0 {
                text += &format!(" at {}", spoken_length(used.resolution));
            }
            if self.layers.len() > 1 {
                text += &format!(" ({:.0}%)", (100.0 * used.share).max(1.0));
            }
            text
        };
        self.layers
            .iter()
            .map(describe)
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// A warning if the data is too coarse. `subject` names what was measured, such as "the line".
    pub fn warning(&self, subject: &str) -> Option<String> {
        let part = match (100.0 * self.coarse_share).round().max(1.0) {
            100.0.. => String::new(),
            percent => format!("{percent}% of "),
        };
        (self.coarse_share > 0.0).then(|| {
            format!(
                "the terrain under {part}{subject} is too coarse to trust: its samples are {} apart, so it misses \
                 whatever is smaller. For finer, add an elevation model of the place (--terrain FILE) or the \
                 layer mapterhorn (--online)",
                spoken_length(self.coarsest)
            )
        })
    }
}
