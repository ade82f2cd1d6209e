//! Explains why a layer shows nothing in a view that it covers, or shows doubtful heights.

use std::collections::BTreeMap;

use super::tile_loader::Notes;
use crate::{
    layer::{LayerId, LayerOutcome, Role, Stack, StackEntry, source::Origin},
    quadtree::{Quadtree, Selection, Verdict},
};

#[derive(Clone, Debug, PartialEq)]
pub struct LayerWarning {
    pub layer: LayerId,
    pub text: String,
    /// Whether the warning depends on the view.
    pub is_about_view: bool,
}

/// How many drawn tiles had each outcome for one layer.
type OutcomeCounts = BTreeMap<LayerOutcome, usize>;

fn explanation(entry: &StackEntry, tally: &OutcomeCounts) -> Option<&'static str> {
    let count = |outcome| tally.get(&outcome).copied().unwrap_or(0);
    let is_located = entry
        .metadata()
        .is_some_and(|metadata| metadata.highlight.is_some());
    Some(match tally.keys().next_back()? {
        _ if count(LayerOutcome::Implausible) > count(LayerOutcome::Shown) => {
            "its heights here are far from the built-in Earth's. If that is wrong, check --encoding and its units, \
             or whether it needs #rows=south or #grid=geographic to be in the right place"
        }
        // A failure is reported elsewhere.
        LayerOutcome::Shown | LayerOutcome::Implausible | LayerOutcome::Failed => return None,
        LayerOutcome::TooFar => {
            "it is too small, or its tiles start at too deep a zoom, to show from here; fly closer"
        }
        LayerOutcome::Covered => "it is hidden here by the layers over it",
        LayerOutcome::NoData if is_located => {
            "it has no data in this view, though that is within its bounds"
        }
        LayerOutcome::NoData => {
            "it has no tiles for this view; check the address, or fly to its region"
        }
    })
}

/// Whether a layer gets warnings. An overlay does not, because most of it is empty.
fn can_have_warnings(entry: &&StackEntry) -> bool {
    let is_users_own = entry.metadata().is_some_and(|metadata| {
        metadata.origin != Origin::BuiltIn && metadata.role != Role::Overlay
    });
    is_users_own && !entry.spec.is_hidden
}

/// Counts each layer's outcomes in the drawn tiles. It costs as much as a selection.
fn tallies(tree: &Quadtree, selection: &Selection) -> BTreeMap<LayerId, OutcomeCounts> {
    let mut tallies = BTreeMap::<LayerId, OutcomeCounts>::new();
    let stops = selection.stops.iter();
    let drawn = stops.filter(|stop| stop.verdict == Verdict::Drawn);
    for tile in drawn.filter_map(|stop| tree.tile(stop.patch)) {
        let of_ground = tile.ground.contributions.iter();
        for contribution in of_ground.chain(&tile.imagery.contributions) {
            let tally = tallies.entry(contribution.layer).or_default();
            *tally.entry(contribution.outcome).or_default() += 1;
        }
    }
    tallies
}

/// The layers' warnings for a view that has finished loading.
pub fn layer_warnings(
    stack: &Stack,
    tree: &Quadtree,
    selection: &Selection,
    notes: &Notes,
) -> Vec<LayerWarning> {
    let mut layer_warnings: Vec<_> = notes
        .of_layers
        .iter()
        .map(|(layer, text)| LayerWarning {
            layer: *layer,
            text: text.clone(),
            is_about_view: false,
        })
        .collect();
    let entries: Vec<_> = stack.entries.iter().filter(can_have_warnings).collect();
    if entries.is_empty() {
        return layer_warnings;
    }
    let tallies = tallies(tree, selection);
    for entry in entries {
        let text = if stack.can_show(entry.id) {
            tallies
                .get(&entry.id)
                .and_then(|tally| explanation(entry, tally))
        } else {
            Some("it is hidden by a built-in layer over it, which covers the whole Earth")
        };
        layer_warnings.extend(text.map(|text| LayerWarning {
            layer: entry.id,
            text: text.into(),
            is_about_view: true,
        }));
    }
    layer_warnings
}

impl LayerWarning {
    /// The warning, prefixed with the layer's name.
    pub fn in_full(&self, stack: &Stack) -> String {
        let title = stack.title_of(self.layer);
        if self.text.contains(&title) {
            self.text.clone()
        } else {
            format!("{title}: {}", self.text)
        }
    }
}
