//! Limits the concurrent requests to one host.

use std::{
    sync::Mutex,
    time::{Duration, Instant},
};

use tokio::sync::{Semaphore, SemaphorePermit};

use super::lock;

/// The connections that browsers open to one HTTP/1.1 host.
pub const CONNECTIONS: usize = 6;
/// Under the 100 streams that RFC 9113 asks every HTTP/2 server to allow.
pub const STREAMS: usize = 96;
/// "Too many requests" replies this close together are one burst, and lower the limit only once.
const ONE_BURST: Duration = Duration::from_millis(250);

/// One host's request limit. It halves on a "too many requests" reply, and rises by one after each full round of
/// successes.
pub struct Host {
    turns: Semaphore,
    pace: Mutex<HostLimit>,
}

struct HostLimit {
    max: usize,
    limit: usize,
    /// Permits in use that will not be reissued, because the limit has fallen.
    surplus: usize,
    replies_since_change: usize,
    slowed_at: Option<Instant>,
}

/// Permit for one concurrent request.
pub struct RequestPermit<'a> {
    host: &'a Host,
    permit: Option<SemaphorePermit<'a>>,
}

impl Default for Host {
    fn default() -> Self {
        let pace = HostLimit {
            max: CONNECTIONS,
            limit: CONNECTIONS,
            surplus: 0,
            replies_since_change: 0,
            slowed_at: None,
        };
        Self {
            turns: Semaphore::new(CONNECTIONS),
            pace: Mutex::new(pace),
        }
    }
}

impl Host {
    pub async fn turn(&self) -> RequestPermit<'_> {
        RequestPermit {
            host: self,
            permit: self.turns.acquire().await.ok(),
        }
    }

    pub fn limit(&self) -> usize {
        lock(&self.pace).limit
    }

    pub fn note_reply(&self, is_multiplexed: bool) {
        let pace = &mut *lock(&self.pace);
        pace.replies_since_change += 1;
        if is_multiplexed {
            pace.max = STREAMS;
        }
        if pace.slowed_at.is_none() {
            self.set_limit(pace, pace.max);
        } else if pace.replies_since_change >= pace.limit {
            self.set_limit(pace, (pace.limit + 1).min(pace.max));
        }
    }

    pub fn slow_down(&self) {
        let pace = &mut *lock(&self.pace);
        if pace.slowed_at.is_none_or(|then| then.elapsed() > ONE_BURST) {
            pace.slowed_at = Some(Instant::now());
            self.set_limit(pace, pace.limit.div_ceil(2));
        }
    }

    fn set_limit(&self, pace: &mut HostLimit, limit: usize) {
        self.turns.add_permits(limit.saturating_sub(pace.limit));
        pace.surplus += pace.limit.saturating_sub(limit);
        pace.surplus -= self.turns.forget_permits(pace.surplus);
        pace.limit = limit;
        pace.replies_since_change = 0;
    }
}

impl Drop for RequestPermit<'_> {
    fn drop(&mut self) {
        let mut pace = lock(&self.host.pace);
        if pace.surplus > 0
            && let Some(permit) = self.permit.take()
        {
            pace.surplus -= 1;
            permit.forget();
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    fn free_turns(host: &Host) -> Vec<RequestPermit<'_>> {
        std::iter::from_fn(|| host.turn().now_or_never()).collect()
    }

    #[test]
    fn http_2_gets_many_streams_and_a_refusal_halves_them_until_replies_come() {
        let host = Host::default();
        host.note_reply(false);
        assert_eq!(free_turns(&host).len(), CONNECTIONS);
        host.note_reply(true);
        let busy = free_turns(&host);
        assert_eq!(busy.len(), STREAMS);

        host.slow_down();
        drop(busy);
        assert_eq!(free_turns(&host).len(), STREAMS / 2);
        (0..STREAMS * STREAMS).for_each(|_| host.note_reply(true));
        assert_eq!(free_turns(&host).len(), STREAMS);
    }
}
