//! Loads the view that the flags describe.

use std::sync::Arc;

use super::{
    CommandError,
    arguments::Scene,
    layers::{self, Audience},
    report,
};
use crate::{
    cull::View,
    geodesy::{Ellipsoid, Pose},
    io::runtime,
    layer::sources::grid::keep_blocks_within,
    navigation::opening_pose,
    stream::{Settled, Streamer, TilesetOptions},
};

const HEADLESS_SIZE: [u32; 2] = [1920, 1080];

impl Scene {
    /// `base` supplies what the flags leave out.
    pub fn streamer(
        &self,
        base: TilesetOptions,
        audience: Audience,
    ) -> Result<Streamer, CommandError> {
        let memory = (self.memory as usize).saturating_mul(1 << 20);
        keep_blocks_within(memory);
        let stack = layers::open(
            self.terrain.specs(&self.layers)?,
            self.cache.client(),
            audience,
        )?;
        let tileset_options = TilesetOptions {
            culling: self.culling.unwrap_or(base.culling),
            max_screen_error: self.max_screen_error.unwrap_or(base.max_screen_error),
            max_model_error: self.max_model_error,
            exaggeration: self.exaggeration.unwrap_or(base.exaggeration),
            max_tiles: self.max_tiles as usize,
            memory,
        };
        Ok(Streamer::new(
            Arc::new(stack.with_default_model()),
            tileset_options,
        ))
    }

    pub fn pose(&self, streamer: &Streamer) -> Pose {
        let on_the_data = || {
            runtime().block_on(opening_pose(
                streamer.stack(),
                streamer.tileset_options.exaggeration,
            ))
        };
        self.camera.unwrap_or_else(on_the_data)
    }

    pub fn view(&self, pose: &Pose) -> View {
        View::from_pose(
            &Ellipsoid::WGS84,
            pose,
            self.fov,
            self.size.unwrap_or(HEADLESS_SIZE),
        )
    }
}

pub fn settle(streamer: &mut Streamer, view: &View) -> Settled {
    let bar = report::progress_bar("Loading");
    // No tile arrives while a large file's overviews are built, so show that progress instead.
    let show = |work: Option<(&str, f32)>| {
        let percent = |(name, share): (&str, f32)| format!("{name}, {:.0}%", share * 100.0);
        bar.set_message(work.map_or("Loading".into(), percent));
    };
    report::following_layers(show, || {
        streamer.settle(view, |loaded, wanted| {
            bar.set_length((loaded + wanted) as u64);
            bar.set_position(loaded as u64);
        })
    })
}

/// Prints the warnings. Missing tiles or layers are an error, even though the result has been printed.
pub fn conclude(streamer: &Streamer, settled: &Settled) -> Result<(), CommandError> {
    let stack = streamer.stack();
    let models = streamer.models();
    layers::warn_of_buried_models(stack, |layer, _| models.tree().ground_probes(layer));
    if models.is_cut_short() {
        report::warn(
            "some model tiles are left out; allow more --memory, or a greater --max-model-error",
        );
    }
    layers::close(stack);
    stack.require_access()?;
    if streamer.selection().is_underground {
        report::warn(
            "the camera is under the ground, where only the frustum culls. Its height is above the ellipsoid",
        );
    }
    let layer_warnings = settled
        .layer_warnings
        .iter()
        .map(|layer_warning| layer_warning.in_full(stack));
    for warning in layer_warnings.chain(settled.cache_error.clone()) {
        report::warn(warning);
    }
    layers::all_opened(stack)?;
    match &settled.first_error {
        Some(error) => Err(CommandError::Tiles {
            count: settled.failed,
            first: error.clone(),
        }),
        None => Ok(()),
    }
}
