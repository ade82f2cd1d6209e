//! Culls on Mars, with no renderer: `cargo run --release --no-default-features --example mars`.

use horizon_globe::{
    Culling, Ellipsoid, Geodetic, InsertError, Occluder, Pose, TileId, TileSelector, Verdict, View,
};

const LOWEST: f32 = -8_200.0;
const HIGHEST: f32 = 21_300.0;
const CELLS: u32 = 32;

/// A made-up Mars: low plains, and a cone where Olympus Mons stands.
fn height(lon: f64, lat: f64) -> f64 {
    let degrees_from_summit = (lon + 133.8).hypot(lat - 18.65);
    -2_000.0 + 23_000.0 * (1.0 - degrees_from_summit / 5.0).max(0.0)
}

fn load(selector: &mut TileSelector, id: TileId) -> Result<(), InsertError> {
    let [west, south, east, north] = id.bounds();
    let step = (east - west) / f64::from(CELLS);
    let row = |y: u32| {
        (0..=CELLS)
            .map(move |x| height(west + f64::from(x) * step, north - f64::from(y) * step) as f32)
    };
    // The cone rises 4,600 m a degree, which bounds what a finer tile can add between these samples.
    let error = (id.level < 12).then_some(((north - south) / f64::from(CELLS) * 4_600.0) as f32);
    selector.insert(id, (0..=CELLS).flat_map(row).collect(), error)
}

fn main() -> Result<(), InsertError> {
    let mars = Ellipsoid::new(3_396_190.0, 3_396_190.0, 3_376_200.0);
    let pose = Pose::new(Geodetic::new(-139.5, 18.65, -1_000.0), 90.0, 0.0);

    // One object at a time: an occluder under all the ground, and one point to stand for each object.
    let occluder = Occluder::ellipsoid(&mars).lowered(-f64::from(LOWEST));
    let horizon = occluder.horizon(mars.to_ecef(pose.position));
    for (name, lon, lat, top) in [
        ("Olympus Mons", -133.8, 18.65, 21_300.0),
        ("Ascraeus Mons", -104.1, 11.9, 18_200.0),
    ] {
        let points = [
            (0.0, 0.0, top),
            (-2.0, -2.0, 0.0),
            (2.0, -2.0, 0.0),
            (2.0, 2.0, 0.0),
            (-2.0, 2.0, 0.0),
        ]
        .map(|(east, north, height)| mars.to_ecef(Geodetic::new(lon + east, lat + north, height)));
        let is_hidden = occluder
            .occludee(&points)
            .is_some_and(|point| horizon.hides(point));
        println!(
            "{name} is {}",
            if is_hidden {
                "under the horizon"
            } else {
                "perhaps in sight"
            }
        );
    }

    // The whole planet: the selector says which tiles to load, and which to draw.
    let view = View::from_pose(&mars, &pose, 60.0, [1920, 1080]);
    for culling in [
        Culling::Frustum,
        Culling::Sphere,
        Culling::Ellipsoid,
        Culling::Terrain,
    ] {
        let mut selector = TileSelector::new(mars, LOWEST..=HIGHEST);
        loop {
            let selection = selector.select(&view, culling, 2.0);
            let wanted: Vec<_> = selection.wanted().collect();
            if wanted.is_empty() {
                println!(
                    "{culling:?} culling draws {} tiles",
                    selection.counts().of(Verdict::Drawn)
                );
                break;
            }
            wanted
                .into_iter()
                .try_for_each(|id| load(&mut selector, id))?;
        }
    }
    Ok(())
}
