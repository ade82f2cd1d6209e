//! Bytes that have been read but not yet decoded.

use std::sync::Arc;

use super::{
    LoadError, Location, blocking,
    cache::{Cache, CacheRecord},
    compute,
};
use crate::format::{Decoded, FormatError};

/// The outcome of a request.
pub enum Fetched<T> {
    Found(T),
    Absent,
    /// The server answered 403. The file may be absent or refused: S3 answers 403 for both.
    Forbidden,
}

/// One key in the disk cache.
#[derive(Clone)]
pub(super) struct CacheSlot {
    pub cache: Arc<Cache>,
    pub key: String,
}

/// What is needed to cache a reply once it has decoded.
#[derive(Default)]
pub(super) struct PendingCacheWrite {
    pub cache_slot: Option<CacheSlot>,
    /// Set if the reply should be cached after it decodes.
    pub unsaved: Option<CacheRecord>,
    pub is_from_cache: bool,
    /// The previous cached body. It is the fallback if the new one does not decode, as with a sign-in page.
    pub stale: Option<Vec<u8>>,
}

pub struct Download {
    pub bytes: Vec<u8>,
    /// Where redirects led.
    pub location: Location,
    /// The `ETag` or `Last-Modified` value, which identifies a version of a remote file.
    pub validator: Option<String>,
    /// The name to use in messages.
    pub(super) name: String,
    /// `None` for a local file.
    pub(super) pending_write: Option<PendingCacheWrite>,
}

impl<T> Fetched<T> {
    pub fn found(self) -> Option<T> {
        match self {
            Self::Found(found) => Some(found),
            Self::Absent | Self::Forbidden => None,
        }
    }
}

impl Download {
    pub fn local(bytes: Vec<u8>, location: Location) -> Self {
        Self {
            bytes,
            name: location.to_string(),
            location,
            validator: None,
            pending_write: None,
        }
    }

    pub fn named(self, name: String) -> Self {
        Self { name, ..self }
    }

    /// Decodes on the compute pool. Only what decodes is cached.
    pub async fn decode<T: Send + 'static>(
        self,
        decode: impl Fn(&[u8]) -> Decoded<T> + Send + 'static,
    ) -> Result<T, LoadError> {
        let Self {
            bytes,
            name,
            pending_write,
            ..
        } = self;
        let is_local = pending_write.is_none();
        let PendingCacheWrite {
            cache_slot,
            unsaved,
            is_from_cache,
            stale,
        } = pending_write.unwrap_or_default();
        let (bytes, outcome, fallback) = compute(move || {
            let _span = tracing::debug_span!("decode", bytes = bytes.len()).entered();
            let outcome = decode(&bytes);
            let fallback = stale
                .filter(|_| outcome.is_err())
                .and_then(|stale| decode(&stale).ok());
            (bytes, outcome, fallback)
        })
        .await?;

        if let Some(CacheSlot { cache, key }) = cache_slot {
            match (&outcome, unsaved) {
                (Ok(_), Some(record)) => blocking(move || cache.put(&key, &record, &bytes)).await?,
                (Err(_), _) if is_from_cache => blocking(move || cache.remove(&key)).await?,
                _ => {}
            }
        }
        let blame = |cause: FormatError| {
            if is_local {
                LoadError::bad_file(&name, cause)
            } else {
                LoadError::bad_reply(&name, cause)
            }
        };
        outcome.or_else(|cause| fallback.ok_or_else(|| blame(cause)))
    }
}
