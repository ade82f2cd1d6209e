//! What a layer has that moves.

use std::sync::Arc;

use crate::{
    format::{
        model::Model,
        vector::{Rgba, Vehicle},
    },
    time::Satellite,
};

#[derive(Default)]
pub struct MovingObjects {
    pub satellites: Vec<Satellite>,
    /// Each with its marker's colour.
    pub vehicles: Vec<(Vehicle, Rgba)>,
    /// What the vehicles look like, with Z up and the front towards -Y, as a glTF has once it is upright.
    pub model: Option<Arc<Model>>,
}

impl MovingObjects {
    /// The median epoch of the satellites' elements.
    pub fn epoch(&self) -> Option<f64> {
        let mut epochs: Vec<_> = self
            .satellites
            .iter()
            .map(|satellite| satellite.elements.epoch)
            .collect();
        epochs.sort_by(f64::total_cmp);
        epochs.get(epochs.len() / 2).copied()
    }
}
