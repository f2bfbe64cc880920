//! Released names that have been replaced.
#![allow(deprecated)]

use std::sync::Arc;

use iwf::{Directory, Entry, RadioAddress, RadioEvent, Transmission, TransmissionId};

use crate::{
    board::Board,
    error::Error,
    handle::Engine,
    health::{Fault, Health, Rejection},
};

impl Board {
    #[deprecated(note = "use `monitor.health`")]
    pub fn health(&self) -> Health {
        self.monitor.health()
    }

    #[deprecated(note = "use `monitor.rejections`")]
    pub fn rejections(&self) -> Vec<Rejection> {
        self.monitor.rejections()
    }

    #[deprecated(note = "use `monitor.set_radio_link`")]
    pub fn note_radio_link(&self, system: &str, state: Result<String, String>) {
        self.monitor.set_radio_link(system, state);
    }

    #[deprecated(note = "use `monitor.add_radio_fault`")]
    pub fn note_radio_fault(&self, system: &str, cause: String) {
        self.monitor.add_radio_fault(system, cause);
    }

    #[deprecated(note = "use `warnings.list`")]
    pub fn warnings(&self) -> Vec<(String, Fault)> {
        self.warnings.list()
    }

    #[deprecated(note = "use `warnings.add_transient`")]
    pub fn note_incident(&self, kind: &str, text: String) {
        self.warnings.add_transient(kind, text);
    }

    #[deprecated(note = "use `warnings.set`")]
    pub fn note_condition(&self, kind: &str, text: Option<String>) {
        self.warnings.set(kind, text);
    }
}

impl Engine {
    #[deprecated(note = "use `DirectorySync::get`")]
    pub async fn directory(&self) -> Arc<Directory> {
        self.directory.get().await
    }

    #[deprecated(note = "use `DirectorySync::change`")]
    pub async fn change_directory<T: Send + 'static, E: From<Error> + Send + 'static>(
        &self,
        change: impl FnOnce(&Directory) -> Result<(Directory, Entry, T), E> + Send + 'static,
    ) -> Result<T, E> {
        self.directory.change(change).await
    }

    #[deprecated(note = "use `RadioLinks::submit`")]
    pub async fn hear(&self, radio: RadioAddress, event: RadioEvent) -> Result<(), Error> {
        self.radio_links.submit(radio, event).await
    }

    #[deprecated(note = "use `RadioLinks::next_unsent`")]
    pub async fn next_unsent(&self, system: &str, cursor: Option<TransmissionId>) -> Transmission {
        self.radio_links.next_unsent(system, cursor).await
    }

    #[deprecated(note = "use `RadioLinks::next_transmission`")]
    pub async fn next_transmission(&self, system: &str, cursor: TransmissionId) -> Transmission {
        self.radio_links.next_transmission(system, cursor).await
    }

    #[deprecated(note = "use `RadioLinks::mark_sent`")]
    pub async fn mark_sent(&self, id: TransmissionId) {
        self.radio_links.mark_sent(id).await;
    }
}
