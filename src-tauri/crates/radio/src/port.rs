//! A link's side of the engine: events in, transmissions out, and its health.

use engine::Engine;
use futures_util::{
    FutureExt, StreamExt,
    future::{BoxFuture, OptionFuture},
    stream::FuturesOrdered,
};
use iwf::{RadioAddress, RadioEvent, Signal, Transmission, TransmissionId};
use mcptt::Position;
use tokio::time::Instant;

/// A voice channel carries some 17 bursts a second, so this is far above any real site.
const MAX_EVENTS_PER_SECOND: f64 = 500.0;
const MAX_EVENTS_WAITING: usize = 256;
const MAX_NAME_CHARS: usize = 40;

/// `T` is what the link must do once an event is stored, such as acknowledging it.
pub struct Port<T> {
    engine: Engine,
    system: String,
    storing: FuturesOrdered<BoxFuture<'static, Option<T>>>,
    fetching: Option<BoxFuture<'static, Transmission>>,
    cursor: Option<TransmissionId>,
    allowance: (f64, Instant),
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

impl<T: Send + 'static> Port<T> {
    pub fn new(engine: Engine, system: String) -> Self {
        let allowance = (MAX_EVENTS_PER_SECOND, Instant::now());
        Self {
            engine,
            system,
            storing: FuturesOrdered::new(),
            fetching: None,
            cursor: None,
            allowance,
        }
    }

    /// In a flood the event is dropped, and counted. A radio repeats an alarm until it is acknowledged.
    pub(crate) fn submit(&mut self, number: u32, event: RadioEvent, then: Option<T>) {
        let (left, since) = self.allowance;
        let left = (left + since.elapsed().as_secs_f64() * MAX_EVENTS_PER_SECOND)
            .min(MAX_EVENTS_PER_SECOND);
        // Half of the allowance, and half of the waiting places, are kept for alarms.
        let (reserve, places) = match event {
            RadioEvent::Alarm(_) => (0.0, MAX_EVENTS_WAITING),
            _ => (MAX_EVENTS_PER_SECOND / 2.0, MAX_EVENTS_WAITING / 2),
        };
        if left < reserve + 1.0 || self.storing.len() >= places {
            return self.fault("too many events; some were dropped");
        }
        self.allowance = (left - 1.0, Instant::now());

        let (engine, radio) =
            (self.engine.clone(), RadioAddress { system: self.system.clone(), number });
        let stored = async move { engine.hear(radio, event).await.ok().and(then) };
        self.storing.push_back(stored.boxed());
    }

    /// Safe to cancel. A transmission is offered only to a link that is ready for one.
    pub(crate) async fn next(&mut self, readiness: Readiness) -> Next<T> {
        // What was fetched might be withdrawn before a busy link is ready.
        self.fetching = (readiness == Readiness::Ready).then(|| {
            self.fetching.take().unwrap_or_else(|| {
                let (engine, system, cursor) =
                    (self.engine.clone(), self.system.clone(), self.cursor);
                async move { engine.next_unsent(&system, cursor).await }.boxed()
            })
        });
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
                    return Next::Transmit(Box::new(transmission));
                }
                // Only the caller can change either, and it asks again when it does.
                else => std::future::pending().await,
            }
        }
    }

    /// The engine hears of it before any event that is submitted later.
    pub(crate) fn mark_sent(&mut self, id: TransmissionId) {
        let engine = self.engine.clone();
        self.storing.push_back(async move { engine.mark_sent(id).await }.map(|()| None).boxed());
    }

    /// What was offered and not marked as sent is offered again.
    pub(crate) fn rewind(&mut self) {
        (self.fetching, self.cursor) = (None, None);
    }

    pub(crate) fn up(&self, detail: String) {
        self.engine.board().note_radio_link(&self.system, Ok(detail));
    }

    pub(crate) fn down(&self, cause: impl ToString) {
        self.engine.board().note_radio_link(&self.system, Err(cause.to_string()));
    }

    pub(crate) fn fault(&self, cause: impl ToString) {
        self.engine.board().note_radio_fault(&self.system, cause.to_string());
    }
}

/// An alarm signal cannot name anyone, so this goes with it. A cancel has only this.
pub(crate) fn text_of(transmission: &Transmission) -> Option<String> {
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
