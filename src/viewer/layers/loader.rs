//! Adds and saves layers while the globe runs: dropped files, file dialogs, and flying to a new layer.

use std::{
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};

use bevy::{prelude::*, window::FileDragAndDrop};

use super::list::Layer;
use crate::{
    geodesy::Region,
    io::blocking,
    layer::{
        Role, StackEntry,
        source::{Origin, SourceMetadata},
        stack::stack_file,
    },
    navigation::{Landmark, arriving, showing},
    viewer::{
        Globe, GlobeSystems,
        app::{pacing::RedrawWaker, task::Task},
        input::actions::{Action, Notice, act},
    },
};

const STACK_FILE_NAME: &str = "layers.json";

#[derive(Resource)]
pub struct LayerLoader {
    waker: RedrawWaker,
    /// Layers to fly to once they have opened.
    awaited: Vec<Layer>,
    aiming: Option<Task<Option<Action>>>,
    choosing: Option<Task<Result<Vec<PathBuf>, NoFileDialog>>>,
    saving: Option<Task<Option<Notice>>>,
}

#[derive(Clone, Copy)]
pub enum DialogKind {
    Files,
    Folder,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "No file dialog could be shown; on Linux it needs xdg-desktop-portal or zenity. Type the path instead"
)]
struct NoFileDialog;

/// Waits for a file dialog. `None` if the user cancelled. A dialog that fails to appear returns at once, which is an
/// error.
async fn answer<T>(dialog: impl Future<Output = Option<T>>) -> Result<Option<T>, NoFileDialog> {
    const QUICKEST_PERSON: Duration = Duration::from_millis(400);
    let began = Instant::now();
    match dialog.await {
        None if began.elapsed() < QUICKEST_PERSON => Err(NoFileDialog),
        chosen => Ok(chosen),
    }
}

impl LayerLoader {
    /// Adds a layer, and flies to it if it turns out to be regional.
    pub fn add(&mut self, globe: &mut Globe, source: String, role: Option<Role>) {
        self.fly_when_open(globe.layers.add(source, role));
    }

    pub fn fly_when_open(&mut self, layer: Layer) {
        self.awaited.push(layer);
    }

    pub fn fly_to(&mut self, globe: &Globe, metadata: &SourceMetadata) {
        let metadata = metadata.clone();
        let stack = globe.streamer.stack().clone();
        let exaggeration = globe.streamer.tileset_options.exaggeration;
        let aiming = async move {
            showing(&metadata, &stack, exaggeration)
                .await
                .map(Action::FlyTo)
        };
        self.aiming = Some(Task::start(&self.waker, aiming));
    }

    pub fn show_region(&mut self, globe: &Globe, region: Region) {
        self.fly_to(
            globe,
            &SourceMetadata {
                highlight: Some(region),
                ..SourceMetadata::new(Role::Overlay, Origin::Local)
            },
        );
    }

    /// Flies to a landmark without waiting for remote terrain. The camera is lifted when that arrives.
    pub fn visit(&mut self, globe: &Globe, landmark: Landmark) {
        let stack = globe.streamer.stack().clone();
        let stack = if stack.has_local_heights() {
            stack
        } else {
            Arc::new(stack.built_in_part())
        };
        let exaggeration = globe.streamer.tileset_options.exaggeration;
        let aiming = async move {
            Some(Action::Visit(
                arriving(&stack, landmark, exaggeration).await,
                landmark,
            ))
        };
        self.aiming = Some(Task::start(&self.waker, aiming));
    }

    /// Shows the system's dialog, and adds what is chosen in it.
    pub fn choose(&mut self, choice: DialogKind) {
        let dialog = rfd::AsyncFileDialog::new().set_title("Add layers");
        let choosing = async move {
            let chosen = match choice {
                DialogKind::Files => answer(dialog.pick_files()).await?,
                DialogKind::Folder => answer(dialog.pick_folders()).await?,
            };
            Ok(chosen.into_iter().flatten().map(PathBuf::from).collect())
        };
        self.choosing = Some(Task::start(&self.waker, choosing));
    }

