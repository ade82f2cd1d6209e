//! The models that may block a measurement, loaded at full detail whatever the camera sees.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    sync::{Arc, LazyLock},
};

use futures_util::future::join_all;
use glam::DVec3;

use super::{ground::EARTH, ray_path::RayPath};
use crate::{
    cull::OrientedBox,
    format::tiles3d::Refine,
    geodesy::Geodetic,
    io::{ESSENTIAL_ATTEMPTS, ErrorKind, LoadError, LruCache, compute, with_retries},
    layer::{
        Stack,
        model_tile::{LoadContext, SharedTile},
    },
    models::{Bvh, Content, ContentBounds, ContentHit, extent_of},
};

/// Content may lie outside its volume, so a tile is loaded if it comes within its own radius, up to this many metres.
const MAX_VOLUME_ERROR: f64 = 200.0;
const MAX_TILES: usize = 500_000;
const TILES_AT_ONCE: usize = 16;
const CACHE_BYTES: usize = 64 << 20;
/// A bent path is traced as straight segments that stay within this many metres of it.
const PATH_TOLERANCE: f64 = 0.02;
/// A path's ends are not blocked by a surface within this many metres, since they may stand on it.
const END_CLEARANCE: f64 = 0.01;
/// No model is higher than this many metres.
const HIGHEST: f64 = 1e6;

/// What blocks a sight line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The ground, or the sea over it.
    Terrain,
    /// A building or another model.
    #[non_exhaustive]
    Model {
        /// The layer, as it was named.
        layer: String,
        /// The tile's URI.
        tile: String,
        /// The names and values of the feature's properties, if it has any.
        properties: Vec<(String, String)>,
    },
}

/// A rectangle of the ground, and everything above and below it.
#[derive(Clone, Copy)]
pub struct Footprint {
    centre: DVec3,
    /// Two level unit vectors, and the half size along each.
    axes: [DVec3; 2],
    half: [f64; 2],
}

/// A tile's content without textures, and the trees that it leads to.
#[derive(Default)]
struct SolidTile {
    content: Option<Arc<Content>>,
    external_roots: Vec<SharedTile>,
}

/// A tile to visit. Its key is a hash of its path from the root, since one URI may be placed many times.
struct Waiting {
    tile: SharedTile,
    layer: Arc<str>,
    key: u64,
}

struct PlacedContent {
    layer: Arc<str>,
    tile: SharedTile,
    content: Arc<Content>,
}

pub struct Obstacles {
    contents: Vec<PlacedContent>,
    bvh: Bvh,
}

#[derive(Clone, Copy)]
pub struct ObstacleHit {
    content: usize,
    hit: ContentHit,
}

static CACHE: LazyLock<LruCache<u64, Arc<SolidTile>>> = LazyLock::new(|| {
    LruCache::new(CACHE_BYTES, |tile| {
        tile.content.as_ref().map_or(0, |content| content.bytes)
    })
});

