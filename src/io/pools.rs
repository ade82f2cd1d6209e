//! The three kinds of thread that loading runs on.
//!
//! Async workers only wait and pass results on, so a slow decoder or disk never holds up the network.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::LazyLock,
};

use rayon::{ThreadPool, ThreadPoolBuilder};
use thread_priority::{ThreadPriority, ThreadPriorityValue};
use tokio::{runtime::Runtime, sync::oneshot};

use super::LoadError;

const MAX_COMPUTE_THREADS: usize = 12;
const BLOCKING_THREADS: usize = 8;
/// Thread priorities run from 0 to 99, and 50 is normal. This one yields to the frame without being starved.
const COMPUTE_PRIORITY: u8 = 25;
const IO_PRIORITY: u8 = 45;

/// The async workers.
#[expect(
    clippy::expect_used,
    reason = "a process that cannot start threads can do nothing"
)]
pub fn runtime() -> &'static Runtime {
    static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
        tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .max_blocking_threads(BLOCKING_THREADS)
            .thread_name("globe-io")
            .on_thread_start(|| lower_priority(IO_PRIORITY))
            .enable_all()
            .build()
            .expect("cannot start threads")
    });
    &RUNTIME
}

#[expect(
    clippy::expect_used,
    reason = "a process that cannot start threads can do nothing"
)]
fn compute_pool() -> &'static ThreadPool {
    static POOL: LazyLock<ThreadPool> = LazyLock::new(|| {
        let cores = std::thread::available_parallelism().map_or(2, usize::from);
        ThreadPoolBuilder::new()
            .num_threads(cores.min(MAX_COMPUTE_THREADS))
            .thread_name(|_| "globe-compute".into())
            .start_handler(|_| lower_priority(COMPUTE_PRIORITY))
            .build()
            .expect("cannot start threads")
    });
    &POOL
}

/// Lowers this thread's priority. If the system refuses, frame times are only less even.
fn lower_priority(priority: u8) {
    let Ok(priority) = ThreadPriorityValue::try_from(priority).map(ThreadPriority::Crossplatform)
    else {
        return;
    };
    // A batch-scheduled thread does not pre-empt the frame that woke it.
    #[cfg(target_os = "linux")]
    {
        use thread_priority::{NormalThreadSchedulePolicy::Batch, ThreadSchedulePolicy::Normal};
        thread_priority::set_thread_priority_and_policy(
            thread_priority::thread_native_id(),
            priority,
            Normal(Batch),
        )
        .ok();
    }
    #[cfg(not(target_os = "linux"))]
    priority.set_for_current().ok();
}

pub fn compute_threads() -> usize {
    compute_pool().current_num_threads()
}

/// Runs decoding, sampling or meshing. It is skipped if the caller has gone by the time its turn comes.
/// A panic becomes an error, not a load that never ends.
pub async fn compute<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, LoadError> {
    let (sender, result) = oneshot::channel();
    let span = tracing::Span::current();
    compute_pool().spawn_fifo(move || {
        if !sender.is_closed()
            && let Ok(value) = catch_unwind(AssertUnwindSafe(|| span.in_scope(work)))
        {
            sender.send(value).ok();
        }
    });
    result.await.map_err(|_| LoadError::crashed())
}

/// Runs work that waits for a disk: files, the cache and SQLite.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, LoadError> {
    let span = tracing::Span::current();
    let task = runtime().spawn_blocking(move || span.in_scope(work));
    task.await.map_err(|_| LoadError::crashed())
}
