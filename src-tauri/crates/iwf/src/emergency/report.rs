//! An emergency as a row of the supervisor's board.

use std::{mem, sync::Arc};

use mcptt::UserId;

use super::{Emergency, Ender};
use crate::{About, Alert, AlertId, Effect, Iwf, Output, Record, Tally};

/// A row lists this many of the call's parties and of the open alerts.
const LISTED: usize = 200;

#[derive(Clone, Debug, PartialEq)]
pub struct EmergencySummary {
    pub emergency: Emergency,
    pub declared: Vec<Named>,
    pub ending_by: Option<String>,
    pub call: Option<CallReport>,
    pub alerts: Vec<(AlertId, String)>,
    /// How far the latest news of it has got.
    pub told: Option<Tally>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct CallReport {
    pub joined: usize,
    pub some_joined: Vec<Named>,
    pub talker: Option<Named>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Named {
    pub id: UserId,
    pub name: String,
}

impl Iwf {
    pub fn summarise_emergency(&self, emergency: &Emergency) -> EmergencySummary {
        let named = |id: &UserId| Named { id: id.clone(), name: self.directory.user_name(id) };
        let is_ongoing = emergency.ended.is_none();
        let calls: Vec<_> = self.calls.within(&emergency.scope).filter(|_| is_ongoing).collect();
        let joined = || calls.iter().flat_map(|call| self.calls.joined(call));
        let is_of_its_time =
            |alert: &Alert| emergency.ended.as_ref().is_none_or(|end| alert.raised_at <= end.at);
        let alerts = self
            .alerts
            .active_within(&emergency.scope)
            .into_iter()
            .filter(is_of_its_time)
            .take(LISTED);
        EmergencySummary {
            emergency: emergency.clone(),
            declared: emergency.declared.keys().take(LISTED).map(named).collect(),
            ending_by: emergency.ending.as_ref().map(|ender| match ender {
                Ender::Operator(name, _) => name.clone(),
                Ender::Radio(user) => self.directory.user_name(user),
            }),
            call: (!calls.is_empty()).then(|| CallReport {
                joined: joined().count(),
                some_joined: joined().take(LISTED).map(named).collect(),
                talker: calls.iter().find_map(|call| call.talker.as_ref()).map(named),
            }),
            alerts: alerts.map(|alert| (alert.id, alert.user_name)).collect(),
            told: self.emergencies.told.get(&emergency.id).map(|(_, tally)| tally.clone()),
        }
    }

    pub(crate) fn output_emergencies(&mut self, Output { records, effects }: &mut Output) {
        let changed = mem::take(&mut self.emergencies.changed);
        changed.iter().for_each(|&id| self.keep_vigil(About::Emergency(id), self.now.wall));
        for &id in mem::take(&mut self.emergencies.stale).union(&changed) {
            let Some(summary) = self.emergencies.get(id).map(|e| self.summarise_emergency(e))
            else {
                continue;
            };
            records.extend(
                changed.contains(&id).then(|| Record::Emergency(summary.emergency.clone().into())),
            );
            if summary.is_closed() {
                self.emergencies.release(id);
            }
            effects.push(Effect::ShowEmergency(Arc::new(summary)));
        }
    }
}

impl EmergencySummary {
    /// Off the board, with nobody left to tell.
    pub fn is_closed(&self) -> bool {
        !self.emergency.is_on_board() && self.told.as_ref().is_none_or(|told| told.pending == 0)
    }
}
