//! Makes neighbouring meshes that have no normals agree on the slopes along their edge, so that no seam shows.

use std::{ops::RangeInclusive, sync::Arc};

use glam::Vec2;

use crate::{layer::Relief, terrain::Texture};

/// A tile's relief, and those of the tiles round it.
pub struct Neighbourhood {
    pub own: Arc<Relief>,
    /// Each neighbour with its column and row offset.
    pub neighbours: Vec<(i32, i32, Arc<Relief>)>,
}

/// The offsets of the tiles that share a texel, along one axis.
fn sharers(at: usize, count: usize) -> RangeInclusive<i32> {
    -i32::from(at == 0)..=i32::from(at == count - 1)
}

impl Neighbourhood {
    /// The relief texture, with each edge's slopes averaged with the neighbour's. The neighbour computes the same
    /// averages.
    pub fn stitched(&self) -> Texture {
        let [width, height] = self.own.size;
        let mut texels = self.own.texels.clone();
        for (index, texel) in texels.iter_mut().enumerate() {
            let column = index % width;
            let row = index / width;
            if (1..width - 1).contains(&column) && (1..height - 1).contains(&row) {
                continue;
            }
            let place = Vec2::new(
                column as f32 / (width - 1) as f32,
                row as f32 / (height - 1) as f32,
            );
            let mut sum = *texel;
            let mut count = 1.0;
            for (east, south, relief) in &self.neighbours {
                if sharers(column, width).contains(east) && sharers(row, height).contains(south) {
                    sum += relief.sample(place - Vec2::new(*east as f32, *south as f32));
                    count += 1.0;
                }
            }
            texel.x = sum.x / count;
            texel.y = sum.y / count;
        }
        Texture::floats(texels, self.own.size)
    }
}
