//! Counts changes to the view and the tiles, so that work on an unchanged selection can be skipped.

use super::TilesetOptions;
use crate::cull::View;

#[derive(Default)]
pub struct Revision {
    number: u64,
    at_frame_start: u64,
    last_view: Option<(View, TilesetOptions)>,
}

impl Revision {
    /// Returns whether the view or the options differ from the last frame's.
    pub fn begin_frame(&mut self, view: &View, tileset_options: &TilesetOptions) -> bool {
        self.at_frame_start = self.number;
        let current = Some((*view, *tileset_options));
        let has_changed = std::mem::replace(&mut self.last_view, current) != current;
        self.number += u64::from(has_changed);
        has_changed
    }

    pub fn increment(&mut self) {
        self.number += 1;
    }

    /// Makes the next frame count as a new view.
    pub fn invalidate(&mut self) {
        self.increment();
        self.last_view = None;
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn has_changed_this_frame(&self) -> bool {
        self.number != self.at_frame_start
    }
}
