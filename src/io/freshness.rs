//! HTTP's rules on how long a stored reply may be used, applied to the cache's records.

use std::time::{Duration, SystemTime};

use http::{HeaderMap, HeaderName, HeaderValue, Request, Response, header};
use http_cache_semantics::{CacheOptions, CachePolicy};

use super::cache::CacheRecord;

const KEPT: [&str; 7] = [
    "age",
    "cache-control",
    "date",
    "etag",
    "expires",
    "last-modified",
    "pragma",
];

impl CacheRecord {
    /// Updates the record from the headers of a new reply or a 304. `lifetime` applies if the server gives none.
    pub fn renewed(mut self, headers: &HeaderMap, lifetime: Option<Duration>) -> Self {
        self.headers
            .retain(|(name, _)| !headers.contains_key(name) && name != "age");
        for name in KEPT {
            let values = headers
                .get_all(name)
                .iter()
                .filter_map(|value| value.to_str().ok());
            self.headers
                .extend(values.map(|value| (name.into(), value.into())));
        }
        if let Some(lifetime) = lifetime.filter(|_| {
            self.header("cache-control")
                .or(self.header("expires"))
                .is_none()
        }) {
            self.headers.push((
                "cache-control".into(),
                format!("max-age={}", lifetime.as_secs()),
            ));
        }
        Self {
            received: SystemTime::UNIX_EPOCH
                .elapsed()
                .map_or(0, |since| since.as_millis() as u64),
            ..self
        }
    }

    fn header(&self, name: &str) -> Option<&str> {
        self.headers
            .iter()
            .find(|(kept, _)| kept == name)
            .map(|(_, value)| value.as_str())
    }

    /// The `ETag` or `Last-Modified` value.
    pub fn validator(&self) -> Option<&str> {
        self.header("etag").or(self.header("last-modified"))
    }

    fn policy(&self) -> CachePolicy {
        let mut response = Response::new(());
        for (name, value) in &self.headers {
            if let (Ok(name), Ok(value)) =
                (HeaderName::try_from(name), HeaderValue::try_from(value))
            {
                response.headers_mut().append(name, value);
            }
        }
        let received = SystemTime::UNIX_EPOCH.checked_add(Duration::from_millis(self.received));
        let private = CacheOptions {
            shared: false,
            ..CacheOptions::default()
        };
        CachePolicy::new_options(
            &Request::new(()),
            &response,
            received.unwrap_or(SystemTime::UNIX_EPOCH),
            private,
        )
    }

    pub fn is_storable(&self) -> bool {
        self.policy().is_storable()
    }

    pub fn is_fresh(&self) -> bool {
        !self.policy().is_stale(SystemTime::now())
    }

    /// The headers of a conditional request for this record.
    pub fn conditions(&self) -> impl Iterator<Item = (HeaderName, &str)> {
        let pairs = [
            (header::IF_NONE_MATCH, "etag"),
            (header::IF_MODIFIED_SINCE, "last-modified"),
        ];
        pairs
            .into_iter()
            .filter_map(|(condition, validator)| Some((condition, self.header(validator)?)))
    }
}

/// The wait that a `Retry-After` header asks for, as seconds or as a date, up to an hour.
pub fn retry_after(headers: &HeaderMap) -> Duration {
    let wait = headers
        .get(header::RETRY_AFTER)
        .and_then(|value| value.to_str().ok())
        .and_then(|value| {
            let until_date = || {
                httpdate::parse_http_date(value)
                    .ok()?
                    .duration_since(SystemTime::now())
                    .ok()
            };
            value
                .trim()
                .parse()
                .ok()
                .map(Duration::from_secs)
                .or_else(until_date)
        });
    wait.unwrap_or_default().min(Duration::from_secs(3600))
}
