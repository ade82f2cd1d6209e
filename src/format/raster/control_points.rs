//! Ground control points, which place a raster if an affine transform fits them.

use glam::{DAffine2, DMat2, DVec2};

use crate::format::{Decoded, unsupported};

/// Pixels by which a point may miss the fitted transform. GDAL allows the same.
const MAX_MISS: f64 = 0.25;

#[derive(Clone, Copy)]
pub struct ControlPoint {
    pub pixel: DVec2,
    pub coordinates: DVec2,
}

/// The least-squares transform from pixels to coordinates.
pub fn fit(points: &[ControlPoint]) -> Decoded<DAffine2> {
    let mean = |part: fn(&ControlPoint) -> DVec2| {
        points.iter().map(part).sum::<DVec2>() / points.len() as f64
    };
    let mean_pixel = mean(|point| point.pixel);
    let mean_coordinates = mean(|point| point.coordinates);
    let outer = |a: DVec2, b: DVec2| DMat2::from_cols(a * b.x, a * b.y);
    let mut covariance = DMat2::ZERO;
    let mut variance = DMat2::ZERO;
    for point in points {
        let pixel = point.pixel - mean_pixel;
        covariance += outer(point.coordinates - mean_coordinates, pixel);
        variance += outer(pixel, pixel);
    }
    let matrix = covariance * variance.inverse();
    let transform = DAffine2::from_mat2_translation(matrix, mean_coordinates - matrix * mean_pixel);
    let to_pixel = transform.inverse();
    let fits = |point: &ControlPoint| {
        to_pixel
            .transform_point2(point.coordinates)
            .distance(point.pixel)
            <= MAX_MISS
    };
    if points.iter().all(fits) {
        Ok(transform)
    } else {
        unsupported(
            "it is placed by ground control points that no straight grid fits; warp it with gdalwarp",
        )
    }
}
