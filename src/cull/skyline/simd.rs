//! SIMD helpers. They ignore NaN, which keeps each to a few instructions.

use wide::f32x4;

use crate::cull::LANES;

/// The offset of each lane from the first.
pub const STEPS: f32x4 = f32x4::from_array([0.0, 1.0, 2.0, 3.0]);

#[inline]
pub fn load(values: &[f32], at: usize) -> f32x4 {
    let mut lanes = [0.0; LANES];
    lanes.copy_from_slice(&values[at..at + LANES]);
    f32x4::from_array(lanes)
}

#[inline]
pub fn store(values: &mut [f32], at: usize, lanes: f32x4) {
    values[at..at + LANES].copy_from_slice(lanes.as_array());
}

/// A minimum that compiles to one instruction, unlike `f32::min`.
#[inline]
pub fn lower(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline]
pub fn higher(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline]
pub fn greatest_lane(values: f32x4) -> usize {
    let [a, b, c, d] = values.to_array();
    if higher(a, b) > higher(c, d) {
        usize::from(b > a)
    } else {
        2 + usize::from(d > c)
    }
}
