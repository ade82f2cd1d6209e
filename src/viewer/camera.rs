//! The camera component.

use bevy::{core_pipeline::tonemapping::Tonemapping, prelude::*};

use crate::{
    cull::View,
    geodesy::{Ellipsoid, Pose},
};

pub const DEFAULT_FOV: f64 = 60.0;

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
