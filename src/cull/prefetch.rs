//! Brings data into the cache before it is needed.

/// Reads a value for nothing. In a window the loaders leave the caches cold, and a traversal spends most of its time
/// waiting for memory. Reads that are begun together are waited for once.
#[inline]
pub fn prefetch<T: Copy>(value: T) {
    std::hint::black_box(value);
}
