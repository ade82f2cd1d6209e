//! Brings a streamer's status up to date, at the end of a frame's work.

use std::time::{Duration, Instant};

use super::{Streamer, detail::Adjustment, remarks::remarks};

impl Streamer {
    /// Remarks cost as much as a selection, so a moving view gets them only now and then.
    fn is_remarking_due(&self) -> bool {
        const BETWEEN_REMARKS: Duration = Duration::from_millis(500);
        let is_resting = self.revision == self.revision_before;
        self.remarked.is_none_or(|(revision, when)| {
            revision != self.revision && (is_resting || when.elapsed() > BETWEEN_REMARKS)
        })
    }

    pub(super) fn report(&mut self) {
        let is_settled = self.status.loading == 0
            && self.adjustment == Adjustment::None
            && self.exaggerating.is_none();
        if !is_settled {
            self.waiting_since.get_or_insert_with(Instant::now);
        } else if let Some(since) = self.waiting_since.take() {
            self.last_wait = since.elapsed();
        }
        self.status.settle_time = is_settled.then_some(self.last_wait);
        if is_settled && self.is_remarking_due() {
            self.status.remarks = remarks(&self.stack, &self.tree, &self.selection, &self.notes);
            self.remarked = Some((self.revision, Instant::now()));
        }
    }
}
