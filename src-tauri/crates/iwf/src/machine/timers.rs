//! Every timer of the IWF.

use std::time::Duration;

use super::Iwf;
use crate::{
    config::Now,
    context::Message,
    procedures::{adhoc, common::call_release, controlling, participating},
    state::{EmergencyTimer, ReleaseCause, Scope},
};

/// Positions are stored a few at a time, so that no alert waits behind a large commit.
const SAVED_AT_A_TIME: usize = 500;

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
    Escalation,
}

impl Iwf {
    /// Sets the time, and runs the timers that have expired.
    pub fn advance(&mut self, now: Now) {
        self.now = now;
        self.layers.outbox.set_time(now);
        while let Some((_, timer)) = self.earliest_timer().filter(|&(due, _)| due <= now.uptime) {
            self.expire(timer, now.uptime);
        }
    }

    /// The uptime at which the next timer expires.
    pub fn next_timer(&self) -> Option<Duration> {
        self.earliest_timer().map(|(due, _)| due)
    }

    /// Records what would otherwise wait for a timer. Call it before stopping.
    pub fn flush(&mut self) {
        self.expire(Timer::Progress, self.now.uptime);
        self.unsaved_positions.extend(self.state.positions.take_unsaved(usize::MAX));
    }

    fn earliest_timer(&self) -> Option<(Duration, Timer)> {
        let Self { state, layers, .. } = self;
        let timers = [
            (layers.outbox.next_timer(), Timer::Retry),
            (self.progress_due, Timer::Progress),
            (state.positions.next_expiry(), Timer::StalePositions),
            (self.positions_due, Timer::SavePositions),
            (state.adhoc.next_lists(), Timer::ParticipantInformation),
            (state.alerts.next_timer(), Timer::Receipt),
            (state.emergencies.next_timer(), Timer::Emergency),
            (state.calls.next_timer(), Timer::Leg),
            (state.calls.next_silence_limit().map(|(due, _)| due), Timer::Silence),
            (layers.escalation.next_timer(), Timer::Escalation),
        ];
        timers.into_iter().filter_map(|(due, timer)| Some((due?, timer))).min()
    }

    fn expire(&mut self, timer: Timer, now: Duration) -> Option<()> {
        let state = &mut self.state;
        match timer {
            Timer::Retry => self.deliver(|sender| {
                sender.take_due_retries();
                sender.expire_call_limits();
            }),
            Timer::Progress => {
                self.progress_due = None;
                self.deliver(|sender| sender.record_progress());
            }
            Timer::StalePositions => {
                self.run(|cx, s| cx.send(Message::Moved(s.positions.expire(now))))
            }
            Timer::SavePositions => {
                self.positions_due = None;
                self.unsaved_positions.extend(state.positions.take_unsaved(SAVED_AT_A_TIME));
            }
            Timer::ParticipantInformation => {
                let id = state.adhoc.take_due_lists(now)?;
                self.run_with(|cx, s, l| {
                    adhoc::participant_information::send(
                        cx,
                        &mut s.adhoc,
                        &l.outbox,
                        &l.transmissions,
                        id,
                    )
                });
            }
            Timer::Receipt => {
                let id = state.alerts.take_expired(now)?;
                self.run(|cx, s| {
                    participating::alert_cancellation::expire_receipt_timer(cx, &mut s.alerts, id)
                });
            }
            Timer::Emergency => match state.emergencies.take_expired(now)? {
                (Scope::Group(group), EmergencyTimer::Tng2) => self.run(|cx, s| {
                    controlling::emergency_cancellation::expire_tng2(
                        cx,
                        &mut s.emergencies,
                        &group,
                    );
                }),
                (scope, _) => self.run(|cx, s| {
                    participating::emergency_cancellation::expire_receipt_timer(
                        cx,
                        &mut s.emergencies,
                        &scope,
                    )
                }),
            },
            Timer::Leg => {
                let (call, user) = state.calls.run_timer(now)?;
                self.leave_call(call, &user, ReleaseCause::Lost);
            }
            Timer::Silence => {
                let (_, call) = state.calls.next_silence_limit()?;
                self.run(|cx, s| {
                    call_release::end(cx, &mut s.calls, &s.emergencies, call, ReleaseCause::Silence)
                });
            }
            Timer::Escalation => self.run_with(|cx, s, l| {
                l.escalation.expire_first(cx, &mut s.alerts, &mut s.emergencies)
            }),
        }
        Some(())
    }
}
