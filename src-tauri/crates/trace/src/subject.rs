//! Which packets belong to an alert or an emergency. Nothing on the wire carries our number for
//! either, so they are found by who, where and when.

use std::{collections::HashSet, sync::Arc};

use iwf::{Alert, Emergency, Scope};
use jiff::Timestamp;
use mcptt::{Identity, Info, SessionType};
use memchr::memmem;

use crate::{Direction, Packet, Radio, packet::Content, sip::Sip};

pub enum Subject {
    Alert(Box<Alert>),
    Emergency(Box<Emergency>),
    /// Every dialog that has this text in it.
    Text(String),
}

/// How a packet bears on a subject.
#[derive(Clone, Copy, PartialEq)]
enum Bearing {
    /// A request that would begin it, or another like it.
    Opens,
    Concerns,
    /// Part of the call, which may go on after the emergency.
    Accompanies,
}

impl Subject {
    pub fn among(&self, packets: &[Arc<Packet>]) -> Vec<Arc<Packet>> {
        let needles = self.needles();
        let finders: Vec<_> = needles.iter().map(memmem::Finder::new).collect();
        let bearing = |packet: &Packet| match &packet.content {
            Content::Radio(radio) => self.bearing_of_radio(radio),
            Content::Sip(_, bytes) if finders.iter().any(|finder| finder.find(bytes).is_some()) => {
                self.bearing_of_sip(Sip::of(bytes), packet.direction)
            }
            Content::Sip(..) => None,
        };
        let found: Vec<_> = packets.iter().filter_map(|p| Some((p, bearing(p)?))).collect();
        let found = self.of_its_time(&found);

        let threads: HashSet<_> =
            found.iter().filter_map(|p| Some(self.thread(p.sip()?))).collect();
        let found: HashSet<_> = found.into_iter().map(Arc::as_ptr).collect();
        let belongs = |packet: &&Arc<Packet>| match packet.sip() {
            Some(sip) => threads.contains(&self.thread(sip)) || self.is_latest_press(sip),
            None => found.contains(&Arc::as_ptr(packet)),
        };
        packets.iter().filter(belongs).cloned().collect()
    }

