//! Work in the background whose result a later frame picks up.

use std::panic::AssertUnwindSafe;

use futures_util::FutureExt;
use tokio::{sync::oneshot, task::AbortHandle};

use super::pacing::RedrawWaker;
use crate::io::{LoadError, runtime};

/// A background task. Dropping it cancels the work.
pub struct Task<T> {
    task: AbortHandle,
    result: oneshot::Receiver<Result<T, LoadError>>,
}

impl<T: Send + 'static> Task<T> {
    /// The window is woken when the work is done, or has panicked.
    pub fn start(waker: &RedrawWaker, work: impl Future<Output = T> + Send + 'static) -> Self {
        let (sender, result) = oneshot::channel();
        let waker = waker.clone();
        let task = runtime().spawn(async move {
            let outcome = AssertUnwindSafe(work).catch_unwind().await;
            sender.send(outcome.map_err(|_| LoadError::crashed())).ok();
            waker.wake();
        });
        Self {
            task: task.abort_handle(),
            result,
        }
    }

    /// Takes the result if the task has ended, and empties the slot. A panic gives an error.
    pub fn take_result(slot: &mut Option<Self>) -> Option<Result<T, LoadError>> {
        let result = slot.as_mut()?.result.try_recv().ok()?;
        *slot = None;
        Some(result)
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.task.abort();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_that_panics_ends_with_an_error() {
        let mut slot = Some(Task::<()>::start(&RedrawWaker::default(), async {
            panic!("on purpose")
        }));
        while slot.as_ref().is_some_and(|task| !task.task.is_finished()) {
            std::thread::yield_now();
        }
        assert_eq!(
            Task::take_result(&mut slot),
            Some(Err(LoadError::crashed()))
        );
        assert!(slot.is_none());
    }
}
