//! Places the app's own entities on the globe, and hides those behind the horizon.

use bevy::{math::DMat3, prelude::*};

use super::{Globe, GlobeSystems};
use crate::{
    geodesy::{Ellipsoid, Geodetic},
    quadtree::{Counts, Verdict},
};

/// Keeps an entity's translation at a longitude, latitude and height. Its rotation and scale stay yours.
///
/// Put it on entities that have no parent. Their children follow as usual.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Deref, DerefMut)]
#[require(Transform)]
pub struct GeoPosition(pub Geodetic);

impl GeoPosition {
    /// The rotation that stands a model upright here, with its +Y up and its -Z to the north.
    pub fn upright(&self) -> Quat {
        let frame = self.0.local_frame();
        Quat::from_mat3(&DMat3::from_cols(frame.east, frame.up, -frame.north).as_mat3())
    }
}

/// Hides a [`GeoPosition`] entity while it is behind the horizon, and counts it in the panel.
///
/// This sets the entity's [`Visibility`]. To hide it for reasons of your own, hide a child.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq)]
#[require(GeoPosition, Visibility)]
pub struct HorizonCulled {
    radius: f64,
    is_hidden_by_terrain: bool,
}

impl HorizonCulled {
    /// Hides the entity as soon as its position is hidden.
    pub const POINT: Self = Self {
        radius: 0.0,
        is_hidden_by_terrain: false,
    };

    /// Hides the entity only when a sphere of `radius` metres round its position is wholly hidden.
    pub fn sphere(radius: f64) -> Self {
        Self {
            radius: radius.abs(),
            ..Self::POINT
        }
    }

    /// Also hides the entity behind mountains or underground, in [`Culling::Terrain`](crate::Culling::Terrain) mode.
    #[must_use]
    pub fn and_by_terrain(self) -> Self {
        Self {
            is_hidden_by_terrain: true,
            ..self
        }
    }
}

pub fn plugin(app: &mut App) {
    app.add_systems(Update, place_and_cull.in_set(GlobeSystems::Place));
}

type Object<'a> = (
    &'a GeoPosition,
    &'a mut Transform,
    Option<(&'a HorizonCulled, &'a mut Visibility)>,
);

fn place_and_cull(mut globe: ResMut<Globe>, mut objects: Query<Object>) {
    if globe.culled_for.is_none() {
        return;
    }
    let mut counts = Counts::default();
    for (position, transform, culled) in &mut objects {
        let centre = Ellipsoid::WGS84.to_ecef(position.0);
        transform
            .map_unchanged(|transform| &mut transform.translation)
            .set_if_neq(globe.relative(centre));
        let Some((culled, mut visibility)) = culled else {
            continue;
        };
        let verdict = match culled.is_hidden_by_terrain {
            true => globe.visibility().of_ball(centre, culled.radius),
            false => globe.visibility().up_to_horizon(centre, culled.radius),
        };
        counts.add(verdict);
        // What is outside the viewport is left to Bevy.
        visibility.set_if_neq(if matches!(verdict, Verdict::Horizon | Verdict::Terrain) {
            Visibility::Hidden
        } else {
            Visibility::Inherited
        });
    }
    globe.objects = counts;
}