fn hash_of(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl Footprint {
    /// A square round a place. `radius` is in metres.
    pub fn around(place: Geodetic, radius: f64) -> Self {
        /// The verticals at the square's edge lean outwards, by less than this share of the radius.
        const LEAN: f64 = 0.01;
        let frame = place.local_frame();
        Self {
            centre: EARTH.to_ecef(place).0,
            axes: [frame.east, frame.north],
            half: [radius * (1.0 + LEAN); 2],
        }
    }

    /// A strip under a path.
    pub fn under(path: &RayPath) -> Self {
        /// The verticals along a path are not quite in one plane. This share of its length allows for that.
        const TWIST: f64 = 1e-4;
        let middle = path.at(0.5);
        let frame = middle.local_frame();
        let along = (path.to - path.from)
            .reject_from_normalized(frame.up)
            .normalize_or(frame.east);
        let margin = path.length() * TWIST;
        Self {
            centre: path.from.midpoint(path.to),
            axes: [along, frame.up.cross(along)],
            half: [(path.to - path.from).dot(along) / 2.0 + margin, margin],
        }
    }

    fn meets(&self, bounds: &OrientedBox) -> bool {
        let up = self.axes[0].cross(self.axes[1]);
        let is_on_this_side = up.dot(bounds.centre) + bounds.reach(up) > 0.0;
        let overlaps = |side: usize| {
            let axis = self.axes[side];
            axis.dot(bounds.centre - self.centre).abs() <= self.half[side] + bounds.reach(axis)
        };
        is_on_this_side && overlaps(0) && overlaps(1)
    }
}

impl Waiting {
    fn is_near(&self, footprint: &Footprint) -> bool {
        let bounds = &self.tile.header().volume.bounds;
        footprint.meets(&bounds.grown(bounds.half.length().min(MAX_VOLUME_ERROR)))
    }

    fn descendants(&self, kind: &str, tiles: Vec<SharedTile>) -> impl Iterator<Item = Self> {
        let waiting = move |(number, tile)| Self {
            tile,
            layer: self.layer.clone(),
            key: hash_of((self.key, kind, number)),
        };
        tiles.into_iter().enumerate().map(waiting)
    }

    async fn load(&self, stack: &Stack) -> Result<Arc<SolidTile>, LoadError> {
        let load = async {
            let context = LoadContext {
                ground: stack,
                with_textures: false,
            };
            let loaded = with_retries(ESSENTIAL_ATTEMPTS, || self.tile.load(context)).await?;
            let solid = move || SolidTile {
                content: ContentBounds::of(&loaded.model)
                    .map(|bounds| Arc::new(Content::new(loaded.model, bounds, true))),
                external_roots: loaded.external_roots,
            };
            compute(solid).await.map(Arc::new)
        };
        CACHE.get(self.key, load).await
    }

    /// The tile's content if that is part of the full detail, and the tiles under it.
    async fn visit(
        &self,
        stack: &Stack,
        footprint: &Footprint,
    ) -> Result<(Option<Arc<Content>>, Vec<Self>), LoadError> {
        let header = self.tile.header();
        let has_content = !header.content_names.is_empty();
        let children = if header.geometric_error > 0.0 || !has_content {
            self.tile.children()
        } else {
            Vec::new()
        };
        let is_replaced = header.refine == Refine::Replace && !children.is_empty();
        let mut under: Vec<_> = self.descendants("child", children).collect();
        if is_replaced || !has_content {
            return Ok((None, under));
        }
        let solid = match self.load(stack).await {
            Ok(solid) => solid,
            // A tile that is only near, and cannot be read, is not known to be in the way.
            Err(_) if !footprint.meets(&header.volume.bounds) => Arc::default(),
            Err(error) => return Err(error),
        };
        under.extend(self.descendants("external", solid.external_roots.clone()));
        let is_in_the_way = |content: &Arc<Content>| {
            content.triangles > 0 && footprint.meets(&content.bounds.whole)
        };
        Ok((solid.content.clone().filter(is_in_the_way), under))
    }
}

fn too_much(what: &str) -> LoadError {
    let remedy = "allow more --memory, or measure a smaller area";
    LoadError::new(
        ErrorKind::InvalidInput,
        format!("the models in the way {what}; {remedy}"),
    )
}

impl Obstacles {
    /// Loads the triangles over a footprint. A tile that cannot be read is an error.
    pub async fn load(
        stack: &Stack,
        footprint: Footprint,
        max_bytes: usize,
    ) -> Result<Self, LoadError> {
        let root = |(layer, tile)| Waiting {
            tile,
            layer: stack.title_of(layer).into(),
            key: hash_of((stack.serial, layer)),
        };
        let mut waiting: Vec<_> = stack.model_roots().into_iter().map(root).collect();
        waiting.retain(|root| root.is_near(&footprint));
        let mut contents = Vec::new();
        let mut visited = 0;
        let mut bytes = 0;
        while !waiting.is_empty() {
            let batch = waiting.split_off(waiting.len().saturating_sub(TILES_AT_ONCE));
            visited += batch.len();
            let outcomes = join_all(batch.iter().map(|tile| tile.visit(stack, &footprint))).await;
            for (Waiting { tile, layer, .. }, outcome) in batch.into_iter().zip(outcomes) {
                let (content, under) = outcome?;
                waiting.extend(under.into_iter().filter(|tile| tile.is_near(&footprint)));
                bytes += content.as_ref().map_or(0, |content| content.bytes);
                contents.extend(content.map(|content| PlacedContent {
                    layer,
                    tile,
                    content,
                }));
            }
            if bytes > max_bytes {
                return Err(too_much(&format!(
                    "need more than {} MiB at full detail",
                    max_bytes >> 20
                )));
            } else if visited > MAX_TILES {
                return Err(too_much(&format!("have more than {MAX_TILES} tiles")));
            }
        }
        let boxes: Vec<_> = contents
            .iter()
            .map(|placed| extent_of(placed.content.bounds.whole.corners()))
            .collect();
        Ok(Self {
            contents,
            bvh: compute(move || Bvh::new(&boxes)).await?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.contents.is_empty()
    }

    /// The first triangle on a ray, and its distance in lengths of `direction`.
    pub fn cast(&self, origin: DVec3, direction: DVec3, limit: f64) -> Option<(f64, ObstacleHit)> {
        self.bvh
            .nearest(origin, direction, limit, |content, limit| {
                let hit = self.contents[content]
                    .content
                    .cast(origin, direction, limit)?;
                Some((hit.distance, ObstacleHit { content, hit }))
            })
    }

    /// The first triangle on a path, and the share of the way at which it lies.
    pub fn first_on(&self, path: &RayPath) -> Option<(f64, ObstacleHit)> {
        let margin = (END_CLEARANCE / path.length()).min(0.5);
        let count = path.segments(PATH_TOLERANCE);
        let step = (1.0 - 2.0 * margin) / count as f64;
        (0..count).find_map(|segment| {
            let start = margin + step * segment as f64;
            let origin = path.point_at(start);
            let (part, hit) = self.cast(origin, path.point_at(start + step) - origin, 1.0)?;
            Some((start + step * part, hit))
        })
    }

    /// The height of the first surface under a position.
    pub fn surface_under(&self, position: Geodetic) -> Option<f64> {
        let down = -position.local_frame().up;
        let (depth, _) = self.cast(EARTH.to_ecef(position).0, down, position.height + HIGHEST)?;
        Some(position.height - depth)
    }

    /// The height of the topmost surface at a place.
    pub fn top_at(&self, place: Geodetic) -> Option<f64> {
        self.surface_under(place.at_height(HIGHEST))
    }

    pub fn describe(&self, ObstacleHit { content, hit }: ObstacleHit) -> Obstacle {
        let placed = &self.contents[content];
        Obstacle::Model {
            layer: placed.layer.as_ref().into(),
            tile: placed.tile.header().name().into(),
            properties: placed.content.properties(hit),
        }
    }
}

/// The height of the topmost model surface at a place, in metres above the ellipsoid.
pub async fn model_height(stack: &Stack, lon: f64, lat: f64) -> Result<Option<f64>, LoadError> {
    let place = Geodetic::new(lon, lat, 0.0);
    let obstacles = Obstacles::load(stack, Footprint::around(place, 0.0), usize::MAX).await?;
    Ok(obstacles.top_at(place))
}
