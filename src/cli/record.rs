//! `record`: a movie, made frame by frame at a fixed step.

use std::{path::Path, process::ExitCode};

use super::{
    CommandError, Outcome,
    arguments::RecordArguments,
    draw::initial_state,
    layers::{self, Audience},
    movie_file::MovieFile,
    report,
};
use crate::{
    features::{Track, is_track, prepare_overlay},
    format::{limits, text},
    geodesy::{Pose, parse_pose},
    io::{LoadError, read_file_within, runtime},
    layer::{Role, Stack},
    navigation::{Shot, TOUR, movie},
    stream::TilesetOptions,
    time::Clock,
    viewer::{self, Recorder},
};

/// A movie's usual seconds.
const PER_STOP: f64 = 8.0;
const PER_BOOKMARK: f64 = 4.0;
const PER_TRACK: f64 = 30.0;

/// The bookmarks of a settings file, or a pose on each line.
fn read_path(file: &Path) -> Result<Vec<Pose>, CommandError> {
    let refusal =
        |cause: &dyn std::fmt::Display| LoadError::bad_file(file.display(), cause.to_string());
    let bytes = read_file_within(file, limits::DECOMPRESSED)?
        .ok_or_else(|| CommandError::NoFile(file.display().to_string()))?;
    let text = text::decode(&bytes).map_err(|cause| refusal(&cause))?;
    let cameras: Vec<String> = if text.trim_start().starts_with('{') {
        let settings: serde_json::Value = text::json(&text).map_err(|cause| refusal(&cause))?;
        let bookmarks = settings["bookmarks"].as_array().into_iter().flatten();
        bookmarks
            .map(|bookmark| bookmark["camera"].as_str().unwrap_or_default().into())
            .collect()
    } else {
        let lines = text.split(['\n', '\r']).map(str::trim);
        lines
            .filter(|line| !line.is_empty() && !line.starts_with('#'))
            .map(String::from)
            .collect()
    };
    let pose = |(number, camera): (usize, &String)| {
        parse_pose(camera).map_err(|cause| refusal(&format!("pose {number}: {cause}")))
    };
    let poses: Vec<_> = (1..).zip(&cameras).map(pose).collect::<Result<_, _>>()?;
    if poses.is_empty() {
        return Err(refusal(&"it has no bookmarks or poses").into());
    }
    Ok(poses)
}

/// Follows the first track of the topmost overlay.
fn track_shots(stack: &Stack, frames: usize, exaggeration: f64) -> Result<Vec<Shot>, CommandError> {
    let no_track = || CommandError::Movie("the file to follow has no track".into());
    let objects = stack.entries.last().and_then(|entry| {
        entry
            .open_sources()
            .find_map(|source| source.moving().cloned())
    });
    let shown = stack.overlays().pop().ok_or_else(no_track)?;
    let vehicle = objects
        .as_ref()
        .and_then(|objects| objects.vehicles.first())
        .map(|(vehicle, _)| vehicle);
    let first_line = || {
        shown
            .overlay
            .shown_features()
            .find(|(_, feature)| is_track(feature))
            .map(|(number, _)| number)
    };
    let line = vehicle.map_or_else(first_line, |vehicle| vehicle.feature);
    let (track, flies) = match (line, vehicle) {
        (Some(line), _) => {
            let flights = runtime()
                .block_on(prepare_overlay(stack, shown.clone()))?
                .elevated
                .paths;
            let track = runtime().block_on(Track::of(stack, shown.overlay.clone(), line))?;
            (track, flights.iter().any(|(number, _)| *number == line))
        }
        (None, Some(vehicle)) => runtime().block_on(Track::of_fixes(stack, &vehicle.path))?,
        (None, None) => return Err(no_track()),
    };
    Ok(movie::along_track(
        &track,
        flies,
        vehicle.map(|vehicle| &vehicle.path),
        exaggeration,
        frames,
    ))
}

pub fn run(arguments: &RecordArguments) -> Outcome {
    let RecordArguments { out, fps, .. } = arguments;
    report::require_folder_of(out)?;
    viewer::require_gpu()?;
    let mut scene = arguments.scene.clone();
    scene.layers.extend(
        arguments
            .follow
            .iter()
            .map(|file| (file.clone(), Some(Role::Overlay))),
    );
    let streamer = scene
        .streamer(TilesetOptions::default(), Audience::Person)?
        .for_drawing();
    let stack = streamer.stack().clone();
    layers::all_opened(&stack)?;
    let frames = |usual: f64| {
        (arguments.seconds.unwrap_or(usual) * f64::from(*fps))
            .round()
            .max(1.0) as usize
    };
    let shots = if arguments.follow.is_some() {
        track_shots(
            &stack,
            frames(PER_TRACK),
            streamer.tileset_options.exaggeration,
        )?
    } else if let Some(file) = &arguments.path {
        let poses = read_path(file)?;
        movie::through(&poses, frames(PER_BOOKMARK * poses.len() as f64))
    } else {
        movie::tour(frames(PER_STOP * TOUR.len() as f64))
    };

    let size = scene.view(&shots[0].pose).size.as_uvec2().into();
    let mut file = MovieFile::create(out, size, *fps)?;
    let is_path = |path: &Path| {
        arguments
            .path
            .as_ref()
            .is_some_and(|file| file.canonicalize().ok() == path.canonicalize().ok())
    };
    if let Some(input) = file
        .paths(shots.len())
        .iter()
        .find(|path| stack.reads(path) || is_path(path))
    {
        return report::is_an_input(input);
    }
    let mut recorder = Recorder::new(initial_state(&scene, shots[0].pose, streamer), size);
    let progress = report::share_bar("Recording");
    let start = Clock::new(scene.time).time;
    for (number, shot) in shots.iter().enumerate() {
        progress(number, shots.len());
        let time = shot
            .time
            .unwrap_or(start + arguments.speed * number as f64 / f64::from(*fps));
        let (frame, settled) = recorder.frame(shot, time)?;
        if let Some(first) = settled.first_error {
            return Err(CommandError::Tiles {
                count: settled.failed,
                first,
            });
        }
        file.add(&frame)?;
    }
    layers::close(&stack);
    file.finish().map(|()| ExitCode::SUCCESS)
}
