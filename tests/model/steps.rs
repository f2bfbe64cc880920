//! What happens in a run, drawn from its seed.

use std::time::Duration;

use fastrand::Rng;
use iwf::{Alarm, CallCommand, CallOrder, RadioEvent};
use mcptt::{Fix, SessionType};

use crate::{
    fleet::{FAR_ADHOC_RADIO, HANDSETS, MEDIC, Name, PRIVATE, Place, RADIOS, position_of, user},
    handset::Client,
    network::Behaviour,
    request::Node,
};

/// What a person does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ask {
    Press,
    Cancel,
    CancelFor(Name),
    Call,
    Emergency { alert: bool },
    End { alert: bool },
    HangUp,
    Affiliate,
    Leave,
}

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Acknowledge,
    CancelAlert,
    CloseHereOnly,
    EndEmergency { alerts: bool },
    EndHereOnly,
}

/// Each undoes itself the next time.
#[derive(Clone, Copy, Debug)]
pub enum Edit {
    MembershipOfD,
    MedicTag(Name),
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Handset(Name, Client, Place, Ask),
    Radio(Name, Place, Ask),
    /// A user of the other system.
    Stranger(Ask),
    /// On one of the rows in that place.
    Operator(Place, Operation),
    Behave(Node, Behaviour),
    /// The handset forgets everything, and affiliates again.
    Reboot(Name),
    Directory(Edit),
    /// A crash, or a clean stop during which the directory is edited.
    Restart(Option<Edit>),
}

/// A step has its own seed, so that it goes much the same way when others are taken out.
#[derive(Clone, Copy, Debug)]
pub struct Turn<S> {
    pub step: S,
    pub seed: u64,
    pub pause: Duration,
}

pub fn pick<T: Copy>(rng: &mut Rng, among: &[T]) -> T {
    among[rng.usize(..among.len())]
}

pub fn turns<S>(rng: &mut Rng, mut step: impl FnMut(&mut Rng) -> S) -> Vec<Turn<S>> {
    let turn = |_| {
        let pause = pick(rng, &[0, 0, 10, 30, 150, 150, 1000, 6000, 6000, 40_000]);
        Turn { step: step(rng), seed: rng.u64(..), pause: Duration::from_millis(pause) }
    };
    (0..40).map(turn).collect()
}

pub fn ask(rng: &mut Rng) -> Ask {
    match rng.u8(..16) {
        0..4 => Ask::Press,
        4..7 => Ask::Cancel,
        7..9 => Ask::Call,
        9..12 => Ask::Emergency { alert: rng.u8(..3) > 0 },
        12..15 => Ask::End { alert: rng.bool() },
        _ => Ask::HangUp,
    }
}

/// A run keeps to a few places and people, so that their requests overlap.
pub fn generate(rng: &mut Rng) -> Vec<Turn<Step>> {
    use Place::{Adhoc, Far, Near, Private};
    let all = [Near, Far, Adhoc, Private];
    let places: &[Place] = pick(
        rng,
        &[&[Near][..], &[Near], &[Far], &[Far], &[Adhoc], &[Private], &[Near, Far], &all],
    );
    let handsets = rng.choose_multiple(HANDSETS, 2);
    let radios = &RADIOS[..rng.usize(1..=3)];
    turns(rng, |rng| {
        let (place, handset, radio) = (pick(rng, places), pick(rng, &handsets), pick(rng, radios));
        let (anyone, client) = (pick(rng, &HANDSETS), pick(rng, &[1, 1, 2]));
        let edit = if place == Adhoc { Edit::MedicTag(anyone) } else { Edit::MembershipOfD };
        let press_or_cancel = pick(rng, &[Ask::Press, Ask::Press, Ask::Cancel]);
        match (rng.u8(..24), place) {
            (0..6, Near) => Step::Handset(handset, client, place, ask(rng)),
            (6, Near) => {
                let owner = pick(rng, &[handsets[0], radio]);
                Step::Handset(anyone, client, place, Ask::CancelFor(owner))
            }
            (7, Near) => Step::Handset("c", 1, place, pick(rng, &[Ask::Affiliate, Ask::Leave])),
            (0..3, Far) => Step::Stranger(ask(rng)),
            (3, Far) => Step::Stranger(Ask::CancelFor(radio)),
            (0..5, Adhoc) => Step::Handset(handset, client, place, press_or_cancel),
            (5..8, Adhoc) => Step::Directory(edit),
            (0..5, Private) => Step::Handset(PRIVATE.0, 1, place, ask(rng)),
            (..13, Adhoc) => Step::Radio(pick(rng, &RADIOS[..2]), place, press_or_cancel),
            (..13, Private) => Step::Radio(PRIVATE.1, place, ask(rng)),
            (..13, _) => Step::Radio(radio, place, ask(rng)),
            (13..16, _) => Step::Operator(place, operation(rng)),
            (16..21, _) => {
                let peer = match place {
                    Far => Node::Controller,
                    Adhoc if rng.bool() => Node::Controller,
                    Private => Node::Handset(PRIVATE.0),
                    _ => Node::Handset(anyone),
                };
                Step::Behave(peer, behaviour(rng))
            }
            (21, _) => Step::Reboot(anyone),
            (22, _) => Step::Directory(edit),
            _ => Step::Restart(rng.bool().then_some(edit)),
        }
    })
}

