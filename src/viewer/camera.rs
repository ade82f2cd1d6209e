//! The camera component, and keeping Bevy's camera in step with it.

use bevy::{
    camera::RenderTarget, core_pipeline::tonemapping::Tonemapping, prelude::*,
    render::renderer::RenderAdapterInfo,
};

use super::{Globe, GlobeSystems, render::quality::Quality};
use crate::{
    cull::View,
    geodesy::{Ellipsoid, Pose},
};

pub const DEFAULT_FOV: f64 = 60.0;
/// The far plane in metres. Depth is reversed and unbounded, so only Bevy's culling of other entities uses it.
const FAR: f32 = 1e10;

/// The camera that the globe is chosen and drawn for. There must be exactly one.
///
/// Its [`Transform`] and [`Projection`] are set from this every frame.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
#[require(Camera3d, Tonemapping::None)]
#[non_exhaustive]
pub struct GlobeCamera {
    /// Where it is and which way it looks.
    pub pose: Pose,
    /// The horizontal field of view in degrees.
    pub fov: f64,
}

impl GlobeCamera {
    /// A camera with a field of view of 60°.
    pub fn new(pose: Pose) -> Self {
        Self {
            pose,
            fov: DEFAULT_FOV,
        }
    }

    /// The camera's view, in logical pixels so that a dense screen needs no more tiles. `None` until the viewport's
    /// size is known.
    pub(super) fn view(&self, camera: &Camera) -> Option<View> {
        let size = camera
            .physical_viewport_size()
            .filter(|size| size.min_element() > 0)?;
        let view = View::from_pose(&Ellipsoid::WGS84, &self.pose, self.fov, size.into());
        Some(view.in_pixels_of(camera.target_scaling_factor()?.into()))
    }
}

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
