//! The named places that a layer has met so far, for the labels and the search.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex},
};

use crate::{format::footprint::NamedPlace, io::lock};

/// With more than this many, the older half is forgotten.
const MAX_PLACES: usize = 5000;
/// Places of one name within this many degrees are one place, from two tiles.
const SAME_PLACE: f64 = 0.005;

#[derive(Default)]
pub struct PlaceList(Mutex<Arc<[NamedPlace]>>);

impl PlaceList {
    /// The same `Arc`, until a place is added.
    pub fn current(&self) -> Arc<[NamedPlace]> {
        lock(&self.0).clone()
    }

    pub fn add(&self, places: Vec<NamedPlace>) {
        let mut known = lock(&self.0);
        let names: HashSet<_> = known.iter().map(|place| place.name.as_str()).collect();
        let is_new = |place: &NamedPlace| {
            let is_same = |other: &NamedPlace| {
                other.name == place.name
                    && (other.lon - place.lon).hypot(other.lat - place.lat) < SAME_PLACE
            };
            !names.contains(place.name.as_str()) || !known.iter().any(is_same)
        };
        let new: Vec<_> = places
            .into_iter()
            .take(MAX_PLACES / 2)
            .filter(is_new)
            .collect();
        if !new.is_empty() {
            let forgotten = if known.len() > MAX_PLACES {
                known.len() / 2
            } else {
                0
            };
            *known = known[forgotten..].iter().cloned().chain(new).collect();
        }
    }
}
