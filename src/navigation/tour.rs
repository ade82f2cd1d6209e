//! A tour that shows where each culling mode helps most: the horizon tests, the skyline, and then a town.

use super::{
    HOME,
    scenic_views::{EVEREST, GARMISCH, GRAND_CANYON, INN_VALLEY},
};
use crate::{geodesy::Pose, quadtree::Culling};

pub struct TourStop {
    pub name: &'static str,
    pub pose: Pose,
    pub caption: &'static str,
}

/// The stop at which the built-in satellites are shown, and the clock's speed there.
pub const SATELLITE_STOP: &str = "Satellites";
pub const SATELLITE_SPEED: f64 = 30.0;
const AT_SEA: Pose = Pose::at(-25.3, 0.4, 60.0, 45.0, -2.0);
const BEHIND_THE_RIDGE: Pose = Pose::at(11.10, 47.47, 1150.0, 330.0, -7.0);

pub const TOUR: [TourStop; 10] = [
    TourStop {
        name: "Himalaya",
        pose: EVEREST.pose,
        caption: "Only ground that can be seen is loaded and drawn. Here that ends at Everest, though the horizon is 300 km off.",
    },
    TourStop {
        name: "Atlantic",
        pose: AT_SEA,
        caption: "The usual horizon test uses a sphere. From a ship its horizon is over 500 km away, though the true one is under 30.",
    },
    TourStop {
        name: "Amazon",
        pose: Pose::at(-60.05, -3.32, 9_000.0, 50.0, -24.0),
        caption: "That is because the sphere lies 21 km underground at the equator. Press C to switch between the two.",
    },
    TourStop {
        name: "Arctic",
        pose: Pose::at(14.2, 78.1, 9_000.0, 50.0, -14.0),
        caption: "Near the poles the sphere almost touches the ground, so it does nearly as well as the ellipsoid.",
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
        name: "Garmisch",
        pose: GARMISCH.pose,
        caption: "Buildings are culled by the same tests, before they are loaded.",
    },
    TourStop {
        name: "Behind a ridge",
        pose: BEHIND_THE_RIDGE,
        caption: "From here a ridge hides part of the town, and those buildings drop out. Press F and then V to see them from outside.",
    },
    TourStop {
        name: SATELLITE_STOP,
        pose: Pose::at(11.0, 30.0, 2_600_000.0, 0.0, -42.0),
        caption: "Satellites pass the same tests. These are the brightest, the stations and GPS, in April 2026. Click one.",
    },
    TourStop {
        name: "Space",
        pose: HOME,
        caption: "The whole Earth is in view, so the frustum is no help. Either horizon test removes the far side.",
    },
];

/// A place at which a mode draws far less than its rival, and what to call it.
pub fn showcase(mode: Culling) -> (&'static str, Pose) {
    match mode {
        Culling::Terrain => ("at Innsbruck", INN_VALLEY.pose),
        _ => ("at sea", AT_SEA),
    }
}
