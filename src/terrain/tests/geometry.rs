use glam::{DVec3, Vec2};
use proptest::prelude::*;

use super::*;
use crate::{
    cull::{Fit, Scaled},
    format::mesh::Surface,
    geodesy::{Ellipsoid, Geodetic},
    terrain::{FLOORS, Floor, Shape, Stray, Tile, TileBounds},
    testing::segment_depth,
};

const EARTH: Ellipsoid = Ellipsoid::WGS84;

proptest! {
    #![proptest_config(crate::testing::seeded(300))]
    #[test]
    fn a_tile_lies_in_its_box_and_is_hidden_whenever_its_occludee_is(
        level in 0..15_u8, lon in -180.0..180.0, lat in -90.0..90.0, base in -9000.0..5000.0_f32,
        roughness in 0.0..1.0_f32, exaggeration in 0.0..8.0, seed: u64,
    ) {
        let mut random = fastrand::Rng::with_seed(seed);
let id = Tiling::Geographic.tile_at(level, lon, lat);
        let heights = (0..13 * 13).map(|_| base + 4000.0 * roughness.powi(3) * random.f32().powi(4)).collect();
        let tile = Tile::bare(id.into(), Arc::new(Surface::grid(12, heights)), 0.0, false, &EARTH);
        let bounds = TileBounds::of_patch(id.into(), &tile, Stray::default(), exaggeration, &EARTH);
        let vertex = |index: u32| {
            let uv = tile.surface.uv(index as usize).as_dvec2();
let height = tile.surface.heights[index as usize];
            EARTH.to_ecef(id.region().at(uv.x, uv.y).at_height(f64::from(height) * exaggeration)).0
        };
        let with_inner = |[a, b, c]: [DVec3; 3]| [a, b, c, a.lerp(b, random.f64()).lerp(c, random.f64())];
        let points: Vec<_> = tile.surface.triangles().iter().map(|corners| corners.map(vertex)).flat_map(with_inner).collect();
        prop_assert!(points.iter().all(|point| bounds.exact_box.distance(*point) < 0.01));

        for shape in [Shape::Sphere, Shape::Ellipsoid].repeat(4) {
            let occludee = bounds.occludees[shape];
let floor = random.usize(..FLOORS - 1);
            let occluder = shape.occluder(&EARTH).shrunk(Floor::at(floor).scale());
            let point = Scaled(occludee.direction * occludee.distances[floor][Fit::Exact]);
            // The eye backs away until the point has only just set, which is the hardest case.
            let from = occludee.direction;
let height = 10_f64.powf(random.f64() * 7.0);
            let away = DVec3::new(random.f64() - 0.5, random.f64() - 0.5, random.f64() - 0.5).reject_from(from).normalize();
            let eye = |angle: f64| (from * angle.cos() + away * angle.sin()) * (occluder.radii() + height);
            let is_hidden = |angle: f64| occluder.horizon(crate::geodesy::Ecef(eye(angle))).hides(point);
            let halve = |(near, far): (f64, f64), _| if is_hidden(near.midpoint(far)) { (near, near.midpoint(far)) } else { (near.midpoint(far), far) };
            let (_, angle) = (0..40).fold((0.0, 3.1), halve);
            prop_assert!(is_hidden(angle) || level < 3);
            if is_hidden(angle) {
                prop_assert!(points.iter().all(|point| segment_depth(occluder.radii(), eye(angle), *point) > -1e-10));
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
