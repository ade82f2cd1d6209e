//! Saving images and exports.

use std::{
    io::Cursor,
    path::{Path, PathBuf},
};

use bevy::{
    prelude::*,
    render::view::screenshot::{Screenshot, ScreenshotCaptured},
};
use image::{ImageFormat, RgbImage};

use super::pacing::FramePacing;
use crate::{
    io::output,
    viewer::{
        ViewerError,
        input::actions::{Action, Notice},
    },
};

/// A name for a new file in the user's pictures or documents folder, or failing that the current one.
pub fn new_file(extension: &str) -> PathBuf {
    let folders = directories::UserDirs::new();
    let folder = folders.as_ref().and_then(|all| {
        if extension == "png" {
            all.picture_dir()
        } else {
            all.document_dir()
        }
    });
    let folder = folder.filter(|folder| folder.is_dir()).map_or_else(
        || std::env::current_dir().unwrap_or_default(),
        Path::to_owned,
    );
    let stamp = jiff::Timestamp::now().strftime("%Y%m%d-%H%M%S").to_string();
    let mut names =
        (1..).map(|copy| folder.join(format!("horizon-globe-{stamp}-{copy}.{extension}")));
    names.find(|path| !path.exists()).unwrap_or(folder)
}

/// Writes a [`new_file`], and says how that went.
pub fn save_new(extension: &str, write: impl FnOnce(&Path) -> std::io::Result<()>) -> Notice {
    let path = new_file(extension);
    match write(&path) {
        Ok(()) => Notice::info(format!("Saved {}", path.display())),
        Err(cause) => Notice::error(ViewerError::Write { path, cause }),
    }
}

pub fn to_rgb_image(image: &Image) -> Result<RgbImage, ViewerError> {
    Ok(image.clone().try_into_dynamic()?.into_rgb8())
}

pub fn save_image(image: &RgbImage, path: &Path) -> Result<(), ViewerError> {
    let cannot_write = |cause| ViewerError::Write {
        path: path.into(),
        cause,
    };
    let mut bytes = Cursor::new(Vec::new());
    ImageFormat::from_path(path)
        .and_then(|format| image.write_to(&mut bytes, format))
        .map_err(|cause| cannot_write(std::io::Error::other(cause)))?;
    output::write_file(path, bytes.get_ref()).map_err(cannot_write)
}

pub fn plugin(app: &mut App) {
    app.add_systems(Update, take_screenshots);
}

fn take_screenshots(
    mut actions: MessageReader<Action>,
    mut commands: Commands,
    waiting: Query<(), With<Screenshot>>,
    mut pacing: ResMut<FramePacing>,
) {
    if actions
        .read()
        .filter(|action| **action == Action::Screenshot)
        .count()
        > 0
    {
        commands.spawn(Screenshot::primary_window()).observe(
            |captured: On<ScreenshotCaptured>, mut notices: MessageWriter<Notice>| {
                let path = new_file("png");
                let saved =
                    to_rgb_image(&captured.image).and_then(|image| save_image(&image, &path));
                notices.write(saved.map(|()| format!("Saved {}", path.display())).into());
            },
        );
    }
    if !waiting.is_empty() {
        pacing.keep_going();
    }
}
