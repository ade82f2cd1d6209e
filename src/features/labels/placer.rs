//! Chooses the labels for each frame, best first, and fades them in and out.

use std::{collections::HashMap, sync::Arc};

use foldhash::fast::FixedState;
use glam::{DVec3, Vec2};
use serde::Serialize;

use super::{
    Marker, MarkerSet,
    layout::{LabelSlot, Occupancy},
    search::{Candidate, MarkerSearch},
    viewpoint::Viewpoint,
};
use crate::{cull::Verdict, quadtree::Counts};

/// There is at most one label per this many square pixels.
const AREA_PER_LABEL: f32 = 16_000.0;
/// Rays cast per frame. Between rays, a label keeps its last result.
const MAX_RAYS: usize = 16;
/// At most this many labels that terrain hides are skipped in a frame.
const MAX_HIDDEN: usize = 200;
const FADE_SECONDS: f32 = 0.25;
/// An upper bound on the frames that placement takes to converge.
const MAX_FRAMES_TO_SETTLE: usize = 200;

/// The index of a marker set, and of a marker in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MarkerId {
    pub set: usize,
    pub marker: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Label {
    pub id: MarkerId,
    pub pixel: Vec2,
    pub slot: LabelSlot,
    pub opacity: f32,
    point: DVec3,
    choice: usize,
    /// False while the label fades out.
    is_wanted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LabelVerdict {
    Drawn,
    Frustum,
    Horizon,
    Terrain,
    /// Visible, but with no free slot.
    Crowded,
}

/// The keys are public: scripts depend on them.
#[derive(Serialize)]
pub struct ListedLabel {
    pub name: String,
    pub lon: f64,
    pub lat: f64,
    pub verdict: LabelVerdict,
}

/// The result of the last ray to a marker.
#[derive(Clone, Copy)]
struct RayResult {
    is_in_sight: bool,
    point: DVec3,
    revision: u64,
    cast_in: usize,
    asked_in: usize,
}

/// Casts rays to markers, a few in each frame.
#[derive(Default)]
struct RayCaster {
    results: HashMap<MarkerId, RayResult, FixedState>,
    frame: usize,
    rays_left: usize,
    /// A ray is cast again after this many frames, so that every marker gets a turn.
    recast_frames: usize,
    is_pending: bool,
}

#[derive(Default)]
pub struct Placer {
    searches: Vec<MarkerSearch>,
    found: Vec<Candidate>,
    occupancy: Occupancy,
    ray_caster: RayCaster,
    /// In the order of their ids.
    labels: Vec<Label>,
}

impl Candidate {
    fn id(&self) -> MarkerId {
        MarkerId {
            set: self.set,
            marker: self.marker,
        }
    }
}

impl RayCaster {
    fn begin_frame(&mut self) {
        self.results
            .retain(|_, sighting| sighting.asked_in == self.frame);
        self.frame += 1;
        self.rays_left = MAX_RAYS;
        self.recast_frames = self.results.len() / MAX_RAYS;
        self.is_pending = false;
    }

    /// Whether the marker is visible; `None` if no ray has been cast yet.
    fn is_in_sight(&mut self, found: &Candidate, viewpoint: &Viewpoint) -> Option<bool> {
        let known = self.results.get_mut(&found.id());
        let is_fresh = known.as_ref().is_some_and(|known| {
            known.revision == viewpoint.revision && known.point == found.point
        });
        let is_due = known
            .as_ref()
            .is_none_or(|known| self.frame - known.cast_in > self.recast_frames);
        if is_fresh || !is_due || self.rays_left == 0 {
            self.is_pending |= !is_fresh;
            let known = known?;
            known.asked_in = self.frame;
            return Some(known.is_in_sight);
        }
        self.rays_left -= 1;
        let sighting = RayResult {
            is_in_sight: viewpoint.is_in_sight(found.point),
            point: found.point,
            revision: viewpoint.revision,
            cast_in: self.frame,
            asked_in: self.frame,
        };
        self.results.insert(found.id(), sighting);
        Some(sighting.is_in_sight)
    }
}

impl Placer {
    /// Sets the marker sets. A set that stays keeps its labels, and so does one that has only grown.
    pub fn use_sets(&mut self, sets: &[Arc<MarkerSet>]) {
        let mut old = std::mem::take(&mut self.searches).into_iter();
        let mut is_kept = Vec::new();
        for set in sets {
            let before = old.next();
            is_kept.push(
                before
                    .as_ref()
                    .is_some_and(|search| set.extends(&search.set)),
            );
            let same = before.filter(|search| Arc::ptr_eq(&search.set, set));
            self.searches
                .push(same.unwrap_or_else(|| MarkerSearch::new(set.clone())));
        }
        let stays = |id: MarkerId| is_kept.get(id.set) == Some(&true);
        self.labels.retain(|label| stays(label.id));
        self.found.retain(|found| stays(found.id()));
        self.ray_caster.results.retain(|id, _| stays(*id));
    }

    pub fn marker(&self, id: MarkerId) -> &Marker {
        &self.searches[id.set].set.markers[id.marker as usize]
    }

    pub fn labels(&self) -> &[Label] {
        &self.labels
    }

    /// The points of overlays that are to be drawn, labelled or not.
    pub fn dots(&self) -> impl Iterator<Item = (MarkerId, Vec2)> {
        let is_hidden = |id| {
            self.ray_caster
                .results
                .get(&id)
                .is_some_and(|sighting| !sighting.is_in_sight)
        };
        let dots = self.found.iter().map(|found| (found.id(), found.pixel));
        dots.filter(move |(id, _)| self.marker(*id).is_feature() && !is_hidden(*id))
    }

    /// Verdicts on the points of overlays.
    pub fn feature_counts(&self) -> Counts {
        let mut all = Counts::default();
        let of_features =
            |search: &&MarkerSearch| search.set.markers.first().is_some_and(Marker::is_feature);
        for search in self.searches.iter().filter(of_features) {
            for verdict in Verdict::ALL {
                all.add_many(verdict, search.counts.of(verdict));
            }
        }
        all
    }

    /// Whether another frame would change anything, even if the view does not.
    pub fn is_pending(&self) -> bool {
        self.ray_caster.is_pending
            || self.searches.iter().any(|search| search.is_pending)
            || self
                .labels
                .iter()
                .any(|label| !label.is_wanted || label.opacity < 1.0)
    }

    /// Does one frame's work, `seconds` after the last. If `has_names` is false, only dots are placed.
    pub fn place(&mut self, viewpoint: &Viewpoint, has_names: bool, seconds: f32) {
        let _span = tracing::debug_span!("labels").entered();
        self.found.clear();
        for (set, search) in self.searches.iter_mut().enumerate() {
            search.run(set, viewpoint, &mut self.found);
        }
        self.occupancy.reset(viewpoint.view.size.as_vec2());
        self.ray_caster.begin_frame();
        let before = std::mem::take(&mut self.labels);
        if has_names {
            self.choose(viewpoint, &before);
        }
        self.keep_fading(viewpoint, &before);
        for label in &mut self.labels {
            let change = seconds / FADE_SECONDS * if label.is_wanted { 1.0 } else { -1.0 };
            label.opacity = (label.opacity + change).clamp(0.0, 1.0);
        }
        self.labels
            .retain(|label| label.is_wanted || label.opacity > 0.0);
        self.labels.sort_unstable_by_key(|label| label.id);
    }

    /// Chooses the labels. A label that is already shown has priority and keeps its slot, which prevents flicker.
    fn choose(&mut self, viewpoint: &Viewpoint, before: &[Label]) {
        const INCUMBENCY: f32 = 4.0;
        let by_id: HashMap<_, _, FixedState> =
            before.iter().map(|label| (label.id, label)).collect();
        let earlier = |id: MarkerId| by_id.get(&id).copied();
        for found in &mut self.found {
            if earlier(found.id()).is_some_and(|label| label.is_wanted) {
                found.importance *= INCUMBENCY;
            }
        }
        // The bits of positive floats sort in the same order as their values.
        self.found.sort_unstable_by_key(|found| {
            u64::from(!found.importance.to_bits()) << u32::BITS | u64::from(found.marker)
        });

        let max = (viewpoint.view.size.as_vec2().element_product() / AREA_PER_LABEL) as usize + 1;
        let mut hidden = 0;
        for index in 0..self.found.len() {
            if self.labels.len() == max || hidden == MAX_HIDDEN {
                break;
            }
            let found = self.found[index];
            if self.occupancy.is_taken(found.pixel) {
                continue;
            }
            let Some(label) = self.fit(&found, earlier(found.id())) else {
                continue;
            };
            let is_in_sight = self.ray_caster.is_in_sight(&found, viewpoint);
            if is_in_sight == Some(false) {
                hidden += 1;
                continue;
            }
            // Reserve the slot until the ray is cast, or a less important label would flash there.
            self.occupancy.take(label.slot);
            self.occupancy.take(LabelSlot::of_dot(found.pixel));
            self.labels.push(Label {
                is_wanted: is_in_sight.is_some(),
                ..label
            });
        }
    }

    fn fit(&self, found: &Candidate, earlier: Option<&Label>) -> Option<Label> {
        let is_incumbent = earlier.is_some_and(|label| label.is_wanted);
        let has_room = |slot: LabelSlot| {
            self.occupancy.has_room_for(if is_incumbent {
                slot
            } else {
                slot.with_leeway()
            })
        };
        if !has_room(LabelSlot::of_dot(found.pixel)) {
            return None;
        }
        let marker = Some(self.marker(found.id())).filter(|marker| !marker.name.is_empty())?;
        let width = marker.label_width();
        let slot = |choice| LabelSlot::beside(marker.kind, found.pixel, width, choice);
        let mut choices = earlier
            .map(|label| label.choice)
            .into_iter()
            .chain(0..LabelSlot::CHOICES);
        let choice = choices.find(|choice| has_room(slot(*choice)))?;
        Some(Label {
            id: found.id(),
            pixel: found.pixel,
            slot: slot(choice),
            opacity: earlier
                .filter(|label| label.choice == choice)
                .map_or(0.0, |label| label.opacity),
            point: found.point,
            choice,
            is_wanted: true,
        })
    }

    /// A label that is no longer wanted fades out, unless another has taken its room.
    fn keep_fading(&mut self, viewpoint: &Viewpoint, before: &[Label]) {
        for label in before {
            let Some(pixel) = viewpoint.pixel_of(label.point).map(|pixel| pixel.as_vec2()) else {
                continue;
            };
            let slot = LabelSlot {
                corner: label.slot.corner + pixel - label.pixel,
                ..label.slot
            };
            if self.occupancy.has_room_for(slot)
                && self.labels.iter().all(|kept| kept.id != label.id)
            {
                self.occupancy.take(slot);
                self.labels.push(Label {
                    pixel,
                    slot,
                    is_wanted: false,
                    ..*label
                });
            }
        }
    }

    /// Runs the placement until it converges, as a resting window would.
    pub fn settle(&mut self, viewpoint: &Viewpoint, has_names: bool) {
        for _ in 0..MAX_FRAMES_TO_SETTLE {
            self.place(viewpoint, has_names, FADE_SECONDS);
            if !self.is_pending() {
                return;
            }
        }
    }

    /// Lists every marker in range, each with its own verdict. A point with no name counts as drawn if its dot is.
    pub fn list(&self, viewpoint: &Viewpoint) -> Vec<ListedLabel> {
        let unnamed = self
            .dots()
            .map(|(id, _)| id)
            .filter(|id| self.marker(*id).name.is_empty());
        let drawn: std::collections::HashSet<_> = self
            .labels
            .iter()
            .map(|label| label.id)
            .chain(unnamed)
            .collect();
        let mut listed = Vec::new();
        for (set, search) in self.searches.iter().enumerate() {
            let mut nodes: Vec<_> = search.set.nodes.iter().collect();
            nodes.sort_unstable_by_key(|node| node.marker);
            for node in nodes {
                let id = MarkerId {
                    set,
                    marker: node.marker,
                };
                let marker = self.marker(id);
                let point = viewpoint.point_of(node, viewpoint.height_of(marker));
                if point.distance(viewpoint.view.frame.eye)
                    > f64::from(marker.reach) * viewpoint.reach_scale()
                {
                    continue;
                }
                let verdict = match viewpoint.exact_verdict(point) {
                    Verdict::Drawn if drawn.contains(&id) => LabelVerdict::Drawn,
                    Verdict::Drawn => LabelVerdict::Crowded,
                    Verdict::Frustum => LabelVerdict::Frustum,
                    Verdict::Horizon => LabelVerdict::Horizon,
                    Verdict::Terrain => LabelVerdict::Terrain,
                };
                listed.push(ListedLabel {
                    name: marker.name.to_string(),
                    lon: marker.lon,
                    lat: marker.lat,
                    verdict,
                });
            }
        }
        listed
    }
}
