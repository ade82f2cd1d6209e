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
