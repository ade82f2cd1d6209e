//! The two commands that need a renderer: the window and `screenshot`.

#[cfg(feature = "viewer")]
pub use with_viewer::{initial_state, screenshot, window};
#[cfg(not(feature = "viewer"))]
pub use without_viewer::{screenshot, window};

#[cfg(feature = "viewer")]
mod with_viewer {
    use std::{path::Path, process::ExitCode};

    use crate::{
        cli::{Outcome, arguments::Scene, layers::Audience, report, session},
        geodesy::Pose,
        stream::{Streamer, TilesetOptions},
        viewer::{self, InitialState, ScreenshotUi, SettingsFile},
    };

    pub fn initial_state(scene: &Scene, camera: Pose, streamer: Streamer) -> InitialState {
        let aids = scene.show.iter().copied().collect();
        InitialState {
            camera,
            observer: scene.observer,
            fov: scene.fov,
            time: scene.time,
            aids,
            streamer,
        }
    }

    pub fn window(scene: &Scene) -> Outcome {
        viewer::require_display()?;
        let settings = SettingsFile::open_default();
        let streamer = scene.streamer(
            settings.saved.tileset_options(TilesetOptions::default()),
            Audience::Person,
        )?;
        let camera = scene.pose(&streamer);
        viewer::run_window(
            initial_state(scene, camera, streamer.for_drawing()),
            scene.size,
            settings,
        )?;
        Ok(ExitCode::SUCCESS)
    }

    pub fn screenshot(out: &Path, scene: &Scene, has_credits: bool) -> Outcome {
        report::require_folder_of(out)?;
        viewer::require_gpu()?;
        let mut streamer = scene
            .streamer(TilesetOptions::default(), Audience::Person)?
            .for_drawing();
        if streamer.stack().reads(out) {
            return report::is_an_input(out);
        }
        let camera = scene.pose(&streamer);
        let view = scene.view(&camera);
        let settled = session::settle(&mut streamer, &view);
        // Only now is it known which textures the models read.
        if streamer.stack().reads(out) {
            return report::is_an_input(out);
        }
        let conclusion = session::conclude(&streamer, &settled);
        let _spinner = report::spinner("Rendering");
        let image = viewer::render(
            initial_state(scene, camera, streamer),
            view.size.as_uvec2().into(),
            ScreenshotUi {
                has_credits,
                caption: None,
            },
        )?;
        viewer::save_image(&image, out)?;
        conclusion.map(|()| ExitCode::SUCCESS)
    }
}

#[cfg(not(feature = "viewer"))]
mod without_viewer {
    use crate::cli::{CommandError, Outcome, arguments::Scene};

    pub fn window(_: &Scene) -> Outcome {
        Err(CommandError::NoViewer)
    }

    pub fn screenshot(_: &std::path::Path, scene: &Scene, _: bool) -> Outcome {
        window(scene)
    }
}
