//! Saves the window's settings shortly after they change, and keeps trying if it cannot.

use std::time::Duration;

use bevy::{ecs::system::SystemParam, prelude::*, window::PrimaryWindow};

use super::Settings;
use crate::{
    navigation::DebugDrawing,
    viewer::{
        Globe, SettingsFile,
        app::{
            pacing::{FramePacing, RedrawWaker},
            task::Task,
        },
        clock::GlobeClock,
        input::actions::Notice,
        tools::lab::Lab,
        ui::UiState,
    },
};

/// A slider being dragged is saved once it has rested this long.
const QUIET_SECONDS: f64 = 0.5;
const RETRY_AFTER: Duration = Duration::from_secs(3);
/// A window with a side of fewer pixels has been minimised.
const SMALLEST_WINDOW: u32 = 16;

#[derive(Resource)]
struct Persistence {
    file: SettingsFile,
    /// `None` until the window has its first size.
    saved: Option<Settings>,
    latest: Settings,
    quiet_seconds: f64,
    /// Why the last save failed, and the wait before the next.
    failure: Option<String>,
    pause: Option<Task<()>>,
}

/// The resources that hold the settings while the program runs.
#[derive(SystemParam)]
struct SettingsParams<'w, 's> {
    globe: Res<'w, Globe>,
    lab: Res<'w, Lab>,
    clock: Res<'w, GlobeClock>,
    panels: Res<'w, UiState>,
    window: Option<Single<'w, 's, &'static Window, With<PrimaryWindow>>>,
}

impl SettingsParams<'_, '_> {
    fn settings(&self, last: &Settings) -> Settings {
        let tileset_options = self.globe.streamer.tileset_options;
        let size = self.window.as_ref().map(|window| window.size().as_uvec2());
        Settings {
            culling: tileset_options.culling,
            max_screen_error: tileset_options.max_screen_error,
            exaggeration: tileset_options.exaggeration,
            window: size
                .filter(|size| size.min_element() >= SMALLEST_WINDOW)
                .map_or(last.window, Into::into),
            aids: self
                .lab
                .aids
                .iter()
                .copied()
                .filter(|aid| *aid != DebugDrawing::Labels)
                .collect(),
            labels: self.lab.aids.contains(&DebugDrawing::Labels),
            minimap: self.panels.shows_minimap,
            welcomed: self.panels.is_welcomed,
            // A playing clock would have the file saved every second.
            sun: if self.clock.is_playing && self.clock.is_sunlit {
                last.sun
            } else {
                self.clock.sunlight()
            },
            units: self.panels.units,
            bookmarks: self.panels.bookmarks.clone(),
        }
    }
}

impl Persistence {
    fn save(&mut self, before: &Settings, waker: &RedrawWaker) {
        let failure = self
            .file
            .save_changes(before, &self.latest)
            .err()
            .map(|error| error.to_string());
        match &failure {
            None => self.saved = Some(self.latest.clone()),
            Some(cause) => {
                self.pause = Some(Task::start(waker, async {
                    tokio::time::sleep(RETRY_AFTER).await
                }));
                if self.failure != failure {
                    self.file.problem = Some(format!("{cause}. It will be tried again"));
                }
            }
        }
        self.failure = failure;
    }
}

/// `is_plain_start` says that the user asked for no place and no layer.
pub fn install(app: &mut App, file: SettingsFile, is_plain_start: bool) {
    let mut panels = app.world_mut().resource_mut::<UiState>();
    panels.bookmarks = file.saved.bookmarks.clone();
    panels.units = file.saved.units;
    panels.shows_minimap = file.saved.minimap;
    panels.is_welcomed = file.saved.welcomed;
    panels.shows_welcome = is_plain_start && !file.saved.welcomed;
    let state = Persistence {
        latest: file.saved.clone(),
        file,
        saved: None,
        quiet_seconds: 0.0,
        failure: None,
        pause: None,
    };
    app.insert_resource(state)
        .add_systems(Last, persist.after(bevy::window::ExitSystems));
}

fn persist(
    mut state: ResMut<Persistence>,
    live: SettingsParams,
    waker: Res<RedrawWaker>,
    mut pacing: ResMut<FramePacing>,
    mut notices: MessageWriter<Notice>,
    exits: MessageReader<AppExit>,
) {
    let now = live.settings(&state.latest);
    state.quiet_seconds = if now == state.latest {
        state.quiet_seconds + pacing.seconds
    } else {
        0.0
    };
    state.latest = now.clone();
    Task::take_result(&mut state.pause);

    let saved = state.saved.get_or_insert_with(|| now.clone());
    if *saved != now {
        let before = saved.clone();
        let is_due =
            state.quiet_seconds > QUIET_SECONDS || before.bookmarks.len() != now.bookmarks.len();
        if !exits.is_empty() || is_due && state.pause.is_none() {
            state.save(&before, &waker);
        } else if !is_due {
            pacing.keep_going();
        }
    }
    if let Some(problem) = state.file.problem.take() {
        crate::io::output::print_to_stderr(format_args!("warning: {problem}"));
        notices.write(Notice::error(problem));
        pacing.keep_going();
    }
}
