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
    permits: Semaphore,
    host_limit: Mutex<HostLimit>,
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
        let host_limit = HostLimit {
            max: CONNECTIONS,
            limit: CONNECTIONS,
            surplus: 0,
            replies_since_change: 0,
            slowed_at: None,
        };
        Self {
            permits: Semaphore::new(CONNECTIONS),
            host_limit: Mutex::new(host_limit),
        }
    }
}

impl Host {
    pub async fn permit(&self) -> RequestPermit<'_> {
        RequestPermit {
            host: self,
            permit: self.permits.acquire().await.ok(),
        }
    }

    pub fn limit(&self) -> usize {
        lock(&self.host_limit).limit
    }

    pub fn note_reply(&self, is_multiplexed: bool) {
        let host_limit = &mut *lock(&self.host_limit);
        host_limit.replies_since_change += 1;
        if is_multiplexed {
            host_limit.max = STREAMS;
        }
        if host_limit.slowed_at.is_none() {
            self.set_limit(host_limit, host_limit.max);
        } else if host_limit.replies_since_change >= host_limit.limit {
            self.set_limit(host_limit, (host_limit.limit + 1).min(host_limit.max));
        }
    }

    pub fn slow_down(&self) {
        let host_limit = &mut *lock(&self.host_limit);
        if host_limit
            .slowed_at
            .is_none_or(|then| then.elapsed() > ONE_BURST)
        {
            host_limit.slowed_at = Some(Instant::now());
            self.set_limit(host_limit, host_limit.limit.div_ceil(2));
        }
    }

    fn set_limit(&self, host_limit: &mut HostLimit, limit: usize) {
        self.permits
            .add_permits(limit.saturating_sub(host_limit.limit));
        host_limit.surplus += host_limit.limit.saturating_sub(limit);
        host_limit.surplus -= self.permits.forget_permits(host_limit.surplus);
        host_limit.limit = limit;
        host_limit.replies_since_change = 0;
    }
}

impl Drop for RequestPermit<'_> {
    fn drop(&mut self) {
        let mut host_limit = lock(&self.host.host_limit);
        if host_limit.surplus > 0
            && let Some(permit) = self.permit.take()
        {
            host_limit.surplus -= 1;
            permit.forget();
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    fn free_turns(host: &Host) -> Vec<RequestPermit<'_>> {
        std::iter::from_fn(|| host.permit().now_or_never()).collect()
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
