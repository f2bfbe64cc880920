//! The radio links' side of the engine. They fetch what is to be sent, when they can send it.

use std::sync::Arc;

use iwf::{Iwf, RadioAddress, RadioEvent, Transmission, TransmissionId};
use jiff::Timestamp;
use trace::{Direction, RadioMessage, Trace};

use crate::{
    board::Board,
    error::Result,
    queue::{DeferredReply, Execute, Queue, Reply, defer},
};

#[derive(Clone)]
pub struct RadioLinks {
    pub(crate) queue: Queue,
    pub(crate) board: Arc<Board>,
}

enum LinkCommand {
    Event(RadioAddress, RadioEvent, Timestamp, Arc<Trace>, Reply<()>),
    MarkSent(TransmissionId, Arc<Trace>),
    NextUnsent(String, Option<TransmissionId>, Reply<Option<Transmission>>),
    Next(String, TransmissionId, Reply<Option<Transmission>>),
    ResumePoint(String, Option<TransmissionId>, Reply<TransmissionId>),
}

impl Execute for LinkCommand {
    fn execute(self: Box<Self>, iwf: &mut Iwf) -> DeferredReply {
        match *self {
            Self::Event(radio, event, at, trace, reply) => {
                let traced =
                    RadioMessage::received(&radio, &event, iwf.radio_context(&radio, &event));
                traced.into_iter().for_each(|event| trace.radio(at, Direction::In, event));
                iwf.radio_event(&radio, event);
                defer(reply, ())
            }
            Self::MarkSent(id, trace) => {
                if let Some(sent) = iwf.mark_sent(id) {
                    trace.radio(Timestamp::now(), Direction::Out, RadioMessage::transmitted(sent));
                }
                Box::new(|| ())
            }
            Self::NextUnsent(system, id, reply) => defer(reply, iwf.next_unsent(&system, id)),
            Self::Next(system, id, reply) => defer(reply, iwf.next_transmission(&system, id)),
            Self::ResumePoint(system, id, reply) => defer(reply, iwf.resume_point(&system, id)),
        }
    }
}

impl RadioLinks {
    /// Returns once what the event has changed is committed.
    pub async fn submit(&self, radio: RadioAddress, event: RadioEvent) -> Result<()> {
        let (at, trace) = (Timestamp::now(), Arc::clone(&self.board.trace));
        self.queue.request(|reply| LinkCommand::Event(radio, event, at, trace, reply)).await
    }

    /// The cursor for a gateway that reconnects.
    pub async fn resume_point(
        &self,
        system: &str,
        last_seen: Option<TransmissionId>,
    ) -> Result<TransmissionId> {
        self.queue.request(|reply| LinkCommand::ResumePoint(system.into(), last_seen, reply)).await
    }

    /// Waits for a transmission after `cursor` that has not been sent.
    pub async fn next_unsent(&self, system: &str, cursor: Option<TransmissionId>) -> Transmission {
        self.wait_for(|reply| LinkCommand::NextUnsent(system.into(), cursor, reply)).await
    }

    /// Waits for the transmission after `cursor`, sent or not.
    pub async fn next_transmission(&self, system: &str, cursor: TransmissionId) -> Transmission {
        self.wait_for(|reply| LinkCommand::Next(system.into(), cursor, reply)).await
    }

    async fn wait_for(
        &self,
        command: impl Fn(Reply<Option<Transmission>>) -> LinkCommand,
    ) -> Transmission {
        loop {
            let notified = self.board.new_transmissions.notified();
            if let Ok(Some(transmission)) = self.queue.request(&command).await {
                return transmission;
            }
            notified.await;
        }
    }

    /// Queues behind the link's events, but does not wait for the commit: at worst, a crash has it
    /// sent twice.
    pub async fn mark_sent(&self, id: TransmissionId) {
        let _ = self.queue.send(LinkCommand::MarkSent(id, Arc::clone(&self.board.trace))).await;
    }
}
