//! The IWF as a state machine: start-up, timers and output.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
    time::Duration,
};

use jiff::Timestamp;
use mcptt::{GroupId, Psi, UserId};

use crate::{
    About, Alert, AlertId, CallSettings, Criterion, Directory, Effect, Emergency, EmergencyId,
    Farewell, Located, Notice, NoticeId, Output, Participation, Record, Subscription, Transmission,
    adhoc::AdhocGroups,
    affiliation::Affiliations,
    alerts::Alerts,
    calls::Calls,
    census::Census,
    criteria::{Catalogue, Labels},
    emergency::{Claims, Emergencies},
    outbox::Outbox,
    participating::Participating,
    positions::SAVED_AT_A_TIME,
    radio::Airwaves,
    timeline::Event,
    vigil::Watch,
};

/// Outcomes come by the thousand and none is urgent, so they are stored and shown in batches.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
const POSITIONS_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Clone, Debug)]
pub struct Settings {
    pub controlling: Psi,
    pub participating: Psi,
    /// The participating function of users who name none.
    pub peer: Psi,
    /// The MCPTT ID that operators act under.
    pub dispatcher: UserId,
    /// How long a cancel or a receipt is retried.
    pub retry_period: Duration,
    /// How many alerts may be active. As many again may be refused, and cancelled but unseen.
    pub max_alerts: usize,
    /// How long something may go unanswered before the supervisors are called.
    pub escalate_after: Option<Duration>,
    /// How long an owner may say nothing before being reminded.
    pub remind_after: Option<Duration>,
    /// An older position is stale.
    pub position_max_age: Duration,
    /// How far past a boundary a participant must be to be released.
    pub boundary_m: f64,
    /// How long a cancel waits for another system's receipt.
    pub receipt_patience: Duration,
    /// The radio systems that have a link.
    pub radio_systems: BTreeSet<String>,
    /// Those of them whose link carries calls.
    pub voice_systems: BTreeSet<String>,
    pub calls: CallSettings,
}

/// Records carry the wall clock, which may step. Timers run on the uptime, which does not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Now {
    pub wall: Timestamp,
    pub uptime: Duration,
}

/// All that the IWF needs to carry on after a restart.
#[derive(Clone, Debug, Default)]
pub struct Stored {
    pub directory: Arc<Directory>,
    pub affiliations: Vec<(GroupId, UserId)>,
    /// Those that are on the board.
    pub emergencies: Vec<Emergency>,
    /// The dialogs of the calls that were up.
    pub dialogs: Vec<Farewell>,
    /// The alerts that are in the queue, or about which something is still owed.
    pub alerts: Vec<Alert>,
    /// The notices of those alerts, and all others that are still owed.
    pub notices: Vec<Notice>,
    /// Who came and left, for those alerts.
    pub participations: Vec<(AlertId, UserId, Participation)>,
    /// The adhoc groups that ended last, oldest first.
    pub ended_adhoc_groups: Vec<GroupId>,
    /// The latest version of each criterion.
    pub criteria: Vec<Criterion>,
    pub positions: Vec<(UserId, Located)>,
    pub subscriptions: BTreeMap<(GroupId, UserId), Subscription>,
    /// Oldest first.
    pub transmissions: Vec<Transmission>,
    pub last_alert: AlertId,
    pub last_emergency: EmergencyId,
    pub last_notice: NoticeId,
}

/// The interworking function. It has no socket, task, clock, random source or SQL.
///
/// The contract with its driver:
///
/// 1. Give it the time with [`advance`](Self::advance), and then any number of inputs.
/// 2. Take the [`output`](Self::output) and commit its records.
/// 3. Only then pass on what the inputs returned, and perform the effects.
/// 4. Call `advance` again no later than [`next_timer`](Self::next_timer).
#[derive(Debug)]
pub struct Iwf {
    pub(crate) settings: Settings,
    pub(crate) now: Now,
    pub(crate) directory: Arc<Directory>,
    pub(crate) labels: Labels,
    pub(crate) census: Census,
    pub(crate) catalogue: Catalogue,
    pub(crate) adhoc: AdhocGroups,
    pub(crate) airwaves: Airwaves,
    pub(crate) participating: Participating,
    pub(crate) subscriptions: BTreeMap<(GroupId, UserId), Subscription>,
    pub(crate) affiliations: Affiliations,
    pub(crate) emergencies: Emergencies,
    pub(crate) claims: Claims,
    pub(crate) calls: Calls,
    pub(crate) alerts: Alerts,
    pub(crate) outbox: Outbox,
    pub(crate) watch: Watch,
    pub(crate) records: Vec<Record>,
    /// Alerts whose summary the desks have yet to be shown.
    pub(crate) stale: BTreeSet<AlertId>,
    pub(crate) progress_due: Option<Duration>,
    positions_due: Option<Duration>,
}

/// Every timer of the IWF.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    Retry,
    Progress,
    StalePositions,
    SavePositions,
    ParticipantInformation,
    Receipt,
    Emergency,
    Leg,
    Silence,
    Vigil,
}

