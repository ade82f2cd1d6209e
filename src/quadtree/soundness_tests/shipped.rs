//! Casts the same rays through the program's real layers and padding. Each needle and slot is narrower than a coarse
//! tile's samples.

use std::sync::Arc;

use super::rays::Triangles;
use crate::{
    cull::View,
    geodesy::{Ellipsoid, Geodetic, Pose},
    layer::Stack,
    quadtree::{Counts, Culling, Verdict},
    stream::{Streamer, TilesetOptions},
    terrain::Tile,
    testing::{files, stacks::terrains},
};

/// The south-west corner of a cell in the open Pacific.
const WEST: f64 = -130.0;
const SOUTH: f64 = -30.0;
const CELL_NAME: &str = "S30W130.hgt";
const SIDE: usize = 1201;

/// Needles on a plain, behind a wall that has slots in it if the seed is odd.
fn cell(seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut heights = vec![0; SIDE * SIDE];
    for _ in 0..12 {
        let corner = random.usize(50..600) * SIDE + random.usize(400..800);
        let metres = random.i16(300..1500);
        for offset in (0..9).map(|index| index / 3 * SIDE + index % 3) {
            heights[corner + offset] = metres;
        }
    }
    if seed % 2 == 1 {
        let slots = [(); 5].map(|()| random.usize(520..680));
        let row = random.usize(700..900);
        for column in (0..SIDE).filter(|column| slots.iter().all(|slot| slot.abs_diff(*column) > 1))
        {
            (row..row + 20).for_each(|row| heights[row * SIDE + column] = 1200);
        }
    }
    files::hgt(|column, row| heights[row * SIDE + column])
}

fn settled(stack: &Arc<Stack>, view: &View, culling: Culling) -> Streamer {
    let mut streamer = Streamer::new(
        stack.clone(),
        TilesetOptions {
            culling,
            ..TilesetOptions::default()
        },
    );
    assert_eq!(streamer.settle(view, |_, _| {}).failed, 0);
    streamer
}

fn grid(tile: &Tile) -> Vec<Geodetic> {
    let place = |(vertex, height): (usize, &f32)| {
        let uv = tile.surface.uv(vertex).as_dvec2();
        tile.patch
            .region()
            .at(uv.x, uv.y)
            .at_height((*height).into())
    };
    tile.surface.heights.iter().enumerate().map(place).collect()
}

#[test]
fn no_mode_culls_a_needle_or_what_shows_through_a_slot() {
    let mut verdicts = Counts::default();
    for seed in 0..8 {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(CELL_NAME);
        files::write(&path, cell(seed));
        let stack = Arc::new(terrains(&[&format!("{}#datum=ellipsoid", path.display())]));
        let pose = Pose::at(WEST + 0.5, SOUTH + 0.02, 5.0 + 20.0 * seed as f64, 0.0, 0.0);
        let view = View::from_pose(&Ellipsoid::WGS84, &pose, 25.0, [1000, 200]);

        let all = settled(&stack, &view, Culling::Frustum);
        let drawn = all
            .selection()
            .stops
            .iter()
            .filter(|stop| stop.verdict == Verdict::Drawn);
        let whole: Vec<_> = drawn
            .map(|stop| {
                Triangles::new(
                    stop.patch,
                    &grid(all.tree().tile(stop.patch).unwrap()),
                    &view,
                    1.0,
                )
            })
            .collect();
        for culling in [Culling::Sphere, Culling::Ellipsoid, Culling::Terrain] {
            let culled = settled(&stack, &view, culling);
            let stops = &culled.selection().stops;
            stops.iter().for_each(|stop| verdicts.add(stop.verdict));
            for tile in &whole {
                let is_drawn = stops
                    .iter()
                    .any(|stop| stop.patch == tile.patch && stop.verdict == Verdict::Drawn);
                assert!(
                    is_drawn || !tile.is_reached(&view, &whole),
                    "{culling:?} culls {} in world {seed}",
                    tile.patch
                );
            }
        }
    }
    assert!(
        Verdict::ALL
            .iter()
            .all(|verdict| verdicts.of(*verdict) > 20),
        "too little was culled: {verdicts:?}"
    );
}
