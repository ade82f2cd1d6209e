//! Tests the tree's byte count, on which the memory limit depends.

use std::sync::Arc;

use super::{Planet, Quadtree};
use crate::{
    format::mesh::Surface,
    geodesy::{Ellipsoid, Patch, Splitting, Tiling},
    terrain::{RENDERER_BYTES, Tile},
    testing::allocations::kept_by,
};

fn insert(tree: &mut Quadtree, patch: Patch) {
    let surface = Arc::new(Surface::grid(8, vec![100.0; 9 * 9]));
    let mut tile = Tile::bare(patch, surface, 10.0, true, &Ellipsoid::WGS84);
    tile.envelope = Some(tile.spans.clone());
    tree.insert(tree.planet().measure(Arc::new(tile))).unwrap();
}

fn insert_children(tree: &mut Quadtree, parent: Patch) {
    for child in parent.children(Splitting::Regular).into_iter().flatten() {
        insert(tree, child);
    }
}

#[test]
fn a_tree_counts_the_bytes_that_its_tiles_hold() {
    let patch_at = |level| Patch::from(Tiling::Geographic.tile_at(level, 11.0, 47.0));
    let mut tree = Quadtree::new(Planet::earth(1.0, Splitting::Regular));
    for level in 0..=8 {
        insert(&mut tree, patch_at(level));
    }
    let counted = |tree: &Quadtree| tree.bytes() - tree.loaded() * RENDERER_BYTES;

    let before = counted(&tree);
    let kept = kept_by(|| {
        for level in 8..14 {
            insert_children(&mut tree, patch_at(level));
        }
    });
    let added = counted(&tree) - before;
    assert!(
        (kept..kept + kept / 10).contains(&added),
        "counted {added} bytes, and kept {kept}"
    );
}
