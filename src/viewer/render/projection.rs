//! Keeps Bevy's camera in step with the globe's view.

use bevy::{camera::RenderTarget, prelude::*, render::renderer::RenderAdapterInfo};

use super::quality::Quality;
use crate::viewer::{Globe, GlobeCamera, GlobeSystems};

/// The far plane in metres. Depth is reversed and unbounded, so only Bevy's culling of other entities uses it.
const FAR: f32 = 1e10;

pub fn plugin(app: &mut App) {
    app.add_systems(
        Update,
        (choose_anti_aliasing, follow_pose).in_set(GlobeSystems::Place),
    );
}

/// Turns anti-aliasing off for a window on a software rasteriser. Offscreen rendering has no frame rate to keep up.
fn choose_anti_aliasing(
    mut cameras: Query<(&mut Msaa, &RenderTarget), Added<GlobeCamera>>,
    adapter: Option<Res<RenderAdapterInfo>>,
) {
    for (mut samples, target) in &mut cameras {
        let is_window = matches!(target, RenderTarget::Window(_));
        if is_window && Quality::of(adapter.as_deref()) == Quality::Plain {
            *samples = Msaa::Off;
        }
    }
}

fn follow_pose(
    globe: Res<Globe>,
    camera: Single<(&mut Transform, &mut Projection), With<GlobeCamera>>,
) {
    let Some(view) = globe.seen else {
        return;
    };
    let (mut transform, mut projection) = camera.into_inner();
    let axes = bevy::math::DMat3::from_cols(view.frame.right(), view.frame.up, -view.frame.forward);
    transform.set_if_neq(Transform::from_rotation(
        bevy::math::DQuat::from_mat3(&axes).as_quat(),
    ));
    let fov = 2.0 * (view.size.y / 2.0 / view.focal).atan() as f32;
    let aspect_ratio = (view.size.x / view.size.y) as f32;
    if !matches!(&*projection, Projection::Perspective(lens) if lens.fov == fov && lens.far == FAR)
    {
        *projection = PerspectiveProjection {
            fov,
            aspect_ratio,
            far: FAR,
            ..default()
        }
        .into();
    }
}
