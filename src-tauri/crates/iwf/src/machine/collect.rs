//! Collects what each collection has noted into one batch.

use std::{collections::BTreeSet, mem, sync::Arc, time::Duration};

use super::Iwf;
use crate::{
    delivery::DeliveryCounts,
    floor::MediaOrder,
    output::{Action, Batch, StateChange},
    state::{AlertId, Emergency, EmergencyId, IncidentId, State},
    views::{self, emergency::EmergencySummary},
};

/// Outcomes come by the thousand and none is urgent, so they are stored and shown in batches.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
const POSITIONS_INTERVAL: Duration = Duration::from_millis(250);

/// More would hold up the commit of a large adhoc alert. The rest are stored in their turn.
const POSITIONS_WITH_MOVES: usize = 200;

impl Iwf {
    /// Takes all that has come of the inputs since the last call.
    pub fn take_batch(&mut self) -> Batch {
        let mut batch = Batch::default();
        // Some of what is owed goes in a call, so the fan-outs are taken first.
        let fan_outs = self.deliver(|sender| {
            sender.follow_changes();
            sender.send()
        });
        let emergencies = self.state.emergencies.take_changed();
        self.collect_calls(&emergencies, &mut batch);
        batch.actions.extend(fan_outs.into_iter().map(Box::new).map(Action::Send));
        self.collect_records(&mut batch.changes);
        let wakes_links = self.collect_deliveries(&mut batch.changes);
        self.release_adhoc_members();
        self.collect_incidents(emergencies, &mut batch);
        batch.actions.extend(wakes_links.then_some(Action::WakeLinks));

        if self.layers.outbox.has_progress() {
            self.progress_due.get_or_insert(self.now.uptime + PROGRESS_INTERVAL);
        }
        if self.state.positions.has_unsaved() {
            self.positions_due.get_or_insert(self.now.uptime + POSITIONS_INTERVAL);
        }
        batch
    }

    /// A media plan goes before the SIP that lets a party use it, and a request for the floor after.
    fn collect_calls(
        &mut self,
        changed: &BTreeSet<EmergencyId>,
        Batch { changes, actions }: &mut Batch,
    ) {
        let State { calls, emergencies, adhoc, .. } = &mut self.state;
        changed.iter().filter_map(|&id| emergencies.get(id)).for_each(|e| calls.replan(&e.scope));
        let server_of = |user: &_| adhoc.server_of(user, &self.directory, &self.config);
        calls.send_pending(&self.config, &self.directory, server_of, |scope| {
            emergencies.condition_of(scope)
        });
        let mut noted = calls.take_changes();
        let is_request =
            |(_, order): &(_, _)| matches!(order, MediaOrder::Talk(_) | MediaOrder::StopTalking(_));
        let (requests, mut plans): (Vec<_>, Vec<_>) =
            noted.orders.into_iter().partition(is_request);
        for call in noted.calls.iter().filter_map(|&id| calls.get(id)) {
            let plan = views::media_plan::of(&self.config, calls, emergencies, call);
            plans.push((call.ports, MediaOrder::Plan(Arc::new(plan))));
            noted.scopes.insert(call.scope.clone());
        }
        let media = |(ports, order)| Action::Media(ports, order);
        actions.extend(plans.into_iter().map(media));
        actions.extend(Some(noted.actions).filter(|all| !all.is_empty()).map(Action::Call));
        actions.extend(requests.into_iter().map(media));
        changes.extend(noted.dialogs.into_iter().map(|(leg, dialog)| {
            dialog
                .map_or(StateChange::DialogEnded(leg), |dialog| StateChange::Dialog(dialog.into()))
        }));
        let shown = noted.scopes.iter().flat_map(|scope| emergencies.latest_in(scope));
        self.stale.extend(shown.map(IncidentId::Emergency));
    }

    fn collect_records(&mut self, changes: &mut Vec<StateChange>) {
        let state = &mut self.state;
        for entry in self.appended.timeline.drain(..) {
            self.stale.extend(entry.alert.map(IncidentId::Alert));
            self.stale.extend(entry.emergency.map(IncidentId::Emergency));
            changes.push(StateChange::Timeline(entry));
        }
        for (group, user) in state.affiliations.take_changed() {
            let is_on = state.affiliations.was_signalled(&user, &group);
            changes.push(if is_on { StateChange::Affiliated } else { StateChange::Deaffiliated }(
                group, user,
            ));
        }
        for key in state.subscriptions.take_changed() {
            let subscription = state.subscriptions.get(&key).cloned().map(Box::new);
            changes.push(StateChange::Subscription(key.0, key.1, subscription));
        }
        changes.extend(
            state.clients.take_added().into_iter().map(|(user, id)| StateChange::Client(user, id)),
        );
        let moves = state.adhoc.take_changes();
        // With an older position, a restart would undo the move.
        let movers = moves.iter().flat_map(|(_, users)| users).take(POSITIONS_WITH_MOVES);
        self.unsaved_positions
            .extend(movers.filter_map(|(user, _)| state.positions.unsaved_of(user)));
        changes.extend(
            moves.into_iter().map(|(alert, users)| StateChange::Participations(alert, users)),
        );
        let named = state.adhoc.take_named().into_iter();
        changes
            .extend(named.map(|(alert, server, users)| StateChange::Named(alert, server, users)));
        changes.extend(state.catalogue.take_saved().into_iter().map(StateChange::Criterion));
        let positions = Some(mem::take(&mut self.unsaved_positions)).filter(|all| !all.is_empty());
        changes.extend(positions.map(StateChange::Positions));
    }

