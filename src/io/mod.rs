//! Fetches bytes from files and HTTP servers, and writes output files.
//!
//! A [`Location`] is a path or a URL. `Access` reads it through the [`Client`], which applies the disk cache,
//! per-host limits and credentials, and returns a `Download`. The download is decoded on the compute pool, and cached
//! only if it decodes. `pools` owns the threads.

mod access;
pub mod cache;
mod connection;
mod credentials;
mod download;
mod error;
mod freshness;
mod host;
pub mod http;
pub mod ion;
mod location;
mod lru_cache;
pub mod output;
mod pools;
mod ranges;

pub use access::Access;
pub use credentials::without_secrets;
pub use download::{Download, Fetched};
pub use error::{
    ESSENTIAL_ATTEMPTS, ErrorKind, LayerChoice, LoadError, RetryPolicy, backoff, with_retries,
};
pub use http::Client;
pub use location::{Location, read_file_within};
pub use lru_cache::LruCache;
pub use pools::{blocking, compute, compute_threads, runtime};
pub use ranges::RangedFile;

/// Locks a mutex even if a panic poisoned it: one failed task must not take the others with it.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

#[cfg(test)]
mod tests;
