//! What the simulated MCPTT handsets send.

use std::{
    net::SocketAddr,
    sync::{Arc, OnceLock},
    time::{Duration, Instant},
};

use mcptt::{Bodies, Info, Location, MAX_EXPIRES, Psi, SessionType};
use parking_lot::Mutex;

use crate::{
    fleet::{FLEET, Profile},
    handset::{Network, contact},
    leg::Leg,
    request::Request,
    system::System,
};

pub(crate) struct Clients {
    pub system: System,
    pub network: Arc<Mutex<Network>>,
    pub began: Instant,
    pub tocsin: OnceLock<(SocketAddr, Psi)>,
}

impl Clients {
    pub fn location(&self, unit: &Profile) -> Option<Location> {
        unit.position(self.began.elapsed()).map(Location::emergency_report)
    }

    pub fn send_as(&self, unit: &Profile, content_type: &str, body: String) {
        let Some((address, controlling)) = self.tocsin.get() else { return };
        let request = Request::message(controlling.as_str(), &Bodies::default())
            .with("P-Asserted-Identity", &format!("<{}>", unit.id()))
            .with_body(content_type, body);
        if let Err(error) = self.system.send(&request, *address) {
            tracing::debug!(%error, "the engine did not answer the drill");
        }
    }

    /// A handset that is switched on again affiliates to its group, as it has forgotten everything.
    pub fn follow_power_switch(&self, unit: &Profile, after: Duration) -> Option<()> {
        {
            let mut network = self.network.lock();
            let handset = network.handsets.get_mut(&unit.id())?;
            match (handset.is_switched_off, unit.is_switched_off(after)) {
                (true, false) => handset.is_switched_off = false,
                (false, true) => {
                    handset.switch_off(&unit.id());
                    return None;
                }
                _ => return None,
            }
        }
        let (address, controlling) = self.tocsin.get()?;
        let (request_uri, calling_user) = (Some(unit.group.id().into()), Some(unit.id()));
        let bodies = Info { request_uri, calling_user, ..Info::default() }.into();
        let publish =
            Request { method: "PUBLISH".into(), ..Request::message(controlling.as_str(), &bodies) }
                .with("Event", "presence")
                .with("Expires", &MAX_EXPIRES.to_string());
        self.system.send(&publish, *address).ok().map(drop)
    }

    pub fn answer_held_requests(&self) {
        let due = self.network.lock().take_due(Instant::now());
        due.iter().for_each(|(request, response)| self.system.respond(request, response));
    }

    pub fn start_emergency_call(&self, unit: &Profile) -> Option<()> {
        self.invite(unit, Info { emergency: Some(true), alert: Some(false), ..Info::default() })
    }

    /// Once the emergency is over, the whole group hangs up.
    pub fn end_emergency_call(&self, unit: &Profile) -> Option<()> {
        self.network.lock().handsets.get(&unit.id())?.call.as_ref()?;
        self.invite(unit, Info { emergency: Some(false), ..Info::default() })?;
        for member in FLEET.iter().filter(|other| other.group.name == unit.group.name) {
            let call = self.network.lock().handsets.get_mut(&member.id())?.call.take();
            if let Some(mut leg) = call {
                let _ = self.system.send(&leg.request("BYE"), self.tocsin.get()?.0);
            }
        }
        Some(())
    }

    /// An INVITE, or a re-INVITE if the unit is in a call. `None` is a refusal.
    fn invite(&self, unit: &Profile, asked: Info) -> Option<()> {
        let ((address, controlling), is_emergency) = (self.tocsin.get()?, asked.emergency?);
        let (mut sdp, reinvite) = {
            let mut network = self.network.lock();
            let handset = network.handsets.get_mut(&unit.id())?;
            (handset.sdp(), handset.call.as_mut().map(|leg| leg.request("INVITE")))
        };
        sdp.floor.as_mut()?.has_implicit_request = is_emergency;
        let info = Info {
            session_type: Some(SessionType::Prearranged),
            request_uri: Some(unit.group.id().into()),
            calling_user: Some(unit.id()),
            ..asked
        };
        let bodies = Bodies { info, location: self.location(unit) };
        let request = reinvite.unwrap_or_else(|| Request::new("INVITE", controlling.as_str()));
        let sdp = sdp.to_text(1, request.cseq.into());
        let request = request.offering(&contact(self.system.address()), &sdp, &bodies, None);
        let reply =
            self.system.invite(&request, *address).ok().filter(|reply| reply.status == 200)?;

        let mut network = self.network.lock();
        let handset = network.handsets.get_mut(&unit.id())?;
        handset.call.get_or_insert_with(|| Leg::as_caller(&request, &reply));
        handset.shows_emergency = is_emergency;
        Some(())
    }
}
