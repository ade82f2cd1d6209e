//! The pixels of a grid that lie under one region, copied together and ready to sample.

use glam::{DAffine2, DVec2, IVec2, Vec4};

use super::{Rect, reduce};
use crate::{
    geodesy::{HeightRange, Projection, Region},
    layer::{
        Role, SampleGrid,
        sampling::resample::{Filter, resample},
        source::HeightBounds,
    },
};

/// Pixels beyond a region that sampling it can read: a texel of border, and the reach of the widest filter.
const MARGIN: f64 = 5.0;
/// Coverage above this counts as complete, which allows for rounding.
pub const WHOLE: f32 = 0.9995;
/// Degrees between the points by which a region's outline is followed through a projection.
const OUTLINE_STEP: f64 = 5.0;
/// The projection is computed exactly at every Nth grid point, and interpolated between them.
const PROJECTION_STRIDE: usize = 16;
/// Interpolation is used only where it is accurate to this many pixels.
const PROJECTION_TOLERANCE: f64 = 0.02;
/// A pixel coordinate that is outside any raster, but does not overflow.
const NOWHERE: f64 = 1e9;

/// The transform from longitude and latitude to a raster's pixels.
#[derive(Clone)]
pub struct PixelTransform {
    pub projection: Projection,
    /// From the projection's coordinates to pixels. Pixel `i` runs from `i` to `i + 1`.
    pub to_pixel: DAffine2,
    /// Degrees to add to a longitude, to bring it into the raster's own 360° range.
    pub turn: f64,
    /// Positions outside this region have no pixel, because projections are unreliable far from their area of use.
    pub domain: Option<Region>,
}

pub struct PixelWindow {
    frame: PixelTransform,
    role: Role,
    pub rect: Rect,
    /// Row by row; see [`super::pixels`].
    pub pixels: Vec<Vec4>,
}

impl PixelTransform {
    /// The same grid with its pixels this many times larger.
    pub fn reduced(&self, step: i32) -> Self {
        let shrink = DAffine2::from_scale(DVec2::splat(1.0 / f64::from(step)));
        Self {
            to_pixel: shrink * self.to_pixel,
            ..self.clone()
        }
    }

    fn is_separable(&self) -> bool {
        let axes = self.to_pixel.matrix2;
        self.projection.is_separable() && axes.x_axis.y == 0.0 && axes.y_axis.x == 0.0
    }

    fn pixel(&self, lon: f64, lat: f64) -> Option<DVec2> {
        let point = self.projection.project(DVec2::new(lon + self.turn, lat))?;
        Some(
            self.to_pixel
                .transform_point2(point)
                .clamp(DVec2::splat(-NOWHERE), DVec2::splat(NOWHERE)),
        )
    }

    fn pixel_in_domain(&self, lon: f64, lat: f64) -> Option<DVec2> {
        let is_inside = self
            .domain
            .is_none_or(|domain| domain.contains(lon, lat.clamp(-90.0, 90.0)));
        is_inside.then(|| self.pixel(lon, lat))?
    }

    /// The pixels that a region touches, with `margin` more all round.
    pub fn pixels_under(&self, region: &Region, margin: f64) -> Rect {
        let is_curved = !self.projection.is_separable();
        let parts: Vec<_> = self.domain.map_or_else(
            || vec![*region],
            |domain| region.parts_in(&domain).collect(),
        );
        let mut min = DVec2::splat(NOWHERE);
        let mut max = -min;
        let mut bend = 0.0_f64;
        for part in parts {
            let degrees = if is_curved {
                part.width().max(part.height())
            } else {
                0.0
            };
            let steps = (degrees / OUTLINE_STEP).ceil().max(1.0);
            bend = bend.max(degrees.to_radians() / steps);
            let sample_grid = SampleGrid::new(&part, [steps as usize + 1; 2], 0);
            for pixel in sample_grid
                .places()
                .filter_map(|(lon, lat)| self.pixel(lon, lat))
            {
                min = min.min(pixel);
                max = max.max(pixel);
            }
        }
        // An arc bulges by an eighth of its angle times its length. Allow twice that.
        let bulge = (max - min).max_element().max(0.0) * bend / 4.0;
        Rect {
            start: (min - margin - bulge).floor().as_ivec2(),
            end: (max + margin + bulge).ceil().as_ivec2(),
        }
    }

