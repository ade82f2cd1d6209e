//! The clock as a resource, which runs before anything reads it.

use bevy::prelude::*;

use super::{GlobeSystems, app::pacing::FramePacing};
use crate::time::Clock;

#[derive(Resource, Deref, DerefMut)]
pub struct GlobeClock(pub Clock);

pub fn plugin(app: &mut App) {
    app.add_systems(Update, tick.before(GlobeSystems::Steer));
}

fn tick(mut clock: ResMut<GlobeClock>, mut pacing: ResMut<FramePacing>) {
    if clock.is_playing {
        clock.advance(pacing.seconds);
        pacing.keep_going();
    }
}

/// For benchmarks: plays the clock from the date of the layers' satellites, if they have any.
#[cfg(feature = "internals")]
pub fn play_at_epoch(world: &mut World, speed: f64) {
    let layers = world.resource::<super::Globe>().streamer.stack().moving();
    if let Some(epoch) = layers.iter().find_map(|layer| layer.epoch()) {
        world.resource_mut::<GlobeClock>().play_from(epoch, speed);
    }
}
