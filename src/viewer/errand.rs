//! Work in the background whose result a later frame picks up.

use tokio::{sync::oneshot, task::AbortHandle};

use super::pacing::Alarm;
use crate::io::runtime;

/// Dropping it cancels the work.
pub struct Errand<T> {
    task: AbortHandle,
    result: oneshot::Receiver<T>,
}

impl<T: Send + 'static> Errand<T> {
    /// The window is woken when the work is done.
    pub fn start(alarm: &Alarm, work: impl Future<Output = T> + Send + 'static) -> Self {
        let (sender, result) = oneshot::channel();
        let alarm = alarm.clone();
        let task = runtime().spawn(async move {
            sender.send(work.await).ok();
            alarm.ring();
        });
        Self {
            task: task.abort_handle(),
            result,
        }
    }

    /// Empties the slot if its errand is done.
    pub fn take_result(slot: &mut Option<Self>) -> Option<T> {
        let result = slot.as_mut()?.result.try_recv().ok()?;
        *slot = None;
        Some(result)
    }
}

impl<T> Drop for Errand<T> {
    fn drop(&mut self) {
        self.task.abort();
    }
}