    /// The pixels that a window over a region needs.
    pub fn pixels_for(&self, region: &Region) -> Rect {
        self.pixels_under(region, MARGIN)
    }

    /// The pixel at each place of a grid.
    fn locate(&self, sample_grid: &SampleGrid) -> Vec<Option<DVec2>> {
        let columns = sample_grid.lons.len();
        let rows = sample_grid.lats.len();
        let exactly = |at: IVec2| {
            self.pixel_in_domain(
                sample_grid.lons[at.x as usize],
                sample_grid.lats[at.y as usize],
            )
        };
        let all = Rect::of_size(IVec2::new(columns as i32, rows as i32));
        let stride = IVec2::splat(PROJECTION_STRIDE as i32);
        let mut out = vec![None; sample_grid.count()];
        for block in all.blocks(stride).cells() {
            let places = Rect {
                start: block * stride,
                end: (block + 1) * stride,
            }
            .within(all);
            let guess = Interpolation::over(places, exactly);
            for at in places.cells() {
                out[at.y as usize * columns + at.x as usize] = guess
                    .as_ref()
                    .map_or_else(|| exactly(at), |guess| Some(guess.at(at)));
            }
        }
        out
    }
}

/// A bilinear approximation of the projection over a block of grid points.
struct Interpolation {
    places: Rect,
    corners: [DVec2; 4],
}

impl Interpolation {
    /// `None` if the approximation is not accurate enough.
    fn over(places: Rect, exactly: impl Fn(IVec2) -> Option<DVec2>) -> Option<Self> {
        let first = places.start;
        let last = places.end - 1;
        let corners = [
            exactly(first)?,
            exactly(first.with_x(last.x))?,
            exactly(first.with_y(last.y))?,
            exactly(last)?,
        ];
        let guess = Self { places, corners };
        let middle = (first + last) / 2;
        let is_true = |at: IVec2| {
            exactly(at).is_some_and(|pixel| pixel.distance(guess.at(at)) < PROJECTION_TOLERANCE)
        };
        (is_true(middle) && is_true(middle.with_y(first.y))).then_some(guess)
    }

    fn at(&self, place: IVec2) -> DVec2 {
        let share = (place - self.places.start).as_dvec2()
            / (self.places.size() - 1).max(IVec2::ONE).as_dvec2();
        let [a, b, c, d] = self.corners;
        a.lerp(b, share.x).lerp(c.lerp(d, share.x), share.y)
    }
}

impl PixelWindow {
    /// `frame` and `rect` are of a grid `step` times coarser than the one that `read` gives rows of.
    pub fn gather(
        frame: PixelTransform,
        rect: Rect,
        step: i32,
        role: Role,
        read: impl FnMut(IVec2, &mut [Vec4]),
    ) -> Self {
        Self {
            frame,
            role,
            rect,
            pixels: reduce(rect, step, role, read),
        }
    }

    pub fn frame(&self) -> &PixelTransform {
        &self.frame
    }

    /// The pixels of one row of `rect`, which must be within the window.
    fn line(&self, rect: Rect, row: i32) -> std::ops::Range<usize> {
        let offset = IVec2::new(rect.start.x, row) - self.rect.start;
        let start = offset.y as usize * self.rect.size().x as usize + offset.x as usize;
        start..start + rect.size().x as usize
    }

    /// The indices of the pixels in a rectangle, row by row.
    pub fn lines(&self, rect: Rect) -> impl Iterator<Item = std::ops::Range<usize>> {
        let rect = rect.within(self.rect);
        let rows = if rect.area() == 0 {
            0..0
        } else {
            rect.start.y..rect.end.y
        };
        rows.map(move |row| self.line(rect, row))
    }

