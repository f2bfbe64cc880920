//! Packets as the steps of a ladder diagram.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
    sync::Arc,
};

use jiff::Timestamp;
use mcptt::{Bodies, Identity, Position};

use crate::{
    packet::{Content, Direction, Packet},
    radio::RadioMessage,
    sip::SipView,
};

/// Radios repeat an alarm within this many seconds.
const RADIO_REPEAT_S: i64 = 30;

type Fields = Vec<(&'static str, String)>;

#[derive(Debug)]
pub struct Step {
    pub at: Timestamp,
    pub direction: Direction,
    pub is_radio: bool,
    /// The other end: a socket address, or a radio system.
    pub peer: String,
    /// The user, radio or talkgroup that the exchange is with.
    pub party: Option<String>,
    pub title: String,
    pub is_repeat: bool,
    /// Why it was refused, or could not be read.
    pub refusal: Option<String>,
    pub fields: Fields,
    pub text: Option<String>,
}

/// Describes the packets in `range`. The earlier ones tell what is a repeat, and whom a response is from.
pub fn steps(packets: &[Arc<Packet>], range: Range<usize>) -> Vec<Step> {
    let (mut seen, mut requests, mut steps) = (HashSet::new(), HashMap::new(), Vec::new());
    let mut alarms = HashMap::new();
    for (index, packet) in packets.iter().enumerate().take(range.end) {
        let is_repeat = match &packet.content {
            Content::Sip(_, bytes) => {
                let sip = SipView::of(bytes);
                requests.entry(sip.call_id()).or_insert((sip, packet.direction));
                !seen.insert((packet.direction, sip.call_id(), sip.cseq(), sip.title()))
            }
            Content::Radio(radio) => {
                let key = (packet.direction, &radio.system, &radio.party);
                alarms.insert(key, (radio.title, packet.at)).is_some_and(|(title, at)| {
                    let is_recent = packet.at.duration_since(at).as_secs() < RADIO_REPEAT_S;
                    radio.is_raise && title == radio.title && is_recent
                })
            }
        };
        if index >= range.start {
            let opening = packet.sip().and_then(|sip| requests.get(sip.call_id()).copied());
            let is_repeat = is_repeat && packet.fault.is_none();
            steps.push(Step { is_repeat, ..Step::of(packet, opening) });
        }
    }
    steps
}

impl Step {
    fn of(packet: &Packet, opening: Option<(SipView<'_>, Direction)>) -> Self {
        let (at, direction, fault) = (packet.at, packet.direction, packet.fault.clone());
        match &packet.content {
            Content::Sip(path, bytes) => {
                let sip = SipView::of(bytes);
                let refusal = || sip.warning().unwrap_or_else(|| sip.title().into());
                Self {
                    at,
                    direction,
                    is_radio: false,
                    peer: format!("{}://{}", path.transport, path.remote),
                    party: opening.and_then(party),
                    title: sip.title().chars().take(60).collect(),
                    is_repeat: false,
                    refusal: fault.or_else(|| sip.is_refusal().then(refusal)),
                    fields: sip_fields(sip),
                    text: Some(String::from_utf8_lossy(bytes).into()),
                }
            }
            Content::Radio(radio) => Self {
                at,
                direction,
                is_radio: true,
                peer: radio.system.to_uppercase(),
                party: Some(radio.party.clone()).filter(|party| !party.is_empty()),
                title: radio.title.into(),
                is_repeat: false,
                refusal: fault.or_else(|| radio.refusal.clone()),
                fields: radio_fields(radio),
                text: None,
            },
        }
    }
}

pub fn radio_fields(radio: &RadioMessage) -> Fields {
    present([
        ("User", text(radio.user.as_deref())),
        ("Group", text(radio.group.as_deref())),
        ("Position", radio.position.map(coordinates)),
    ])
}

fn party((request, direction): (SipView<'_>, Direction)) -> Option<String> {
    let info = request.bodies()?.info;
    match direction {
        Direction::In => text(info.calling_user.as_deref()),
        Direction::Out => text(info.request_uri.as_ref()),
    }
}

fn sip_fields(sip: SipView<'_>) -> Fields {
    let Bodies { info, location } = sip.bodies().unwrap_or_default();
    let flag = |value: Option<bool>| value.map(|value| value.to_string());
    let position = location
        .map(|location| location.fix.map_or_else(|cause| cause, |fix| coordinates(fix.position)));
    let sdp = sip.sdp();
    present([
        ("Call type", info.session_type.map(|kind| <&str>::from(kind).into())),
        ("To", text(info.request_uri.as_ref())),
        ("From", text(info.calling_user.as_deref())),
        ("Group", text(info.calling_group.as_deref())),
        ("Alert", flag(info.alert)),
        ("Adhoc alert", flag(info.adhoc_alert)),
        ("Emergency", flag(info.emergency)),
        ("Imminent peril", flag(info.imminent_peril)),
        ("Receipt", flag(info.is_receipt().then_some(true))),
        ("Raised by", text(info.originated_by.as_deref())),
        ("Organisation", info.organisation),
        ("Client", info.client_id),
        ("Criteria", info.criteria),
        ("Message", info.information),
        ("Participants", info.participants.map(|users| users.len().to_string())),
        ("Position", position),
        ("Priority", sip.priority().map(Into::into)),
        ("Voice", sdp.as_ref().map(|sdp| sdp.speech.address.to_string())),
        ("Floor", sdp.and_then(|sdp| sdp.floor).map(|floor| floor.address.to_string())),
        ("Warning", sip.warning()),
    ])
}

fn present<const N: usize>(fields: [(&'static str, Option<String>); N]) -> Fields {
    fields.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

fn text(id: Option<&Identity>) -> Option<String> {
    id.map(Identity::to_string)
}

fn coordinates(position: Position) -> String {
    format!("{:.5}, {:.5}", position.lat(), position.lon())
}
