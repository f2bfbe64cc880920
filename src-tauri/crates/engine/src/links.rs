//! The radio links' side of the engine. They fetch what is to be sent, when they can send it.

use std::sync::Arc;

use iwf::{Iwf, RadioAddress, RadioEvent, Transmission, TransmissionId};
use jiff::Timestamp;
use trace::{Direction, Radio};

use crate::{Engine, Error};

impl Engine {
    /// Returns once what the event has changed is committed.
    pub async fn hear(&self, radio: RadioAddress, event: RadioEvent) -> Result<(), Error> {
        let (at, trace) = (Timestamp::now(), Arc::clone(&self.board().trace));
        self.ask(move |iwf| {
            if let Some(heard) = Radio::heard(&radio, &event, iwf.radio_context(&radio, &event)) {
                trace.radio(at, Direction::In, heard);
            }
            iwf.radio_event(&radio, event);
        })
        .await
    }

    /// Waits for a transmission after `cursor` that has not been sent.
    pub async fn next_unsent(&self, system: &str, cursor: Option<TransmissionId>) -> Transmission {
        self.wait_for(system, move |iwf, system| iwf.next_unsent(system, cursor)).await
    }

    /// Waits for the transmission after `cursor`, sent or not.
    pub async fn next_transmission(&self, system: &str, cursor: TransmissionId) -> Transmission {
        self.wait_for(system, move |iwf, system| iwf.next_transmission(system, cursor)).await
    }

    async fn wait_for(
        &self,
        system: &str,
        look: impl Fn(&Iwf, &str) -> Option<Transmission> + Copy + Send + 'static,
    ) -> Transmission {
        loop {
            let (news, system) = (self.board().radio_news.notified(), system.to_owned());
            if let Ok(Some(transmission)) = self.ask(move |iwf| look(iwf, &system)).await {
                return transmission;
            }
            news.await;
        }
    }

    /// Takes its turn with the link's events, but does not wait for the commit: at worst, a crash
    /// has it sent twice.
    pub async fn mark_sent(&self, id: TransmissionId) {
        let trace = Arc::clone(&self.board().trace);
        self.tell(move |iwf| {
            if let Some(sent) = iwf.mark_sent(id) {
                trace.radio(Timestamp::now(), Direction::Out, Radio::transmitted(sent));
            }
        })
        .await;
    }
}
