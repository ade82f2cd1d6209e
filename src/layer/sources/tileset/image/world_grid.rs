//! The two tilings of the world, as raster levels.

use std::f64::consts::PI;

use glam::{DAffine2, DVec2, IVec2};

use crate::{
    geodesy::{Ellipsoid, Projection, Tiling},
    layer::sources::grid::{Level, PixelTransform, Rect},
};

/// The tiling's projection. Its `to_pixel` is left for each level to set.
pub fn world_transform(tiling: Tiling) -> PixelTransform {
    PixelTransform {
        projection: match tiling {
            Tiling::Geographic => Projection::Geographic,
            Tiling::Mercator => Projection::WebMercator,
        },
        to_pixel: DAffine2::IDENTITY,
        turn: 0.0,
        domain: None,
    }
}

/// One level of a tiling, with tiles of `side` pixels.
pub fn world_level(tiling: Tiling, level: u8, side: i32) -> Level {
    let half_world = match tiling {
        Tiling::Geographic => DVec2::new(180.0, -90.0),
        Tiling::Mercator => DVec2::new(PI, -PI) * Ellipsoid::WGS84.radii().x,
    };
    let tiles = DVec2::new(tiling.columns(level).into(), tiling.rows(level).into());
    let size = tiles * f64::from(side);
    let centre = size / 2.0;
    Level {
        to_pixel: DAffine2::from_scale_angle_translation(centre / half_world, 0.0, centre),
        extent: Rect::of_size(size.as_ivec2()),
        block_size: IVec2::splat(side),
    }
}
