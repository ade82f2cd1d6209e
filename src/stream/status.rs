//! The progress and problems of streaming, for the window to show.

use std::time::{Duration, Instant};

use super::{
    LayerWarning, current_selection::CurrentSelection, detail::Adjustment,
    layer_warnings::layer_warnings, loaded_tiles::LoadedTiles, model_streamer::ModelStreamer,
    revision::Revision, tile_loader::Notes,
};
use crate::layer::Stack;

/// Finding the layers' warnings costs as much as a selection, so a moving view does it only this often.
const WARNING_INTERVAL: Duration = Duration::from_millis(500);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Status {
    /// Tiles that the view is waiting for.
    pub loading: usize,
    /// How long the view last waited for tiles; `None` while it is waiting.
    pub settle_time: Option<Duration>,
    /// Why tiles are failing, or are not being cached.
    pub problem: Option<String>,
    pub layer_warnings: Vec<LayerWarning>,
}

#[derive(Default)]
pub struct StatusTracker {
    status: Status,
    waiting_since: Option<Instant>,
    last_wait: Duration,
    /// The revision for which the warnings were last found, and when.
    last_warnings: Option<(u64, Instant)>,
}

impl StatusTracker {
    pub fn status(&self) -> &Status {
        &self.status
    }

    /// Call once a frame, after selecting.
    pub fn update(
        &mut self,
        stack: &Stack,
        tiles: &LoadedTiles,
        current: &CurrentSelection,
        models: &ModelStreamer,
        notes: &Notes,
        revision: &Revision,
    ) {
        self.status.loading =
            current.selection().wanted.len() + awaited_retries(tiles) + models.awaited();
        self.status.problem = failure_message(tiles, models).or_else(|| notes.cache_error.clone());

        let is_settled = self.status.loading == 0
            && current.adjustment() == Adjustment::None
            && models.adjustment() == Adjustment::None
            && !tiles.is_exaggerating();
        self.time_wait(is_settled);
        if is_settled && self.are_warnings_due(revision) {
            self.status.layer_warnings =
                layer_warnings(stack, tiles.tree(), current.selection(), notes);
            self.status.layer_warnings.extend(models.warnings());
            self.last_warnings = Some((revision.number(), Instant::now()));
        }
    }

    fn time_wait(&mut self, is_settled: bool) {
        if !is_settled {
            self.waiting_since.get_or_insert_with(Instant::now);
        } else if let Some(since) = self.waiting_since.take() {
            self.last_wait = since.elapsed();
        }
        self.status.settle_time = is_settled.then_some(self.last_wait);
    }

    fn are_warnings_due(&self, revision: &Revision) -> bool {
        let Some((number, when)) = self.last_warnings else {
            return true;
        };
        let is_resting = !revision.has_changed_this_frame();
        number != revision.number() && (is_resting || when.elapsed() > WARNING_INTERVAL)
    }
}

/// A tile with a permanent error is still retried now and then, but the view does not wait for it.
fn awaited_retries(tiles: &LoadedTiles) -> usize {
    tiles
        .retries_in_use()
        .filter(|(_, retry)| {
            retry
                .error
                .as_ref()
                .is_none_or(|error| error.is_transient())
        })
        .count()
}

fn failure_message(tiles: &LoadedTiles, models: &ModelStreamer) -> Option<String> {
    let retries = tiles.retries_in_use();
    let of_terrain = retries.filter_map(|(_, retry)| retry.error.as_ref());
    let mut errors = of_terrain.chain(models.failures().map(|(_, error)| error));
    let first = errors.next()?;
    let failing = 1 + errors.count();
    let tiles_are = if failing == 1 { "tile is" } else { "tiles are" };
    Some(format!(
        "{failing} {tiles_are} failing, so coarser data is shown where there is any: {first}"
    ))
}
