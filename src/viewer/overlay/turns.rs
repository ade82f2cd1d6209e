//! Shares the overlay's dearest work out over frames.

/// In frames slower than this many seconds, waiting for a turn would show.
const QUICK_FRAME: f64 = 1.0 / 30.0;
/// Fewer than the frames that follow the last change, so that the last pick is of the view at rest.
const FRAMES_PER_PICK: usize = 3;

/// The frame in which each part of the overlay comes in: letters are slow to draw for the first time.
/// Those of the first frame would be drawn in vain, as egui starts afresh when it gets the labels' font.
#[derive(Clone, Copy)]
pub enum Stage {
    Credits = 2,
    Headline = 3,
    Panel = 4,
    Rest = 5,
}

#[derive(Default)]
pub struct Turns {
    frames: usize,
    is_quick: bool,
}

impl Turns {
    /// `seconds` is how long the last frame took.
    pub fn begin_frame(&mut self, seconds: f64) {
        self.frames += 1;
        self.is_quick = seconds < QUICK_FRAME;
    }

    /// Whether to find the ground under the cursor, and for the scale bar.
    pub fn are_picks_due(&self) -> bool {
        !self.is_quick || self.frames.is_multiple_of(FRAMES_PER_PICK)
    }

    pub fn has_reached(&self, stage: Stage) -> bool {
        self.frames >= stage as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_third_quick_frame_picks_and_so_does_any_slow_one() {
        let mut turns = Turns::default();
        let due = [0.016, 0.016, 0.016, 0.016, 0.2, 0.016].map(|seconds| {
            turns.begin_frame(seconds);
            turns.are_picks_due()
        });
        assert_eq!(due, [false, false, true, false, true, true]);
    }
}
