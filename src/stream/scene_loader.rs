//! Puts terrain and models on one scheduler, so that they compete for the same threads and connections.

use std::{fmt, sync::Arc};

use super::{
    scheduler::{Arrival, BaseTile, Loader, Ticket, TileKey, TileRequest},
    tile_loader::{Job, LoadResult, Notes, TileLoader},
};
use crate::{
    geodesy::Patch,
    io::{LoadError, RetryPolicy, compute, with_retries},
    layer::{
        Stack,
        model_tile::{LoadContext, SharedTile},
    },
    models::{ModelKey, PreparedTile},
    quadtree::Planet,
    terrain::Tile,
};

/// A model's tile is given up on sooner than terrain, because a damaged one is tried as often as an unreachable one.
const MAX_MODEL_ATTEMPTS: u32 = 6;

pub type SceneRequest = TileRequest<SceneLoader>;

pub struct SceneLoader {
    stack: Arc<Stack>,
    terrain: TileLoader,
    model_attempts: u32,
    is_drawn: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum SceneKey {
    Terrain(Patch),
    Model(ModelKey),
}

/// What a job starts from: a terrain tile's parent, or the model's tile that is to be loaded.
#[derive(Clone)]
pub enum SceneTile {
    Terrain(Arc<Tile>),
    Model(SharedTile),
}

#[expect(
    clippy::large_enum_variant,
    reason = "most outputs are the large variant"
)]
pub enum SceneOutput {
    Terrain(LoadResult),
    Model(PreparedTile),
}

pub struct TerrainArrival {
    pub patch: Patch,
    pub job: Job,
    pub result: Result<LoadResult, LoadError>,
}

/// A finished job, sorted by its kind.
#[expect(
    clippy::large_enum_variant,
    reason = "most arrivals are the large variant"
)]
pub enum SceneArrival {
    Terrain(TerrainArrival),
    Model(ModelKey, Result<PreparedTile, LoadError>),
}

impl fmt::Display for SceneKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Terrain(patch) => patch.fmt(out),
            Self::Model(key) => key.fmt(out),
        }
    }
}

impl TileKey for SceneKey {
    fn parent(self) -> Option<Self> {
        match self {
            Self::Terrain(patch) => patch.parent().map(Self::Terrain),
            Self::Model(_) => None,
        }
    }
}

/// A model's tile loads without its parent, and is evicted without its siblings. So it counts as a root.
impl TileKey for ModelKey {
    fn parent(self) -> Option<Self> {
        None
    }
}

impl From<Arrival<SceneLoader>> for SceneArrival {
    fn from(Arrival { ticket, result }: Arrival<SceneLoader>) -> Self {
        match ticket.key {
            SceneKey::Terrain(patch) => {
                let result = result.and_then(|output| match output {
                    SceneOutput::Terrain(loaded) => Ok(loaded),
                    SceneOutput::Model(_) => Err(LoadError::crashed()),
                });
                Self::Terrain(TerrainArrival {
                    patch,
                    job: ticket.job,
                    result,
                })
            }
            SceneKey::Model(key) => {
                let result = result.and_then(|output| match output {
                    SceneOutput::Model(prepared) => Ok(prepared),
                    SceneOutput::Terrain(_) => Err(LoadError::crashed()),
                });
                Self::Model(key, result)
            }
        }
    }
}

impl SceneLoader {
    pub fn new(stack: Arc<Stack>, retry_policy: RetryPolicy, is_drawn: bool) -> Self {
        Self {
            terrain: TileLoader::new(stack.clone(), retry_policy, is_drawn),
            stack,
            model_attempts: retry_policy.attempts.min(MAX_MODEL_ATTEMPTS),
            is_drawn,
        }
    }

    async fn load_model(&self, tile: SharedTile) -> Result<PreparedTile, LoadError> {
        // Textures are decoded even for a count, because their memory decides the level of detail.
        let context = LoadContext {
            ground: &*self.stack,
            with_textures: true,
        };
        let loaded = with_retries(self.model_attempts, || tile.load(context)).await?;
        let is_drawn = self.is_drawn;
        compute(move || PreparedTile::new(&tile, loaded, is_drawn)).await
    }
}

impl Loader for SceneLoader {
    type Key = SceneKey;
    type Job = Job;
    type Tile = SceneTile;
    type Output = SceneOutput;
    type Context = Planet;
    type Notes = Notes;

    const PARENT_JOBS: &'static [Job] = &[Job::Full, Job::FillTile];

    async fn load(
        &self,
        ticket: Ticket<SceneKey, Job>,
        base: BaseTile<Self>,
        planet: Planet,
    ) -> Result<Option<SceneOutput>, LoadError> {
        match (ticket.key, base) {
            (SceneKey::Terrain(patch), base) => {
                let base = async {
                    Ok(match base.wait().await? {
                        Some(SceneTile::Terrain(tile)) => Some(tile),
                        _ => None,
                    })
                };
                let loaded = self
                    .terrain
                    .load(
                        Ticket {
                            key: patch,
                            job: ticket.job,
                        },
                        base,
                        planet,
                    )
                    .await?;
                Ok(loaded.map(SceneOutput::Terrain))
            }
            (SceneKey::Model(_), BaseTile::Loaded(Some(SceneTile::Model(tile)))) => {
                Ok(Some(SceneOutput::Model(self.load_model(tile).await?)))
            }
            (SceneKey::Model(_), _) => Err(LoadError::crashed()),
        }
    }

    fn tile_of(output: &SceneOutput) -> Option<SceneTile> {
        match output {
            SceneOutput::Terrain(
                LoadResult::Tile(measured, _) | LoadResult::Imagery(measured, _),
            ) => Some(SceneTile::Terrain(measured.tile.clone())),
            SceneOutput::Model(_) => None,
        }
    }

    fn has_children(tile: &SceneTile) -> bool {
        matches!(tile, SceneTile::Terrain(tile) if tile.can_refine)
    }

    fn max_concurrent_requests(&self) -> usize {
        self.stack.client().capacity()
    }

    fn notes(&self) -> Notes {
        Notes::of(&self.stack)
    }
}
