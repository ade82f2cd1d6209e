//! Caches the overviews that were built for a file.

use std::{sync::Arc, time::UNIX_EPOCH};

use glam::{IVec2, Vec4};

use super::{Pixels, Samples};
use crate::{
    io::{
        Access, Location, blocking,
        cache::{Cache, CacheRecord},
    },
    layer::sources::files::FileEntry,
};

/// Increase this when a block's layout, or the way that it is built, changes.
const VERSION: u32 = 2;

pub struct OverviewCache {
    cache: Arc<Cache>,
    /// The cache key's prefix: the file's path, size and time, and the options that it is read with.
    version: String,
}

impl OverviewCache {
    /// `None` with no cache, or for a file on a server, whose own bytes are cached.
    pub fn new(entry: &FileEntry, access: &Access, read_options: &str) -> Option<Self> {
        let Location::Local(path) = &entry.location else {
            return None;
        };
        let facts = path.metadata().ok()?;
        let changed = facts
            .modified()
            .ok()?
            .duration_since(UNIX_EPOCH)
            .ok()?
            .as_nanos();
        let version = format!(
            "{:?} {:?} {} {changed} {read_options}",
            path.canonicalize().ok()?,
            entry.member,
            facts.len()
        );
        Some(Self {
            cache: access.client.cache()?.clone(),
            version,
        })
    }

    fn key(&self, level: usize, block: IVec2) -> String {
        format!("overview {VERSION}\n{}\n{level} {block}", self.version)
    }

    pub async fn get(&self, level: usize, block: IVec2, size: IVec2) -> Option<Pixels> {
        let cache = self.cache.clone();
        let key = self.key(level, block);
        let read = move || {
            let (_, bytes) = cache.get(&key)?;
            let numbers: Vec<_> = bytes
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(f32::from_le_bytes)
                .collect();
            let pixels: Vec<_> = numbers
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(Vec4::from_array)
                .collect();
            (pixels.len() == size.element_product() as usize).then_some(Pixels {
                size,
                samples: Samples::Reduced(pixels),
            })
        };
        blocking(read).await.ok()?
    }

    pub async fn put(&self, level: usize, block: IVec2, pixels: Arc<Pixels>) {
        let cache = self.cache.clone();
        let key = self.key(level, block);
        let write = move || {
            if let Samples::Reduced(pixels) = &pixels.samples {
                let bytes: Vec<_> = pixels
                    .iter()
                    .flat_map(Vec4::to_array)
                    .flat_map(f32::to_le_bytes)
                    .collect();
                cache.put(
                    &key,
                    &CacheRecord {
                        received: 0,
                        headers: Vec::new(),
                        moved_to: None,
                    },
                    &bytes,
                );
            }
        };
        blocking(write).await.ok();
    }
}
