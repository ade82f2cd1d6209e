//! A repeating noise texture that gives the coarse embedded Earth some grain from close by. It is decoration only.

use std::f32::consts::TAU;

use bevy::math::{Vec2, Vec4};

use crate::terrain::Texture;

const SIDE: usize = 256;

/// Gradient noise that repeats after `period` cells.
fn noise(place: Vec2, period: usize, gradients: &[Vec2]) -> f32 {
    let cell = place.floor();
    let within = place.fract();
    let corner = |east: usize, south: usize| {
        let index =
            (cell.y as usize + south) % period * SIDE + (cell.x as usize + east) % period + period;
        gradients[index].dot(within - Vec2::new(east as f32, south as f32))
    };
    let ease = within * within * within * (within * (within * 6.0 - 15.0) + 10.0);
    let along = |south: usize| corner(0, south) + (corner(1, south) - corner(0, south)) * ease.x;
    along(0) + (along(1) - along(0)) * ease.y
}

/// Slopes east and north, and a shade; all average zero, so the mipmaps fade it out with distance.
/// Each is stored as 128 plus 64 times its value.
pub fn texture() -> Texture {
    let mut random = fastrand::Rng::with_seed(1);
    let gradients: Vec<_> = (0..SIDE * SIDE)
        .map(|_| Vec2::from_angle(random.f32() * TAU))
        .collect();
    // Folding the noise at zero makes ridges.
    let height = |index: usize| {
        let place = Vec2::new((index % SIDE) as f32, (index / SIDE) as f32) / SIDE as f32;
        let octave = |period: usize| {
            -noise(place * period as f32, period, &gradients).hypot(0.03)
                / (period as f32).powf(0.95)
        };
        [9, 19, 41, 83].map(octave).iter().sum::<f32>()
    };
    let heights: Vec<f32> = (0..SIDE * SIDE).map(height).collect();
    let mean = heights.iter().sum::<f32>() / heights.len() as f32;
    let texel = |index: usize| {
        let at = |east: usize, south: usize| {
            heights[(index / SIDE + south) % SIDE * SIDE + (index + east) % SIDE]
        };
        let slope =
            Vec2::new(at(1, 0) - at(SIDE - 1, 0), at(0, SIDE - 1) - at(0, 1)) * SIDE as f32 * 0.2;
        (slope.extend((at(0, 0) - mean) * 14.0) * 64.0 + 128.0).extend(0.0)
    };
    Texture::colours(
        (0..SIDE * SIDE).map(texel).collect::<Vec<Vec4>>(),
        [SIDE; 2],
    )
}
