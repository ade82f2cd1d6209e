//! Flies 10,000 horizon-culled satellites round the globe: `cargo run --release --example satellites`.

use std::f64::consts::TAU;

use bevy::prelude::*;
use horizon_globe::{GeoPosition, Geodetic, Globe, GlobePlugin, GlobeSystems, HorizonCulled, Pose};

const PLANES: u32 = 100;
const PER_PLANE: u32 = 100;
/// Far larger than life, so that they show.
const RADIUS: f32 = 9_000.0;

/// A circular orbit. Angles are radians.
#[derive(Component)]
struct Orbit {
    node: f64,
    inclination: f64,
    phase: f64,
    height: f64,
}

/// Stands on the terrain, however fine that has become.
#[derive(Component)]
struct Grounded;

fn main() -> AppExit {
    let start = Pose::new(Geodetic::new(80.0, -5.0, 5_000_000.0), 10.0, -58.0);
    App::new()
        .add_plugins((DefaultPlugins, GlobePlugin::default().looking_from(start)))
        .add_systems(Startup, launch)
        .add_systems(Update, (orbit, stand_on_ground).before(GlobeSystems::Place))
        .run()
}

fn launch(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let mut glowing = |base_color| {
        MeshMaterial3d(materials.add(StandardMaterial {
            base_color,
            unlit: true,
            ..default()
        }))
    };
    let body = Mesh3d(meshes.add(Cuboid::from_length(RADIUS)));
    let gold = glowing(Color::srgb(1.0, 0.85, 0.4));
    for (plane, slot) in (0..PLANES).flat_map(|plane| (0..PER_PLANE).map(move |slot| (plane, slot)))
    {
        let orbit = Orbit {
            node: f64::from(plane) / f64::from(PLANES) * TAU,
            inclination: [53.0_f64, 70.0, 97.6, 43.0][plane as usize % 4].to_radians(),
            phase: (f64::from(slot) + f64::from(plane) * 0.37) / f64::from(PER_PLANE) * TAU,
            height: 550_000.0 + f64::from(plane % 4) * 150_000.0,
        };
        commands.spawn((
            orbit,
            HorizonCulled::sphere(RADIUS.into()),
            body.clone(),
            gold.clone(),
        ));
    }

    let everest = GeoPosition(Geodetic::new(86.925, 27.988, 0.0));
    let mast = (
        Mesh3d(meshes.add(Cylinder::new(2_000.0, 200_000.0))),
        glowing(Color::srgb(1.0, 0.2, 0.2)),
    );
    commands.spawn((
        Grounded,
        everest,
        Transform::from_rotation(everest.upright()),
        HorizonCulled::sphere(1e5),
        mast,
    ));
}

fn orbit(time: Res<Time>, mut satellites: Query<(&Orbit, &mut GeoPosition)>) {
    for (orbit, mut position) in &mut satellites {
        let (sin, cos) = (orbit.phase + time.elapsed_secs_f64() * 0.02).sin_cos();
        let lon = orbit.node + (sin * orbit.inclination.cos()).atan2(cos);
        let lat = (sin * orbit.inclination.sin()).asin();
        position.0 = Geodetic::new(lon.to_degrees(), lat.to_degrees(), orbit.height);
    }
}

fn stand_on_ground(globe: Res<Globe>, mut things: Query<&mut GeoPosition, With<Grounded>>) {
    for mut position in &mut things {
        position.height = globe.height_at(position.lon, position.lat).unwrap_or(0.0);
    }
}
