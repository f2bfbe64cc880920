//! A disk in memory. The model test of the root package uses this file too.

use std::collections::BTreeMap;

use super::{Notice, Purpose, SavedState, StateChange};

pub fn apply(disk: &mut SavedState, change: StateChange) {
    match change {
        StateChange::Alert(alert) => {
            disk.last_alert = disk.last_alert.max(alert.id);
            disk.alerts.retain(|stored| stored.id != alert.id);
            disk.alerts.push(*alert);
        }
        StateChange::Archived(id) => {
            disk.alerts.retain(|alert| alert.id != id);
            let is_history = |purpose| matches!(purpose, Purpose::Raise | Purpose::Cancel);
            disk.notices.retain(|n| n.head.alert != Some(id) || !is_history(n.head.purpose));
        }
        StateChange::Notice(head) => {
            disk.last_notice = disk.last_notice.max(head.id);
            match disk.notices.iter_mut().find(|notice| notice.head.id == head.id) {
                Some(notice) => notice.head = head,
                None => disk.notices.push(Notice { head, deliveries: BTreeMap::new() }),
            }
        }
        StateChange::Deliveries(id, deliveries) => {
            disk.notices
                .iter_mut()
                .find(|n| n.head.id == id)
                .unwrap()
                .deliveries
                .extend(deliveries);
        }
        StateChange::NoticeForgotten(id) => disk.notices.retain(|notice| notice.head.id != id),
        StateChange::Affiliated(group, user) => disk.affiliations.push((group, user)),
        StateChange::Deaffiliated(group, user) => {
            disk.affiliations.retain(|(g, u)| (g, u) != (&group, &user))
        }
        StateChange::Emergency(emergency) => {
            disk.last_emergency = disk.last_emergency.max(emergency.id);
            disk.emergencies.retain(|stored| stored.id != emergency.id);
            disk.emergencies.push(*emergency);
        }
        StateChange::EmergencyNotice(emergency, notice) => {
            disk.emergency_notices.push((emergency, notice))
        }
        StateChange::EmergencyArchived(id) => {
            disk.emergencies.retain(|emergency| emergency.id != id);
            disk.notices.retain(|notice| !disk.emergency_notices.contains(&(id, notice.head.id)));
            disk.emergency_notices.retain(|(emergency, _)| *emergency != id);
        }
        StateChange::Client(user, client) => disk.clients.push((user, client)),
        StateChange::Named(alert, server, users) => {
            disk.named.extend(users.into_iter().map(|user| (alert, user, server.clone())))
        }
        StateChange::Dialog(dialog) => {
            disk.dialogs.retain(|stored| stored.leg != dialog.leg);
            disk.dialogs.push(*dialog);
        }
        StateChange::DialogEnded(leg) => disk.dialogs.retain(|stored| stored.leg != leg),
        StateChange::Participations(alert, changes) => {
            for (user, participation) in changes {
                disk.participations.retain(|(a, u, _)| (a, u) != (&alert, &user));
                disk.participations.push((alert, user, participation));
            }
        }
        StateChange::Positions(positions) => {
            disk.positions.retain(|(user, _)| positions.iter().all(|(moved, _)| moved != user));
            disk.positions.extend(positions);
        }
        StateChange::Criterion(criterion) => disk.criteria.push(criterion),
        StateChange::Subscription(group, user, Some(kept)) => {
            drop(disk.subscriptions.insert((group, user), *kept))
        }
        StateChange::Subscription(group, user, None) => {
            drop(disk.subscriptions.remove(&(group, user)))
        }
        StateChange::Transmission(new) => {
            match disk.transmissions.iter_mut().find(|old| old.id == new.id) {
                Some(old) => *old = *new,
                None => disk.transmissions.push(*new),
            }
        }
        StateChange::TransmissionForgotten(id) => disk.transmissions.retain(|old| old.id != id),
        StateChange::Timeline(_) => {}
        other => panic!("{other:?}"),
    }
}
