//! Other people's entities on the globe: placing them, and hiding those behind the horizon.

use bevy::{math::DMat3, prelude::*};

use super::{Globe, GlobeSystems};
use crate::{
    cull::Frustum,
    geodesy::{Ellipsoid, Geodetic},
    quadtree::{Counts, Culling, Verdict},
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

/// Hides a [`GeoPosition`] entity while it is behind the horizon, and counts it in the overlay.
///
/// This sets the entity's [`Visibility`]; to hide it for reasons of your own, hide a child.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq)]
#[require(GeoPosition, Visibility)]
pub struct HorizonCulled {
    radius: f64,
}

impl HorizonCulled {
    /// Hidden as soon as its position is.
    pub const POINT: Self = Self { radius: 0.0 };

    /// Hidden only when all of a ball of this many metres round its position is.
    pub fn sphere(radius: f64) -> Self {
        Self {
            radius: radius.abs(),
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
    let Some(view) = globe.culled_for else { return };
    let frustum =
        Some(Frustum::new(&view)).filter(|_| globe.streamer.criteria.culling != Culling::None);
    let mut counts = Counts::default();
    for (position, transform, culled) in &mut objects {
        let centre = Ellipsoid::WGS84.to_ecef(position.0);
        transform
            .map_unchanged(|transform| &mut transform.translation)
            .set_if_neq(globe.relative(centre));
        let Some((&HorizonCulled { radius }, mut visibility)) = culled else {
            continue;
        };
        // The occluder is known to lie under the ground only inside the picture, so what is outside is left to Bevy.
        let verdict = match globe.selection().horizon {
            _ if frustum
                .as_ref()
                .is_some_and(|frustum| frustum.excludes_sphere(centre, radius)) =>
            {
                Verdict::Frustum
            }
            Some(horizon) if radius == 0.0 && horizon.hides(horizon.occluder().scale(centre)) => {
                Verdict::Horizon
            }
            Some(horizon) if radius > 0.0 && horizon.hides_sphere(centre, radius) => {
                Verdict::Horizon
            }
            _ => Verdict::Drawn,
        };
        counts.add(verdict);
        visibility.set_if_neq(if verdict == Verdict::Horizon {
            Visibility::Hidden
        } else {
            Visibility::Inherited
        });
    }
    globe.objects = counts;
}
