//! Finds and explains the model that the user has clicked.

use bevy::math::DVec3;

use super::state::PickedModel;
use crate::{
    geodesy::Ecef,
    models::{ModelExplanation, ModelView},
    viewer::Globe,
};

impl PickedModel {
    /// The model on a ray, if it is in front of the ground. Failing that, the box of a culled tile.
    pub fn at(globe: &Globe, origin: Ecef, direction: DVec3) -> Option<Self> {
        let models = globe.models();
        let ground = globe.ground().pick(origin, direction);
        let to_ground = ground.map_or(f64::INFINITY, |ground| ground.0.distance(origin.0));
        let hits = [
            models.pick(origin.0, direction),
            models.pick_culled_box(origin.0, direction),
        ];
        let hit = hits
            .into_iter()
            .flatten()
            .find(|hit| hit.distance < to_ground)?;
        Some(Self {
            key: hit.key,
            properties: models.properties(hit),
        })
    }

    /// `None` once its tile has been evicted.
    pub fn explain(&self, globe: &Globe) -> Option<ModelExplanation> {
        let view = ModelView {
            view: globe.culled_for.as_ref()?,
            visibility: globe.visibility(),
            max_screen_error: globe.streamer.tileset_options.max_model_error,
            exaggeration: globe.exaggeration(),
        };
        globe.models().explain(self.key, view)
    }
}
