//! Quantized-mesh and heightmap layers: availability, parent layers, and upsampling where tiles run out.

use std::{
    collections::HashMap,
    iter::successors,
    sync::{Arc, Mutex},
};

use glam::{Vec2, Vec4};

use super::{
    Relief,
    earth::Earth,
    ground::{Depth, Ground, Outlook, sampled_surface},
    lattice::{Coverage, Lattice, texture_cells},
};
use crate::{
    format::{
        Decoded,
        manifest::availability::Availability,
        mesh::{GRID_CELLS, MeshFormat, Surface},
    },
    geodesy::{MAX_LEVEL, MERCATOR_LIMIT, Region, TileId, Tiling},
    io::{Fault, Memo, lock},
    source::{Tileset, embedded::GEOID},
};

const MEMO_BYTES: usize = 48 << 20;

struct SourceTile {
    surface: Arc<Surface>,
    relief: Arc<Relief>,
    missing_children: u8,
}

pub struct MeshLayer {
    pub tileset: Tileset,
    pub coverage: Coverage,
    adds_geoid: bool,
    /// Keyed by how many parent layers down the tile is.
    tiles: Memo<(usize, TileId), Option<Arc<SourceTile>>>,
    /// What tiles' metadata lists below them.
    listings: Mutex<HashMap<(usize, TileId), Availability>>,
}

/// What source tiles give at the places of one lattice: heights in `x`, or relief texels.
struct Gathered {
    lattice: Lattice,
    shares: Vec<f32>,
    values: Vec<Option<Vec4>>,
}

impl Gathered {
    fn new(lattice: &Lattice, coverage: &Coverage) -> Self {
        let (lattice, shares) = coverage.gather(lattice);
        Self {
            values: vec![None; shares.len()],
            lattice,
            shares,
        }
    }

    fn fill(&mut self, source: &Region, value_at: impl Fn(Vec2) -> Vec4) {
        for (value, (lon, lat)) in self
            .values
            .iter_mut()
            .zip(self.lattice.places())
            .filter(|(value, _)| value.is_none())
        {
            let place = Vec2::new(
                ((lon - source.west) / source.width()) as f32,
                ((source.north - lat) / source.height()) as f32,
            );
            *value = ((place - 0.5).abs().max_element() <= 0.500_001).then(|| value_at(place));
        }
    }

    fn is_full(&self) -> bool {
        self.values
            .iter()
            .zip(&self.shares)
            .all(|(value, share)| value.is_some() || *share == 0.0)
    }

    fn over(self, base: impl FnOnce() -> Vec<Vec4>) -> Vec<Vec4> {
        let is_whole = self
            .values
            .iter()
            .zip(&self.shares)
            .all(|(value, share)| value.is_some() && *share == 1.0);
        let base = if is_whole {
            vec![Vec4::ZERO; self.shares.len()]
        } else {
            base()
        };
        let layered = base.into_iter().zip(self.values).zip(self.shares);
        layered
            .map(|((base, value), share)| value.map_or(base, |value| base.lerp(value, share)))
            .collect()
    }
}

impl MeshLayer {
    pub fn new(tileset: Tileset, adds_geoid: bool) -> Self {
        let layers = successors(Some(&tileset), |layer| layer.parent.as_deref());
        let mut region = layers
            .map(Tileset::coverage)
            .fold(tileset.coverage(), |all, region| all.union(&region));
        if tileset.tiling() == Tiling::Mercator {
            (region.south, region.north) = (
                region.south.max(-MERCATOR_LIMIT),
                region.north.min(MERCATOR_LIMIT),
            );
        }
        let weigh = |tile: &Option<Arc<SourceTile>>| {
            tile.as_ref()
                .map_or(0, |tile| tile.surface.bytes() + tile.relief.bytes())
        };
        let tiles = Memo::new(MEMO_BYTES, weigh);
        Self {
            coverage: Coverage::feathered(region),
            tileset,
            adds_geoid,
            tiles,
            listings: Mutex::default(),
        }
    }

    pub fn layers(&self) -> impl Iterator<Item = (usize, &Tileset)> {
        successors(Some(&self.tileset), |layer| layer.parent.as_deref()).enumerate()
    }

