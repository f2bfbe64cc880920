//! Released names that have been replaced.
#![allow(deprecated)]

use std::sync::Arc;

use iwf::{Directory, Entry, Iwf, RadioAddress, RadioEvent, Transmission, TransmissionId};

use store::Store;

use crate::{
    board::Board,
    error::Error,
    handle::Engine,
    health::{Fault, Health, Rejection},
    queue::{DeferredReply, Execute, Reply, defer},
    running::{Config, Running},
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

struct Closure<F, T>(F, Reply<T>);

impl<T: Send + 'static, F: FnOnce(&mut Iwf) -> T + Send + 'static> Execute for Closure<F, T> {
    fn execute(self: Box<Self>, iwf: &mut Iwf) -> DeferredReply {
        defer(self.1, (self.0)(iwf))
    }
}

impl Engine {
    /// Runs `action` on the IWF, and returns its result once what it changed is committed.
    #[deprecated(note = "use `execute`, `snapshot` or `read`")]
    pub async fn ask<T: Send + 'static>(
        &self,
        action: impl FnOnce(&mut Iwf) -> T + Send + 'static,
    ) -> Result<T, Error> {
        self.queue.request(|reply| Closure(action, reply)).await
    }

    #[deprecated(note = "use `DirectorySync::get`")]
    pub async fn directory(&self) -> Arc<Directory> {
        self.directory.get().await
    }

    #[deprecated(note = "use `DirectorySync::change`")]
    pub async fn change_directory<T: Send + 'static, E: From<Error> + Send + 'static>(
        &self,
        change: impl FnOnce(&Directory) -> Result<(Directory, Entry, T), E> + Send + 'static,
    ) -> Result<T, E> {
        self.directory.change(store::ChangeKind::Edit, change).await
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

#[deprecated(note = "use `Config`")]
#[derive(Clone, Debug)]
pub struct Settings {
    pub iwf: iwf::Settings,
    pub sip: sip::Settings,
    pub media: media::Settings,
    pub trace_bytes: usize,
    /// How long history is kept, if not for good.
    pub keep_days: Option<u16>,
}

impl From<Settings> for Config {
    fn from(Settings { iwf, sip, media, trace_bytes, keep_days }: Settings) -> Self {
        Self { trace_bytes, keep_days, ..Self::new(iwf.into(), sip.into(), media.into()) }
    }
}

impl From<Config> for Settings {
    fn from(Config { iwf, sip, media, trace_bytes, keep_days, .. }: Config) -> Self {
        let iwf = iwf::Settings {
            controlling: iwf.controlling,
            participating: iwf.participating,
            peer: iwf.peer,
            dispatcher: iwf.dispatcher,
            retry_period: iwf.retry_period,
            max_alerts: iwf.max_alerts,
            escalate_after: iwf.escalate_after,
            remind_after: iwf.remind_after,
            position_max_age: iwf.position_max_age,
            boundary_m: iwf.boundary_m,
            receipt_patience: iwf.receipt_patience,
            radio_systems: iwf.radio_systems,
            voice_systems: iwf.voice_systems,
            calls: iwf.calls,
        };
        Self { iwf, sip: sip.into(), media: media.into(), trace_bytes, keep_days }
    }
}

impl Running {
    #[deprecated(note = "use `with_config`")]
    pub async fn start(settings: Settings, store: Store) -> Result<Self, Error> {
        Self::with_config(settings.into(), store).await
    }
}
