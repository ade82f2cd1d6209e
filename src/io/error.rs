//! Failures to get data, and when to try again.

use std::{
    fmt::Display,
    time::{Duration, Instant},
};

use crate::format::FormatError;

/// The class of an error in opening or reading data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An address, an option or a position is wrong, or one that is needed is missing.
    InvalidInput,
    /// There is no such file, or the server has nothing at the address.
    NotFound,
    /// The server needs a key or a token, or refused the one given.
    AccessDenied,
    /// The server could not be reached, or gave no usable reply. Trying again may help.
    Unavailable,
    /// The data is damaged, or is in a form that cannot be used.
    BadData,
    /// Anything else, such as a file that cannot be written.
    Other,
}

/// An error in fetching or decoding data. Its message names the cause, and never holds credentials.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct LoadError {
    pub kind: ErrorKind,
    /// The delay that the server asked for with `Retry-After`.
    pub retry_after: Duration,
    pub message: String,
    /// The layers to choose from, if the error is that none was named.
    pub choices: Vec<LayerChoice>,
    /// Whether the error is that a model has not been given a place on the Earth.
    pub needs_position: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LayerChoice {
    pub name: String,
    pub title: String,
}

impl LoadError {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            retry_after: Duration::ZERO,
            message: message.into(),
            choices: Vec::new(),
            needs_position: false,
        }
    }

    /// An error that may not recur, so the request is worth repeating.
    pub fn transient(message: String) -> Self {
        Self::new(ErrorKind::Unavailable, message)
    }

    /// The error for a panic in background work.
    pub fn crashed() -> Self {
        let message = "the program failed on this data; please report it";
        Self::new(ErrorKind::Other, message)
    }

    /// A permanent error: a file will be the same next time.
    pub fn bad_file(what: impl Display, cause: impl Display) -> Self {
        Self::new(ErrorKind::BadData, format!("cannot read {what}: {cause}"))
    }

    pub fn no_such_file(what: impl Display) -> Self {
        let message = format!("cannot read {what}: there is no such file");
        Self::new(ErrorKind::NotFound, message)
    }

    /// An error in a server's reply. It is transient, unless the data is valid but unsupported or over a limit.
    pub fn bad_reply(what: impl Display, cause: FormatError) -> Self {
        let error = Self::bad_file(what, &cause);
        if matches!(
            cause,
            FormatError::Unsupported(_) | FormatError::OverLimit { .. }
        ) {
            return error;
        }
        Self::transient(error.message)
    }

    /// The message, with advice added for a transient error.
    pub fn advice(&self) -> String {
        let remedy = if self.is_transient() {
            ". Check the address, that the server is up, and any proxy settings"
        } else {
            ""
        };
        format!("{self}{remedy}")
    }

    pub fn is_transient(&self) -> bool {
        self.kind == ErrorKind::Unavailable
    }
}

/// How long to wait after this many failures in a row. The jitter keeps tiles from all returning at once.
pub fn backoff(error: &LoadError, failures: u32, longest: Duration) -> Duration {
    const SHORTEST: Duration = Duration::from_millis(40);
    const MAX_DOUBLINGS: u32 = 12;
    /// A permanent error is still retried, after this multiple of the longest wait.
    const PERMANENT_FACTOR: u32 = 4;
    if !error.is_transient() {
        return longest * PERMANENT_FACTOR;
    }
    let doubled = (SHORTEST * (1 << failures.min(MAX_DOUBLINGS))).min(longest);
    doubled
        .mul_f64(0.5 + fastrand::f64() / 2.0)
        .max(error.retry_after)
}

/// The limits on retrying a request that someone is waiting for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RetryPolicy {
    pub attempts: u32,
    pub time: Duration,
}

impl RetryPolicy {
    /// A policy of `attempts` tries within half a minute.
    pub const fn of(attempts: u32) -> Self {
        Self {
            attempts,
            time: Duration::from_secs(30),
        }
    }

    /// How long to wait before trying again; `None` to give up.
    pub fn pause(self, error: &LoadError, failures: u32, began: Instant) -> Option<Duration> {
        let wait = backoff(error, failures, Duration::from_secs(1));
        let is_hopeful =
            error.is_transient() && failures < self.attempts && began.elapsed() + wait <= self.time;
        is_hopeful.then_some(wait)
    }
}

/// The attempts for a request that the whole answer depends on.
pub const ESSENTIAL_ATTEMPTS: u32 = 8;

/// Repeats a request until it succeeds, fails permanently, or has had `attempts` tries.
pub async fn with_retries<T, F>(attempts: u32, fetch: impl Fn() -> F) -> Result<T, LoadError>
where
    F: Future<Output = Result<T, LoadError>>,
{
    let began = Instant::now();
    let mut failures = 0;
    loop {
        let error = match fetch().await {
            Ok(found) => return Ok(found),
            Err(error) => error,
        };
        failures += 1;
        match RetryPolicy::of(attempts).pause(&error, failures, began) {
            Some(wait) => tokio::time::sleep(wait).await,
            None => return Err(error),
        }
    }
}