pub fn operation(rng: &mut Rng) -> Operation {
    match rng.u8(..8) {
        0..2 => Operation::Acknowledge,
        2..4 => Operation::CancelAlert,
        4..6 => Operation::EndEmergency { alerts: rng.bool() },
        6 => Operation::CloseHereOnly,
        _ => Operation::EndHereOnly,
    }
}

fn behaviour(rng: &mut Rng) -> Behaviour {
    match rng.u8(..12) {
        0..2 => Behaviour::Prompt,
        2..4 => Behaviour::Ringing,
        4..6 => Behaviour::Slow,
        6..8 => Behaviour::Lossy,
        8..10 => Behaviour::Refusing(pick(rng, &[403, 403, 486, 503, 477])),
        _ => Behaviour::Off(pick(rng, &[None, Some(404), Some(480)])),
    }
}

/// What a gateway reports when a radio user does this.
pub fn radio_event(name: Name, place: Place, ask: Ask, press: u32) -> Option<RadioEvent> {
    let is_far_adhoc = place == Place::Adhoc && name == FAR_ADHOC_RADIO;
    let talkgroup = if is_far_adhoc { Place::Far } else { place }.talkgroup();
    let talkgroup = Some(talkgroup).filter(|_| place != Place::Private);
    let fix = Some(Fix { position: position_of(press), accuracy_m: None, taken_at: None });
    let call = |is_emergency| match place {
        Place::Private => CallCommand::Call {
            kind: SessionType::Private,
            to: Some(user(PRIVATE.0)),
            is_emergency,
        },
        _ => CallCommand::Call { kind: SessionType::Prearranged, to: None, is_emergency },
    };
    let (verb, with_alert) = match (ask, place) {
        (Ask::Press, Place::Private) => (call(true), true),
        (Ask::Press, _) => {
            let criteria = (place == Place::Adhoc).then(|| format!("tag:{MEDIC}"));
            return Some(RadioEvent::Alarm(Alarm { talkgroup, addressee: None, fix, criteria }));
        }
        (Ask::Cancel, _) => return Some(RadioEvent::Cancel { talkgroup }),
        (Ask::Call, _) => (call(false), false),
        (Ask::Emergency { alert }, Place::Private) => (call(true), alert),
        (Ask::Emergency { alert }, _) => (CallCommand::Emergency, alert),
        (Ask::End { alert }, _) => (CallCommand::EndEmergency, alert),
        (Ask::HangUp, _) => (CallCommand::HangUp, false),
        (Ask::CancelFor(_) | Ask::Affiliate | Ask::Leave, _) => return None,
    };
    let fix = fix.filter(|_| with_alert && verb != CallCommand::EndEmergency);
    let order = CallOrder { verb, talkgroup, media: None, fix, with_alert, wants_floor: false };
    Some(RadioEvent::Call(order))
}
