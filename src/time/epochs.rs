//! The dates of a catalogue's elements, which tell how many of them are too old for a time.

use super::{DAY, MAX_TRUSTED_DAYS, Satellite};

/// The epochs are sorted, because the window asks about them in every frame.
#[derive(Default)]
pub struct Epochs(Vec<f64>);

impl Epochs {
    pub fn of<'a>(satellites: impl IntoIterator<Item = &'a Satellite>) -> Self {
        let mut epochs: Vec<f64> = satellites
            .into_iter()
            .map(|satellite| satellite.elements.epoch)
            .collect();
        epochs.sort_by(f64::total_cmp);
        Self(epochs)
    }

    fn count_stale(&self, time: f64) -> usize {
        let trusted = MAX_TRUSTED_DAYS * DAY;
        let too_early = self.0.partition_point(|epoch| time - epoch > trusted);
        let not_too_late = self.0.partition_point(|epoch| epoch - time <= trusted);
        too_early + self.0.len() - not_too_late
    }

    pub fn are_mostly_stale_at(&self, time: f64) -> bool {
        2 * self.count_stale(time) > self.0.len()
    }

    /// A warning if some of the elements are too old for a time.
    pub fn warning_at(&self, time: f64) -> Option<String> {
        let stale = self.count_stale(time);
        let all = self.0.len();
        let days = f64::max(time - self.0.first()?, self.0.last()? - time) / DAY;
        (stale > 0).then(|| {
            format!(
                "the elements of {stale} of {all} satellites are more than {MAX_TRUSTED_DAYS} days from this time, and up to \
                 {days:.0}, so those positions cannot be trusted"
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elements_are_stale_on_either_side_of_the_time() {
        let epochs = Epochs([0.0, 10.0, 20.0, 50.0].map(|days| days * DAY).into());
        let stale =
            [-15.0, 10.0, 14.0, 15.0, 36.0, 65.0].map(|days| epochs.count_stale(days * DAY));
        assert_eq!(stale, [4, 1, 1, 2, 3, 4]);
        assert!(!epochs.are_mostly_stale_at(15.0 * DAY));
        assert!(epochs.are_mostly_stale_at(36.0 * DAY));

        let warning = epochs.warning_at(10.0 * DAY).unwrap();
        assert!(warning.contains("1 of 4"), "{warning}");
        assert!(warning.contains("up to 40,"), "{warning}");
        assert_eq!(Epochs(vec![0.0]).warning_at(DAY), None);
        assert_eq!(Epochs::default().warning_at(0.0), None);
    }
}