    #[inline]
    pub fn get(&self, pixel: IVec2) -> Vec4 {
        let offset = pixel - self.rect.start;
        let size = self.rect.size();
        let is_inside = offset.cmpge(IVec2::ZERO).all() && offset.cmplt(size).all();
        if is_inside {
            self.pixels[offset.y as usize * size.x as usize + offset.x as usize]
        } else {
            Vec4::ZERO
        }
    }

    /// The pixels that bilinear sampling reads anywhere in a region.
    fn support(&self, region: &Region) -> Rect {
        self.frame.pixels_under(region, 0.5 + PROJECTION_TOLERANCE)
    }

    fn is_whole_in(&self, region: &Region, rect: Rect) -> bool {
        let is_solid =
            |line: std::ops::Range<usize>| self.pixels[line].iter().all(|pixel| pixel.w > WHOLE);
        let is_in_domain = self
            .frame
            .domain
            .is_none_or(|domain| domain.encloses(region));
        is_in_domain
            && rect.area() > 0
            && rect.within(self.rect) == rect
            && self.lines(rect).all(is_solid)
    }

    pub fn is_whole(&self, region: &Region) -> bool {
        self.is_whole_in(region, self.support(region))
    }

    pub fn is_empty(&self) -> bool {
        self.pixels.iter().all(|pixel| pixel.w <= 0.0)
    }

    pub fn range(&self, region: &Region) -> HeightBounds {
        let support = self.support(region);
        let pixels = self.lines(support).flat_map(|line| &self.pixels[line]);
        let span = HeightRange::around(
            pixels
                .filter(|pixel| pixel.w > 0.0)
                .map(|pixel| HeightRange::new(pixel.y, pixel.z)),
        );
        HeightBounds {
            span,
            is_whole: self.is_whole_in(region, support),
        }
    }

    /// See [`crate::layer::source::RasterWindow::sample`].
    pub fn sample(&self, sample_grid: &SampleGrid, filter: Filter) -> Vec<Vec4> {
        let mut values = if self.frame.is_separable() {
            self.sample_by_rows(sample_grid, filter)
        } else {
            let value = |pixel: Option<DVec2>| {
                pixel.map_or(Vec4::ZERO, |pixel| self.filtered(pixel - 0.5, filter))
            };
            self.frame
                .locate(sample_grid)
                .into_iter()
                .map(value)
                .collect()
        };
        if self.role == Role::Terrain {
            for value in &mut values {
                *value = Vec4::new(value.x, 0.0, 0.0, value.w);
            }
        }
        values
    }

    fn sample_by_rows(&self, sample_grid: &SampleGrid, filter: Filter) -> Vec<Vec4> {
        // Positions further out than this read nothing, so they can be clamped.
        let min = self.rect.start.as_dvec2() - 4.0 * MARGIN;
        let max = self.rect.end.as_dvec2().max(min) + 4.0 * MARGIN;
        let centre =
            |lon: f64, lat: f64| (self.frame.pixel(lon, lat).unwrap_or(min) - 0.5).clamp(min, max);
        let columns = filter.taps(sample_grid.lons.iter().map(|lon| centre(*lon, 0.0).x));
        let rows = filter.taps(sample_grid.lats.iter().map(|lat| centre(0.0, *lat).y));
        resample(&columns, &rows, |row, first, out: &mut [Vec4]| {
            for (column, out) in (first..).zip(out) {
                *out = self.get(IVec2::new(column, row));
            }
        })
    }

    /// Filters the pixels at one position. Pixel centres are at whole numbers.
    pub fn filtered(&self, at: DVec2, filter: Filter) -> Vec4 {
        let reach = filter.reach() as i32;
        let nearest = at.floor();
        let within = (at - nearest).as_vec2();
        let weights = |within: f32| {
            [-1.0, 0.0, 1.0, 2.0].map(|step: f32| filter.weight((step - within).abs()))
        };
        let across = weights(within.x);
        let down = weights(within.y);
        let mut sum = Vec4::ZERO;
        for y in 1 - reach..=reach {
            for x in 1 - reach..=reach {
                let weight = across[(x + 1) as usize] * down[(y + 1) as usize];
                sum += self.get(nearest.as_ivec2() + IVec2::new(x, y)) * weight;
            }
        }
        sum
    }
}
