//! Tests the main guarantee: no mode culls a tile that a ray reaches.

mod questions;
mod rays;
mod shipped;
mod world;

use std::{ops::Range, sync::Arc};

use rays::Triangles;
use world::{HEIGHTS, World};

use super::{Counts, Culling, Planet, Quadtree, Selection, SelectionOptions, Verdict, quad::Quad};
use crate::{
    format::mesh::Surface,
    geodesy::Patch,
    terrain::{OccluderShape, Tile},
};

const SEEDS: Range<u64> = 0..48;
const POLAR_SEEDS: Range<u64> = 0..24;

/// Loads only what the mode itself asks for. `tamper` runs before each selection.
fn settle(world: &World, culling: Culling, tamper: fn(&mut Quadtree)) -> (Quadtree, Selection) {
    let planet = Planet {
        heights: HEIGHTS,
        ..Planet::earth(world.exaggeration, world.splitting)
    };
    let mut tree = Quadtree::new(planet);
    let mut selection = Selection::default();
    loop {
        tamper(&mut tree);
        tree.select(
            &world.view,
            SelectionOptions::new(culling, 2.0),
            &mut selection,
        );
        if selection.wanted.is_empty() {
            return (tree, selection);
        }
        for want in &selection.wanted {
            tree.insert(planet.measure(world.tile(want.patch))).unwrap();
        }
    }
}

/// What is drawn when nothing is culled.
fn all_ground(world: &World) -> Vec<Triangles> {
    let (_, selection) = settle(world, Culling::None, |_| {});
    let triangles =
        |patch| Triangles::new(patch, &world.grid(patch), &world.view, world.exaggeration);
    selection
        .stops
        .iter()
        .map(|stop| triangles(stop.patch))
        .collect()
}

/// The tiles that a ray reaches and some mode does not draw. Adds each mode's verdicts to `verdicts`.
fn wrongly_culled(
    world: &World,
    tamper: fn(&mut Quadtree),
    verdicts: &mut Counts,
) -> Vec<(Culling, Patch)> {
    let whole = all_ground(world);
    let mut reached: Vec<Option<bool>> = vec![None; whole.len()];
    let mut wrong = Vec::new();
    for culling in [
        Culling::Frustum,
        Culling::Sphere,
        Culling::Ellipsoid,
        Culling::Terrain,
    ] {
        let stops = settle(world, culling, tamper).1.stops;
        stops.iter().for_each(|stop| verdicts.add(stop.verdict));
        for (tile, is_reached) in whole.iter().zip(&mut reached) {
            let is_drawn = stops
                .iter()
                .any(|stop| stop.patch == tile.patch && stop.verdict == Verdict::Drawn);
            if !is_drawn && *is_reached.get_or_insert_with(|| tile.is_reached(&world.view, &whole))
            {
                wrong.push((culling, tile.patch));
            }
        }
    }
    wrong
}

fn assert_sound(seeds: Range<u64>, world: fn(u64) -> World) {
    let mut verdicts = Counts::default();
    for seed in seeds {
        assert_eq!(
            wrongly_culled(&world(seed), |_| {}, &mut verdicts),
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
    assert_sound(SEEDS, World::new);
}

#[test]
fn nor_where_polar_tiles_are_joined() {
    for seed in POLAR_SEEDS {
        let stops = settle(&World::polar(seed), Culling::Terrain, |_| {})
            .1
            .stops;
        let mut drawn = stops.iter().filter(|stop| stop.verdict == Verdict::Drawn);
        assert!(drawn.any(|stop| stop.patch.columns() > 1), "world {seed}");
    }
    assert_sound(POLAR_SEEDS, World::polar);
}

#[test]
#[ignore = "takes minutes"]
fn nor_in_many_more_worlds() {
    assert_sound(SEEDS.end..2000, World::new);
    assert_sound(POLAR_SEEDS.end..500, World::polar);
}

#[test]
fn the_rays_catch_an_occluder_whose_floor_is_left_at_zero() {
    fn zero(quad: &mut Quad) {
        for shape in OccluderShape::BOTH {
            quad.occludees[shape].floors = Default::default();
            quad.occludees[shape].floors_under_tops = Default::default();
        }
        quad.children
            .iter_mut()
            .flatten()
            .for_each(|children| zero(Arc::make_mut(children)));
    }
    let zero_floors = |tree: &mut Quadtree| zero(Arc::make_mut(&mut tree.roots));
    let mut outcomes = SEEDS
        .flat_map(|seed| wrongly_culled(&World::new(seed), zero_floors, &mut Counts::default()));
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
                planet.bounds(tile.patch, &tile, quad.nodes[lane].error_bound),
            );
        }
        quad.children
            .iter_mut()
            .flatten()
            .for_each(|children| raise(planet, Arc::make_mut(children)));
    }
    let raise_crests = |tree: &mut Quadtree| raise(&tree.planet, Arc::make_mut(&mut tree.roots));
    let mut outcomes = SEEDS
        .flat_map(|seed| wrongly_culled(&World::new(seed), raise_crests, &mut Counts::default()));
    assert_eq!(
        outcomes.next().map(|(culling, _)| culling),
        Some(Culling::Terrain)
    );
}
