//! Rectangles of pixels, as they are kept in memory and as they are read.
//!
//! Every pixel is read as a [`Vec4`] whose `w` is the share of it that has data. For colours, `xyz` is sRGB from 0
//! to 255, times that share. For heights, `x` is their mean times that share, `y` the lowest and `z` the highest.
//! So a reduced grid of heights is also a pyramid of true bounds.

use std::{collections::HashMap, sync::Arc};

use glam::{IVec2, Vec4};

use crate::{format::raster::hgt::VOID, layer::Role};

/// From `start` up to, but not including, `end`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rect {
    pub start: IVec2,
    pub end: IVec2,
}

pub enum Samples {
    /// Not premultiplied.
    Colours(Vec<[u8; 4]>),
    /// NaN where there is no data.
    Heights(Vec<f32>),
    /// [`VOID`] where there is no data.
    WholeMetres(Vec<i16>),
    /// Already in the [`Vec4`] form.
    Reduced(Vec<Vec4>),
}

pub struct Pixels {
    pub size: IVec2,
    /// Row by row from the top.
    pub samples: Samples,
}

impl Rect {
    pub fn of_size(size: IVec2) -> Self {
        Self {
            start: IVec2::ZERO,
            end: size,
        }
    }

    pub fn size(self) -> IVec2 {
        (self.end - self.start).max(IVec2::ZERO)
    }

    pub fn area(self) -> usize {
        self.size().as_usizevec2().element_product()
    }

    pub fn within(self, other: Self) -> Self {
        Self {
            start: self.start.max(other.start),
            end: self.end.min(other.end),
        }
    }

    /// The part that is in the rows of `other`, whatever its columns.
    pub fn within_rows_of(self, other: Self) -> Self {
        Self {
            start: self.start.with_y(self.start.y.max(other.start.y)),
            end: self.end.with_y(self.end.y.min(other.end.y)),
        }
    }

    pub fn scaled(self, factor: i32) -> Self {
        Self {
            start: self.start.saturating_mul(IVec2::splat(factor)),
            end: self.end.saturating_mul(IVec2::splat(factor)),
        }
    }

    /// The blocks of this size that it touches.
    pub fn blocks(self, block: IVec2) -> Self {
        if self.area() == 0 {
            return Self::of_size(IVec2::ZERO);
        }
        Self {
            start: self.start.div_euclid(block),
            end: (self.end - 1).div_euclid(block) + 1,
        }
    }

    /// The place among [`Self::cells`] of a cell that is inside.
    pub fn index_of(self, cell: IVec2) -> usize {
        let within = (cell - self.start).as_usizevec2();
        within.y * self.size().x as usize + within.x
    }

    /// Row by row.
    pub fn cells(self) -> impl Iterator<Item = IVec2> {
        (self.start.y..self.end.y)
            .flat_map(move |y| (self.start.x..self.end.x).map(move |x| IVec2::new(x, y)))
    }
}

#[inline]
fn height(metres: f32) -> Vec4 {
    if metres.is_nan() {
        Vec4::ZERO
    } else {
        Vec4::splat(metres).with_w(1.0)
    }
}

#[inline]
fn colour(pixel: [u8; 4]) -> Vec4 {
    Vec4::from(pixel.map(f32::from)).with_w(1.0) * (f32::from(pixel[3]) / 255.0)
}

/// Adds a share of `pixel` to `sum`.
#[inline]
pub fn accumulate(sum: &mut Vec4, pixel: Vec4, share: f32, role: Role) {
    let total = *sum + pixel * share;
    *sum = match role {
        Role::Imagery | Role::Overlay | Role::Model => total,
        Role::Terrain if pixel.w <= 0.0 || share <= 0.0 => *sum,
        Role::Terrain if sum.w <= 0.0 => Vec4::new(total.x, pixel.y, pixel.z, total.w),
        Role::Terrain => Vec4::new(total.x, sum.y.min(pixel.y), sum.z.max(pixel.z), total.w),
    };
}

/// The pixels of `rect` in a grid `step` times coarser than the one that `read(first, out)` gives rows of.
pub fn reduce(
    rect: Rect,
    step: i32,
    role: Role,
    mut read: impl FnMut(IVec2, &mut [Vec4]),
) -> Vec<Vec4> {
    let mut out = vec![Vec4::ZERO; rect.area()];
    let width = rect.size().x.max(1) as usize;
    let mut fine = vec![Vec4::ZERO; width * step as usize];
    let share = (step as f32).powi(-2);
    for (row, line) in (rect.start.y..).zip(out.chunks_mut(width)) {
        if step == 1 {
            read(IVec2::new(rect.start.x, row), line);
            continue;
        }
        for fine_row in row * step..(row + 1) * step {
            read(IVec2::new(rect.start.x * step, fine_row), &mut fine);
            for (sum, group) in line.iter_mut().zip(fine.chunks(step as usize)) {
                for pixel in group {
                    accumulate(sum, *pixel, share, role);
                }
            }
        }
    }
    out
}