    /// Says whether the links have something new to fetch.
    fn collect_deliveries(&mut self, changes: &mut Vec<StateChange>) -> bool {
        let noted = self.layers.outbox.take_changes();
        changes.extend(noted.heads.into_iter().map(StateChange::Notice));
        changes
            .extend(noted.deliveries.into_iter().map(|(id, all)| StateChange::Deliveries(id, all)));
        changes.extend(noted.forgotten.into_iter().map(StateChange::NoticeForgotten));
        changes.extend(
            noted.of_emergencies.into_iter().map(|(of, id)| StateChange::EmergencyNotice(of, id)),
        );
        self.stale.extend(noted.incidents);

        let transmissions = self.layers.transmissions.take_changes();
        let has_unsent = transmissions.iter().flatten().any(|transmission| !transmission.is_sent);
        self.stale
            .extend(transmissions.iter().flatten().filter_map(|t| t.alert.map(IncidentId::Alert)));
        changes.extend(transmissions.into_iter().map(|change| {
            change.map_or_else(StateChange::TransmissionForgotten, |t| {
                StateChange::Transmission(t.into())
            })
        }));
        has_unsent
    }

    fn collect_incidents(&mut self, emergencies: BTreeSet<EmergencyId>, batch: &mut Batch) {
        let mut changed = Vec::new();
        let state = &mut self.state;
        for alert in state.alerts.take_changed().into_iter().filter_map(|id| state.alerts.get(id)) {
            batch.changes.push(StateChange::Alert(alert.clone().into()));
            changed.push(IncidentId::Alert(alert.id));
            let beside =
                alert.scope().into_iter().flat_map(|scope| state.emergencies.latest_in(&scope));
            self.stale.extend(beside.map(IncidentId::Emergency));
        }
        for emergency in emergencies.into_iter().filter_map(|id| state.emergencies.get(id)) {
            batch.changes.push(StateChange::Emergency(emergency.clone().into()));
            changed.push(IncidentId::Emergency(emergency.id));
        }
        changed.iter().for_each(|&id| self.follow_ownership(id));
        self.stale.extend(changed);
        if self.stale.is_empty() {
            return;
        }
        let shown = mem::take(&mut self.stale);
        let confirmed = self.deliver(|sender| sender.record_confirmations(&shown)).into_iter();
        batch.changes.extend(self.appended.timeline.drain(..).map(StateChange::Timeline));
        batch.changes.extend(confirmed.map(|(id, all)| StateChange::Deliveries(id, all)));
        let snapshot = self.snapshot();
        for id in shown {
            match id {
                IncidentId::Alert(id) => {
                    let Some(summary) = snapshot.summary(id) else { continue };
                    let is_done =
                        !summary.alert.is_in_queue() && summary.radios.iter().all(|it| it.is_sent);
                    batch.changes.extend(is_done.then(|| self.archive(id)).flatten());
                    batch.actions.push(Action::Show(summary.into()));
                }
                IncidentId::Emergency(id) => {
                    let Some(summary) =
                        self.state.emergencies.get(id).map(|e| self.emergency_summary(e))
                    else {
                        continue;
                    };
                    if !summary.emergency.is_on_board()
                        && self.layers.outbox.archive(IncidentId::Emergency(id))
                    {
                        self.state.emergencies.remove(id);
                        batch.changes.push(StateChange::EmergencyArchived(id));
                    }
                    batch.actions.push(Action::ShowEmergency(summary.into()));
                }
            }
        }
    }

    fn release_adhoc_members(&mut self) {
        let State { affiliations, calls, emergencies, .. } = &mut self.state;
        let alerts = affiliations.release_adhoc(|group| {
            calls.controlled(&group.into()).is_none()
                && emergencies.latest_in(&group.into()).is_empty()
        });
        self.stale.extend(alerts.into_iter().map(IncidentId::Alert));
    }

    /// Lets go of an alert, unless something is still owed about it or its adhoc group is still in use.
    fn archive(&mut self, id: AlertId) -> Option<StateChange> {
        if self.state.affiliations.adhoc().values().any(|members| members.alert == id) {
            return None;
        }
        self.layers.outbox.archive(IncidentId::Alert(id)).then(|| {
            self.state.alerts.remove(id);
            self.state.adhoc.forget_attendance(id);
            self.layers.transmissions.release(id);
            StateChange::Archived(id)
        })
    }

    pub(crate) fn emergency_summary(&self, emergency: &Emergency) -> EmergencySummary {
        let (alerts, told) = (
            self.state.alerts.active_in(&emergency.scope),
            self.layers
                .outbox
                .notices()
                .latest_of(emergency)
                .map(|it| DeliveryCounts::of(it, &self.directory)),
        );
        views::emergency::summarise(&self.directory, emergency, &self.state.calls, alerts, told)
    }

    pub(super) fn follow_ownership(&mut self, id: IncidentId) {
        self.run_with(|cx, s, l| {
            l.escalation.follow(cx, id, id.ownership(&s.alerts, &s.emergencies), cx.now.wall)
        });
    }
}
