//! One attempt at one URL, through the disk cache.

use std::{
    collections::HashMap,
    error::Error,
    ops::Range,
    sync::{Arc, Mutex, OnceLock},
    time::{Duration, Instant},
};

use http::{HeaderMap, StatusCode, header};
use tokio::sync::Semaphore;
use url::{Origin, Url};

use super::{
    Fault, FaultKind,
    cache::{Cache, Record},
    freshness::retry_after,
    location::{echoes_secret, follow, shown, without_secrets},
    lock,
};
use crate::format::{Decoded, limits, text::printable};

const USER_AGENT: &str = concat!(
    "horizon-globe/",
    env!("CARGO_PKG_VERSION"),
    " (virtual globe; Rust crate horizon-globe)"
);
const REQUESTS_PER_HOST: usize = 6;
const MOST_REDIRECTS: usize = 8;
/// How long "no such tile" is believed when the server does not say. Short, for people who are adding tiles.
const ABSENCE_LIFETIME: Duration = Duration::from_secs(600);

#[derive(Clone, Default)]
pub struct Options {
    pub accept: Option<String>,
    /// A token, and the only origin that may see it.
    pub bearer: Option<(Origin, String)>,
    pub range: Option<Range<u64>>,
    /// Keeps apart the cache entries of different files at one URL.
    pub edition: u32,
    /// How long to keep a reply when the server does not say.
    pub lifetime: Option<Duration>,
    pub uncached: bool,
    /// Stop reading a body that begins with one of these: it is an archive, perhaps of many gigabytes.
    pub stop_at: &'static [&'static [u8]],
}

pub enum Fetched<T> {
    Found(T),
    Absent,
    /// Either absent or refused: S3 says 403 for both.
    Forbidden,
}

struct Reply {
    url: Url,
    status: StatusCode,
    headers: HeaderMap,
    body: Vec<u8>,
}

#[derive(Default)]
pub struct Client {
    /// Made on first use, so that a run on local data never touches the network stack.
    connections: OnceLock<Result<reqwest::Client, String>>,
    cache: Option<Cache>,
    hosts: Mutex<HashMap<Origin, Arc<Semaphore>>>,
    /// Replies that said `Retry-After`. Several globe tiles may want the same URL.
    embargoes: Mutex<HashMap<String, (Instant, String)>>,
}

fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let mut cause: &dyn Error = &error;
    while let Some(deeper) = cause.source() {
        cause = deeper;
    }
    if error.is_timeout() {
        "it timed out".into()
    } else {
        printable(&cause.to_string())
    }
}

#[allow(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but needs no CMake and builds in seconds"
)]
fn connect() -> Result<reqwest::Client, String> {
    // A program that embeds the globe may have chosen a provider already.
    rustls::crypto::ring::default_provider()
        .install_default()
        .ok();
    let builder = reqwest::Client::builder()
        .user_agent(USER_AGENT)
        .redirect(reqwest::redirect::Policy::none());
    let seconds = Duration::from_secs;
    builder
        .connect_timeout(seconds(10))
        .read_timeout(seconds(15))
        .timeout(seconds(120))
        .build()
        .map_err(root_cause)
}

impl Client {
    pub fn new(cache: Option<Cache>) -> Self {
        Self {
            cache,
            ..Self::default()
        }
    }

    pub fn cache_trouble(&self) -> Option<String> {
        self.cache.as_ref()?.trouble()
    }

    /// Fetches and decodes. `decode` also gets the URL that redirects led to. Only what decodes is cached.
    pub async fn get<T>(
        &self,
        url: &Url,
        options: &Options,
        decode: impl Fn(&[u8], &Url) -> Decoded<T>,
    ) -> Result<Fetched<T>, Fault> {
        let range = options
            .range
            .as_ref()
            .map(|range| format!("{}-{}", range.start, range.end))
            .unwrap_or_default();
        let accept = options.accept.as_deref().unwrap_or_default();
        let key = format!(
            "{}\n{accept}\n{range}\n{}",
            without_secrets(url.as_str()),
            options.edition
        );
        let cache = self.cache.as_ref().filter(|_| !options.uncached);
        let interpret = |body: &[u8], url: &Url| match body {
            [] => Ok(Fetched::Absent),
            body => decode(body, url).map(Fetched::Found),
        };
        let revive = |(record, body): &(Record, Vec<u8>)| {
            let moved_to = record
                .moved_to
                .as_deref()
                .and_then(|address| follow(url, address).ok());
            let revived = interpret(body, moved_to.as_ref().unwrap_or(url)).ok();
            cache
                .filter(|_| revived.is_none())
                .inspect(|cache| cache.remove(&key));
            revived
        };
        let mut stored = cache.and_then(|cache| cache.get(&key));
        if let Some(found) = stored
            .take_if(|(record, _)| record.is_fresh())
            .as_ref()
            .and_then(revive)
        {
            return Ok(found);
        }
        let keep = |record: Record, body: &[u8]| match cache {
            Some(cache) if record.is_storable() && !echoes_secret(url, body) => {
                cache.put(&key, &record, body)
            }
            Some(cache) => cache.remove(&key),
            None => {}
        };
        let attempt = async {
            self.respect_embargo(&key)?;
            let reply = self
                .send(url, options, stored.as_ref().map(|(record, _)| record))
                .await?;
            match (reply.status.as_u16(), &stored) {
                (304, Some(entry)) => {
                    keep(
                        entry.0.clone().renewed(&reply.headers, options.lifetime),
                        &entry.1,
                    );
                    revive(entry).ok_or_else(|| {
                        Fault::passing(format!("the cached {} was damaged", shown(url)))
                    })
                }
                (200..=299 | 404 | 410, _) => {
                    let found = interpret(&reply.body, &reply.url)
                        .map_err(|cause| Fault::bad_reply(shown(url), cause))?;
                    let lifetime = if reply.body.is_empty() {
                        Some(ABSENCE_LIFETIME)
                    } else {
                        options.lifetime
                    };
                    let moved_to = (reply.url != *url).then(|| without_secrets(reply.url.as_str()));
                    keep(
                        Record {
                            moved_to,
                            ..Record::default()
                        }
                        .renewed(&reply.headers, lifetime),
                        &reply.body,
                    );
                    Ok(found)
                }
                (403, _) => Ok(Fetched::Forbidden),
                _ => Err(self.refusal(&key, url, &reply)),
            }
        };
        match attempt.await {
            Err(fault) if fault.is_passing() => stored.as_ref().and_then(revive).ok_or(fault),
            outcome => outcome,
        }
    }

