//! Compares each model with the ground, whenever the view has loaded more of it.

use std::collections::HashMap;

use bevy::prelude::*;

use crate::{
    analysis::GroundFit,
    layer::LayerId,
    viewer::{
        Globe, GlobeSystems,
        app::{pacing::RedrawWaker, task::Task},
    },
};

#[derive(Resource, Default)]
pub struct GroundFits {
    by_layer: HashMap<LayerId, GroundFit>,
    /// The stack, and the count of loaded model tiles, that were last measured.
    measured: Option<(u64, usize)>,
    measuring: Option<Task<HashMap<LayerId, GroundFit>>>,
}

impl GroundFits {
    pub fn of(&self, layer: LayerId) -> Option<GroundFit> {
        self.by_layer.get(&layer).copied()
    }

    /// A line for each model that lies under the ground.
    pub fn warnings(&self, globe: &Globe) -> Vec<String> {
        let entries = globe
            .streamer
            .stack()
            .entries
            .iter()
            .filter(|entry| !entry.spec.is_hidden);
        let buried = entries.filter(|entry| self.of(entry.id).is_some_and(|fit| fit.is_buried));
        buried
            .map(|entry| {
                format!(
                    "{} lies under the ground. Under Layers, it can be put on it.",
                    entry.spec.title()
                )
            })
            .collect()
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<GroundFits>()
        .add_systems(Update, measure.in_set(GlobeSystems::Place));
}

fn measure(mut fits: ResMut<GroundFits>, globe: Res<Globe>, waker: Res<RedrawWaker>) {
    if let Some(Ok(by_layer)) = Task::take_result(&mut fits.measuring) {
        fits.by_layer = by_layer;
    }
    let models = globe.streamer.models();
    let stack = globe.streamer.stack();
    let key = Some((stack.serial, models.requested()));
    if fits.measured == key
        || fits.measuring.is_some()
        || models.tree().is_empty()
        || !globe.is_settled()
    {
        return;
    }
    let layers = stack.fixed_model_roots().into_iter();
    let probes: Vec<_> = layers
        .map(|(layer, _)| (layer, models.tree().ground_probes(layer)))
        .collect();
    let stack = stack.clone();
    let work = async move {
        let mut by_layer = HashMap::new();
        for (layer, probes) in probes {
            by_layer.extend(
                GroundFit::of(&stack, &probes)
                    .await
                    .ok()
                    .flatten()
                    .map(|fit| (layer, fit)),
            );
        }
        by_layer
    };
    fits.measured = key;
    fits.measuring = Some(Task::start(&waker, work));
}
