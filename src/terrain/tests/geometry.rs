use glam::{DVec3, Vec2};
use proptest::prelude::*;

use super::*;
use crate::{
    cull::{Fit, Occluder, Scaled},
    format::mesh::Surface,
    geodesy::{Ecef, Ellipsoid, Geodetic},
    terrain::{FLOORS, Floor, HeightErrorBound, OccluderShape, Tile, TileBounds},
    testing::segment_depth,
};

const EARTH: Ellipsoid = Ellipsoid::WGS84;

/// Each corner of each triangle, and a point inside it.
fn points_on(tile: &Tile, exaggeration: f64, random: &mut fastrand::Rng) -> Vec<DVec3> {
    let vertex = |index: u32| {
        let uv = tile.surface.uv(index as usize).as_dvec2();
        let height = f64::from(tile.surface.heights[index as usize]) * exaggeration;
        EARTH
            .to_ecef(tile.patch.region().at(uv.x, uv.y).at_height(height))
            .0
    };
    let mut points = Vec::new();
    for corners in tile.surface.triangles().iter() {
        let [a, b, c] = corners.map(vertex);
        points.extend([a, b, c, a.lerp(b, random.f64()).lerp(c, random.f64())]);
    }
    points
}

/// An eye from which a point is only just below the horizon, which is the hardest case.
fn eye_just_out_of_sight(
    occluder: &Occluder,
    point: Scaled,
    over: DVec3,
    random: &mut fastrand::Rng,
) -> Option<DVec3> {
    let height = 10_f64.powf(random.f64() * 7.0);
    let any_way = DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5;
    let away = any_way.reject_from(over).normalize();
    let eye = |angle: f64| (over * angle.cos() + away * angle.sin()) * (occluder.radii() + height);
    let is_hidden = |angle: f64| occluder.horizon(Ecef(eye(angle))).hides(point);
    let mut near = 0.0_f64;
    let mut far = 3.1;
    for _ in 0..40 {
        let between = near.midpoint(far);
        if is_hidden(between) {
            far = between;
        } else {
            near = between;
        }
    }
    is_hidden(far).then(|| eye(far))
}

proptest! {
    #![proptest_config(crate::testing::seeded(300))]

    #[test]
    fn a_tile_lies_in_its_box_and_is_hidden_whenever_its_occludee_is(
        level in 0..15_u8, lon in -180.0..180.0, lat in -90.0..90.0, base in -9000.0..5000.0_f32,
        roughness in 0.0..1.0_f32, exaggeration in 0.0..8.0, seed: u64,
    ) {
        let mut random = fastrand::Rng::with_seed(seed);
        let patch = Tiling::Geographic.tile_at(level, lon, lat).into();
        let relief = 4000.0 * roughness.powi(3);
        let heights = (0..13 * 13).map(|_| base + relief * random.f32().powi(4)).collect();
        let tile = Tile::bare(patch, Arc::new(Surface::grid(12, heights)), 0.0, false, &EARTH);
        let bounds = TileBounds::of_patch(patch, &tile, HeightErrorBound::default(), exaggeration, &EARTH);
        let points = points_on(&tile, exaggeration, &mut random);
        prop_assert!(points.iter().all(|point| bounds.exact_box.distance(*point) < 0.01));

        for shape in OccluderShape::BOTH.repeat(4) {
            let occludee = bounds.occludees[shape];
            let floor = random.usize(..FLOORS - 1);
            let occluder = shape.occluder(&EARTH).shrunk(Floor::at(floor).scale());
            let point = Scaled(occludee.direction * occludee.distances[floor][Fit::Exact]);
            let eye = eye_just_out_of_sight(&occluder, point, occludee.direction, &mut random);
            prop_assert!(eye.is_some() || level < 3);
            if let Some(eye) = eye {
                let is_hidden = |at: &DVec3| segment_depth(occluder.radii(), eye, *at) > -1e-10;
                prop_assert!(points.iter().all(is_hidden));
            }
        }
    }
}

#[test]
fn neighbours_meet_in_height_and_in_slope() {
    assert_neighbours_meet(Tiling::Geographic.tile_at(7, 90.0, 28.0));
    assert_neighbours_meet(Tiling::Geographic.tile_at(9, 86.3, 27.6));
}

fn assert_neighbours_meet(west: TileId) {
    let layers = Stack::embedded(Arc::default());
    let [west, east] = [
        west,
        TileId {
            x: west.x + 1,
            ..west
        },
    ]
    .map(|id| build(&layers, id));
    for v in (0..=8).map(|step| step as f32 / 8.0) {
        assert_eq!(
            west.tile.surface.height_at(Vec2::new(1.0, v)),
            east.tile.surface.height_at(Vec2::new(0.0, v))
        );
    }
    let left = west.graphics.relief;
    let right = east.graphics.relief;
    let rows = left
        .bytes
        .chunks(left.width as usize * 8)
        .zip(right.bytes.chunks(right.width as usize * 8));
    assert!(
        rows.take(left.height as usize)
            .all(|(left, right)| left[left.len() - 8..] == right[..8])
    );
}

#[test]
fn vertices_are_true_to_a_millimetre_near_the_ground_and_every_edge_has_a_skirt() {
    let id = Tiling::Geographic.tile_at(12, 86.9, 28.0);
    let mesh = build(&terrain("ellipsoid"), id).graphics.mesh;
    for (position, &[u, v, ..]) in mesh.positions.iter().zip(&mesh.shapes) {
        let place: Geodetic = id.region().at(u.into(), v.into());
        assert!(
            (mesh.centre + glam::Vec3::from(*position).as_dvec3()).distance(EARTH.to_ecef(place).0)
                < 1e-3
        );
    }
    // Four sides, and both faces of the two cuts between quadrants, with two triangles to a cell.
    let ground = mesh.triangles.iter().sum::<u32>() as usize;
    let cells = 8;
    assert_eq!(
        (
            ground,
            mesh.indices.bytes() / size_of::<[u16; 3]>() - ground
        ),
        (2 * cells * cells, 8 * cells * 2)
    );
}
