//! What a window tells of its streaming.

use std::time::Duration;

use super::Remark;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Status {
    /// Tiles that the view is waiting for.
    pub loading: usize,
    /// From the view's last change to when it had all its tiles; `None` until then.
    pub settle_time: Option<Duration>,
    /// Why tiles are failing, or are not being cached.
    pub trouble: Option<String>,
    pub remarks: Vec<Remark>,
}
