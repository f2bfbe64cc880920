//! Warnings for the health strip, such as packet loss, overload or a clock step.

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use crate::health::Fault;

const TRANSIENT_LIFETIME: Duration = Duration::from_secs(300);

/// By kind, with the time at which each expires.
#[derive(Default)]
pub struct Warnings(Mutex<BTreeMap<String, (Fault, Option<Instant>)>>);

impl Warnings {
    /// Each with its kind, a stable word for programs.
    pub fn list(&self) -> Vec<(String, Fault)> {
        let mut all = self.0.lock();
        all.retain(|_, (_, expiry)| expiry.is_none_or(|expiry| Instant::now() < expiry));
        all.iter().map(|(kind, (fault, _))| (kind.clone(), fault.clone())).collect()
    }

    /// A warning that expires by itself.
    pub fn add_transient(&self, kind: &str, text: String) {
        self.warn(kind, text, Some(Instant::now() + TRANSIENT_LIFETIME));
    }

    /// A warning that stays until it is set to `None`.
    pub fn set(&self, kind: &str, text: Option<String>) {
        match text {
            Some(text) => self.warn(kind, text, None),
            None => drop(self.0.lock().remove(kind)),
        }
    }

    pub(crate) fn add_sip_fault(&self, fault: sip::Fault) {
        let (kind, text) = match fault {
            sip::Fault::Loss => ("sip-loss", "SIP messages are being lost or delayed".into()),
            sip::Fault::StoppedReading(peer) => {
                ("slow-peer", format!("The SIP peer {} stopped reading", peer.ip()))
            }
            sip::Fault::Overload => {
                ("overload", "Overloaded: some SIP requests were told to try again".into())
            }
        };
        self.add_transient(kind, text);
    }

    fn warn(&self, kind: &str, text: String, expiry: Option<Instant>) {
        let mut all = self.0.lock();
        let earlier =
            all.get(kind).filter(|(_, expiry)| expiry.is_none_or(|expiry| Instant::now() < expiry));
        if earlier.is_none() {
            tracing::warn!(kind, "{text}");
        }
        let fault = Fault::continuing(earlier.map(|(fault, _)| fault), text);
        all.insert(kind.into(), (fault, expiry));
    }
}
