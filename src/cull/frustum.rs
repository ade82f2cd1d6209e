//! A perspective view and the planes around it.

use glam::{DVec2, DVec3};
use wide::f32x4;

use super::{
    FourBoxes, FourOffsets, LANES, Lanes, OrientedBox,
    boxes::{F32_ROUNDING, dot, splat},
};
use crate::geodesy::{CameraFrame, Ecef, Ellipsoid, Pose};

const PLANES: usize = 5;
/// A set of frustum planes, as a bit mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Planes(u8);

/// The result of testing four boxes against a frustum.
pub struct FourFrustumResults {
    pub outside: Lanes,
    /// The planes that cut each box. Its children need testing against these only.
    pub straddled: [Planes; LANES],
}

impl Planes {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self((1 << PLANES) - 1);

    #[inline]
    fn take_first(&mut self) -> Option<usize> {
        let first = self.0.trailing_zeros() as usize;
        self.0 &= self.0.checked_sub(1)?;
        Some(first)
    }
}

/// Moves each of four lane bits to the bottom of a byte of its own.
#[inline]
fn bits_to_bytes(bits: u32) -> u32 {
    const COPIES_SEVEN_BITS_APART: u32 = 1 | 1 << 7 | 1 << 14 | 1 << 21;
    const LOWEST_OF_EACH_BYTE: u32 = 0x0101_0101;
    (bits * COPIES_SEVEN_BITS_APART) & LOWEST_OF_EACH_BYTE
}

/// A perspective camera and the size of its viewport.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub(crate) frame: CameraFrame,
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
            frame: CameraFrame {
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

    /// The same view, with pixels `scale` times larger.
    pub(crate) fn in_pixels_of(self, scale: f64) -> Self {
        Self {
            size: self.size / scale,
            focal: self.focal / scale,
            ..self
        }
    }

    pub(crate) fn eye(&self) -> Ecef {
        Ecef(self.frame.eye)
    }

    /// The same field of view and size, at another pose on the Earth.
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

    /// The directions through the viewport's four corners, in order from the top left.
    pub(crate) fn corner_rays(&self) -> [DVec3; 4] {
        [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y].map(|corner| self.ray(corner * self.size))
    }

    /// The pixel at which a point appears; `None` behind the eye.
    pub(crate) fn pixel_of(&self, point: DVec3) -> Option<DVec2> {
        let way = point - self.frame.eye;
        let depth = way.dot(self.frame.forward);
        let off = DVec2::new(way.dot(self.frame.right()), -way.dot(self.frame.up));
        (depth > 0.0).then(|| self.size / 2.0 + off * (self.focal / depth))
    }

    /// Inward unit normals: left, right, bottom, top, and the plane of the eye. There is no far plane.
    pub(crate) fn planes(&self) -> [DVec3; PLANES] {
        let CameraFrame { forward, up, .. } = self.frame;
        let right = self.frame.right();
        let tangent = self.size / 2.0 / self.focal;
        let across = forward * tangent.x;
        let down = forward * tangent.y;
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

#[derive(Clone)]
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
        self.normals
            .map(|normal| normal.dot(bounds.centre - self.eye) + bounds.reach(normal))
    }

    pub fn excludes_box(&self, bounds: &OrientedBox) -> bool {
        self.margins(bounds).iter().any(|margin| *margin < 0.0)
    }

    /// Whether one plane has all the points outside it, and so everything between them.
    pub fn excludes_points(&self, points: &[DVec3]) -> bool {
        let excludes = |normal: &DVec3| {
            points
                .iter()
                .all(|point| normal.dot(*point - self.eye) < 0.0)
        };
        self.normals.iter().any(excludes)
    }

    pub fn excludes_sphere(&self, centre: Ecef, radius: f64) -> bool {
        self.normals
            .iter()
            .any(|normal| normal.dot(centre.0 - self.eye) < -radius)
    }

    /// Tests four boxes against `planes`, taking the padded size of those in `padded`.
    #[inline]
    pub fn test_four(
        &self,
        boxes: &FourBoxes,
        offsets: &FourOffsets,
        padded: Lanes,
        mut planes: Planes,
    ) -> FourFrustumResults {
        let offsets = &offsets.0;
        let half = boxes.halves(padded);
        let rounding = (offsets[0].abs() + offsets[1].abs() + offsets[2].abs()) * F32_ROUNDING;
        let mut outside = 0;
        let mut straddled = 0;
        while let Some(plane) = planes.take_first() {
            let normal = &self.wide_normals[plane];
            let along = |axis: usize| dot(&boxes.axes[axis], normal).abs();
            let reach = dot(&[along(0), along(1), along(2)], &half) + rounding;
            let inward = dot(offsets, normal);
            outside |= inward.simd_lt(-reach).to_bitmask();
            straddled |= bits_to_bytes(inward.simd_lt(reach).to_bitmask()) << plane;
        }
        FourFrustumResults {
            outside: Lanes::from_bits(outside),
            straddled: straddled.to_le_bytes().map(Planes),
        }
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
            let frustum = Frustum::new(&view);
            let mut four = FourBoxes::default();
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
            let FourFrustumResults { outside, straddled } =
                frustum.test_four(&four, &offsets, Lanes::NONE, Planes::ALL);
            for (lane, bounds) in boxes.iter().enumerate() {
                let is_in = |plane: usize, corner| {
                    view.planes()[plane].dot(bounds.corner(corner) - view.frame.eye) > 0.0
                };
                let expected = (0..PLANES).any(|plane| (0..8).all(|corner| !is_in(plane, corner)));
                assert_eq!(outside.has(lane), expected);
                assert_eq!(
                    frustum.margins(bounds).iter().any(|margin| *margin < 0.0),
                    expected
                );
                for plane in 0..PLANES {
                    assert_eq!(
                        straddled[lane].0 >> plane & 1 == 0,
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