    fn decode(
        &self,
        (index, layer): (usize, &Tileset),
        id: TileId,
        bytes: &[u8],
    ) -> Decoded<Arc<SourceTile>> {
        let (mut tile, region) = (
            layer
                .manifest
                .mesh
                .unwrap_or(MeshFormat::Quantized)
                .decode(bytes)?,
            layer.tiling().region(id),
        );
        let mut surface = Surface::from_mesh(&tile)?;
        let relief = Arc::new(Relief::from_mesh(&tile, &surface, &region));
        for vertex in (0..surface.heights.len()).filter(|_| self.adds_geoid) {
            let place = region.at(surface.uv(vertex).x.into(), surface.uv(vertex).y.into());
            surface.heights[vertex] += GEOID.interpolate(place.lon, place.lat);
        }
        if layer
            .manifest
            .metadata_interval
            .is_some_and(|interval| id.level.is_multiple_of(interval))
        {
            lock(&self.listings).insert((index, id), tile.available.take().unwrap_or_default());
        }
        let missing_children = tile
            .children
            .filter(|_| layer.manifest.available.is_none())
            .map_or(0, |present| !present & 15);
        Ok(Arc::new(SourceTile {
            surface: Arc::new(surface),
            relief,
            missing_children,
        }))
    }

    /// Whether a layer lists a tile; `None` if it does not say.
    fn lists(&self, (index, layer): (usize, &Tileset), id: TileId) -> Option<bool> {
        if id.level > layer.max_level() || !layer.tiling().region(id).overlaps(&layer.coverage()) {
            return Some(false);
        }
        let in_manifest = layer
            .manifest
            .available
            .as_ref()
            .map(|available| available.lists(id, 0));
        match layer.manifest.metadata_interval {
            Some(interval) if id.level > 0 && in_manifest != Some(true) => {
                let listings = lock(&self.listings);
                let lists_it = |level: u8| {
                    listings
                        .get(&(index, id.ancestor(level)))
                        .is_some_and(|found| found.lists(id, level + 1))
                };
                Some((0..id.level).step_by(interval.into()).any(lists_it))
            }
            _ => in_manifest.or((id.level < layer.manifest.min_level).then_some(false)),
        }
    }

    async fn fetch(
        &self,
        layer: (usize, &Tileset),
        id: TileId,
    ) -> Result<Option<Arc<SourceTile>>, Fault> {
        if self.lists(layer, id) == Some(false) {
            return Ok(None);
        }
        self.tiles
            .get(
                (layer.0, id),
                layer.1.tile(id, |bytes| self.decode(layer, id, bytes)),
            )
            .await
    }

    /// Loads the ancestors of a tile whose metadata says whether it exists.
    async fn learn_about(&self, layer: (usize, &Tileset), id: TileId) -> Result<(), Fault> {
        let Some(interval) = layer.1.manifest.metadata_interval else {
            return Ok(());
        };
        for level in (0..id.level).step_by(interval.into()) {
            if !lock(&self.listings).contains_key(&(layer.0, id.ancestor(level))) {
                self.fetch(layer, id.ancestor(level)).await?;
            }
        }
        Ok(())
    }

    /// The tile from the first layer that has it.
    async fn tile(&self, id: TileId) -> Result<Option<Arc<SourceTile>>, Fault> {
        for layer in self.layers().collect::<Vec<_>>() {
            self.learn_about(layer, id).await?;
            if let Some(tile) = self.fetch(layer, id).await? {
                return Ok(Some(tile));
            }
        }
        Ok(None)
    }

