//! Loads one terrain tile: it fetches on the async workers, and builds on the compute pool.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::Instant,
};

use futures_util::future::join;

use super::scheduler::{ParentUnavailable, Ticket, TileKey};
use crate::{
    geodesy::Patch,
    io::{LoadError, RetryPolicy, compute},
    layer::{LayerId, ShownOverlay, Stack, StackEntry, StackedColours, StackedHeights},
    quadtree::{BoundedTile, Planet},
    terrain::{
        BuiltTile, Graphics, ImageryGraphics, Surroundings, Tile, TileGeometry, TileImagery,
        casts_shadows,
    },
};

/// After this many loads in a row have been abandoned, the server is treated as down until one succeeds.
const DOWN_AFTER: u32 = 8;
const ATTEMPTS_WHILE_DOWN: u32 = 2;

/// Loads the terrain tiles of one stack.
pub struct TileLoader {
    stack: Arc<Stack>,
    retry_policy: RetryPolicy,
    /// Whether tiles are to be drawn, and not only counted.
    is_drawn: bool,
    given_up_in_a_row: AtomicU32,
}

/// The kinds of work that can be requested for a tile. A model's tile has only the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Job {
    /// Builds the tile's mesh and imagery from every layer.
    Full,
    /// Replaces the imagery of a loaded tile.
    Imagery,
    /// Builds a root from the built-in layers alone, to show until the real root arrives.
    Placeholder,
    /// Builds a fill tile from its root's data, for a view that only needs the tile's descendants.
    FillTile,
}

#[expect(
    clippy::large_enum_variant,
    reason = "nearly every product is the large variant"
)]
pub enum LoadResult {
    Tile(BoundedTile, Graphics),
    Imagery(BoundedTile, ImageryGraphics),
}

/// The warnings of the layers and of the disk cache.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Notes {
    pub of_layers: Vec<(LayerId, String)>,
    pub cache_error: Option<String>,
}

impl Notes {
    pub fn of(stack: &Stack) -> Self {
        let of_entry = |entry: &StackEntry| {
            let id = entry.id;
            entry.notes().into_iter().map(move |note| (id, note))
        };
        Self {
            of_layers: stack.entries.iter().flat_map(of_entry).collect(),
            cache_error: stack.client().cache().and_then(|cache| cache.problem()),
        }
    }
}

impl TileKey for Patch {
    fn parent(self) -> Option<Self> {
        Patch::parent(self)
    }
}

/// Waits for the tile that a job builds on. That is `None` for a root.
pub trait BaseFuture: Future<Output = Result<Option<Arc<Tile>>, ParentUnavailable>> {}

impl<F: Future<Output = Result<Option<Arc<Tile>>, ParentUnavailable>>> BaseFuture for F {}

impl TileLoader {
    /// Runs one job. Returns `Ok(None)` if `base` never arrives.
    pub async fn load(
        &self,
        ticket: Ticket<Patch, Job>,
        base: impl BaseFuture,
        planet: Planet,
    ) -> Result<Option<LoadResult>, LoadError> {
        match ticket.job {
            Job::Full | Job::FillTile => self.build(&self.stack, ticket, base, planet).await,
            Job::Placeholder => {
                let built_in = self.stack.built_in_part();
                self.build(&built_in, ticket, base, planet).await
            }
            Job::Imagery => self.replace_imagery(ticket.key, base, planet).await,
        }
    }

    pub fn new(stack: Arc<Stack>, retry_policy: RetryPolicy, is_drawn: bool) -> Self {
        Self {
            stack,
            retry_policy,
            is_drawn,
            given_up_in_a_row: AtomicU32::new(0),
        }
    }

