//! The tile changes that the renderer has not received yet.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use crate::{
    geodesy::{Patch, Tiling},
    layer::Relief,
    quadtree::Quadtree,
    terrain::{Graphics, ImageryGraphics, Neighbourhood, Texture, Tile},
};

pub enum Upload {
    New(Graphics),
    /// Other textures and lines for the same mesh.
    Changed {
        relief: Option<Texture>,
        imagery_graphics: Option<ImageryGraphics>,
    },
    Gone,
}

/// A tile's relief texture, with its edges matched to its neighbours'.
pub struct Stitched {
    patch: Patch,
    /// The heights that the texture was made from. The tile may have been replaced since.
    relief: Arc<Relief>,
    texture: Texture,
}

#[derive(Default)]
pub struct Uploads {
    /// Parents come before their children.
    pub pending: BTreeMap<Patch, Upload>,
    /// Tiles whose neighbours have changed since their relief was made.
    unstitched: BTreeSet<Patch>,
}

/// A tile's neighbours, each with its column and row offset. Joined polar tiles have none.
fn neighbours(patch: Patch) -> impl Iterator<Item = (i32, i32, Patch)> {
    let steps = (-1..=1).flat_map(|south| (-1..=1).map(move |east| (east, south)));
    let neighbour = move |(east, south)| {
        Some((
            east,
            south,
            Tiling::Geographic
                .neighbour(patch.single()?, east, south)?
                .into(),
        ))
    };
    steps.filter(|step| *step != (0, 0)).filter_map(neighbour)
}

impl Uploads {
    pub fn add(&mut self, tile: &Tile, graphics: Graphics) {
        self.pending.insert(tile.patch, Upload::New(graphics));
        if tile.open_relief.is_some() {
            self.unstitched.insert(tile.patch);
            self.unstitched
                .extend(neighbours(tile.patch).map(|(.., patch)| patch));
        }
    }

    pub fn remove(&mut self, patch: Patch) {
        self.pending.insert(patch, Upload::Gone);
    }

    fn change(
        &mut self,
        patch: Patch,
        new_relief: Option<Texture>,
        new_imagery: Option<ImageryGraphics>,
    ) {
        match self.pending.entry(patch).or_insert(Upload::Changed {
            relief: None,
            imagery_graphics: None,
        }) {
            Upload::New(graphics) => {
                if let Some(texture) = new_relief {
                    graphics.relief = texture;
                }
                if let Some(imagery_graphics) = new_imagery {
                    graphics.imagery_graphics = imagery_graphics;
                }
            }
            Upload::Changed {
                relief,
                imagery_graphics,
            } => {
                *relief = new_relief.or(relief.take());
                *imagery_graphics = new_imagery.or(imagery_graphics.take());
            }
            Upload::Gone => {}
        }
    }

    pub fn replace_imagery(&mut self, patch: Patch, imagery_graphics: ImageryGraphics) {
        self.change(patch, None, Some(imagery_graphics));
    }

    pub fn has_unstitched(&self) -> bool {
        !self.unstitched.is_empty()
    }

    /// Returns a task that stitches a limited number of tiles. It can run on any thread.
    pub fn take_stitching(
        &mut self,
        tree: &Quadtree,
        max: usize,
    ) -> impl FnOnce() -> Vec<Stitched> + use<> {
        let relief = |patch: Patch| tree.tile(patch)?.open_relief.clone();
        let mut work = Vec::new();
        while work.len() < max
            && let Some(patch) = self.unstitched.pop_last()
        {
            let Some(own) = relief(patch) else { continue };
            let around = neighbours(patch)
                .filter_map(|(east, south, patch)| Some((east, south, relief(patch)?)));
            work.push((
                patch,
                Neighbourhood {
                    own,
                    neighbours: around.collect(),
                },
            ));
        }
        let stitch = |(patch, tiles): (Patch, Neighbourhood)| Stitched {
            patch,
            texture: tiles.stitched(),
            relief: tiles.own,
        };
        move || work.into_iter().map(stitch).collect()
    }

    pub fn finish_stitching(&mut self, tree: &Quadtree, stitched: Vec<Stitched>) {
        for Stitched {
            patch,
            relief,
            texture,
        } in stitched
        {
            let present = tree.tile(patch).and_then(|tile| tile.open_relief.as_ref());
            if present.is_some_and(|present| Arc::ptr_eq(present, &relief)) {
                self.change(patch, Some(texture), None);
            }
        }
    }
}
