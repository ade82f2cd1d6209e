//! Relaxes the screen error, a little at a time, while a view needs more tiles or memory than allowed.

const STEP: f64 = 1.03;
const LARGEST_STEP: f64 = 1.15;
const MAX_RELAXATION: f64 = 1000.0;
/// Detail comes back only if the view would then use no more than this share of the budget.
const COMFORTABLE: f64 = 0.93;

pub struct DetailBudget {
    /// What the screen error is multiplied by.
    pub relaxation: f64,
    has_tightened: bool,
    /// Set when adding detail went over budget for this view, so that the detail does not oscillate.
    is_pinned: bool,
}

impl Default for DetailBudget {
    fn default() -> Self {
        Self {
            relaxation: 1.0,
            has_tightened: false,
            is_pinned: false,
        }
    }
}

impl DetailBudget {
    pub fn view_changed(&mut self) {
        self.has_tightened = false;
        self.is_pinned = false;
    }

    /// `load` is the share of the budget in use, and `load_at` finds it for another relaxation. Returns whether
    /// the relaxation changed.
    pub fn adjust(&mut self, load: f64, load_at: impl FnOnce(f64) -> f64) -> bool {
        let before = self.relaxation;
        let tighter = (before / STEP).max(1.0);
        if load > 1.0 {
            // The number of tiles is proportional to the inverse square of the screen error.
            self.relaxation = (before * load.sqrt().clamp(STEP, LARGEST_STEP)).min(MAX_RELAXATION);
            self.is_pinned = self.has_tightened;
        } else if before > 1.0 && !self.is_pinned && load_at(tighter) < COMFORTABLE {
            self.relaxation = tighter;
            self.has_tightened = true;
        }
        self.relaxation != before
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_settles_even_when_the_forecast_is_always_wrong() {
        let mut budget = DetailBudget::default();
        let mut step = || budget.adjust(if budget.relaxation < 2.0 { 1.5 } else { 0.4 }, |_| 0.4);
        assert!((0..100).any(|_| !step()));
        assert!((2.0..2.4).contains(&budget.relaxation));
    }

    #[test]
    fn detail_returns_in_an_easier_view() {
        let mut budget = DetailBudget {
            relaxation: 3.0,
            has_tightened: true,
            is_pinned: true,
        };
        budget.view_changed();
        while budget.adjust(0.2, |_| 0.2) {}
        assert_eq!(budget.relaxation, 1.0);
    }
}
