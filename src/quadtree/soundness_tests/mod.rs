//! The rule above all others: no mode culls a tile that a ray reaches.

mod questions;
mod rays;
mod shipped;
mod world;

use std::{ops::Range, sync::Arc};

use rays::Patch;
use world::{HEIGHTS, World};

use super::{Counts, Culling, Planet, Quadtree, Rules, Selection, Verdict, quad::Quad};
use crate::{
    format::mesh::Surface,
    geodesy::{Splitting, TileId},
    terrain::{Shape, Tile},
};

const SEEDS: Range<u64> = 0..48;

/// Loads only what the mode itself asks for. `tamper` runs before each selection.
fn settle(world: &World, culling: Culling, tamper: fn(&mut Quadtree)) -> (Quadtree, Selection) {
    let planet = Planet {
        heights: HEIGHTS,
        ..Planet::earth(world.exaggeration, Splitting::Regular)
    };
    let mut tree = Quadtree::new(planet);
    let mut selection = Selection::default();
    loop {
        tamper(&mut tree);
        tree.select(&world.view, Rules::new(culling, 2.0), &mut selection);
        if selection.wanted.is_empty() {
            return (tree, selection);
        }
        selection
            .wanted()
            .for_each(|id| assert!(tree.insert(planet.measure(world.tile(id))).is_ok()));
    }
}

/// What is drawn when nothing is culled.
fn all_ground(world: &World) -> Vec<Patch> {
    let (_, selection) = settle(world, Culling::None, |_| {});
    let patch = |id| Patch::new(id, &world.grid(id), &world.view, world.exaggeration);
    selection.stops.iter().map(|stop| patch(stop.id)).collect()
}

/// The tiles that a ray reaches and some mode does not draw. Adds each mode's verdicts to `verdicts`.
fn wrongly_culled(
    seed: u64,
    tamper: fn(&mut Quadtree),
    verdicts: &mut Counts,
) -> Vec<(Culling, TileId)> {
    let world = World::new(seed);
    let whole = all_ground(&world);
    let mut reached: Vec<Option<bool>> = vec![None; whole.len()];
    let mut wrong = Vec::new();
    for culling in [
        Culling::Frustum,
        Culling::Sphere,
        Culling::Ellipsoid,
        Culling::Terrain,
    ] {
        let stops = settle(&world, culling, tamper).1.stops;
        stops.iter().for_each(|stop| verdicts.add(stop.verdict));
        for (patch, is_reached) in whole.iter().zip(&mut reached) {
            let is_drawn = stops
                .iter()
                .any(|stop| stop.id == patch.id && stop.verdict == Verdict::Drawn);
            if !is_drawn && *is_reached.get_or_insert_with(|| patch.is_reached(&world.view, &whole))
            {
                wrong.push((culling, patch.id));
            }
        }
    }
    wrong
}

fn assert_sound(seeds: Range<u64>) {
    let mut verdicts = Counts::default();
    for seed in seeds {
        assert_eq!(
            wrongly_culled(seed, |_| {}, &mut verdicts),
            [],
            "world {seed}"
        );
    }
    assert!(
        Verdict::ALL
            .iter()
            .all(|verdict| verdicts.of(*verdict) > 300),
        "too little was culled: {verdicts:?}"
    );
}

#[test]
fn no_mode_culls_a_tile_that_a_ray_reaches() {
    assert_sound(SEEDS);
}

#[test]
#[ignore = "takes minutes"]
fn nor_in_many_more_worlds() {
    assert_sound(SEEDS.end..2000);
}

#[test]
fn the_rays_catch_an_occluder_whose_floor_is_left_at_zero() {
    fn zero(quad: &mut Quad) {
        for shape in Shape::BOTH {
            quad.occludees[shape].floors = Default::default();
            quad.occludees[shape].floors_under_tops = Default::default();
        }
        quad.children
            .iter_mut()
            .flatten()
            .for_each(|children| zero(Arc::make_mut(children)));
    }
    let zero_floors = |tree: &mut Quadtree| zero(Arc::make_mut(&mut tree.roots));
    let mut outcomes =
        SEEDS.flat_map(|seed| wrongly_culled(seed, zero_floors, &mut Counts::default()));
    assert!(outcomes.any(|(culling, _)| culling == Culling::Ellipsoid));
}

#[test]
fn the_rays_catch_a_skyline_that_stands_too_high() {
    /// Gives each tile the crests of the same ground a quarter of its error higher: about half a pixel.
    fn raise(planet: &Planet, quad: &mut Quad) {
        for lane in quad.loaded.iter() {
            let mut tile = Tile::clone(quad.nodes[lane].tile.as_ref().unwrap());
            let mut higher = Surface::clone(&tile.surface);
            higher
                .heights
                .iter_mut()
                .for_each(|height| *height += quad.error / 4.0);
            tile.crest_lines =
                Tile::bare(tile.patch, higher.into(), 0.0, false, &planet.ellipsoid).crest_lines;
            quad.set_bounds(
                lane,
                planet.bounds(tile.patch, &tile, quad.nodes[lane].stray),
            );
        }
        quad.children
            .iter_mut()
            .flatten()
            .for_each(|children| raise(planet, Arc::make_mut(children)));
    }
    let raise_crests = |tree: &mut Quadtree| raise(&tree.planet, Arc::make_mut(&mut tree.roots));
    let mut outcomes =
        SEEDS.flat_map(|seed| wrongly_culled(seed, raise_crests, &mut Counts::default()));
    assert_eq!(
        outcomes.next().map(|(culling, _)| culling),
        Some(Culling::Terrain)
    );
}
