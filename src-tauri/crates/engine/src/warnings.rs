//! What is wrong without being a part that is down: loss, overload, a clock that has stepped.

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use sip::Trouble;

use crate::{Board, Fault};

/// How long something that has happened stays in sight.
const LINGERS: Duration = Duration::from_secs(300);

/// By kind, with the time at which each lapses.
#[derive(Default)]
pub(crate) struct Warnings(BTreeMap<String, (Fault, Option<Instant>)>);

impl Board {
    /// Each with its kind, a stable word for programs.
    pub fn warnings(&self) -> Vec<(String, Fault)> {
        let Warnings(all) = &mut self.monitor.lock().warnings;
        all.retain(|_, (_, lapse)| lapse.is_none_or(|lapse| Instant::now() < lapse));
        all.iter().map(|(kind, (fault, _))| (kind.clone(), fault.clone())).collect()
    }

    /// A warning that lapses by itself.
    pub fn note_incident(&self, kind: &str, text: String) {
        self.warn(kind, text, Some(Instant::now() + LINGERS));
    }

    /// A warning that stands until it is withdrawn.
    pub fn note_condition(&self, kind: &str, text: Option<String>) {
        match text {
            Some(text) => self.warn(kind, text, None),
            None => drop(self.monitor.lock().warnings.0.remove(kind)),
        }
    }

    pub(crate) fn note_trouble(&self, trouble: Trouble) {
        let (kind, text) = match trouble {
            Trouble::Loss => ("sip-loss", "SIP messages are being lost or delayed".into()),
            Trouble::StoppedReading(peer) => {
                ("slow-peer", format!("The SIP peer {} stopped reading", peer.ip()))
            }
            Trouble::Overload => {
                ("overload", "Overloaded: some SIP requests were told to try again".into())
            }
        };
        self.note_incident(kind, text);
    }

    fn warn(&self, kind: &str, text: String, lapse: Option<Instant>) {
        let Warnings(all) = &mut self.monitor.lock().warnings;
        let earlier =
            all.get(kind).filter(|(_, lapse)| lapse.is_none_or(|lapse| Instant::now() < lapse));
        if earlier.is_none() {
            tracing::warn!(kind, "{text}");
        }
        let fault = Fault::continuing(earlier.map(|(fault, _)| fault), text);
        all.insert(kind.into(), (fault, lapse));
    }
}
