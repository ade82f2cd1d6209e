//! Good views of the mountains that are built in.

use crate::geodesy::Pose;

pub struct ScenicView {
    pub name: &'static str,
    /// Other names that it is searched for by.
    pub aliases: &'static [&'static str],
    pub pose: Pose,
}

pub const EVEREST: ScenicView = ScenicView {
    name: "Everest",
    aliases: &[
        "Himalaya",
        "Himalayas",
        "Khumbu",
        "Sagarmatha",
        "Chomolungma",
        "Qomolangma",
    ],
    pose: Pose::at(86.80, 27.93, 7000.0, 64.0, -2.0),
};
pub const GRAND_CANYON: ScenicView = ScenicView {
    name: "Grand Canyon",
    aliases: &["South Rim"],
    pose: Pose::at(-112.118, 36.068, 2250.0, 350.0, -9.0),
};
pub const INN_VALLEY: ScenicView = ScenicView {
    name: "Inn valley",
    aliases: &["Alps", "Tyrol", "Tirol", "Inntal", "Karwendel", "Nordkette"],
    pose: Pose::at(11.37, 47.256, 850.0, 42.0, 5.0),
};
pub const FUJI: ScenicView = ScenicView {
    name: "Fuji",
    aliases: &["Fujisan", "Fujiyama"],
    pose: Pose::at(138.76, 35.475, 2000.0, 191.0, 1.0),
};
pub const RAINIER: ScenicView = ScenicView {
    name: "Rainier",
    aliases: &["Tahoma", "Cascades"],
    pose: Pose::at(-121.70, 46.72, 2600.0, 343.0, 0.0),
};

pub const GARMISCH: ScenicView = ScenicView {
    name: "Garmisch",
    aliases: &["Garmisch-Partenkirchen", "Wetterstein"],
    pose: Pose::at(11.098, 47.505, 1100.0, 200.0, -1.0),
};

pub const SIGHTS: [ScenicView; 6] = [EVEREST, GRAND_CANYON, INN_VALLEY, GARMISCH, FUJI, RAINIER];
