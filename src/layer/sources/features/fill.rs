//! Rasterises polygon fills into one tile's colours.

use std::sync::Arc;

use glam::{DVec2, Vec4};
use tiny_skia::{FillRule, Paint, PathBuilder, Pixmap, Transform};

use super::shapes::{Area, Overlay};
use crate::{
    geodesy::plane::Extent,
    layer::{Filter, SampleGrid, source::RasterWindow},
};

/// A vertex nearer than this many texels to the previous one is skipped.
const MIN_STEP: f64 = 0.25;

pub struct Fills {
    pub overlay: Arc<Overlay>,
    pub per_degree: f64,
}

/// A polygon's outline in texels. `window` covers the outer texels completely.
fn outline(area: &Area, window: Extent, texel: DVec2) -> Option<tiny_skia::Path> {
    let mut path = PathBuilder::new();
    for (ring, window) in area.rings_in(window) {
        let north_west = DVec2::new(window.min.x, window.max.y);
        let mut last: Option<DVec2> = None;
        for corner in window.clip_ring(ring) {
            let at = (corner - north_west).abs() / texel;
            match last {
                None => path.move_to(at.x as f32, at.y as f32),
                Some(last) if last.distance(at) < MIN_STEP => continue,
                Some(_) => path.line_to(at.x as f32, at.y as f32),
            }
            last = Some(at);
        }
        path.close();
    }
    path.finish()
}

impl RasterWindow for Fills {
    fn per_degree(&self) -> f64 {
        self.per_degree
    }

    fn is_whole(&self) -> bool {
        false
    }

    fn sample(&self, sample_grid: &SampleGrid, _: Filter) -> Vec<Vec4> {
        let size = DVec2::new(sample_grid.lons.len() as f64, sample_grid.lats.len() as f64);
        let Some(mut canvas) =
            Pixmap::new(size.x as u32, size.y as u32).filter(|_| size.min_element() > 1.0)
        else {
            return vec![Vec4::ZERO; sample_grid.count()];
        };
        let centres = sample_grid.extent().extent();
        let texel = centres.size() / (size - 1.0);
        let window = centres.grown(texel / 2.0);
        for area in self.overlay.areas_in(window) {
            let [red, green, blue, opacity] = self.overlay.feature(area.feature).style.fill;
            if let Some(path) = (opacity > 0)
                .then(|| outline(area, window, texel))
                .flatten()
            {
                let mut paint = Paint::default();
                paint.set_color_rgba8(red, green, blue, opacity);
                canvas.fill_path(
                    &path,
                    &paint,
                    FillRule::EvenOdd,
                    Transform::identity(),
                    None,
                );
            }
        }
        let colour = |texel: &[u8]| {
            Vec4::new(
                texel[0].into(),
                texel[1].into(),
                texel[2].into(),
                f32::from(texel[3]) / f32::from(u8::MAX),
            )
        };
        canvas.data().chunks_exact(4).map(colour).collect()
    }
}