impl Pixels {
    pub fn bytes(&self) -> usize {
        match &self.samples {
            Samples::Colours(samples) => size_of_val(&samples[..]),
            Samples::Heights(samples) => size_of_val(&samples[..]),
            Samples::WholeMetres(samples) => size_of_val(&samples[..]),
            Samples::Reduced(samples) => size_of_val(&samples[..]),
        }
    }

    /// Reads along a row from `first`. What is outside has no data.
    pub fn read(&self, first: IVec2, out: &mut [Vec4]) {
        fn convert<T: Copy>(samples: &[T], out: &mut [Vec4], value: impl Fn(T) -> Vec4) {
            for (out, sample) in out.iter_mut().zip(samples) {
                *out = value(*sample);
            }
        }
        let wanted = Rect {
            start: first,
            end: first + IVec2::new(out.len() as i32, 1),
        };
        let inside = wanted.within(Rect::of_size(self.size));
        if inside != wanted {
            out.fill(Vec4::ZERO);
        }
        if inside.area() == 0 {
            return;
        }
        let out = &mut out[(inside.start.x - first.x) as usize..][..inside.area()];
        let at = inside.start.y as usize * self.size.x as usize + inside.start.x as usize;
        match &self.samples {
            Samples::Colours(samples) => convert(&samples[at..], out, colour),
            Samples::Heights(samples) => convert(&samples[at..], out, height),
            Samples::WholeMetres(samples) => convert(&samples[at..], out, |metres| {
                if metres == VOID {
                    Vec4::ZERO
                } else {
                    height(metres.into())
                }
            }),
            Samples::Reduced(samples) => convert(&samples[at..], out, |pixel| pixel),
        }
    }

    /// As [`Self::read`], as if the pixels were resampled to `size`. It interpolates decoded values, never colours.
    pub fn read_stretched(&self, size: IVec2, first: IVec2, out: &mut [Vec4], role: Role) {
        if self.size == size {
            return self.read(first, out);
        }
        let scale = self.size.as_vec2() / size.as_vec2();
        for (x, out) in (first.x..).zip(out) {
            *out = self.interpolate((first.with_x(x).as_vec2() + 0.5) * scale - 0.5, role);
        }
    }

    pub fn get(&self, at: IVec2) -> Vec4 {
        let mut out = [Vec4::ZERO];
        self.read(at, &mut out);
        out[0]
    }

    /// Bilinear interpolation, with pixel centres at whole numbers. Positions outside are clamped to the edge.
    pub fn interpolate(&self, at: glam::Vec2, role: Role) -> Vec4 {
        let at = at.clamp(glam::Vec2::ZERO, (self.size - 1).as_vec2());
        let mut sum = Vec4::ZERO;
        for step in [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE] {
            let pixel = at.as_ivec2() + step;
            let share = (1.0 - (pixel.as_vec2() - at).abs()).element_product();
            accumulate(&mut sum, self.get(pixel), share, role);
        }
        sum
    }

    pub fn reduced(&self, step: i32, role: Role) -> Self {
        let rect = Rect::of_size(self.size).blocks(IVec2::splat(step));
        Self {
            size: rect.size(),
            samples: Samples::Reduced(reduce(rect, step, role, |first, out| self.read(first, out))),
        }
    }

    /// Whether every pixel satisfies `holds`.
    pub fn all(&self, holds: impl Fn(Vec4) -> bool) -> bool {
        let mut line = vec![Vec4::ZERO; self.size.x as usize];
        (0..self.size.y).all(|row| {
            self.read(IVec2::new(0, row), &mut line);
            line.iter().all(|pixel| holds(*pixel))
        })
    }
}

/// Reads along a row of a grid that is cut into blocks of one size. `read_block(block, first, out)` reads within one.
pub fn read_across(
    block_size: IVec2,
    mut first: IVec2,
    mut out: &mut [Vec4],
    mut read_block: impl FnMut(IVec2, IVec2, &mut [Vec4]),
) {
    while !out.is_empty() {
        let within = first.rem_euclid(block_size);
        let (run, rest) = out.split_at_mut(((block_size.x - within.x) as usize).min(out.len()));
        read_block(first.div_euclid(block_size), within, run);
        first.x += run.len() as i32;
        out = rest;
    }
}

/// As [`read_across`], from blocks that are in memory. One that is missing has no data.
pub fn read_blocks(
    blocks: &HashMap<IVec2, Arc<Pixels>>,
    block_size: IVec2,
    first: IVec2,
    out: &mut [Vec4],
) {
    read_across(block_size, first, out, |block, first, out| {
        match blocks.get(&block) {
            Some(pixels) => pixels.read(first, out),
            None => out.fill(Vec4::ZERO),
        }
    });
}
