//! The interface between the scheduler and a kind of tile.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    time::Instant,
};

use tokio::sync::watch;

use crate::io::LoadError;

/// Identifies a tile in a tree. A parent sorts before its children.
pub trait TileKey: Copy + Ord + Hash + Display + Send + Sync + 'static {
    /// `None` for a root.
    fn parent(self) -> Option<Self>;
}

/// Loads one kind of tile in the background.
pub trait Loader: Sized + Send + Sync + 'static {
    type Key: TileKey;
    /// The kinds of work that can be requested for a tile.
    type Job: Copy + Eq + Hash + Debug + Send + Sync + 'static;
    /// A loaded tile, which its children are built on.
    type Tile: Clone + Send + Sync + 'static;
    /// The result of a job.
    type Output: Send + 'static;
    /// The frame's settings that a job needs.
    type Context: Copy + Send + 'static;
    /// Warnings for the user. The dispatcher reads them, so the frame never takes a loader's lock.
    type Notes: Clone + Default + PartialEq + Send + 'static;

    /// The jobs whose tile can be the parent of another, in order of preference.
    const PARENT_JOBS: &'static [Self::Job];

    /// Runs one job. Returns `Ok(None)` if `base` never arrives.
    fn load(
        &self,
        ticket: Ticket<Self::Key, Self::Job>,
        base: BaseTile<Self>,
        context: Self::Context,
    ) -> impl Future<Output = Result<Option<Self::Output>, LoadError>> + Send;

    /// `None` if no other job builds on this output.
    fn tile_of(output: &Self::Output) -> Option<Self::Tile>;

    fn has_children(tile: &Self::Tile) -> bool;

    /// How many HTTP requests the loader's hosts accept at once.
    fn max_concurrent_requests(&self) -> usize;

    fn notes(&self) -> Self::Notes;
}

/// Identifies one job on one tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ticket<Key, Job> {
    pub key: Key,
    pub job: Job,
}

pub type TicketOf<L> = Ticket<<L as Loader>::Key, <L as Loader>::Job>;

pub struct TileRequest<L: Loader> {
    pub ticket: TicketOf<L>,
    /// The tile that the job builds on. If `None`, the job builds on its parent's job, unless it is a root.
    pub base: Option<L::Tile>,
    /// A preload is for a tile out of view. It starts only while the workers are nearly idle.
    pub is_preload: bool,
    /// Delays a retry.
    pub not_before: Option<Instant>,
}

/// A finished job.
pub struct Arrival<L: Loader> {
    pub ticket: TicketOf<L>,
    pub result: Result<L::Output, LoadError>,
}

/// The tile that a job builds on: its parent, or the tile itself if the job only updates it.
pub enum BaseTile<L: Loader> {
    /// Holds `None` for a root.
    Loaded(Option<L::Tile>),
    /// The parent is still loading. A job fetches its data meanwhile, and waits only for its last step.
    Loading(watch::Receiver<Option<L::Tile>>),
}

/// The parent's job failed or was cancelled, or the parent has no children.
pub struct ParentUnavailable;

impl<L: Loader> BaseTile<L> {
    /// Waits for the tile. Returns `Ok(None)` for a root.
    pub async fn wait(self) -> Result<Option<L::Tile>, ParentUnavailable> {
        let mut receiver = match self {
            Self::Loaded(tile) => return Ok(tile),
            Self::Loading(receiver) => receiver,
        };
        let loaded = receiver.wait_for(Option::is_some).await;
        let parent = loaded.map_err(|_| ParentUnavailable)?.clone();
        match parent {
            Some(parent) if L::has_children(&parent) => Ok(Some(parent)),
            _ => Err(ParentUnavailable),
        }
    }
}
