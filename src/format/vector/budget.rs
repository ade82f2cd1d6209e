//! Limits the memory of a file's features. It is charged while reading, so a bomb is refused before it is allocated.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use super::{Shape, error::FeatureError};
use crate::format::{Decoded, limits};

/// The allocator's overhead for a small list.
const ALLOCATION_BYTES: usize = 32;

/// A memory budget. Clones share one balance.
#[derive(Clone, Debug, Default)]
pub struct FeatureBudget {
    spent: Arc<AtomicU64>,
}

impl FeatureBudget {
    pub fn spend(&self, bytes: usize) -> Decoded<()> {
        let before = self.spent.fetch_add(bytes as u64, Relaxed);
        limits::FEATURE_MEMORY
            .check(before + bytes as u64)
            .map(drop)
    }

    pub fn spend_on<T>(&self, count: usize) -> Decoded<()> {
        self.spend(count * size_of::<T>())
    }

    pub fn spend_on_shape(&self) -> Decoded<()> {
        self.spend(size_of::<Shape>() + ALLOCATION_BYTES)
    }

    /// Charges for setting up a coordinate system, which is slow, so that a file cannot name millions.
    pub fn spend_on_crs(&self) -> Decoded<()> {
        const BYTES: usize = 16 << 10;
        self.spend(BYTES)
    }

    /// Adds an item to a feature's list. Going over budget fails the feature here, and the file at the next charge.
    pub fn push<T>(&self, list: &mut Vec<T>, item: T) -> Result<(), FeatureError> {
        let overhead = if list.is_empty() { ALLOCATION_BYTES } else { 0 };
        self.spend(size_of::<T>() + overhead)?;
        list.push(item);
        Ok(())
    }

    pub fn collect<T>(
        &self,
        items: impl Iterator<Item = Result<T, FeatureError>>,
    ) -> Result<Vec<T>, FeatureError> {
        let mut list = Vec::new();
        for item in items {
            self.push(&mut list, item?)?;
        }
        list.shrink_to_fit();
        Ok(list)
    }
}
