//! Connects each radio link to the engine.

use std::sync::Arc;

use engine::Engine;
use futures_util::future::BoxFuture;
use iwf::{RadioAddress, RadioEvent, Transmission, TransmissionId};
use radio::{LinkHandle, LinkHost, dmr, tetra};
use tokio::task::JoinSet;

use crate::config::radios::{Link, Radio};

pub(super) fn start(radio: &Radio, engine: &Engine, tasks: &mut JoinSet<()>) {
    let host = Arc::new(EngineHost { engine: engine.clone(), system: radio.system() });
    match radio.link() {
        // A gateway connects to the API.
        Link::Gateway => return,
        Link::Dmr(settings) => tasks.spawn(dmr::start(settings, LinkHandle::attach(host))),
        Link::Tetra(settings) => tasks.spawn(tetra::start(settings, LinkHandle::attach(host))),
    };
}

struct EngineHost {
    engine: Engine,
    system: String,
}

impl LinkHost for EngineHost {
    fn submit(&self, number: u32, event: RadioEvent) -> BoxFuture<'_, bool> {
        let radio = RadioAddress { system: self.system.clone(), number };
        Box::pin(async { self.engine.radio_links.submit(radio, event).await.is_ok() })
    }

    fn next_unsent(&self, cursor: Option<TransmissionId>) -> BoxFuture<'_, Transmission> {
        Box::pin(self.engine.radio_links.next_unsent(&self.system, cursor))
    }

    fn mark_sent(&self, id: TransmissionId) -> BoxFuture<'_, ()> {
        Box::pin(self.engine.radio_links.mark_sent(id))
    }

    fn set_state(&self, state: Result<String, String>) {
        self.engine.board().monitor.set_radio_link(&self.system, state);
    }

    fn add_fault(&self, cause: String) {
        self.engine.board().monitor.add_radio_fault(&self.system, cause);
    }
}
