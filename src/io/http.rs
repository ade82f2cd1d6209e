//! One attempt at one URL, through the disk cache.

use std::{
    collections::HashMap,
    ops::Range,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use http::{StatusCode, header};
use tracing::Instrument;
use url::{Origin, Url};

use super::{
    Download, ErrorKind, Fetched, LoadError, Location, blocking,
    cache::{Cache, CacheRecord},
    connection::{Connections, Reply, Request},
    credentials::{self, without_secrets},
    download::{CacheSlot, PendingCacheWrite},
    freshness::retry_after,
    location::{follow, shown},
    lock,
};
use crate::format::ogc;

/// How long a 404 is cached when the server does not say. It is short, for people who are adding tiles.
const ABSENCE_LIFETIME: Duration = Duration::from_secs(600);

/// When a cached reply may be used.
#[derive(Clone, Default, PartialEq)]
pub enum CachePolicy {
    /// While its headers say that it is fresh.
    #[default]
    WhileFresh,
    /// Only if the server revalidates it, or cannot be reached.
    IfConfirmed,
    /// While it is fresh and has this `ETag`.
    WithETag(String),
    /// Never: the cache is neither read nor written.
    Never,
}

#[derive(Clone, Default)]
pub struct Options {
    pub accept: Option<String>,
    /// A token, and the only origin that may see it.
    pub bearer: Option<(Origin, String)>,
    pub range: Option<Range<u64>>,
    /// Part of the cache key, which separates different versions of the file at one URL.
    pub version: u32,
    /// How long to keep a reply when the server does not say.
    pub lifetime: Option<Duration>,
    pub cache_policy: CachePolicy,
    /// Whether relative addresses will be resolved against the final, redirected URL.
    pub is_manifest: bool,
    /// Stop reading a body that begins with one of these: it is an archive, perhaps of many gigabytes.
    pub stop_at: &'static [&'static [u8]],
}

/// A cached reply. An empty body means "not found".
struct CachedReply {
    record: CacheRecord,
    body: Vec<u8>,
}

struct RetryAfter {
    until: Instant,
    message: String,
}

#[derive(Default)]
pub struct Client {
    connections: Connections,
    cache: Option<Arc<Cache>>,
    /// The cache keys whose server sent `Retry-After`. Several globe tiles may want the same URL.
    retry_afters: Mutex<HashMap<String, RetryAfter>>,
    has_asked_for_tiles: AtomicBool,
}

/// One call of [`Client::get`].
struct Attempt<'a> {
    client: &'a Client,
    url: &'a Url,
    options: &'a Options,
    /// The cache key. It holds the whole address, so it is only ever stored as a hash.
    key: String,
}

impl Options {
    fn key(&self, address: &str) -> String {
        let range = self
            .range
            .as_ref()
            .map(|range| format!("{}-{}", range.start, range.end));
        let accept = self.accept.as_deref().unwrap_or_default();
        format!(
            "{address}\n{accept}\n{}\n{}",
            range.unwrap_or_default(),
            self.version
        )
    }
}

impl Client {
    pub fn new(cache: Option<Cache>) -> Self {
        Self {
            cache: cache.map(Arc::new),
            ..Self::default()
        }
    }

    /// A client with the program's default disk cache.
    pub fn with_default_cache() -> Self {
        let bytes = u64::from(super::cache::DEFAULT_MIB) << 20;
        Self::new(super::cache::default_folder().map(|folder| Cache::new(&folder, bytes)))
    }

    pub fn cache(&self) -> Option<&Arc<Cache>> {
        self.cache.as_ref()
    }

    /// How many requests the hosts met so far take at once.
    pub fn capacity(&self) -> usize {
        self.connections.capacity()
    }

    /// Whether any request other than for a manifest has gone to the network.
    pub fn has_asked_for_tiles(&self) -> bool {
        self.has_asked_for_tiles.load(Relaxed)
    }

    /// The reply is cached when it has been [decoded](Download::decode).
    pub async fn get(&self, url: &Url, options: &Options) -> Result<Fetched<Download>, LoadError> {
        let key = options.key(&format!("whole {url}"));
        let attempt = Attempt {
            client: self,
            url,
            options,
            key,
        };
        attempt
            .run()
            .instrument(tracing::debug_span!("fetch", url = %shown(url)))
            .await
    }
}

