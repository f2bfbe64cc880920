//! Released names that have been replaced. Only this file uses the `engine` crate.
#![allow(deprecated)]

use std::sync::Arc;

use engine::Engine;
use futures_util::future::BoxFuture;
use iwf::{RadioAddress, RadioEvent, Transmission, TransmissionId};

use crate::handle::{LinkHandle, LinkHost};

#[deprecated(note = "use `LinkHandle`")]
pub type Port<T> = LinkHandle<T>;

impl<T: Send + 'static> LinkHandle<T> {
    #[deprecated(note = "use `attach`")]
    pub fn new(engine: Engine, system: String) -> Self {
        Self::attach(Arc::new(Released(engine, system)))
    }
}

struct Released(Engine, String);

impl LinkHost for Released {
    fn submit(&self, number: u32, event: RadioEvent) -> BoxFuture<'_, bool> {
        let stored = self.0.hear(RadioAddress { system: self.1.clone(), number }, event);
        Box::pin(async { stored.await.is_ok() })
    }

    fn next_unsent(&self, cursor: Option<TransmissionId>) -> BoxFuture<'_, Transmission> {
        Box::pin(self.0.next_unsent(&self.1, cursor))
    }

    fn mark_sent(&self, id: TransmissionId) -> BoxFuture<'_, ()> {
        Box::pin(self.0.mark_sent(id))
    }

    fn set_state(&self, state: Result<String, String>) {
        self.0.board().note_radio_link(&self.1, state);
    }

    fn add_fault(&self, cause: String) {
        self.0.board().note_radio_fault(&self.1, cause);
    }
}