    /// Saves the stack. With no `file`, the system's dialog asks for one.
    pub fn save(&mut self, globe: &Globe, file: Option<PathBuf>) {
        let entries = globe.streamer.stack().entries.clone();
        let saving = async move {
            let file = match file {
                Some(file) => file,
                None => match answer(
                    rfd::AsyncFileDialog::new()
                        .set_file_name(STACK_FILE_NAME)
                        .save_file(),
                )
                .await
                {
                    Ok(chosen) => chosen?.into(),
                    Err(cause) => return Some(Notice::error(cause)),
                },
            };
            let saved = format!("Saved the layers as {}", file.display());
            let outcome = blocking(move || stack_file::save(&entries, &file))
                .await
                .flatten();
            Some(outcome.map(|()| saved).into())
        };
        self.saving = Some(Task::start(&self.waker, saving));
    }
}

pub fn plugin(app: &mut App) {
    let waker = app.world().resource::<RedrawWaker>().clone();
    let loader = LayerLoader {
        waker,
        awaited: Vec::new(),
        aiming: None,
        choosing: None,
        saving: None,
    };
    let systems = (report_first_errors.run_if(run_once), finish_tasks, restack).chain();
    app.insert_resource(loader)
        .add_systems(Update, systems.in_set(GlobeSystems::Steer).before(act));
}

pub fn accept_dropped_files(
    mut drops: MessageReader<FileDragAndDrop>,
    mut loader: ResMut<LayerLoader>,
    mut globe: ResMut<Globe>,
) {
    for drop in drops.read() {
        if let FileDragAndDrop::DroppedFile { path_buf, .. } = drop {
            loader.add(&mut globe, path_buf.to_string_lossy().into(), None);
        }
    }
}

fn finish_tasks(
    mut loader: ResMut<LayerLoader>,
    mut globe: ResMut<Globe>,
    mut actions: MessageWriter<Action>,
    mut notices: MessageWriter<Notice>,
) {
    match Task::take_result(&mut loader.choosing) {
        Some(Ok(Ok(paths))) => {
            for path in paths {
                loader.add(&mut globe, path.to_string_lossy().into(), None);
            }
        }
        Some(Ok(Err(cause))) => _ = notices.write(Notice::error(cause)),
        Some(Err(error)) => _ = notices.write(Notice::error(error)),
        None => {}
    }
    match Task::take_result(&mut loader.aiming) {
        Some(Ok(flight)) => _ = actions.write_batch(flight),
        Some(Err(error)) => _ = notices.write(Notice::error(error.advice())),
        None => {}
    }
    match Task::take_result(&mut loader.saving) {
        Some(Ok(notice)) => _ = notices.write_batch(notice),
        Some(Err(error)) => _ = notices.write(Notice::error(error.advice())),
        None => {}
    }
}

fn report_errors(entries: &[StackEntry], notices: &mut MessageWriter<Notice>) {
    for error in entries
        .iter()
        .filter_map(|entry| entry.sources.as_ref().err())
    {
        error!("{}", error.advice());
        notices.write(Notice::error(error.advice()));
    }
}

fn report_first_errors(globe: Res<Globe>, mut notices: MessageWriter<Notice>) {
    report_errors(&globe.streamer.stack().entries, &mut notices);
}

fn restack(
    mut loader: ResMut<LayerLoader>,
    mut globe: ResMut<Globe>,
    mut notices: MessageWriter<Notice>,
) {
    let opened = globe.layers.take_opened();
    if let Some(stack) = globe.layers.take_stack() {
        globe.streamer.set_stack(Arc::new(stack));
    }
    for (layer, entries) in opened {
        report_errors(&entries, &mut notices);
        let was_awaited = loader.awaited.contains(&layer);
        loader.awaited.retain(|awaited| *awaited != layer);
        let mut shown = entries
            .iter()
            .filter(|entry| !entry.spec.is_hidden)
            .filter_map(StackEntry::metadata);
        if was_awaited && let Some(regional) = shown.rfind(|metadata| metadata.highlight.is_some())
        {
            loader.fly_to(&globe, regional);
        }
    }
}
