//! Telling radios: once for each talkgroup, and one by one only where no talkgroup will do.

mod log;

pub(crate) use log::TransmissionLog;
pub use log::{Transmission, TransmissionId, TransmissionStatus};
use mcptt::UserId;

use crate::{
    context::{Context, Transmit},
    state::{AlertId, RadioAddress, Scope, Signal, State, Target, Targets},
};

pub(crate) fn transmit(cx: &mut Context, log: &mut TransmissionLog, state: &State, what: Transmit) {
    let (id, signal, mut targets) = match what {
        Transmit::Condition(scope, user, signal) => {
            // To every link, since even one with no voice can show a text.
            let targets = match &scope {
                Scope::Group(group) => {
                    cx.targets(Some(group), state.affiliations.of(cx.directory, group))
                }
                Scope::Private(users) => cx.targets(None, users),
            };
            let has_begun = matches!(signal, Signal::Emergency | Signal::ImminentPeril);
            let position = state.positions.last(&user).filter(|_| has_begun).map(|at| at.position);
            let group = scope.group().cloned();
            return log
                .queue(&Transmission { group, position, ..draft(cx, &user, signal) }, targets);
        }
        Transmit::Call(scope, user, signal, targets) => {
            let group = scope.group().cloned();
            return log.queue(&Transmission { group, ..draft(cx, &user, signal) }, targets);
        }
        Transmit::Outcome(radio, user, outcome) => {
            let linked =
                Some(itself(&radio)).filter(|(on, _)| cx.config.radio_systems.contains(on));
            return log.queue(&draft(cx, &user, Signal::Outcome(outcome)), linked);
        }
        Transmit::GroupAlarm(id) => {
            (id, Signal::Alarm, group_targets(cx, state, id).unwrap_or_default())
        }
        Transmit::Alarm(id, targets) => (id, Signal::Alarm, targets),
        Transmit::FirstAlarm(id, targets) => (id, Signal::Alarm, &targets - &log.alarmed(id)),
        Transmit::Position(id) => (id, Signal::Position, log.alarmed(id)),
        Transmit::Release(id, targets) => (id, Signal::Cancel, targets),
        // It goes wherever the alarm went, and back to where it came from.
        Transmit::Cancel(id, by) => {
            let Some(alert) = state.alerts.get(id) else { return };
            let origin =
                cx.targets(alert.group.as_ref(), Some(&alert.user).filter(|&user| !by.is(user)));
            (id, Signal::Cancel, &origin | &log.alarmed(id))
        }
    };
    let Some(alert) = state.alerts.get(id).filter(|_| !targets.is_empty()) else { return };
    // The alerting radio, and the talkgroup that heard it, need no alarm.
    if signal == Signal::Alarm {
        let heard = state
            .radios
            .heard_on(&alert.user)
            .map(|t| (t.system.clone(), Target::Talkgroup(t.number)));
        heard
            .into_iter()
            .chain(alert.radio.as_ref().map(itself))
            .for_each(|it| drop(targets.take(&it)));
    }
    let transmission = Transmission {
        alert: Some(id),
        name: alert.user_name.clone(),
        group: alert.group.clone(),
        position: alert.position.map(|located| located.position),
        ..draft(cx, &alert.user, signal)
    };
    log.queue(&transmission, targets);
}

fn group_targets(cx: &mut Context, state: &State, id: AlertId) -> Option<Targets> {
    let (alert, directory) = (state.alerts.get(id)?, cx.directory);
    let group = alert.group.as_ref()?;
    if alert.presses == 1 {
        cx.log_unlinked(id, state.affiliations.of(directory, group));
    }
    Some(cx.targets(Some(group), state.affiliations.of(directory, group)))
}

fn itself(radio: &RadioAddress) -> (String, Target) {
    (radio.system.clone(), Target::Radio(radio.number))
}

/// The log gives it its ID and its target.
fn draft(cx: &Context, user: &UserId, signal: Signal) -> Transmission {
    Transmission {
        id: TransmissionId::default(),
        system: String::new(),
        to: Target::Radio(0),
        signal,
        alert: None,
        user: user.clone(),
        name: cx.directory.user_name(user),
        group: None,
        position: None,
        at: cx.now.wall,
        is_sent: false,
    }
}
