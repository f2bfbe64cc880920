//! What each simulated handset knows. All of it came by SIP.

use std::{
    collections::BTreeMap,
    io,
    net::{Ipv4Addr, SocketAddr, UdpSocket},
    time::{Duration, Instant},
};

use mcptt::{Bodies, GroupId, Ports, Sdp, UserId, UserList};

use crate::{
    fleet::{FLEET, Habit},
    leg::Leg,
    message::Message,
    response::Response,
    system::Reaction,
};

const RINGS_FOR: Duration = Duration::from_secs(8);
const LATE_BY: Duration = Duration::from_secs(2);

pub(crate) struct Handset {
    habit: Option<Habit>,
    pub is_switched_off: bool,
    pub is_out_of_coverage: bool,
    /// Whose alert it shows, for each group.
    pub alerts: BTreeMap<(UserId, GroupId), AlertKind>,
    pub shows_emergency: bool,
    pub call: Option<Leg>,
    /// Takes the call's floor messages, and never reads them.
    media: UdpSocket,
}

impl Handset {
    fn new(habit: Option<Habit>) -> io::Result<Self> {
        let media = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        let alerts = BTreeMap::new();
        Ok(Self {
            habit,
            is_switched_off: false,
            is_out_of_coverage: false,
            alerts,
            shows_emergency: false,
            call: None,
            media,
        })
    }

    pub fn is_reachable(&self) -> bool {
        !self.is_out_of_coverage && !self.is_switched_off
    }

    /// It keeps only its user's own alerts.
    pub fn switch_off(&mut self, user: &UserId) {
        self.alerts.retain(|(owner, _), _| owner == user);
        (self.is_switched_off, self.shows_emergency, self.call) = (true, false, None);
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

/// A request that is still to get its final response.
struct HeldRequest {
    member: UserId,
    message: Message,
    due: Instant,
    is_cancelled: bool,
}

pub(crate) struct Network {
    pub handsets: BTreeMap<UserId, Handset>,
    pub is_core_down: bool,
    /// Where the handsets are reached within a call.
    pub core: Option<SocketAddr>,
    held: Vec<HeldRequest>,
}

impl Network {
    pub fn new() -> io::Result<Self> {
        let handsets = FLEET.iter().map(|unit| Ok((unit.id(), Handset::new(unit.habit)?)));
        Ok(Self {
            handsets: handsets.collect::<io::Result<_>>()?,
            is_core_down: false,
            core: None,
            held: Vec::new(),
        })
    }

    pub fn react(&mut self, message: &Message) -> Reaction {
        if self.is_core_down {
            return Reaction::Answer(503);
        }
        let call_id = message.header("Call-ID");
        let mut held = self.held.iter_mut().filter(|it| it.message.header("Call-ID") == call_id);
        if message.method == "CANCEL" {
            held.for_each(|invite| (invite.due, invite.is_cancelled) = (Instant::now(), true));
            return Reaction::Answer(200);
        }
        if message.method == "ACK"
            || held.any(|it| it.message.transaction() == message.transaction())
        {
            return Reaction::Ignore;
        }
        let named = message.bodies().ok().and_then(|bodies| bodies.info.request_uri);
        let is_meant = |(id, handset): &(&UserId, &Handset)| match message.is_in_dialog() {
            true => handset.call.as_ref().is_some_and(|leg| leg.call_id == call_id.concat()),
            false => named.as_ref() == Some(id),
        };
        let Some((member, handset)) = self.handsets.iter().find(is_meant) else {
            // Its users are all in Tocsin's directory, so it has no more to name for an adhoc group.
            let asks_for_users =
                UserList::find(&message.header("Content-Type").concat(), &message.body).is_some();
            return Reaction::Answer(if message.method == "OPTIONS" || asks_for_users {
                200
            } else {
                404
            });
        };
        let (member, is_call) =
            (member.clone(), message.method == "INVITE" && !message.is_in_dialog());
        let (wait, meanwhile) = match handset.habit {
            _ if handset.is_switched_off => return Reaction::Answer(404),
            _ if handset.is_out_of_coverage => return Reaction::Answer(480),
            Some(Habit::DeclinesCalls) if is_call => return Reaction::Answer(603),
            Some(Habit::Rings) if is_call => (RINGS_FOR, Reaction::Answer(180)),
            Some(Habit::AnswersLate) => (LATE_BY, Reaction::Ignore),
            _ => return Reaction::Respond(self.accept(&member, message)),
        };
        let (message, due) = (message.clone(), Instant::now() + wait);
        self.held.push(HeldRequest { member, message, due, is_cancelled: false });
        meanwhile
    }

    /// The requests that have waited long enough, each with its final response.
    pub fn take_due(&mut self, now: Instant) -> Vec<(Message, Response)> {
        let due: Vec<_> = self.held.extract_if(.., |held| held.due <= now).collect();
        let answer = |HeldRequest { member, message, is_cancelled, .. }| {
            let response =
                if is_cancelled { Response::new(487) } else { self.accept(&member, &message) };
            (message, response)
        };
        due.into_iter().map(answer).collect()
    }

    fn accept(&mut self, member: &UserId, message: &Message) -> Response {
        let Some(handset) = self.handsets.get_mut(member) else { return Response::new(404) };
        let info = message.bodies().map(|Bodies { info, .. }| info).unwrap_or_default();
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
                return Response::accepting(&contact(core), &sdp);
            }
            ("BYE", _) => handset.call = None,
            _ => {}
        }
        Response::new(200)
    }
}
