//! Saves the window's settings shortly after they change.

use bevy::{prelude::*, window::PrimaryWindow};

use super::Settings;
use crate::viewer::{
    Globe, SettingsFile, input::actions::Notice, lab::Lab, overlay::Panels, pacing::Pace,
    render::scene::Sun,
};

/// A slider being dragged is saved once it has rested this long.
const QUIET_SECONDS: f64 = 0.5;

#[derive(Resource)]
struct Persistence {
    file: SettingsFile,
    /// `None` until the window has its first size.
    saved: Option<Settings>,
    latest: Settings,
    quiet_seconds: f64,
}

pub fn install(app: &mut App, file: SettingsFile) {
    let mut panels = app.world_mut().resource_mut::<Panels>();
    (panels.bookmarks, panels.shows_minimap) = (file.saved.bookmarks.clone(), file.saved.minimap);
    app.insert_resource(Persistence {
        latest: file.saved.clone(),
        file,
        saved: None,
        quiet_seconds: 0.0,
    })
    .add_systems(Last, persist.after(bevy::window::ExitSystems));
}

fn persist(
    state: ResMut<Persistence>,
    (globe, lab, sun, panels): (Res<Globe>, Res<Lab>, Res<Sun>, Res<Panels>),
    window: Option<Single<&Window, With<PrimaryWindow>>>,
    (mut pace, mut notices, exits): (ResMut<Pace>, MessageWriter<Notice>, MessageReader<AppExit>),
) {
    let Persistence {
        file,
        saved,
        latest,
        quiet_seconds,
    } = state.into_inner();
    let now = Settings {
        culling: globe.criteria.culling,
        max_screen_error: globe.criteria.max_screen_error,
        exaggeration: globe.criteria.exaggeration,
        window: window
            .map(|window| window.size().as_uvec2())
            .filter(|size| size.min_element() >= 16)
            .map_or(latest.window, Into::into),
        aids: lab.aids.clone(),
        minimap: panels.shows_minimap,
        sun: sun.0,
        bookmarks: panels.bookmarks.clone(),
    };
    *quiet_seconds = if now == *latest {
        *quiet_seconds + pace.seconds
    } else {
        0.0
    };
    *latest = now;
    if let Some(before) =
        Some(saved.get_or_insert_with(|| latest.clone())).filter(|before| *before != latest)
    {
        pace.keep_going();
        if *quiet_seconds > QUIET_SECONDS
            || before.bookmarks.len() != latest.bookmarks.len()
            || !exits.is_empty()
        {
            file.save_changes(before, latest);
            before.clone_from(latest);
        }
    }
    if let Some(complaint) = file.complaint.take() {
        eprintln!("warning: {complaint}");
        notices.write(Err(complaint).into());
    }
}
