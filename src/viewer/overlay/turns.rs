//! Shares the overlay's dearest work out over frames. Laying out new text costs more than all else that it does.

/// In frames slower than this many seconds, waiting for a turn would show.
const QUICK_FRAME: f64 = 1.0 / 30.0;

/// What changes in nearly every frame of a flight. The cycle is shorter than the frames that follow the last change.
#[derive(Clone, Copy, PartialEq)]
pub enum Figures {
    Counts,
    Position,
    Picks,
}

#[derive(Default)]
pub struct Turns {
    frames: usize,
    is_quick: bool,
}

impl Turns {
    const CYCLE: [Figures; 3] = [Figures::Counts, Figures::Position, Figures::Picks];

    /// `seconds` is how long the last frame took.
    pub fn begin_frame(&mut self, seconds: f64) {
        self.frames += 1;
        self.is_quick = seconds < QUICK_FRAME;
    }

    pub fn is_due(&self, figures: Figures) -> bool {
        let cycle = Self::CYCLE;
        let is_starting = self.frames <= cycle.len();
        is_starting || !self.is_quick || cycle[self.frames % cycle.len()] == figures
    }

    /// The first frames also draw each letter for the first time, so the cards come in one after another.
    pub fn has_brought_in(&self, cards: usize) -> bool {
        self.frames > cards
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn due_in_next_frame(turns: &mut Turns, seconds: f64) -> usize {
        turns.begin_frame(seconds);
        Turns::CYCLE
            .into_iter()
            .filter(|figures| turns.is_due(*figures))
            .count()
    }

    #[test]
    fn quick_frames_take_turns_and_a_slow_one_does_everything() {
        let mut turns = Turns::default();
        let due = [0.0, 0.016, 0.016, 0.016, 0.2, 0.016]
            .map(|seconds| due_in_next_frame(&mut turns, seconds));
        assert_eq!(due, [3, 3, 3, 1, 3, 1]);
    }
}
