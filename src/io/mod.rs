//! Getting bytes: HTTP and its disk cache, files, and credentials.

pub mod cache;
mod fault;
mod freshness;
pub mod http;
pub mod location;
mod memo;

pub use fault::{Fault, FaultKind, backoff, with_retries};
pub use http::Client;
pub use location::{Location, without_secrets};
pub use memo::Memo;

/// Locks a mutex even if a panic poisoned it: one failed task must not take the others with it.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

#[cfg(test)]
mod tests;