impl Iwf {
    /// Resumes from storage. The first output shows every held alert and sends what is owed.
    pub fn restore(settings: Settings, stored: Stored, now: Now) -> Self {
        let held: BTreeSet<_> = stored.alerts.iter().map(|alert| alert.id).collect();
        let mut iwf = Self {
            airwaves: Airwaves::restore(stored.transmissions, |alert| held.contains(&alert)),
            participating: Participating::default(),
            subscriptions: stored.subscriptions,
            labels: Labels::default(),
            census: Census::restore(stored.positions, settings.position_max_age, now),
            catalogue: stored.criteria.into_iter().collect(),
            adhoc: AdhocGroups::restore(stored.participations, stored.ended_adhoc_groups),
            settings,
            now,
            directory: Arc::clone(&stored.directory),
            affiliations: stored.affiliations.into_iter().collect(),
            emergencies: Emergencies::restore(stored.emergencies, stored.last_emergency),
            claims: Claims::default(),
            calls: Calls::default(),
            stale: held,
            alerts: Alerts::restore(stored.alerts, stored.last_alert),
            outbox: Outbox::restore(stored.notices, stored.last_notice, now),
            watch: Watch::default(),
            records: Vec::new(),
            progress_due: None,
            positions_due: None,
        };
        iwf.reopen_adhoc_groups();
        iwf.await_receipts_after_restart();
        // The directory may have changed while the engine was down.
        iwf.replace_directory(stored.directory);
        iwf.end_calls_after_restart(stored.dialogs);
        iwf.resume_emergencies();
        iwf.resume_vigil();
        iwf
    }

    /// Sets the time, and runs the timers that have expired.
    pub fn advance(&mut self, now: Now) {
        self.now = now;
        while let Some((_, timer)) = self.earliest_timer().filter(|&(due, _)| due <= now.uptime) {
            match timer {
                Timer::Retry => self.outbox.retry_due_by(now.uptime),
                Timer::Progress => self.record_progress(),
                Timer::Receipt => self.give_up_on_receipts(),
                Timer::Emergency => self.pass_emergency_deadlines(),
                Timer::Leg => self.pass_leg_timer(),
                Timer::Silence => self.end_silent_call(),
                Timer::Vigil => self.prompt_next(),
                Timer::StalePositions => self.expire_positions(),
                Timer::SavePositions => {
                    self.positions_due = None;
                    self.save_positions(SAVED_AT_A_TIME);
                }
                Timer::ParticipantInformation => self.send_participant_information(),
            }
        }
    }

    /// The uptime at which the next timer expires.
    pub fn next_timer(&self) -> Option<Duration> {
        self.earliest_timer().map(|(due, _)| due)
    }

    fn earliest_timer(&self) -> Option<(Duration, Timer)> {
        [
            (self.outbox.next_retry(), Timer::Retry),
            (self.progress_due, Timer::Progress),
            (self.census.next_expiry(), Timer::StalePositions),
            (self.positions_due, Timer::SavePositions),
            (self.next_receipt_due(), Timer::Receipt),
            (self.next_emergency_deadline(), Timer::Emergency),
            (self.next_leg_timer(), Timer::Leg),
            (self.next_silence_limit(), Timer::Silence),
            (self.watch.next_due(), Timer::Vigil),
            (self.next_participant_information(), Timer::ParticipantInformation),
        ]
        .into_iter()
        .filter_map(|(due, timer)| Some((due?, timer)))
        .min()
    }

    /// Records what would otherwise wait for a timer. Call it before stopping.
    pub fn flush(&mut self) {
        self.record_progress();
        self.save_positions(usize::MAX);
    }

    /// Takes all that has come of the inputs since the last call.
    pub fn output(&mut self) -> Output {
        // Some of what is owed goes in a call, so the bursts are taken first.
        let bursts = self.take_bursts();
        let mut effects = self.output_calls();
        effects.extend(bursts.into_iter().map(Box::new).map(Effect::Send));
        let mut records = mem::take(&mut self.records);
        records.extend(self.outbox.take_urgent_records());

        let changed = self.alerts.take_changed();
        changed.iter().for_each(|&id| self.keep_vigil(About::Alert(id), self.now.wall));
        let alerts = changed.iter().filter_map(|&id| self.alerts.get(id));
        for alert in alerts {
            records.push(Record::Alert(Box::new(alert.clone())));
            alert.scope().iter().for_each(|scope| self.emergencies.touch(scope));
        }

        for id in mem::take(&mut self.stale).union(&changed) {
            let Some(summary) = self.summary(*id) else { continue };
            let is_on_air = summary.radios.iter().any(|airing| !airing.is_sent);
            if !summary.alert.is_in_queue() && !is_on_air && self.outbox.release_if_settled(*id) {
                self.alerts.remove(*id);
                self.adhoc.attendance.remove(id);
                self.participating.notified.remove(id);
                self.airwaves.release(*id);
                records.push(Record::Archived(*id));
            }
            effects.push(Effect::Show(Arc::new(summary)));
        }
        effects.extend(mem::take(&mut self.airwaves.has_news).then_some(Effect::WakeLinks));
        if self.outbox.has_moved() {
            self.progress_due.get_or_insert(self.now.uptime + PROGRESS_INTERVAL);
        }
        if self.census.has_unsaved() {
            self.positions_due.get_or_insert(self.now.uptime + POSITIONS_INTERVAL);
        }
        let mut output = Output { records, effects };
        self.output_emergencies(&mut output);
        output
    }

    pub(crate) fn log(&mut self, alert: Option<AlertId>, actor: Option<&str>, event: Event<'_>) {
        self.records.push(Record::Timeline(event.entry(self.now.wall, alert, actor)));
        self.stale.extend(alert);
    }
}
