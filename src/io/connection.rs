//! One request on the wire, with its redirects.

use std::{
    collections::HashMap,
    error::Error,
    ops::Range,
    sync::{Arc, Mutex},
    time::Duration,
};

use http::{HeaderMap, HeaderName, StatusCode, Version, header};
use tokio::sync::OnceCell;
use url::{Origin, Url};

use super::{
    ErrorKind, LoadError, blocking,
    host::Host,
    location::{follow, shown},
    lock,
};
use crate::format::{limits, text::printable};

const USER_AGENT: &str = concat!(
    "horizon-globe/",
    env!("CARGO_PKG_VERSION"),
    " (virtual globe; Rust crate horizon-globe)"
);
const MAX_REDIRECTS: usize = 8;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const SILENCE_TIMEOUT: Duration = Duration::from_secs(15);
const WHOLE_TIMEOUT: Duration = Duration::from_secs(120);
/// An error reply's body is read up to this size, to find its reason.
const REASON_BYTES: usize = 8 << 10;

#[derive(Default)]
pub(super) struct Request<'a> {
    pub headers: Vec<(HeaderName, String)>,
    /// A token, and the only origin that may see it.
    pub bearer: Option<&'a (Origin, String)>,
    pub range: Option<Range<u64>>,
    /// Stop reading a body that begins with one of these: it is an archive, perhaps of many gigabytes.
    pub stop_at: &'static [&'static [u8]],
}

pub(super) struct Reply {
    pub url: Url,
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Connections {
    /// Made on first use, so that a run on local data never touches the network stack.
    client: OnceCell<reqwest::Client>,
    hosts: Mutex<HashMap<Origin, Arc<Host>>>,
}

fn root_cause(error: reqwest::Error) -> String {
    if error.is_timeout() {
        return "it timed out".into();
    }
    let error = error.without_url();
    let mut cause: &dyn Error = &error;
    while let Some(deeper) = cause.source() {
        cause = deeper;
    }
    printable(&cause.to_string())
}

/// Builds the HTTP client. It uses the system's certificates, or Mozilla's if there are none, as in a slim container.
#[allow(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but needs no CMake and builds in seconds"
)]
fn new_client() -> Result<reqwest::Client, LoadError> {
    // A program that embeds the globe may have chosen a provider already.
    rustls::crypto::ring::default_provider()
        .install_default()
        .ok();
    let builder = || {
        reqwest::Client::builder()
            .user_agent(USER_AGENT)
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .read_timeout(SILENCE_TIMEOUT)
            .timeout(WHOLE_TIMEOUT)
    };
    let with_mozillas_roots = |_| {
        let roots = webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter();
        builder()
            .tls_certs_only(roots.filter_map(|root| reqwest::Certificate::from_der(root).ok()))
            .build()
    };
    let client = builder().build().or_else(with_mozillas_roots);
    client.map_err(|cause| {
        LoadError::new(
            ErrorKind::Other,
            format!("cannot set up networking: {}", root_cause(cause)),
        )
    })
}

fn unreachable(url: &Url, cause: reqwest::Error) -> LoadError {
    LoadError::transient(format!(
        "cannot fetch {}: {}",
        shown(url),
        root_cause(cause)
    ))
}

impl Connections {
    /// How many requests the hosts met so far take at once.
    pub fn capacity(&self) -> usize {
        lock(&self.hosts).values().map(|host| host.limit()).sum()
    }

    /// Follows redirects by hand, so that at every hop the token goes to its own origin alone.
    pub async fn send(&self, first: &Url, request: &Request<'_>) -> Result<Reply, LoadError> {
        let client = self
            .client
            .get_or_try_init(async || blocking(new_client).await?)
            .await?;
        let mut url = first.clone();
        for _ in 0..=MAX_REDIRECTS {
            let host = lock(&self.hosts).entry(url.origin()).or_default().clone();
            let _turn = host.permit().await;
            let sent = request.build(client, &url).send().await;
            let mut response = sent.map_err(|cause| unreachable(first, cause))?;
            let status = response.status();
            if status == StatusCode::TOO_MANY_REQUESTS {
                host.slow_down();
            } else {
                host.note_reply(response.version() >= Version::HTTP_2);
            }

            let headers = response.headers().clone();
            if status.is_redirection()
                && let Some(next) = headers.get(header::LOCATION)
            {
                url = follow(&url, &String::from_utf8_lossy(next.as_bytes()))?;
                continue;
            }
            let body = if status.is_success() {
                request.read_body(&mut response, first).await?
            } else {
                read_reason(&mut response).await
            };
            return Ok(Reply {
                url,
                status,
                headers,
                body,
            });
        }
        Err(LoadError::new(
            ErrorKind::Other,
            format!("{} redirects more than {MAX_REDIRECTS} times", shown(first)),
        ))
    }
}

async fn read_reason(response: &mut reqwest::Response) -> Vec<u8> {
    let mut body = Vec::new();
    while body.len() < REASON_BYTES
        && let Ok(Some(chunk)) = response.chunk().await
    {
        body.extend_from_slice(&chunk);
    }
    body
}

impl Request<'_> {
    fn build(&self, client: &reqwest::Client, url: &Url) -> reqwest::RequestBuilder {
        let mut builder = client.get(url.clone());
        for (name, value) in &self.headers {
            builder = builder.header(name, value);
        }
        if let Some(range) = &self.range {
            builder = builder.header(
                header::RANGE,
                format!("bytes={}-{}", range.start, range.end - 1),
            );
        }
        if let Some((origin, token)) = self.bearer
            && *origin == url.origin()
        {
            builder = builder.bearer_auth(token);
        }
        builder
    }

    async fn read_body(
        &self,
        response: &mut reqwest::Response,
        url: &Url,
    ) -> Result<Vec<u8>, LoadError> {
        // Some CDNs send exactly the range, but with the status of a whole file.
        let unconfirmed_range = self
            .range
            .clone()
            .filter(|_| response.status() == StatusCode::OK);
        let ignores_ranges = || {
            let remedy = "serve it from one that does, or download the file";
            LoadError::new(
                ErrorKind::Other,
                format!(
                    "the server of {} ignores range requests; {remedy}",
                    shown(url)
                ),
            )
        };
        let stated = response.content_length().unwrap_or(0);
        let mut body = Vec::new();
        while let Some(chunk) = response
            .chunk()
            .await
            .map_err(|cause| unreachable(url, cause))?
        {
            body.extend_from_slice(&chunk);
            if self.stop_at.iter().any(|magic| body.starts_with(magic)) {
                break;
            }
            let length = stated.max(body.len() as u64);
            if unconfirmed_range
                .as_ref()
                .is_some_and(|range| length > range.end - range.start)
            {
                return Err(ignores_ranges());
            }
            limits::DOWNLOAD
                .check(length)
                .map_err(|cause| LoadError::bad_reply(shown(url), cause))?;
        }
        Ok(body)
    }
}
