//! The window's title, which sums up the view for task bars, screen readers and scripts.

use bevy::{prelude::*, window::PrimaryWindow};

use crate::{
    geodesy::format_position,
    quadtree::Verdict,
    viewer::{Globe, GlobeCamera, input::actions::CameraMotion, tools::lab::Lab},
};

pub const NAME: &str = "horizon-globe";

pub fn plugin(app: &mut App) {
    app.add_systems(PostUpdate, retitle);
}

/// The figures appear only at rest, so that the title does not flicker.
fn retitle(
    mut window: Single<&mut Window, With<PrimaryWindow>>,
    camera: Single<&GlobeCamera>,
    globe: Res<Globe>,
    lab: Res<Lab>,
    motion: Res<CameraMotion>,
) {
    let mut parts = vec![NAME.to_owned()];
    if globe.is_settled() && !motion.controller.is_moving() {
        parts.push(format_position(camera.pose.position).replace('°', ""));
        parts.push(format!(
            "{}: {} drawn",
            globe.streamer.tileset_options.culling.name(),
            globe.selection().drawn()
        ));
        parts.extend(lab.frozen.map(|_| "frozen".into()));
        let models = globe.model_counts();
        parts.extend(
            (models.total() > 0).then(|| format!("{} model tiles", models.of(Verdict::Drawn))),
        );
        let picked_model = lab
            .picked_model
            .as_ref()
            .and_then(|picked| picked.explain(&globe));
        parts.extend(picked_model.map(|tile| format!("model {}", tile.name)));
        parts.extend(lab.explanation.map(|picked| {
            format!("tile {} {:?}", picked.stop.id, picked.stop.verdict).to_lowercase()
        }));
    }
    let title = parts.join(" | ");
    if window.title != title {
        window.title = title;
    }
}
