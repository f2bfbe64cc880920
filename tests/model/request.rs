//! SIP requests as they cross the virtual network, and what each says.

use std::{fmt, rc::Rc};

use mcptt::{Bodies, GroupId, Identity, Info, Psi};

use crate::fleet::{Name, Place, name_of, press_in};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    Tocsin(usize),
    Handset(Name),
    /// The other system's controlling function.
    Controller,
    /// The handsets' participating function, for a request that names no handset.
    Core,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Message,
    Publish { expires: u32 },
    Invite,
    Reinvite,
    Info,
    Bye,
}

#[derive(Clone, Debug)]
pub struct Request {
    pub method: Method,
    /// `None` within a dialog.
    pub service: Option<Psi>,
    pub asserted_identity: Identity,
    /// The number of the transaction that began its call.
    pub call: Option<u64>,
    pub cseq: u32,
    pub bodies: Bodies,
    pub listed: Option<Identity>,
}

#[derive(Clone, Debug, Default)]
pub struct Reply {
    pub status: u16,
    pub info: Option<Info>,
    pub is_info_pending: bool,
}

#[derive(Debug)]
pub struct Sent {
    pub id: u64,
    pub from: Node,
    pub to: Node,
    pub place: Place,
    pub request: Request,
}

pub type Transaction = Rc<Sent>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    /// This user's alert.
    Alert(Name, Place),
    Adhoc(GroupId),
    Emergency(Place),
}

impl Request {
    pub fn new(method: Method, to: Psi, from: Identity, bodies: impl Into<Bodies>) -> Self {
        let (service, bodies) = (Some(to), bodies.into());
        Self { method, service, asserted_identity: from, call: None, cseq: 1, bodies, listed: None }
    }

    pub fn within(self, call: u64, cseq: u32) -> Self {
        Self { service: None, call: Some(call), cseq, ..self }
    }
}

impl From<u16> for Reply {
    fn from(status: u16) -> Self {
        Self { status, ..Self::default() }
    }
}

impl Sent {
    pub fn info(&self) -> &Info {
        &self.request.bodies.info
    }

    pub fn call(&self) -> u64 {
        self.request.call.unwrap_or(self.id)
    }

    pub fn is_invite(&self) -> bool {
        matches!(self.request.method, Method::Invite | Method::Reinvite)
    }

    pub fn is_receipt(&self) -> bool {
        let info = self.info();
        info.alert_received.or(info.emergency_received).or(info.adhoc_alert_received).is_some()
    }

    pub fn press(&self) -> u32 {
        press_in(self.request.bodies.location.as_ref())
    }

    /// Whose alert it is about. A receipt and an INFO are about their recipient's.
    pub fn owner(&self) -> Option<Name> {
        let info = self.info();
        let named = info.originated_by.as_deref().or(info.calling_user.as_deref());
        let recipient = if let Node::Handset(name) = self.to { Some(name) } else { None };
        named.map_or(recipient, name_of)
    }

    /// What it says is on or off.
    pub fn claims(&self) -> Vec<(Topic, bool)> {
        let info = self.info();
        // In an INVITE, `alert-ind` false is a cancel only beside `emergency-ind` false.
        let alert =
            info.alert.filter(|&on| on || !self.is_invite() || info.emergency == Some(false));
        let adhoc = info.calling_group.clone().or(info.request_uri.clone().map(Into::into));
        let about_alert = match info.adhoc_alert {
            Some(is_on) => adhoc.map(|group| (Topic::Adhoc(group), is_on)),
            None => self.owner().map(|owner| Topic::Alert(owner, self.place)).zip(alert),
        };
        let about_emergency = info.emergency.map(|is_on| (Topic::Emergency(self.place), is_on));
        about_alert.into_iter().chain(about_emergency).collect()
    }
}

impl fmt::Display for Sent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self { id, from, to, place, request }, info) = (self, self.info());
        write!(f, "#{id} {from:?} > {to:?} {:?} {place:?}", request.method)?;
        let identities = [
            ("for", info.request_uri.as_ref()),
            ("by", info.calling_user.as_deref()),
            ("of", info.originated_by.as_deref()),
            ("in", info.calling_group.as_deref().filter(|_| *place == Place::Adhoc)),
        ];
        for (word, id) in identities.into_iter().filter_map(|(word, id)| Some((word, id?))) {
            write!(f, " {word} {}", name_of(id).unwrap_or(id.as_str()))?;
        }
        let indications = [
            ("alert", info.alert),
            ("adhoc", info.adhoc_alert),
            ("emergency", info.emergency),
            ("receipt", self.is_receipt().then_some(true)),
        ];
        for (word, value) in indications {
            value.iter().try_for_each(|value| write!(f, " {word}={value}"))?;
        }
        request.call.iter().try_for_each(|call| write!(f, " call=#{call}"))?;
        request.bodies.location.iter().try_for_each(|_| write!(f, " press={}", self.press()))?;
        info.client_id.iter().try_for_each(|client| write!(f, " client={client:.24}"))
    }
}