    /// From the request that began it to the one that begins the next.
    fn of_its_time<'a>(&self, found: &[(&'a Arc<Packet>, Bearing)]) -> Vec<&'a Arc<Packet>> {
        let (began, ended) = match self {
            Self::Alert(alert) => (alert.raised_at, alert.cancellation.as_ref()),
            Self::Emergency(emergency) => (emergency.since, emergency.ended.as_ref()),
            Self::Text(_) => return found.iter().map(|&(packet, _)| packet).collect(),
        };
        // Those times are cut to the millisecond.
        let is_after =
            |packet: &Packet, at: Timestamp| packet.at.as_millisecond() > at.as_millisecond();
        let is_over = |packet: &Packet| ended.is_some_and(|end| is_after(packet, end.at));
        let first = found
            .iter()
            .rposition(|&(packet, bearing)| bearing == Bearing::Opens && !is_after(packet, began))
            .unwrap_or_else(|| found.partition_point(|(packet, _)| packet.at < began));
        found[first..]
            .iter()
            .take_while(|&&(packet, bearing)| !(bearing == Bearing::Opens && is_over(packet)))
            .filter(|&&(packet, bearing)| !(bearing == Bearing::Accompanies && is_over(packet)))
            .map(|&(packet, _)| packet)
            .collect()
    }

    /// An alert has only its own exchanges of a dialog, and a call has all of them.
    fn thread<'a>(&self, sip: Sip<'a>) -> (&'a str, &'a str) {
        if let Self::Alert(_) = self { sip.exchange() } else { (sip.call_id(), "") }
    }

    /// This finds even a press whose body cannot be read.
    fn is_latest_press(&self, sip: Sip<'_>) -> bool {
        let (Self::Alert(alert), (call_id, cseq)) = (self, sip.exchange()) else { return false };
        alert.transaction.contains(call_id)
            && alert.transaction.contains(&format!("_{cseq}_{call_id}_"))
    }

    /// A message with none of these need not be parsed.
    fn needles(&self) -> Vec<&str> {
        fn plain_part(id: &Identity) -> &str {
            let user = id.as_str().split('@').next().unwrap_or_default();
            let user = user.split_once(':').map_or(user, |(_, rest)| rest);
            user.split(|c: char| !c.is_ascii_alphanumeric())
                .max_by_key(|run| run.len())
                .unwrap_or_default()
        }
        match self {
            Self::Alert(alert) => {
                let adhoc_group = alert.group.as_deref().filter(|_| alert.adhoc.is_some());
                adhoc_group.into_iter().chain([&*alert.user]).map(plain_part).collect()
            }
            Self::Emergency(emergency) => match &emergency.scope {
                Scope::Group(group) => vec![plain_part(group)],
                Scope::Private(users) => users.iter().map(|user| plain_part(user)).collect(),
            },
            Self::Text(text) => vec![text],
        }
    }

    fn bearing_of_sip(&self, sip: Sip<'_>, direction: Direction) -> Option<Bearing> {
        let (is_about_it, asks_for_help) = match self {
            Self::Text(_) => return Some(Bearing::Concerns),
            Self::Alert(alert) => {
                let info = sip.bodies()?.info;
                (
                    is_about_alert(&info, alert),
                    info.alert.or(info.adhoc_alert) == Some(true) && !info.is_receipt(),
                )
            }
            Self::Emergency(emergency) => {
                let info = sip
                    .bodies()
                    .map(|bodies| bodies.info)
                    .filter(|info| is_within(info, &emergency.scope))?;
                let indication = info.emergency.or(info.imminent_peril);
                if indication.is_none() {
                    return (sip.title() == "INVITE").then_some(Bearing::Accompanies);
                }
                (true, indication == Some(true) && !info.is_receipt())
            }
        };
        let opens = asks_for_help && direction == Direction::In && sip.status().is_none();
        is_about_it.then_some(if opens { Bearing::Opens } else { Bearing::Concerns })
    }

    fn bearing_of_radio(&self, radio: &Radio) -> Option<Bearing> {
        let is_about_it = match self {
            Self::Text(text) => {
                let ids = radio.user.as_deref().into_iter().chain(radio.group.as_deref());
                ids.map(Identity::as_str)
                    .chain([radio.party.as_str()])
                    .any(|words| words.contains(text))
            }
            Self::Alert(alert) => radio.alert.map_or_else(
                || {
                    let is_elsewhere = alert.adhoc.is_none()
                        && radio.group.is_some()
                        && alert.group.is_some()
                        && radio.group != alert.group;
                    radio.is_about_alert
                        && radio.user.as_ref() == Some(&alert.user)
                        && !is_elsewhere
                },
                |id| id == alert.id,
            ),
            Self::Emergency(emergency) => {
                radio.is_about_call
                    && match &emergency.scope {
                        Scope::Group(group) => radio.group.as_ref() == Some(group),
                        Scope::Private(users) => {
                            radio.user.as_ref().is_some_and(|user| users.contains(user))
                        }
                    }
            }
        };
        is_about_it.then_some(match radio.title {
            _ if radio.asks_for_help => Bearing::Opens,
            "call" | "talk" | "stop-talking" | "floor" | "hang-up" => Bearing::Accompanies,
            _ => Bearing::Concerns,
        })
    }
}

fn names(info: &Info, group: &Identity) -> bool {
    info.calling_group.as_deref().or(info.request_uri.as_ref()) == Some(group)
}

fn is_about_alert(info: &Info, alert: &Alert) -> bool {
    let is_in_group = alert.group.as_ref().is_some_and(|group| names(info, group));
    let whose = info.originated_by.as_deref().or(info.calling_user.as_deref());
    let is_users = whose.or(info.request_uri.as_ref()) == Some(&*alert.user);
    match (&alert.adhoc, &alert.group) {
        // The request that makes an adhoc group cannot name it.
        (Some(_), _) => {
            is_in_group
                || (is_users && info.adhoc_alert == Some(true) && info.calling_group.is_none())
        }
        (None, Some(_)) => is_users && is_in_group && info.alert.is_some(),
        (None, None) => is_users && info.calling_group.is_none() && info.alert.is_some(),
    }
}

fn is_within(info: &Info, scope: &Scope) -> bool {
    match scope {
        Scope::Group(group) => names(info, group),
        Scope::Private(users) => {
            let is_party = |id: &Identity| users.iter().any(|user| **user == *id);
            let is_private = info.session_type.is_none_or(|kind| kind == SessionType::Private);
            let mut named = info.calling_user.as_deref().into_iter().chain(&info.request_uri);
            is_private
                && info.calling_group.is_none()
                && named.any(is_party)
                && info.request_uri.as_ref().is_none_or(is_party)
        }
    }
}
