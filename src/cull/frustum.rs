//! A perspective view and the planes around it.

use glam::{DVec2, DVec3};
use wide::f32x4;

use super::{
    FourBoxes, FourOffsets, OrientedBox,
    boxes::{dot, splat},
};
use crate::geodesy::{Ecef, Ellipsoid, Frame, Pose};

const PLANES: usize = 5;
/// The mask of planes that a root tile has yet to pass.
pub const ALL_PLANES: u8 = (1 << PLANES) - 1;

/// A perspective camera and the size of its picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub(crate) frame: Frame,
    pub(crate) size: DVec2,
    /// Pixels per unit of tangent.
    pub(crate) focal: f64,
}

impl View {
    /// A view from `eye` along `forward`, with `horizontal_fov` in degrees and `size` as width and height in pixels.
    /// `up` need only be roughly up.
    pub fn new(eye: Ecef, forward: DVec3, up: DVec3, horizontal_fov: f64, size: [u32; 2]) -> Self {
        let forward = forward.normalize();
        let up = up
            .reject_from_normalized(forward)
            .normalize_or(forward.any_orthonormal_vector());
        let size = DVec2::from(size.map(|pixels| f64::from(pixels.max(1))));
        let focal = size.x / 2.0 / (horizontal_fov.to_radians() / 2.0).tan();
        Self {
            frame: Frame {
                eye: eye.0,
                forward,
                up,
            },
            size,
            focal,
        }
    }

    /// The view from a pose above `ellipsoid`.
    pub fn from_pose(
        ellipsoid: &Ellipsoid,
        pose: &Pose,
        horizontal_fov: f64,
        size: [u32; 2],
    ) -> Self {
        let frame = pose.frame(ellipsoid);
        Self::new(
            Ecef(frame.eye),
            frame.forward,
            frame.up,
            horizontal_fov,
            size,
        )
    }

    pub(crate) fn eye(&self) -> Ecef {
        Ecef(self.frame.eye)
    }

    /// The same lens at another pose on the Earth.
    pub(crate) fn moved_to(&self, pose: &Pose) -> Self {
        Self {
            frame: pose.frame(&Ellipsoid::WGS84),
            ..*self
        }
    }

    /// The unit direction through a pixel, counted from the top left.
    pub(crate) fn ray(&self, pixel: DVec2) -> DVec3 {
        let off = (pixel - self.size / 2.0) / self.focal;
        (self.frame.forward + self.frame.right() * off.x - self.frame.up * off.y).normalize()
    }

    /// Inward unit normals: left, right, bottom, top, and the plane of the eye. There is no far plane.
    pub(crate) fn planes(&self) -> [DVec3; PLANES] {
        let (Frame { forward, up, .. }, right) = (self.frame, self.frame.right());
        let tangent = self.size / 2.0 / self.focal;
        let (across, down) = (forward * tangent.x, forward * tangent.y);
        [
            across + right,
            across - right,
            down + up,
            down - up,
            forward,
        ]
        .map(DVec3::normalize)
    }
}

pub struct Frustum {
    eye: DVec3,
    normals: [DVec3; PLANES],
    wide_normals: [[f32x4; 3]; PLANES],
}

impl Frustum {
    pub const PLANE_NAMES: [&str; PLANES] = ["left", "right", "bottom", "top", "rear"];

    pub fn new(view: &View) -> Self {
        let normals = view.planes();
        Self {
            eye: view.frame.eye,
            normals,
            wide_normals: normals.map(|normal| splat(normal.as_vec3())),
        }
    }

    /// How many metres the box reaches inside each plane. A negative figure puts it outside the frustum.
    pub fn margins(&self, bounds: &OrientedBox) -> [f64; PLANES] {
        self.normals.map(|normal| {
            let reach =
                DVec3::from(bounds.axes.map(|axis| axis.dot(normal).abs())).dot(bounds.half);
            normal.dot(bounds.centre - self.eye) + reach
        })
    }

    pub fn excludes_sphere(&self, centre: Ecef, radius: f64) -> bool {
        self.normals
            .iter()
            .any(|normal| normal.dot(centre.0 - self.eye) < -radius)
    }

    /// Tests four boxes against the planes in the mask `planes`. Returns a bit for each box that is outside,
    /// and for each box the planes that it straddles, which are all that its children need test.
    #[inline]
    pub fn test_four(
        &self,
        boxes: &FourBoxes,
        offsets: &FourOffsets,
        half: &[f32x4; 3],
        planes: u8,
    ) -> (u32, [u8; 4]) {
        let offsets = &offsets.0;
        let rounding = (offsets[0].abs() + offsets[1].abs() + offsets[2].abs()) * 1e-6;
        let (mut outside, mut straddled, mut left) = (0, 0_u32, planes);
        while left != 0 {
            let plane = left.trailing_zeros();
            left &= left - 1;
            let normal = &self.wide_normals[plane as usize];
            let along = |axis: usize| dot(&boxes.axes[axis], normal).abs();
            let reach = dot(&[along(0), along(1), along(2)], half) + rounding;
            let inward = dot(offsets, normal);
            outside |= inward.simd_lt(-reach).to_bitmask();
            // The product moves each of the four lane bits to the bottom of its own byte.
            straddled |=
                ((inward.simd_lt(reach).to_bitmask() * 0x0020_4081) & 0x0101_0101) << plane;
        }
        (outside, straddled.to_le_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn four_boxes_get_the_verdicts_that_each_gets_alone() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut vector =
            |size: f64| (DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5) * size;
        let mut excluded = 0;
        for _ in 0..500 {
            let view = View::new(
                Ecef(vector(1e7)),
                vector(1.0),
                vector(1.0),
                100.0,
                [800, 600],
            );
            let (frustum, mut four) = (Frustum::new(&view), FourBoxes::default());
            let boxes = [0, 1, 2, 3].map(|lane| {
                let up = vector(1.0).normalize();
                let (east, north) = up.any_orthonormal_pair();
                let centre = view.frame.eye + vector(1e4);
                let bounds = OrientedBox {
                    centre,
                    axes: [east, north, up],
                    half: vector(2e3).abs(),
                };
                four.set(lane, &bounds, bounds.half);
                bounds
            });
            let offsets = four.offsets(view.frame.eye);
            let (outside, straddled) =
                frustum.test_four(&four, &offsets, &four.halves(f32x4::ZERO), ALL_PLANES);
            for (lane, bounds) in boxes.iter().enumerate() {
                let is_in = |plane: usize, corner| {
                    view.planes()[plane].dot(bounds.corner(corner) - view.frame.eye) > 0.0
                };
                let expected = (0..PLANES).any(|plane| (0..8).all(|corner| !is_in(plane, corner)));
                assert_eq!(outside >> lane & 1 == 1, expected);
                assert_eq!(
                    frustum.margins(bounds).iter().any(|margin| *margin < 0.0),
                    expected
                );
                for plane in 0..PLANES {
                    assert_eq!(
                        straddled[lane] >> plane & 1 == 0,
                        (0..8).all(|corner| is_in(plane, corner))
                    );
                }
                let distance = f64::from(four.distances(&offsets).to_array()[lane]);
                assert!((distance - bounds.distance(view.frame.eye)).abs() < 0.01);
                excluded += usize::from(expected);
            }
        }
        assert!((200..1800).contains(&excluded));
    }
}
