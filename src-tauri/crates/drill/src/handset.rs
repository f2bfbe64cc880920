//! What each simulated handset knows. All of it came by SIP.

use std::{
    collections::BTreeMap,
    io,
    net::{Ipv4Addr, SocketAddr, UdpSocket},
};

use mcptt::{Bodies, GroupId, Ports, Sdp, UserId};

use crate::{fleet::FLEET, leg::Leg, message::Message, response::Response, system::Reaction};

pub(crate) struct Handset {
    pub is_out_of_coverage: bool,
    /// Whose alert it shows, for each group.
    pub alerts: BTreeMap<(UserId, GroupId), AlertKind>,
    pub shows_emergency: bool,
    pub call: Option<Leg>,
    /// Takes the call's floor messages, and never reads them.
    media: UdpSocket,
}

impl Handset {
    fn new() -> io::Result<Self> {
        let media = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        let alerts = BTreeMap::new();
        Ok(Self { is_out_of_coverage: false, alerts, shows_emergency: false, call: None, media })
    }

    pub fn sdp(&self) -> Sdp {
        let address = self.media.local_addr().unwrap_or((Ipv4Addr::LOCALHOST, 0).into());
        Sdp::offer(Ports { speech: address, floor: address }, None)
    }
}

pub(crate) fn contact(core: SocketAddr) -> String {
    format!("sip:handset@{core}")
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AlertKind {
    Group,
    Adhoc,
}

pub(crate) struct Network {
    pub handsets: BTreeMap<UserId, Handset>,
    pub is_core_down: bool,
    /// Where the handsets are reached within a call.
    pub core: Option<SocketAddr>,
}

impl Network {
    pub fn new() -> io::Result<Self> {
        let handsets = FLEET.iter().map(|unit| Ok((unit.id(), Handset::new()?)));
        Ok(Self { handsets: handsets.collect::<io::Result<_>>()?, is_core_down: false, core: None })
    }

    pub fn react(&mut self, message: &Message) -> Reaction {
        if self.is_core_down {
            return Reaction::Answer(503);
        }
        let info = message.bodies().map(|Bodies { info, .. }| info).unwrap_or_default();
        let call_id = message.header("Call-ID").concat();
        let is_meant = |(id, handset): &(&UserId, &mut Handset)| match message.is_in_dialog() {
            true => handset.call.as_ref().is_some_and(|leg| leg.call_id == call_id),
            false => info.request_uri.as_ref() == Some(id),
        };
        let Some((member, handset)) = self.handsets.iter_mut().find(is_meant) else {
            return Reaction::Answer(if message.method == "OPTIONS" { 200 } else { 404 });
        };
        if handset.is_out_of_coverage {
            return Reaction::Answer(480);
        }
        handset.shows_emergency = info.emergency.unwrap_or(handset.shows_emergency);
        // In an INVITE, `alert-ind` false cancels nothing unless the emergency ends too.
        let alert = info
            .alert
            .filter(|&on| on || message.method == "MESSAGE" || info.emergency == Some(false));
        if let Some(group) = info.calling_group {
            let owner = (info.originated_by.or(info.calling_user).unwrap_or(member.clone()), group);
            match (alert, info.adhoc_alert) {
                (Some(true), _) => drop(handset.alerts.insert(owner, AlertKind::Group)),
                (_, Some(true)) => drop(handset.alerts.insert(owner, AlertKind::Adhoc)),
                (Some(false), _) | (_, Some(false)) => drop(handset.alerts.remove(&owner)),
                (None, None) => {}
            }
        }
        match (message.method.as_str(), self.core) {
            ("INVITE", Some(core)) => {
                if !message.is_in_dialog() {
                    handset.call = Some(Leg::as_called(message));
                }
                let sdp = handset.sdp().to_text(1, 1);
                return Reaction::Respond(Response::accepting(&contact(core), &sdp));
            }
            ("BYE", _) => handset.call = None,
            _ => {}
        }
        Reaction::Answer(200)
    }
}