    /// Whether any child of a source tile may exist.
    async fn goes_deeper(&self, id: TileId, was_found: bool) -> Result<bool, Fault> {
        for layer in self
            .layers()
            .filter(|_| id.level < MAX_LEVEL)
            .collect::<Vec<_>>()
        {
            self.learn_about(layer, id.child(0)).await?;
            if (0..4).any(|quadrant| self.lists(layer, id.child(quadrant)).unwrap_or(was_found)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The source level whose tiles are as tall as this one.
    fn level_for(&self, id: TileId) -> u8 {
        let stretch = id
            .region()
            .widest_cosine()
            .max(MERCATOR_LIMIT.to_radians().cos());
        let shift = if self.tileset.tiling() == Tiling::Mercator {
            (1.0 + stretch.log2()).round()
        } else {
            0.0
        };
        ((f64::from(id.level) + shift) as u8).min(MAX_LEVEL)
    }

    /// `None` where the layer has nothing, with what may yet appear further down.
    pub async fn ground(&self, id: TileId, above: Depth) -> Result<Result<Ground, Outlook>, Fault> {
        if !self.coverage.reaches(&id.region()) {
            return Ok(Err(Outlook::Same));
        }
        let is_geographic = self.tileset.tiling() == Tiling::Geographic;
        let is_missing = is_geographic && above.missing_children >> id.quadrant() & 1 == 1;
        let ends_at = above.ends_at.or(is_missing.then(|| id.level - 1));
        let level = self.level_for(id).min(ends_at.unwrap_or(MAX_LEVEL));
        if is_geographic
            && level == id.level
            && self.coverage.region.encloses(&id.region())
            && let Some(tile) = self.tile(id).await?
        {
            let is_last = tile.missing_children == 15 || !self.goes_deeper(id, true).await?;
            let depth = Depth {
                ends_at: is_last.then_some(level),
                missing_children: tile.missing_children,
            };
            let outlook = if is_last {
                Outlook::Smoother
            } else {
                Outlook::Finer
            };
            return Ok(Ok(Ground {
                surface: tile.surface.clone(),
                relief: tile.relief.clone(),
                depth,
                outlook,
            }));
        }
        self.sampled(id, level, ends_at).await
    }

    async fn sampled(
        &self,
        id: TileId,
        wanted: u8,
        ends_at: Option<u8>,
    ) -> Result<Result<Ground, Outlook>, Fault> {
        let (region, tiling) = (id.region(), self.tileset.tiling());
        let (mesh_lattice, size) = (
            Lattice::new(&region, [GRID_CELLS + 1; 2], 0),
            texture_cells(&region, f64::MAX, 64),
        );
        let size = size.map(|cells| {
            (cells >> (self.level_for(id) - wanted).saturating_sub(1).min(3)).max(4) + 1
        });
        let mut heights = Gathered::new(&mesh_lattice, &self.coverage);
        let mut texels = Gathered::new(&Lattice::new(&region, size, 0), &self.coverage);
        let (mut finest, mut goes_deeper, mut has_open_edges) = (None, false, false);
        for level in (0..=wanted).rev() {
            for source in tiling
                .covering(level, &heights.lattice.extent())
                .collect::<Vec<_>>()
            {
                let tile = self.tile(source).await?;
                goes_deeper |= level == wanted
                    && ends_at != Some(level)
                    && self.goes_deeper(source, tile.is_some()).await?;
                let Some(tile) = tile else { continue };
                heights.fill(&tiling.region(source), |place| {
                    Vec4::X * tile.surface.height_at(place)
                });
                texels.fill(&tiling.region(source), |place| tile.relief.sample(place));
                (finest, has_open_edges) = (
                    finest.or(Some(level)),
                    has_open_edges || tile.relief.has_open_edges,
                );
            }
            if heights.is_full() && texels.is_full() {
                break;
            }
        }
        if finest.is_none() {
            let first_listed = self
                .tileset
                .manifest
                .available
                .as_ref()
                .map(|available| available.shallowest());
            let may_appear = goes_deeper || first_listed.is_none_or(|first| first > Some(wanted));
            return Ok(Err(if may_appear {
                Outlook::Unknown
            } else {
                Outlook::Same
            }));
        }
        let heights = heights.over(|| {
            Earth::DEFAULT
                .spots(&mesh_lattice, false)
                .iter()
                .map(|spot| Vec4::X * spot.height)
                .collect()
        });
        let texels = texels.over(|| {
            let bordered = Lattice::new(&region, size, 1);
            Relief::from_spots(&bordered, &Earth::DEFAULT.spots(&bordered, true), false).texels
        });
        Ok(Ok(Ground {
            surface: sampled_surface(id, heights.iter().map(|height| height.x).collect()),
            relief: Arc::new(Relief {
                size,
                texels,
                has_open_edges,
            }),
            depth: Depth {
                ends_at: finest.filter(|_| !goes_deeper),
                missing_children: 0,
            },
            outlook: if goes_deeper {
                Outlook::Finer
            } else {
                Outlook::Smoother
            },
        }))
    }
}
