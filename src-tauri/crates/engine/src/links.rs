//! The radio links' side of the engine. They fetch what is to be sent, when they can send it.

use iwf::{Iwf, Transmission, TransmissionId};

use crate::Engine;

impl Engine {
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
        self.tell(move |iwf| iwf.mark_sent(id)).await;
    }
}