    /// Retries while a layer has a transient error. If it gives up, the result uses the other layers.
    async fn load_with_retries<T, F: Future<Output = T>>(
        &self,
        load: impl Fn() -> F,
        error_of: fn(&T) -> Option<&LoadError>,
    ) -> T {
        let began = Instant::now();
        let mut failures = 0;
        loop {
            let loaded = load().await;
            let Some(error) = error_of(&loaded) else {
                if failures > 0 {
                    self.given_up_in_a_row.store(0, Relaxed);
                }
                return loaded;
            };
            failures += 1;
            let is_down = self.given_up_in_a_row.load(Relaxed) >= DOWN_AFTER;
            let attempts = if is_down {
                ATTEMPTS_WHILE_DOWN
            } else {
                self.retry_policy.attempts
            };
            let retry_policy = RetryPolicy {
                attempts,
                ..self.retry_policy
            };
            match retry_policy.pause(error, failures, began) {
                Some(wait) => tokio::time::sleep(wait).await,
                None => {
                    self.given_up_in_a_row
                        .fetch_add(error.is_transient().into(), Relaxed);
                    return loaded;
                }
            }
        }
    }

    async fn ground(
        &self,
        stack: &Stack,
        ticket: Ticket<Patch, Job>,
    ) -> Result<TileGeometry, LoadError> {
        let patch = ticket.key;
        let request = match ticket.job {
            Job::FillTile => TileGeometry::request_for_fill_tile(patch),
            _ => TileGeometry::request(patch),
        };
        let heights = self
            .load_with_retries(|| stack.heights(request), StackedHeights::error)
            .await;
        let is_shaded = self.is_drawn && ticket.job != Job::FillTile && casts_shadows(&heights);
        let surroundings = match is_shaded {
            true => Some(Surroundings::load(stack, patch).await),
            false => None,
        };
        let build = move || TileGeometry {
            horizon_map: surroundings.map(|surroundings| surroundings.horizon_map()),
            ..TileGeometry::new(patch, &heights)
        };
        compute(build).await
    }

    async fn imagery(&self, stack: &Stack, patch: Patch) -> Result<TileImagery, LoadError> {
        let colours = self
            .load_with_retries(
                || stack.colours(TileImagery::request(patch)),
                StackedColours::error,
            )
            .await;
        compute(move || TileImagery::new(patch, &colours)).await
    }

    fn overlays_of(&self, stack: &Stack) -> Vec<ShownOverlay> {
        if self.is_drawn {
            stack.overlays()
        } else {
            Vec::new()
        }
    }

    async fn build(
        &self,
        stack: &Stack,
        ticket: Ticket<Patch, Job>,
        base: impl BaseFuture,
        planet: Planet,
    ) -> Result<Option<LoadResult>, LoadError> {
        let Ticket { key: patch, job } = ticket;
        let (ground, imagery) = join(self.ground(stack, ticket), self.imagery(stack, patch)).await;
        let ground = ground?;
        let imagery = imagery?;
        let Ok(parent) = base.await else {
            return Ok(None);
        };
        let overlays = self.overlays_of(stack);
        let finish = move || {
            let imagery = imagery.with_lines(patch, &ground.surface, &overlays);
            let BuiltTile { mut tile, graphics } =
                BuiltTile::new(patch, ground, imagery, parent.as_deref());
            tile.can_refine &= job != Job::Placeholder;
            if job == Job::FillTile {
                tile = tile.into_fill_tile();
            }
            LoadResult::Tile(planet.measure(Arc::new(tile)), graphics)
        };
        compute(finish).await.map(Some)
    }

    async fn replace_imagery(
        &self,
        patch: Patch,
        base: impl BaseFuture,
        planet: Planet,
    ) -> Result<Option<LoadResult>, LoadError> {
        let Ok(Some(tile)) = base.await else {
            return Ok(None);
        };
        let imagery = self.imagery(&self.stack, patch).await?;
        let overlays = self.overlays_of(&self.stack);
        let finish = move || {
            let imagery = imagery.with_lines(patch, &tile.surface, &overlays);
            let bytes = imagery.bytes();
            let tile = Tile::clone(&tile).with_imagery(imagery.provenance, bytes);
            LoadResult::Imagery(planet.measure(Arc::new(tile)), imagery.imagery_graphics)
        };
        compute(finish).await.map(Some)
    }
}
