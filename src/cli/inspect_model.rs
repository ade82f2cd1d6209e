//! `inspect` for a tileset, a tile or a glTF.

use std::collections::BTreeSet;

use glam::DVec3;
use serde_json::{Value, json};

use super::report::{self, millimetres};
use crate::{
    cull::{BoundingVolume, OrientedBox, local_axes},
    format::{
        model::{Model, Topology},
        text::printable,
        tiles3d::{Refine, Tile, TileContent, Tileset},
    },
    io::{Access, LoadError, Location, runtime},
    layer::sources::models::{is_on_earth, read_root},
    models::GroundProbe,
};

type Facts = Vec<(&'static str, Value)>;

/// Where a volume is on the Earth or, if it is not placed there, only its size.
fn extent_facts(volume: &BoundingVolume) -> Facts {
    let on_earth = Some(volume).filter(|volume| is_on_earth(volume));
    let heights = on_earth.map(|volume| GroundProbe::of(&volume.bounds));
    vec![
        ("placed", json!(on_earth.is_some())),
        (
            "bounds",
            json!(on_earth.map(|volume| volume.region().bounds())),
        ),
        (
            "min_height",
            json!(heights.map(|heights| millimetres(heights.bottom))),
        ),
        (
            "max_height",
            json!(heights.map(|heights| millimetres(heights.top))),
        ),
        (
            "size",
            json!((volume.bounds.half * 2.0).to_array().map(millimetres)),
        ),
    ]
}

/// Every tile in one file, each with its level.
fn tiles_under(root: &Tile) -> Vec<(&Tile, usize)> {
    let mut tiles = vec![(root, 0)];
    let mut next = 0;
    while let Some(&(tile, level)) = tiles.get(next) {
        tiles.extend(tile.children.iter().map(|child| (&**child, level + 1)));
        next += 1;
    }
    tiles
}

fn tileset_facts(tileset: &Tileset) -> Facts {
    let root = &tileset.root;
    let tiles = tiles_under(root);
    let levels = |(tile, level): &(&Tile, usize)| {
        level
            + tile
                .implicit
                .as_ref()
                .map_or(1, |tiling| tiling.available_levels as usize)
    };
    let implicit = tiles.iter().find_map(|(tile, _)| tile.implicit.as_ref());
    let mut facts = vec![
        ("format", json!("3d-tiles")),
        ("version", json!(printable(&tileset.version))),
        ("tiles", json!(tiles.len())),
        (
            "contents",
            json!(
                tiles
                    .iter()
                    .map(|(tile, _)| tile.content_uris.len())
                    .sum::<usize>()
            ),
        ),
        ("levels", json!(tiles.iter().map(levels).max())),
        (
            "implicit",
            json!(implicit.map(|tiling| if tiling.is_octree {
                "octree"
            } else {
                "quadtree"
            })),
        ),
        (
            "refine",
            json!(if root.refine == Some(Refine::Add) {
                "ADD"
            } else {
                "REPLACE"
            }),
        ),
        ("geometric_error", json!(root.geometric_error)),
    ];
    facts.extend(extent_facts(&root.volume.placed(&root.transform)));
    facts
}

fn model_facts(model: &Model) -> Facts {
    model.warnings.iter().for_each(report::warn);
    let names = |names: &mut dyn Iterator<Item = &str>| {
        json!(names.map(printable).collect::<BTreeSet<_>>())
    };
    let tables = model
        .primitives
        .iter()
        .flat_map(|primitive| &primitive.properties);
    let mut facts = vec![
        (
            "format",
            json!(model.formats.first().map(|format| format.to_lowercase())),
        ),
        ("triangles", json!(model.count(Topology::Triangles))),
        ("lines", json!(model.count(Topology::Lines))),
        ("points", json!(model.count(Topology::Points))),
        ("primitives", json!(model.primitives.len())),
        (
            "instances",
            json!(
                model
                    .primitives
                    .iter()
                    .map(|primitive| primitive.instances.len())
                    .sum::<usize>()
            ),
        ),
        ("textures", json!(model.images.len())),
        ("uses", names(&mut model.formats.iter().map(String::as_str))),
        (
            "properties",
            names(&mut tables.flat_map(|table| table.names())),
        ),
        (
            "copyright",
            names(&mut model.copyrights.iter().map(String::as_str)),
        ),
    ];
    if !model.primitives.is_empty() {
        let volume_along =
            |axes| BoundingVolume::of_bounds(OrientedBox::around(axes, model.positions()));
        let volume = volume_along(DVec3::AXES);
        facts.extend(extent_facts(&if is_on_earth(&volume) {
            volume_along(local_axes(volume.bounds.centre))
        } else {
            volume
        }));
    }
    facts
}

pub fn facts(location: &Location) -> Result<Facts, LoadError> {
    let root = runtime().block_on(read_root(&Access::default(), location))?;
    Ok(match &root.content {
        TileContent::Tileset(tileset) => tileset_facts(tileset),
        TileContent::Model(model) => model_facts(model),
    })
}
