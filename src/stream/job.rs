//! Carrying out one order: waiting on the async workers, and working on the compute pool.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::Instant,
};

use futures_util::future::join;
use tokio::sync::watch;

use super::order::{Job, Product, Ticket};
use crate::{
    geodesy::Patch,
    io::{Fault, Patience, compute},
    layer::{ShownOverlay, Stack, StackedColours, StackedHeights},
    quadtree::Planet,
    terrain::{Built, Drape, Ground, Surroundings, Tile, casts_shadows},
};

/// Once this many loads in a row have been given up, the server is taken to be down until one succeeds.
const DOWN_AFTER: u32 = 8;
const ATTEMPTS_WHILE_DOWN: u32 = 2;

/// What all the jobs for one stack share.
pub struct Workshop {
    pub stack: Arc<Stack>,
    patience: Patience,
    /// Whether tiles are to be drawn, and not only counted.
    is_drawn: bool,
    given_up_in_a_row: AtomicU32,
}

/// The tile that a job builds on.
pub enum Basis {
    Here(Option<Arc<Tile>>),
    /// It is still loading. Fetching does not wait for it, but the last step of building does.
    Coming(watch::Receiver<Option<Arc<Tile>>>),
}

impl Basis {
    /// `Err` if the parent was cancelled, or turned out to have no children.
    async fn arrive(self) -> Result<Option<Arc<Tile>>, ()> {
        match self {
            Self::Here(tile) => Ok(tile),
            Self::Coming(mut parent) => {
                let parent = parent
                    .wait_for(Option::is_some)
                    .await
                    .map_err(drop)?
                    .clone();
                parent
                    .filter(|parent| parent.can_refine)
                    .map(Some)
                    .ok_or(())
            }
        }
    }
}

impl Workshop {
    pub fn new(stack: Arc<Stack>, patience: Patience, is_drawn: bool) -> Self {
        Self {
            stack,
            patience,
            is_drawn,
            given_up_in_a_row: AtomicU32::new(0),
        }
    }

    /// Loads again while a layer fails and there is hope. In the end, it makes do with the other layers.
    async fn persist<T, F: Future<Output = T>>(
        &self,
        load: impl Fn() -> F,
        fault_of: fn(&T) -> Option<&Fault>,
    ) -> T {
        let began = Instant::now();
        let mut failures = 0;
        loop {
            let loaded = load().await;
            let Some(fault) = fault_of(&loaded) else {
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
                self.patience.attempts
            };
            match (Patience {
                attempts,
                ..self.patience
            })
            .pause(fault, failures, began)
            {
                Some(wait) => tokio::time::sleep(wait).await,
                None => {
                    self.given_up_in_a_row
                        .fetch_add(fault.is_passing().into(), Relaxed);
                    return loaded;
                }
            }
        }
    }

    async fn ground(&self, stack: &Stack, ticket: Ticket) -> Result<Ground, Fault> {
        let patch = ticket.patch;
        let ask = match ticket.job {
            Job::Scaffold => Ground::ask_for_scaffold(patch),
            _ => Ground::ask(patch),
        };
        let heights = self
            .persist(|| stack.heights(ask), StackedHeights::fault)
            .await;
        let is_shaded = self.is_drawn && stack.has_heights_at_hand() && casts_shadows(&heights);
        let surroundings = match is_shaded {
            true => Some(Surroundings::load(stack, patch).await),
            false => None,
        };
        let build = move || Ground {
            shelter: surroundings.map(|surroundings| surroundings.shelter()),
            ..Ground::new(patch, &heights)
        };
        compute(build).await
    }

    async fn drape(&self, stack: &Stack, patch: Patch) -> Result<Drape, Fault> {
        let colours = self
            .persist(|| stack.colours(Drape::ask(patch)), StackedColours::fault)
            .await;
        compute(move || Drape::new(patch, &colours)).await
    }

    fn overlays_of(&self, stack: &Stack) -> Vec<ShownOverlay> {
        if self.is_drawn {
            stack.overlays()
        } else {
            Vec::new()
        }
    }

    /// `None` if it has nothing to build on.
    pub async fn carry_out(&self, ticket: Ticket, basis: Basis, planet: Planet) -> Option<Product> {
        let outcome = match ticket.job {
            Job::Whole | Job::Scaffold => self.build(&self.stack, ticket, basis, planet).await,
            Job::Placeholder => {
                self.build(&self.stack.built_in_part(), ticket, basis, planet)
                    .await
            }
            Job::Drape => self.redrape(ticket.patch, basis, planet).await,
        };
        outcome.unwrap_or_else(|fault| Some(Product::Failed(fault)))
    }

    async fn build(
        &self,
        stack: &Stack,
        ticket: Ticket,
        basis: Basis,
        planet: Planet,
    ) -> Result<Option<Product>, Fault> {
        let Ticket { patch, job } = ticket;
        let (ground, drape) = join(self.ground(stack, ticket), self.drape(stack, patch)).await;
        let ground = ground?;
        let drape = drape?;
        let Ok(parent) = basis.arrive().await else {
            return Ok(None);
        };
        let overlays = self.overlays_of(stack);
        let finish = move || {
            let drape = drape.with_lines(patch, &ground.surface, &overlays);
            let Built { mut tile, graphics } = Built::new(patch, ground, drape, parent.as_deref());
            tile.can_refine &= job != Job::Placeholder;
            if job == Job::Scaffold {
                tile = tile.into_scaffold();
            }
            Product::Tile(planet.measure(Arc::new(tile)), graphics)
        };
        compute(finish).await.map(Some)
    }

    async fn redrape(
        &self,
        patch: Patch,
        basis: Basis,
        planet: Planet,
    ) -> Result<Option<Product>, Fault> {
        let Ok(Some(tile)) = basis.arrive().await else {
            return Ok(None);
        };
        let drape = self.drape(&self.stack, patch).await?;
        let overlays = self.overlays_of(&self.stack);
        let finish = move || {
            let drape = drape.with_lines(patch, &tile.surface, &overlays);
            let bytes = drape.bytes();
            let tile = Tile::clone(&tile).draped(drape.provenance, bytes);
            Product::Draped(planet.measure(Arc::new(tile)), drape.cover)
        };
        compute(finish).await.map(Some)
    }
}
