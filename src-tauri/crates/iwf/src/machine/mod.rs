//! [`Iwf`] routes inputs, messages and timers to the procedures, and collects the output.

mod calls;
mod collect;
mod directory;
mod messages;
mod operators;
mod radios;
mod sip;
mod timers;

use crate::state::Clients;
use std::{collections::BTreeSet, mem, sync::Arc, time::Duration};

use mcptt::UserId;

use crate::{
    config::{Config, Now},
    context::{Appended, Context},
    delivery::{Outbox, Sender, TransmissionLog},
    output::SavedState,
    procedures::{adhoc, common, participating},
    state::{
        AdhocGroups, Affiliations, Alerts, Calls, Catalogue, Emergencies, IncidentId,
        IndexedDirectory, Located, PositionIndex, Radios, State, Subscriptions,
    },
    triage::EscalationTimers,
    views::Snapshot,
};

/// The interworking function. It has no socket, task, clock, random source or SQL.
///
/// The contract with its driver:
///
/// 1. Give it the time with [`advance`](Self::advance), and then any number of inputs.
/// 2. Take the [batch](Self::take_batch) and commit its changes.
/// 3. Only then pass on what the inputs returned, and perform the actions.
/// 4. Call `advance` again no later than [`next_timer`](Self::next_timer).
#[derive(Debug)]
pub struct Iwf {
    config: Arc<Config>,
    directory: Arc<IndexedDirectory>,
    now: Now,
    state: State,
    layers: Followers,
    appended: Appended,
    /// To be shown, though they have not changed themselves.
    stale: BTreeSet<IncidentId>,
    progress_due: Option<Duration>,
    positions_due: Option<Duration>,
    unsaved_positions: Vec<(UserId, Located)>,
}

/// What follows from the state.
#[derive(Debug)]
struct Followers {
    outbox: Outbox,
    transmissions: TransmissionLog,
    escalation: EscalationTimers,
}

impl Iwf {
    /// Resumes from storage. The first batch shows every held alert and sends what is owed.
    pub fn new(config: Config, saved: SavedState, now: Now) -> Self {
        let state = State {
            alerts: Alerts::restore(saved.alerts, saved.last_alert),
            emergencies: Emergencies::restore(saved.emergencies, saved.last_emergency),
            calls: Calls::restore(saved.dialogs, now),
            affiliations: Affiliations::restore(saved.affiliations),
            subscriptions: Subscriptions::restore(saved.subscriptions),
            adhoc: AdhocGroups::restore(
                saved.participations,
                saved.named,
                saved.ended_adhoc_groups,
            ),
            catalogue: Catalogue::restore(saved.criteria),
            positions: PositionIndex::restore(saved.positions, config.position_max_age, now),
            radios: Radios::default(),
            clients: Clients::restore(saved.clients),
        };
        let is_held = |alert| state.alerts.get(alert).is_some();
        let layers = Followers {
            outbox: Outbox::new(&config, now),
            transmissions: TransmissionLog::restore(saved.transmissions, is_held, now.wall),
            escalation: EscalationTimers::default(),
        };
        let alerts = state.alerts.iter().map(|alert| IncidentId::Alert(alert.id));
        let mut iwf = Self {
            config: config.into(),
            directory: IndexedDirectory::new(saved.directory).into(),
            now,
            stale: alerts
                .chain(state.emergencies.iter().map(|e| IncidentId::Emergency(e.id)))
                .collect(),
            state,
            layers,
            appended: Appended::default(),
            progress_due: None,
            positions_due: None,
            unsaved_positions: Vec::new(),
        };
        iwf.deliver(|sender| {
            sender.restore(saved.notices, saved.emergency_notices, saved.last_notice)
        });
        iwf.run(|cx, s| {
            for &id in s.alerts.snapshot().keys() {
                adhoc::ongoing::resolve_criteria(&mut s.adhoc, &mut s.alerts, &s.catalogue, id);
            }
            adhoc::call::follow_restart(
                cx,
                &mut s.affiliations,
                &s.adhoc,
                &s.alerts,
                &s.emergencies,
            );
            participating::alert_cancellation::follow_restart(cx, &mut s.alerts);
        });
        // The directory may have changed while the engine was down.
        iwf.follow_directory(&Arc::clone(&iwf.directory));
        iwf.deliver(|sender| sender.assume_raises_arrived());
        iwf.run_with(|cx, s, layers| {
            common::emergency::follow_restart(cx, &mut s.emergencies);
            participating::group_call_upgrade::follow_restart(
                cx,
                &mut s.emergencies,
                &mut s.alerts,
            );
            layers.escalation.resume(cx, &s.alerts, &s.emergencies);
        });
        iwf
    }

    /// Takes positions, and returns the users among them who are not in the directory.
    pub fn report_positions(
        &mut self,
        reports: impl IntoIterator<Item = (UserId, Located)>,
    ) -> Vec<UserId> {
        self.run(|cx, s| common::position::report(cx, &mut s.positions, &mut s.alerts, reports))
    }

    /// The user has registered or otherwise shown that they are back, so what they are owed goes now.
    pub fn sign_of_life(&mut self, user: &UserId) {
        self.layers.outbox.note_sign_of_life(user);
    }

    pub fn snapshot(&self) -> Snapshot {
        let Followers { outbox, transmissions, .. } = &self.layers;
        Snapshot::new(&self.config, &self.directory, &self.state, outbox.notices(), transmissions)
    }

    pub fn owed_count(&self) -> usize {
        self.layers.outbox.owed_count()
    }

    pub fn user_count(&self) -> usize {
        self.directory.users.len()
    }

    /// Runs a procedure, and then routes the messages that it has sent.
    fn run<T>(&mut self, procedure: impl FnOnce(&mut Context, &mut State) -> T) -> T {
        self.run_with(|cx, state, _| procedure(cx, state))
    }

    fn deliver<T>(&mut self, step: impl FnOnce(&mut Sender) -> T) -> T {
        self.run_with(|cx, state, layers| {
            step(&mut Sender { cx, state, outbox: &mut layers.outbox })
        })
    }

    fn run_with<T>(
        &mut self,
        step: impl FnOnce(&mut Context, &mut State, &mut Followers) -> T,
    ) -> T {
        let (backlog, adhoc) = (self.owed_count(), self.state.affiliations.adhoc().clone());
        let mut cx = Context::new(
            &self.config,
            &self.directory,
            self.now,
            backlog,
            adhoc,
            &mut self.appended,
        );
        let result = step(&mut cx, &mut self.state, &mut self.layers);
        mem::take(&mut self.appended.messages).into_iter().for_each(|message| self.route(message));
        result
    }
}
