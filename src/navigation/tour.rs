//! A tour from orbit to the ground, chosen to show where each culling mode earns its keep.

use super::HOME;
use crate::geodesy::Pose;

pub struct TourStop {
    pub name: &'static str,
    pub pose: Pose,
    pub caption: &'static str,
}

pub const TOUR: [TourStop; 7] = [
    TourStop {
        name: "Space",
        pose: HOME,
        caption: "The whole Earth is in the picture, so the frustum is no help. Either horizon test removes the far side.",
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
        pose: Pose::at(-25.3, 0.4, 60.0, 45.0, -2.0),
        caption: "From a ship the horizon is near, but the sphere's is over 500 km away. This is the ellipsoid at its best.",
    },
    TourStop {
        name: "Tibet",
        pose: Pose::at(88.0, 33.0, 5_600.0, 180.0, -2.0),
        caption: "A plateau stands far above the ellipsoid and hides much more. Only the terrain skyline knows.",
    },
    TourStop {
        name: "Himalaya",
        pose: Pose::at(86.7, 26.75, 900.0, 10.0, 3.0),
        caption: "At the foot of a range, the first ridges hide the rest. The skyline culls what is behind them.",
    },
];
