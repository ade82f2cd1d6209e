//! Warps an image whose four corners are given, as `gx:LatLonQuad` gives them, onto an affine grid.

use glam::{DAffine2, DMat2, DVec2, Vec4};

use crate::layer::{
    Role,
    sources::grid::{Pixels, Rect, Samples},
};

const NEWTON_STEPS: usize = 6;

/// Inverts bilinear interpolation: the position in the quadrilateral, from 0 to 1 each way, that maps to `target`.
fn invert([top_left, top_right, bottom_right, bottom_left]: [DVec2; 4], target: DVec2) -> DVec2 {
    let mut share = DVec2::splat(0.5);
    for _ in 0..NEWTON_STEPS {
        let top = top_left.lerp(top_right, share.x);
        let bottom = bottom_left.lerp(bottom_right, share.x);
        let across = (top_right - top_left).lerp(bottom_right - bottom_left, share.y);
        share -=
            DMat2::from_cols(across, bottom - top).inverse() * (top.lerp(bottom, share.y) - target);
    }
    share
}

fn unpremultiplied(colour: Vec4) -> [u8; 4] {
    let straight = (colour / colour.w).with_w(colour.w * f32::from(u8::MAX));
    straight.round().to_array().map(|level| level as u8)
}

/// Returns the warped pixels, and the transform to them from longitude and latitude. `corners` run anticlockwise from
/// the image's bottom left. `None` unless they make a convex shape.
pub fn warp(image: &Pixels, corners: [DVec2; 4]) -> Option<(Pixels, DAffine2)> {
    let [bottom_left, bottom_right, top_right, top_left] = corners;
    let turn_at = |at: usize| {
        (corners[(at + 1) % 4] - corners[at]).perp_dot(corners[(at + 2) % 4] - corners[at])
    };
    if !(0..4).all(|at| turn_at(at) * turn_at(0) > 0.0) {
        return None;
    }
    // The grid follows the mean of opposite sides, so a parallelogram is copied as it is.
    let size = image.size.as_dvec2();
    let across = (top_right - top_left).midpoint(bottom_right - bottom_left) / size.x;
    let down = (bottom_left - top_left).midpoint(bottom_right - top_right) / size.y;
    let to_grid = DAffine2::from_cols(across, down, top_left).inverse();
    let in_grid = [top_left, top_right, bottom_right, bottom_left]
        .map(|corner| to_grid.transform_point2(corner));
    let first = in_grid.into_iter().reduce(DVec2::min)?.round();
    let last = in_grid.into_iter().reduce(DVec2::max)?.round();
    // A convex shape spans at most twice its mean side.
    let warped_size = (last - first).min(2.0 * size).max(DVec2::ONE).as_ivec2();

    let colour_at = |pixel: glam::IVec2| {
        let share = invert(in_grid, first + pixel.as_dvec2() + 0.5);
        let is_inside = share.cmpge(DVec2::ZERO).all() && share.cmple(DVec2::ONE).all();
        match is_inside {
            true => {
                unpremultiplied(image.interpolate((share * size - 0.5).as_vec2(), Role::Imagery))
            }
            false => [0; 4],
        }
    };
    let samples = Samples::Colours(Rect::of_size(warped_size).cells().map(colour_at).collect());
    Some((
        Pixels {
            size: warped_size,
            samples,
        },
        DAffine2::from_translation(-first) * to_grid,
    ))
}
