//! A tour from orbit to the ground, which shows where each culling mode helps most.

use super::{
    HOME,
    scenic_views::{EVEREST, FUJI, GRAND_CANYON, INN_VALLEY},
};
use crate::{geodesy::Pose, quadtree::Culling};

pub struct TourStop {
    pub name: &'static str,
    pub pose: Pose,
    pub caption: &'static str,
}

const AT_SEA: Pose = Pose::at(-25.3, 0.4, 60.0, 45.0, -2.0);

pub const TOUR: [TourStop; 9] = [
    TourStop {
        name: "Space",
        pose: HOME,
        caption: "The whole Earth is in view, so the frustum is no help. Either horizon test removes the far side.",
    },
    TourStop {
        name: "Low orbit",
        pose: Pose::at(11.0, 38.0, 420_000.0, 0.0, -25.0),
        caption: "The frustum now does most of the work. From this high, sphere and ellipsoid nearly agree.",
    },
    TourStop {
        name: "Arctic",
        pose: Pose::at(15.0, 77.0, 9_000.0, 0.0, -8.0),
        caption: "Near the poles the sphere almost touches the ground, so it does nearly as well as the ellipsoid.",
    },
    TourStop {
        name: "Amazon",
        pose: Pose::at(-60.0, -3.0, 11_000.0, 90.0, -8.0),
        caption: "At the equator the sphere lies 21 km underground and its horizon is too far off. The ellipsoid wins.",
    },
    TourStop {
        name: "Atlantic",
        pose: AT_SEA,
        caption: "From a ship the horizon is near, but the sphere's is over 500 km away. This is the ellipsoid at its best.",
    },
    TourStop {
        name: "Grand Canyon",
        pose: GRAND_CANYON.pose,
        caption: "A plateau stands far above the ellipsoid, and its far rim hides the rest. Only the terrain skyline knows.",
    },
    TourStop {
        name: "Alps",
        pose: INN_VALLEY.pose,
        caption: "In a valley the first ridges hide everything behind them. This is the skyline at its best.",
    },
    TourStop {
        name: "Himalaya",
        pose: EVEREST.pose,
        caption: "From this high the horizon is 300 km off, but Everest and its neighbours stand in front of it.",
    },
    TourStop {
        name: "Fuji",
        pose: FUJI.pose,
        caption: "A lone peak hides only a wedge. Press F and then V to see it from outside.",
    },
];

/// A place at which a mode draws far less than its rival, and what to call it.
pub fn showcase(mode: Culling) -> (&'static str, Pose) {
    match mode {
        Culling::Terrain => ("at Innsbruck", INN_VALLEY.pose),
        _ => ("at sea", AT_SEA),
    }
}
