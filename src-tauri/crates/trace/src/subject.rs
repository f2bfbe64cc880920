//! Which packets belong to an alert or an emergency. Nothing on the wire carries our number for
//! either, so they are matched by user, group and time.

use std::{collections::HashSet, sync::Arc};

use iwf::{Alert, Emergency, Scope};
use jiff::Timestamp;
use mcptt::{Identity, Info, SessionType};
use memchr::memmem;

use crate::{
    packet::{Content, Direction, Packet},
    radio::RadioMessage,
    sip::SipView,
};

pub enum Subject {
    Alert(Box<Alert>),
    Emergency(Box<Emergency>),
    /// Every dialog that has this text in it.
    Text(String),
}

#[derive(Clone, Copy, PartialEq)]
enum Relation {
    /// A request that would begin it, or another like it.
    Raise,
    Related,
    /// Part of the call, which may go on after the emergency.
    SameCall,
}

impl Subject {
    pub fn select(&self, packets: &[Arc<Packet>]) -> Vec<Arc<Packet>> {
        let terms = self.search_terms();
        let finders: Vec<_> = terms.iter().map(memmem::Finder::new).collect();
        let relation = |packet: &Packet| match &packet.content {
            Content::Radio(radio) => self.radio_relation(radio),
            Content::Sip(_, bytes) if finders.iter().any(|finder| finder.find(bytes).is_some()) => {
                self.sip_relation(SipView::of(bytes), packet.direction)
            }
            Content::Sip(..) => None,
        };
        let found: Vec<_> = packets.iter().filter_map(|p| Some((p, relation(p)?))).collect();
        let found = self.within_lifetime(&found);

        let keys: HashSet<_> =
            found.iter().filter_map(|p| Some(self.match_key(p.sip()?))).collect();
        let found: HashSet<_> = found.into_iter().map(Arc::as_ptr).collect();
        let belongs = |packet: &&Arc<Packet>| match packet.sip() {
            Some(sip) => keys.contains(&self.match_key(sip)) || self.is_latest_press(sip),
            None => found.contains(&Arc::as_ptr(packet)),
        };
        packets.iter().filter(belongs).cloned().collect()
    }

    /// From the request that began it to the one that begins the next.
    fn within_lifetime<'a>(&self, found: &[(&'a Arc<Packet>, Relation)]) -> Vec<&'a Arc<Packet>> {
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
            .rposition(|&(packet, relation)| {
                relation == Relation::Raise && !is_after(packet, began)
            })
            .unwrap_or_else(|| found.partition_point(|(packet, _)| packet.at < began));
        found[first..]
            .iter()
            .take_while(|&&(packet, relation)| !(relation == Relation::Raise && is_over(packet)))
            .filter(|&&(packet, relation)| !(relation == Relation::SameCall && is_over(packet)))
            .map(|&(packet, _)| packet)
            .collect()
    }

    /// An alert has only its own transactions of a dialog, and a call has all of them.
    fn match_key<'a>(&self, sip: SipView<'a>) -> (&'a str, &'a str) {
        if let Self::Alert(_) = self { sip.transaction() } else { (sip.call_id(), "") }
    }

    /// This finds even a press whose body cannot be read.
    fn is_latest_press(&self, sip: SipView<'_>) -> bool {
        let (Self::Alert(alert), (call_id, cseq)) = (self, sip.transaction()) else { return false };
        alert.transaction.contains(call_id)
            && alert.transaction.contains(&format!("_{cseq}_{call_id}_"))
    }

    /// A message with none of these need not be parsed.
    fn search_terms(&self) -> Vec<&str> {
        fn plain_part(id: &Identity) -> &str {
            let user = id.as_str().split('@').next().unwrap_or_default();
            let user = user.split_once(':').map_or(user, |(_, rest)| rest);
            let runs = user.split(|c: char| !c.is_ascii_alphanumeric());
            runs.max_by_key(|run| run.len()).unwrap_or_default()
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

    fn sip_relation(&self, sip: SipView<'_>, direction: Direction) -> Option<Relation> {
        let (is_about_it, is_raise) = match self {
            Self::Text(_) => return Some(Relation::Related),
            Self::Alert(alert) => {
                let info = sip.bodies()?.info;
                let is_raise = info.alert.or(info.adhoc_alert) == Some(true);
                (is_about_alert(&info, alert), is_raise && !info.is_receipt())
            }
            Self::Emergency(emergency) => {
                let info = Some(sip.bodies()?.info).filter(|it| is_within(it, &emergency.scope))?;
                let indication = info.emergency.or(info.imminent_peril);
                if indication.is_none() {
                    return (sip.title() == "INVITE").then_some(Relation::SameCall);
                }
                (true, indication == Some(true) && !info.is_receipt())
            }
        };
        let opens = is_raise && direction == Direction::In && sip.status().is_none();
        is_about_it.then_some(if opens { Relation::Raise } else { Relation::Related })
    }

    fn radio_relation(&self, radio: &RadioMessage) -> Option<Relation> {
        let is_about_it = match self {
            Self::Text(text) => {
                let ids = radio.user.as_deref().into_iter().chain(radio.group.as_deref());
                ids.map(Identity::as_str).chain([&*radio.party]).any(|name| name.contains(text))
            }
            Self::Alert(alert) if radio.alert.is_some() => radio.alert == Some(alert.id),
            Self::Alert(alert) => {
                let groups = radio.group.as_ref().zip(alert.group.as_ref());
                let is_elsewhere = alert.adhoc.is_none() && groups.is_some_and(|(a, b)| a != b);
                radio.is_about_alert && radio.user.as_ref() == Some(&alert.user) && !is_elsewhere
            }
            Self::Emergency(_) if !radio.is_about_call => false,
            Self::Emergency(emergency) => match &emergency.scope {
                Scope::Group(group) => radio.group.as_ref() == Some(group),
                Scope::Private(users) => radio.user.as_ref().is_some_and(|id| users.contains(id)),
            },
        };
        is_about_it.then_some(match radio.title {
            _ if radio.is_raise => Relation::Raise,
            "call" | "talk" | "stop-talking" | "floor" | "hang-up" => Relation::SameCall,
            _ => Relation::Related,
        })
    }
}

fn names_group(info: &Info, group: &Identity) -> bool {
    info.calling_group.as_deref().or(info.request_uri.as_ref()) == Some(group)
}

fn is_about_alert(info: &Info, alert: &Alert) -> bool {
    let is_in_group = alert.group.as_ref().is_some_and(|group| names_group(info, group));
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
        Scope::Group(group) => names_group(info, group),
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