impl Attempt<'_> {
    async fn run(&self) -> Result<Fetched<Download>, LoadError> {
        let mut stored = self.look_up().await?;
        let needs_confirming = self.options.cache_policy == CachePolicy::IfConfirmed;
        if let Some(fresh) = stored.take_if(|stored| stored.record.is_fresh() && !needs_confirming)
        {
            return Ok(self.revive(fresh));
        }
        match (self.send_request(stored.as_ref()).await, stored) {
            (Ok(reply), Some(mut stored)) if reply.status == StatusCode::NOT_MODIFIED => {
                stored.record = stored.record.renewed(&reply.headers, self.options.lifetime);
                self.store(stored.record.clone(), stored.body.clone())
                    .await?;
                Ok(self.revive(stored))
            }
            (Ok(reply), stored) => self.accept(reply, stored).await,
            (Err(error), Some(stored)) if error.is_transient() => Ok(self.revive(stored)),
            (Err(error), _) => Err(error),
        }
    }

    fn cache_slot(&self) -> Option<CacheSlot> {
        let cache = self
            .client
            .cache
            .clone()
            .filter(|_| self.options.cache_policy != CachePolicy::Never)?;
        Some(CacheSlot {
            cache,
            key: self.key.clone(),
        })
    }

    async fn look_up(&self) -> Result<Option<CachedReply>, LoadError> {
        let Some(CacheSlot { cache, key }) = self.cache_slot() else {
            return Ok(None);
        };
        let old_key =
            credentials::first_release_address(self.url).map(|address| self.options.key(&address));
        let entry =
            blocking(move || cache.get(&key).or_else(|| cache.rename(&old_key?, &key))).await?;
        let is_current = |stored: &CachedReply| match &self.options.cache_policy {
            CachePolicy::WithETag(validator) => stored.record.validator() == Some(validator),
            _ => true,
        };
        Ok(entry
            .map(|(record, body)| CachedReply { record, body })
            .filter(is_current))
    }

    async fn store(&self, record: CacheRecord, body: Vec<u8>) -> Result<(), LoadError> {
        let Some(CacheSlot { cache, key }) = self.cache_slot() else {
            return Ok(());
        };
        if record.is_storable() {
            blocking(move || cache.put(&key, &record, &body)).await
        } else {
            blocking(move || cache.remove(&key)).await
        }
    }

    /// The redirect target of a cached reply. It is stored without credentials, so they are restored here.
    fn destination(&self, record: &CacheRecord) -> Url {
        let moved_to = record
            .moved_to
            .as_deref()
            .and_then(|address| follow(self.url, address).ok());
        moved_to.map_or_else(
            || self.url.clone(),
            |url| credentials::with_secrets_of(url, self.url),
        )
    }

    fn download(
        &self,
        bytes: Vec<u8>,
        found_at: Url,
        record: &CacheRecord,
        pending_write: PendingCacheWrite,
    ) -> Download {
        Download {
            bytes,
            location: Location::Remote(found_at),
            validator: record.validator().map(String::from),
            name: shown(self.url),
            pending_write: Some(PendingCacheWrite {
                cache_slot: self.cache_slot(),
                ..pending_write
            }),
        }
    }

    fn revive(&self, CachedReply { record, body }: CachedReply) -> Fetched<Download> {
        if body.is_empty() {
            return Fetched::Absent;
        }
        let pending_write = PendingCacheWrite {
            is_from_cache: true,
            ..PendingCacheWrite::default()
        };
        Fetched::Found(self.download(body, self.destination(&record), &record, pending_write))
    }

    /// Sends the request. A reply that is worth retrying becomes a transient error.
    async fn send_request(&self, stored: Option<&CachedReply>) -> Result<Reply, LoadError> {
        self.client
            .has_asked_for_tiles
            .fetch_or(!self.options.is_manifest, Relaxed);
        self.respect_retry_after()?;
        let mut request = Request {
            headers: Vec::new(),
            bearer: self.options.bearer.as_ref(),
            range: self.options.range.clone(),
            stop_at: self.options.stop_at,
        };
        let conditions = stored
            .into_iter()
            .flat_map(|stored| stored.record.conditions());
        request
            .headers
            .extend(conditions.map(|(name, value)| (name, value.into())));
        request.headers.extend(
            self.options
                .accept
                .clone()
                .map(|accept| (header::ACCEPT, accept)),
        );

        let reply = self.client.connections.send(self.url, &request).await?;
        if !matches!(reply.status.as_u16(), 408 | 429 | 500..=599) {
            return Ok(reply);
        }
        let wait = retry_after(&reply.headers);
        let message = self.refusal(&reply);
        let retry_after_entry = RetryAfter {
            until: Instant::now() + wait,
            message: message.clone(),
        };
        lock(&self.client.retry_afters).insert(self.key.clone(), retry_after_entry);
        Err(LoadError {
            retry_after: wait,
            ..LoadError::transient(message)
        })
    }

    fn respect_retry_after(&self) -> Result<(), LoadError> {
        let now = Instant::now();
        let mut retry_afters = lock(&self.client.retry_afters);
        retry_afters.retain(|_, retry_after_entry| retry_after_entry.until > now);
        match retry_afters.get(&self.key) {
            Some(retry_after_entry) => Err(LoadError {
                retry_after: retry_after_entry.until - now,
                ..LoadError::transient(retry_after_entry.message.clone())
            }),
            None => Ok(()),
        }
    }

    fn refusal(&self, reply: &Reply) -> String {
        let exception = ogc::exception(&reply.body);
        let reason = exception
            .map(|exception| format!(": {}", credentials::redacted(&exception.text, self.url)));
        format!(
            "{} answered {}{}",
            shown(self.url),
            reply.status,
            reason.unwrap_or_default()
        )
    }

    async fn accept(
        &self,
        reply: Reply,
        stored: Option<CachedReply>,
    ) -> Result<Fetched<Download>, LoadError> {
        let exception = ogc::exception(&reply.body);
        let is_absent = exception
            .as_ref()
            .is_some_and(ogc::Exception::is_out_of_range)
            || matches!(reply.status, StatusCode::NOT_FOUND | StatusCode::GONE)
            || reply.status.is_success() && reply.body.is_empty();
        if is_absent {
            let record = CacheRecord::default().renewed(&reply.headers, Some(ABSENCE_LIFETIME));
            self.store(record, Vec::new()).await?;
            return Ok(Fetched::Absent);
        }
        match reply.status {
            StatusCode::FORBIDDEN => Ok(Fetched::Forbidden),
            StatusCode::UNAUTHORIZED => Err(LoadError::new(
                ErrorKind::AccessDenied,
                format!("{}; check the key or token", self.refusal(&reply)),
            )),
            status if status.is_success() && exception.is_none() => {
                self.accept_body(reply, stored).await.map(Fetched::Found)
            }
            _ => Err(LoadError::new(ErrorKind::Other, self.refusal(&reply))),
        }
    }

    async fn accept_body(
        &self,
        reply: Reply,
        stored: Option<CachedReply>,
    ) -> Result<Download, LoadError> {
        let moved_to = (reply.url != *self.url).then(|| without_secrets(reply.url.as_str()));
        let record = CacheRecord {
            moved_to,
            ..CacheRecord::default()
        }
        .renewed(&reply.headers, self.options.lifetime);
        if let CachePolicy::WithETag(expected) = &self.options.cache_policy
            && record
                .validator()
                .is_some_and(|validator| validator != expected)
        {
            return Err(LoadError::new(
                ErrorKind::BadData,
                format!(
                    "{} has been replaced on its server; open it again",
                    shown(self.url)
                ),
            ));
        }

        let mut secrets = credentials::secrets(self.url);
        let granted = credentials::secrets(&reply.url);
        // Do not cache a manifest whose redirect supplied a credential: the cached copy could not pass it on.
        let loses_credential =
            self.options.is_manifest && granted.iter().any(|secret| !secrets.contains(secret));
        secrets.extend(granted);
        secrets.extend(
            self.options
                .bearer
                .iter()
                .map(|(_, token)| token.clone())
                .filter(|token| token.len() >= credentials::SHORTEST_SECRET),
        );
        let leaks = credentials::echoes(&reply.body, &secrets)
            || credentials::echoes(
                record.moved_to.as_deref().unwrap_or_default().as_bytes(),
                &secrets,
            );
        let is_storable = record.is_storable() && !loses_credential && !leaks;
        if !is_storable
            && stored.is_some()
            && let Some(CacheSlot { cache, key }) = self.cache_slot()
        {
            blocking(move || cache.remove(&key)).await?;
        }

        let pending_write = PendingCacheWrite {
            unsaved: is_storable.then(|| record.clone()),
            stale: stored
                .map(|stored| stored.body)
                .filter(|body| !body.is_empty()),
            ..PendingCacheWrite::default()
        };
        Ok(self.download(reply.body, reply.url, &record, pending_write))
    }
}
