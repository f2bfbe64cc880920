//! A link's handle on its host: events in, transmissions out, and its health.

use std::sync::Arc;

use futures_util::{
    FutureExt, StreamExt,
    future::{BoxFuture, OptionFuture},
    stream::FuturesOrdered,
};
use iwf::{RadioEvent, Signal, Transmission, TransmissionId};
use mcptt::Position;
use tokio::time::Instant;

/// A voice channel carries some 17 bursts a second, so this is far above any real site.
const MAX_EVENTS_PER_SECOND: f64 = 500.0;
const MAX_EVENTS_WAITING: usize = 256;
/// DMR and TETRA addresses have 24 bits.
const TOO_HIGH: u32 = 1 << 24;
const MAX_NAME_CHARS: usize = 40;

/// What a link needs of the interworking function, for one radio system.
pub trait LinkHost: Send + Sync {
    /// Completes with true once the event is stored.
    fn submit(&self, radio: u32, event: RadioEvent) -> BoxFuture<'_, bool>;
    /// Waits for a transmission after `cursor` that has not been sent.
    fn next_unsent(&self, cursor: Option<TransmissionId>) -> BoxFuture<'_, Transmission>;
    fn mark_sent(&self, id: TransmissionId) -> BoxFuture<'_, ()>;
    /// A few words on a link that is up, or why it is down.
    fn set_state(&self, state: Result<String, String>);
    fn add_fault(&self, cause: String);
}

/// `T` is what the link must do once an event is stored, such as acknowledging it.
pub struct LinkHandle<T> {
    host: Arc<dyn LinkHost>,
    storing: FuturesOrdered<BoxFuture<'static, Option<T>>>,
    fetching: Option<BoxFuture<'static, Transmission>>,
    cursor: Option<TransmissionId>,
    tokens: (f64, Instant),
}

pub(crate) enum Next<T> {
    Stored(T),
    Transmit(Box<Transmission>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Readiness {
    Ready,
    Busy,
}

impl<T: Send + 'static> LinkHandle<T> {
    pub fn attach(host: Arc<dyn LinkHost>) -> Self {
        let tokens = (MAX_EVENTS_PER_SECOND, Instant::now());
        Self { host, storing: FuturesOrdered::new(), fetching: None, cursor: None, tokens }
    }

    /// In a flood the event is dropped, and counted. A radio repeats an alarm until it is acknowledged.
    pub(crate) fn submit(&mut self, radio: u32, event: RadioEvent, then: Option<T>) {
        let (left, since) = self.tokens;
        let left = (left + since.elapsed().as_secs_f64() * MAX_EVENTS_PER_SECOND)
            .min(MAX_EVENTS_PER_SECOND);
        // Half of the rate limit, and half of the queue, are reserved for alarms.
        let (reserve, places) = match event {
            RadioEvent::Alarm(_) => (0.0, MAX_EVENTS_WAITING),
            _ => (MAX_EVENTS_PER_SECOND / 2.0, MAX_EVENTS_WAITING / 2),
        };
        if left < reserve + 1.0 || self.storing.len() >= places {
            return self.fault("too many events; some were dropped");
        }
        self.tokens = (left - 1.0, Instant::now());

        let host = Arc::clone(&self.host);
        let stored = async move { host.submit(radio, event).await.then_some(then).flatten() };
        self.storing.push_back(stored.boxed());
    }

    /// Safe to cancel. A transmission is offered only to a link that is ready for one.
    pub(crate) async fn next(&mut self, readiness: Readiness) -> Next<T> {
        // What was fetched might be withdrawn before a busy link is ready.
        self.fetching = (readiness == Readiness::Ready)
            .then(|| self.fetching.take().unwrap_or_else(|| self.fetch()));
        loop {
            tokio::select! {
                biased;
                Some(stored) = self.storing.next() => {
                    if let Some(then) = stored {
                        return Next::Stored(then);
                    }
                }
                Some(transmission) = OptionFuture::from(self.fetching.as_mut()) => {
                    (self.fetching, self.cursor) = (None, Some(transmission.id));
                    // Cut to fit, it would reach someone else. It stays unsent, as the desk shows.
                    if let number @ TOO_HIGH.. = transmission.to.number() {
                        self.fault(format!("{number} does not fit in 24 bits, so nothing was sent to it; correct the directory"));
                        self.fetching = Some(self.fetch());
                        continue;
                    }
                    return Next::Transmit(Box::new(transmission));
                }
                // Only the caller can change either, and it asks again when it does.
                else => std::future::pending().await,
            }
        }
    }

    fn fetch(&self) -> BoxFuture<'static, Transmission> {
        let (host, cursor) = (Arc::clone(&self.host), self.cursor);
        async move { host.next_unsent(cursor).await }.boxed()
    }

    /// It reaches the host before any event that is submitted later.
    pub(crate) fn mark_sent(&mut self, id: TransmissionId) {
        let host = Arc::clone(&self.host);
        self.storing.push_back(async move { host.mark_sent(id).await }.map(|()| None).boxed());
    }

    /// What was offered and not marked as sent is offered again.
    pub(crate) fn rewind(&mut self) {
        (self.fetching, self.cursor) = (None, None);
    }

    pub(crate) fn up(&self, detail: String) {
        self.host.set_state(Ok(detail));
    }

    pub(crate) fn down(&self, cause: impl ToString) {
        self.host.set_state(Err(cause.to_string()));
    }

    pub(crate) fn fault(&self, cause: impl ToString) {
        self.host.add_fault(cause.to_string());
    }
}

/// The text for radios to display, since an alarm signal names nobody and a cancel has no signal.
pub(crate) fn display_text(transmission: &Transmission) -> Option<String> {
    let name: String =
        transmission.name.chars().filter(|c| !c.is_control()).take(MAX_NAME_CHARS).collect();
    let place = |position: Position| format!(" at {:.5},{:.5}", position.lat(), position.lon());
    let place = transmission.position.map(place).unwrap_or_default();
    match transmission.signal {
        Signal::Alarm | Signal::Position => Some(format!("EMERGENCY {name}{place}")),
        Signal::Cancel => Some(format!("Emergency cancelled: {name}")),
        Signal::Emergency => Some(format!("EMERGENCY CALL {name}{place}")),
        Signal::EndEmergency => Some(format!("Emergency call ended: {name}")),
        Signal::ImminentPeril => Some(format!("IMMINENT PERIL {name}{place}")),
        Signal::EndImminentPeril => Some(format!("Imminent peril ended: {name}")),
        Signal::Outcome(_) | Signal::Call(_) | Signal::HangUp(_) | Signal::Floor(_) => None,
    }
}