    fn respect_embargo(&self, key: &str) -> Result<(), Fault> {
        let (mut embargoes, now) = (lock(&self.embargoes), Instant::now());
        embargoes.retain(|_, (until, _)| *until > now);
        embargoes.get(key).map_or(Ok(()), |(until, message)| {
            Err(Fault {
                kind: FaultKind::Passing(*until - now),
                message: message.clone(),
            })
        })
    }

    fn refusal(&self, key: &str, url: &Url, reply: &Reply) -> Fault {
        let message = format!("{} answered {}", shown(url), reply.status);
        match reply.status.as_u16() {
            401 => Fault {
                kind: FaultKind::Unauthorized,
                message: format!("{message}; check the key or token"),
            },
            408 | 429 | 500..=599 => {
                let wait = retry_after(&reply.headers);
                lock(&self.embargoes).insert(key.into(), (Instant::now() + wait, message.clone()));
                Fault {
                    kind: FaultKind::Passing(wait),
                    message,
                }
            }
            _ => Fault::lasting(message),
        }
    }

    /// Follows redirects by hand, so that at every hop the token goes to its own origin alone.
    async fn send(
        &self,
        first: &Url,
        options: &Options,
        stored: Option<&Record>,
    ) -> Result<Reply, Fault> {
        let connections = self.connections.get_or_init(connect).as_ref();
        let connections = connections
            .map_err(|cause| Fault::lasting(format!("cannot set up networking: {cause}")))?;
        let unreachable = |cause| {
            Fault::passing(format!(
                "cannot fetch {}: {}",
                shown(first),
                root_cause(cause)
            ))
        };
        let mut url = first.clone();
        for _ in 0..=MOST_REDIRECTS {
            let new_host = || Arc::new(Semaphore::new(REQUESTS_PER_HOST));
            let host = lock(&self.hosts)
                .entry(url.origin())
                .or_insert_with(new_host)
                .clone();
            let _turn = host.acquire().await;
            let mut request = connections.get(url.clone());
            for (name, value) in stored.into_iter().flat_map(Record::conditions) {
                request = request.header(name, value);
            }
            if let Some(accept) = &options.accept {
                request = request.header(header::ACCEPT, accept);
            }
            if let Some(range) = &options.range {
                request = request.header(
                    header::RANGE,
                    format!("bytes={}-{}", range.start, range.end - 1),
                );
            }
            if let Some((_, token)) = options
                .bearer
                .as_ref()
                .filter(|(origin, _)| *origin == url.origin())
            {
                request = request.bearer_auth(token);
            }
            let mut response = request.send().await.map_err(unreachable)?;
            let (status, headers) = (response.status(), std::mem::take(response.headers_mut()));
            if let Some(next) = headers
                .get(header::LOCATION)
                .filter(|_| status.is_redirection())
            {
                url = follow(&url, &String::from_utf8_lossy(next.as_bytes()))?;
                continue;
            }
            if options.range.is_some() && status == StatusCode::OK {
                let remedy = "serve it from one that does, or download the file";
                return Err(Fault::lasting(format!(
                    "the server of {} ignores range requests; {remedy}",
                    shown(first)
                )));
            }
            let too_big = |cause| Fault::bad_reply(shown(first), cause);
            let (stated, mut body) = (response.content_length().unwrap_or(0), Vec::new());
            while status.is_success()
                && let Some(chunk) = response.chunk().await.map_err(unreachable)?
            {
                body.extend_from_slice(&chunk);
                if options.stop_at.iter().any(|magic| body.starts_with(magic)) {
                    break;
                }
                limits::DOWNLOAD
                    .check(stated.max(body.len() as u64))
                    .map_err(too_big)?;
            }
            return Ok(Reply {
                url,
                status,
                headers,
                body,
            });
        }
        Err(Fault::lasting(format!(
            "{} redirects more than {MOST_REDIRECTS} times",
            shown(first)
        )))
    }
}
