//! Stretches models with the terrain's exaggeration, so that they stay on the ground.

use glam::{DAffine3, DMat3, DVec3};

use crate::{
    cull::OrientedBox,
    geodesy::{Ecef, Ellipsoid},
};

/// A model is never flattened more than this, or rays could not be traced through it.
const MIN_FACTOR: f64 = 0.01;

/// Multiplies heights by `factor`, taking the Earth as flat round `origin`. The model shader does the same.
pub fn stretch_about(origin: DVec3, factor: f64) -> DAffine3 {
    if factor == 1.0 {
        return DAffine3::IDENTITY;
    }
    let position = Ellipsoid::WGS84.to_geodetic(Ecef(origin));
    let up = position.local_frame().up;
    let rise = up * (factor.max(MIN_FACTOR) - 1.0);
    let matrix = DMat3::IDENTITY + DMat3::from_cols(rise * up.x, rise * up.y, rise * up.z);
    DAffine3::from_mat3_translation(matrix, rise * (position.height - up.dot(origin)))
}

/// A box round another after a stretch.
pub fn stretched(bounds: &OrientedBox, stretch: &DAffine3) -> OrientedBox {
    if *stretch == DAffine3::IDENTITY {
        return *bounds;
    }
    let corners = bounds
        .corners()
        .map(|corner| stretch.transform_point3(corner));
    OrientedBox::around(bounds.axes, corners.into_iter())
}

/// A box round whatever `bounds` holds, when each part of that is stretched about an origin of its own.
pub fn exaggerated_volume(bounds: &OrientedBox, factor: f64) -> OrientedBox {
    if factor == 1.0 {
        return *bounds;
    }
    let radius = bounds.half.length();
    let height = Ellipsoid::WGS84
        .to_geodetic(Ecef(bounds.centre))
        .height
        .abs();
    // Another origin's vertical leans by up to this angle.
    let lean = (radius / Ellipsoid::WGS84.radii().z).min(2.0);
    let margin = (factor - 1.0).abs() * lean * (height + 4.0 * radius);
    stretched(bounds, &stretch_about(bounds.centre, factor)).grown(margin)
}
