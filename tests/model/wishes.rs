//! The naive model: what was last asked for each alert and emergency.

use std::{collections::BTreeMap, time::Duration};

use iwf::{Alert, CancelReason, Decision, Emergency, Megc, OpenAlerts};

use crate::{
    console::{Console, key_of, place_of},
    fleet::{FAR_ADHOC_RADIO, Name, Place, user},
    network::Network,
    request::Topic,
    server::Server,
    steps::{Ask, Operation},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Want {
    On,
    #[default]
    Off,
    /// Two people's requests have crossed, or the last was not one that must be granted.
    Either,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Wish {
    pub want: Want,
    pub since: Duration,
    /// The latest press that members must hear of.
    pub press: u32,
    /// The controlling function has refused a request about it since, and meant it.
    pub was_refused: bool,
    pub is_closed_here_only: bool,
}

/// An adhoc alert goes by its user here.
#[derive(Default)]
pub struct Wishes(pub BTreeMap<Topic, Wish>);

impl From<bool> for Want {
    fn from(is_on: bool) -> Self {
        if is_on { Self::On } else { Self::Off }
    }
}

impl Want {
    pub fn allows(self, is_on: bool) -> bool {
        self != Self::from(!is_on)
    }
}

impl Wishes {
    pub fn get(&self, topic: &Topic) -> Wish {
        self.0.get(topic).copied().unwrap_or_default()
    }

    pub fn edit(&mut self, topic: Topic) -> &mut Wish {
        self.0.entry(topic).or_default()
    }

    /// All of a user's alerts follow the position that came last, though it may be an older one.
    pub fn note_position(&mut self, name: Name, press: u32) {
        for (topic, wish) in &mut self.0 {
            if matches!(topic, Topic::Alert(owner, _) if *owner == name) {
                wish.press = wish.press.min(press);
            }
        }
    }

    pub fn set(&mut self, topic: Topic, want: Want, now: Duration) {
        let is_press = want == Want::On && matches!(topic, Topic::Alert(..));
        let wish = self.edit(topic);
        let is_closed_here_only = wish.is_closed_here_only && !is_press;
        let was_refused = wish.was_refused
            && (want == Want::Either || (want, wish.want) == (Want::Off, Want::Off));
        *wish = Wish { want, since: now, press: wish.press, was_refused, is_closed_here_only };
    }
}

/// What a radio user's request asks for, given what the console showed just before it.
pub fn of_radio(console: &Console, name: Name, place: Place, ask: Ask) -> Vec<(Topic, Want)> {
    let (alert, emergency) = (|place| Topic::Alert(name, place), Topic::Emergency(place));
    let (may_declare, ongoing) = (name != "r3", console.emergency(place));
    match ask {
        Ask::Press if place != Place::Private => vec![(alert(place), Want::On)],
        Ask::Press | Ask::Emergency { .. } => {
            let is_crossed = ongoing.is_some_and(|it| {
                it.ending.as_ref().is_some_and(|by| *by != iwf::EndedBy::Radio(user(name)))
            });
            let want = if is_crossed { Want::Either } else { Want::On };
            let with_alert = ask != Ask::Emergency { alert: false };
            let asked = [
                may_declare.then_some((emergency, want)),
                with_alert.then(|| (alert(place), Want::On)),
            ];
            asked.into_iter().flatten().collect()
        }
        // A cancel is for the radio's talkgroup and its adhoc alert. With no talkgroup it is for all.
        Ask::Cancel => {
            let places = match place {
                Place::Private => vec![Place::Near, Place::Far, Place::Private],
                Place::Adhoc if name == FAR_ADHOC_RADIO => vec![Place::Far],
                Place::Adhoc => vec![Place::Near],
                _ => vec![place],
            };
            places
                .into_iter()
                .chain([Place::Adhoc])
                .map(|place| (alert(place), Want::Off))
                .collect()
        }
        Ask::End { alert: with_alert } => {
            // Only its own emergency can be ended by a radio, in another system's group.
            let may_end = ongoing.is_none_or(|it| match it.controller {
                Some(_) => it.declared.contains_key(&user(name)),
                None => may_declare,
            });
            let is_crossed = ongoing.is_some_and(|it| {
                it.declared.len() > 1 && it.declared.values().any(|&state| state == Megc::Requested)
            });
            let mut asked = Vec::new();
            if may_end && ongoing.is_some() {
                asked.push((emergency, if is_crossed { Want::Either } else { Want::Off }));
            }
            if with_alert {
                asked.push((alert(place), if may_end { Want::Off } else { Want::Either }));
                asked.push((alert(Place::Adhoc), Want::Either));
            }
            asked
        }
        Ask::Call if is_in_emergency_state(console, name) => vec![(emergency, Want::Either)],
        Ask::HangUp if place == Place::Private => vec![(emergency, Want::Either)],
        _ => Vec::new(),
    }
}

/// A user in the emergency state makes only emergency calls (106.3.2.1.9 NOTE 1).
pub fn is_in_emergency_state(console: &Console, name: Name) -> bool {
    console.uncancelled().any(|alert| alert.user == user(name)) || declarations(console, name) > 0
}

pub fn declarations(console: &Console, name: Name) -> usize {
    console.ongoing().filter(|emergency| emergency.declared.contains_key(&user(name))).count()
}

/// Acts on a row in that place, if there is one.
pub fn operate(
    server: &mut Server,
    network: &mut Network,
    wishes: &mut Wishes,
    place: Place,
    operation: Operation,
) {
    let alerts = server.console.uncancelled().filter(|alert| key_of(alert).1 == place);
    let alerts: Vec<Alert> = alerts.cloned().collect();
    let (alert, emergency) =
        (network.rng.choice(&alerts), server.console.emergency(place).cloned());
    let decision =
        &Decision { operator: "Desk".into(), reason: CancelReason::Resolved, note: None };
    let topic = |alert| Topic::Alert(key_of(alert).0, place);
    let now = network.now;
    match (operation, alert, &emergency) {
        (Operation::Acknowledge, Some(alert), _) => {
            _ = server.act(network, |iwf| iwf.acknowledge(alert.id, "Desk", None));
        }
        (Operation::CancelAlert, Some(alert), _) => {
            // A refused row may be only a call that failed, beside the user's alert.
            let is_only_row = alert.is_active() || server.console.active(key_of(alert)).is_none();
            let was_refused = wishes.get(&topic(alert)).was_refused;
            if is_only_row {
                wishes.set(topic(alert), Want::Off, now);
            }
            wishes.edit(topic(alert)).was_refused = was_refused && !is_only_row;
            server.act(network, |iwf| iwf.cancel_alert(alert.id, decision));
        }
        (Operation::CloseHereOnly, Some(alert), _) => {
            let closed = server.act(network, |iwf| iwf.close_here_only(alert.id, decision));
            if closed.is_ok() {
                wishes.edit(topic(alert)).is_closed_here_only = true;
            }
        }
        (Operation::EndEmergency { alerts: with_alerts }, _, Some(it @ Emergency { id, .. })) => {
            let is_crossed = server.is_declaring()
                || it.declared.values().any(|&state| state == Megc::Requested);
            wishes.set(
                Topic::Emergency(place_of(it)),
                if is_crossed { Want::Either } else { Want::Off },
                now,
            );
            for alert in alerts.iter().filter(|alert| with_alerts && alert.is_active()) {
                wishes.set(topic(alert), Want::Off, now);
            }
            let open = if with_alerts { OpenAlerts::AreCancelled } else { OpenAlerts::Stay };
            server.act(network, |iwf| iwf.end_emergency(*id, decision, open)).unwrap();
        }
        (Operation::EndHereOnly, _, Some(Emergency { id, .. })) => {
            let ended = server.act(network, |iwf| iwf.end_emergency_here_only(*id, decision));
            if ended.is_ok() {
                wishes.set(Topic::Emergency(place), Want::Either, now);
                wishes.edit(Topic::Emergency(place)).is_closed_here_only = true;
            }
        }
        _ => {}
    }
}
