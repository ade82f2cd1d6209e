//! Where bytes come from: the embedded Earth, HTTP and its disk cache, folders and archives.

pub mod cache;
pub mod embedded;
mod fault;
mod folder;
mod freshness;
mod http;
mod ion;
mod location;
mod mbtiles;
mod memo;
mod open;
mod pmtiles;
pub mod presets;
mod probe;
mod tileset;

pub use fault::{Fault, FaultKind, backoff, with_retries};
pub use http::Client;
pub use location::{Location, without_secrets};
pub use memo::Memo;
pub use open::{Cells, Opened, open};
pub use tileset::Tileset;

/// Locks a mutex even if a panic poisoned it: one failed task must not take the others with it.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

#[cfg(test)]
mod tests;
