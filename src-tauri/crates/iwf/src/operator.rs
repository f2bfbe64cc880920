//! What operators do. Their roles were checked before they got here.

use std::{str::FromStr, time::Duration};

use mcptt::GroupId;

use crate::{
    Alert, AlertId, Attention, CancelReason, Iwf, Mea, controlling::Cancel, emergency::Canceller,
    timeline::Event,
};

const MAX_NOTE_CHARS: usize = 2000;

/// In a flood, a silence is logged against the oldest alerts only.
const MAX_SILENCE_ENTRIES: usize = 50;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note(String);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Declined {
    #[error("a note needs between 1 and {MAX_NOTE_CHARS} characters")]
    BadNote,
    #[error("the alert changed just now; look at it again")]
    Changed,
    #[error("the directory has no such group")]
    UnknownGroup,
    #[error("the group is not in an emergency")]
    NotInEmergency,
    #[error("too many alerts are open")]
    Congested,
    #[error("only an alert whose cancel another system has not taken can be closed here only")]
    NoFailedCancel,
    #[error(
        "a name has up to 64 letters, digits, spaces, dots and dashes, and starts with a letter or digit"
    )]
    BadName,
    #[error("there is no such criterion")]
    UnknownCriterion,
    #[error("{author} saved version {version} meanwhile")]
    Overtaken { author: String, version: u32 },
    #[error("the default criterion can be edited, but not removed")]
    DefaultStays,
    #[error("there are 1,000 criteria already")]
    TooManyCriteria,
}

impl FromStr for Note {
    type Err = Declined;

    fn from_str(text: &str) -> Result<Self, Declined> {
        let text = text.trim();
        let fits = (1..=MAX_NOTE_CHARS).contains(&text.chars().count());
        fits.then(|| Self(text.to_owned())).ok_or(Declined::BadNote)
    }
}

/// An operator's decision to cancel an alert or end an emergency.
#[derive(Clone, Debug)]
pub struct Decision {
    pub operator: String,
    pub reason: CancelReason,
    pub note: Option<Note>,
}

impl Decision {
    pub(crate) fn canceller(&self) -> Canceller<'_> {
        Canceller::Operator(&self.operator, self.reason)
    }
}

impl Iwf {
    /// The first of two operators wins, and repeating it is harmless.
    ///
    /// `seen` is the revision that the operator was looking at. If the alert has called for
    /// attention since, this acknowledgement is not an answer to that.
    pub fn acknowledge(
        &mut self,
        id: AlertId,
        operator: &str,
        seen: Option<u32>,
    ) -> Result<(), Declined> {
        let Some(alert) = self.alerts.get(id).filter(|a| a.attention == Attention::Wanted) else {
            return Ok(());
        };
        if seen.is_some_and(|revision| revision != alert.revision) {
            return Err(Declined::Changed);
        }
        let attention = Attention::Given { by: operator.to_owned(), at: self.now.wall };
        self.alerts.put(Alert { attention, ..alert.clone() });
        self.log(Some(id), Some(operator), Event::Acknowledged { by: operator });
        Ok(())
    }

    pub fn add_note(&mut self, id: AlertId, operator: &str, note: &Note) {
        self.log(Some(id), Some(operator), Event::Note { by: operator, text: &note.0 });
    }

    pub fn log_silence(&mut self, operator: &str, period: Duration) {
        let sounding = self.alerts.iter().filter(|alert| alert.is_sounding());
        let ids: Vec<_> = sounding.take(MAX_SILENCE_ENTRIES).map(|alert| alert.id).collect();
        for id in ids {
            self.log(Some(id), Some(operator), Event::Silenced { by: operator, period });
        }
    }

    pub fn cancel_alert(&mut self, id: AlertId, decision: &Decision) {
        if let Some(note) = &decision.note {
            self.add_note(id, &decision.operator, note);
        }
        match self.alerts.get(id).cloned() {
            Some(alert) if alert.is_active() && alert.remote.is_some() => {
                if alert.remote.as_ref().is_some_and(|remote| remote.state != Mea::CancelPending) {
                    self.ask_controller_to_cancel(alert, decision.canceller());
                }
                let _ = self.acknowledge(id, &decision.operator, None);
            }
            Some(alert) if alert.cancellation.is_none() => {
                self.cancel_for_operator(&alert, decision.canceller());
            }
            // The network was quicker. Nothing is sent twice, but the operator has seen to it.
            _ => drop(self.acknowledge(id, &decision.operator, None)),
        }
    }

    /// Ends a group's in-progress emergency. Its alerts stay open.
    pub fn end_emergency(&mut self, group: &GroupId, decision: &Decision) -> Result<(), Declined> {
        if !self.is_in_emergency(group) {
            let is_known = self.directory.groups.contains_key(group);
            return Err(if is_known { Declined::NotInEmergency } else { Declined::UnknownGroup });
        }
        if let Some(Note(text)) = &decision.note {
            let by = &decision.operator;
            self.log(None, Some(by), Event::Note { by, text });
        }
        self.clear_emergency(group, decision.canceller());
        self.notify_emergency_ended(group, decision.canceller());
        Ok(())
    }

    /// Ends a group's in-progress emergency, and cancels its alerts too.
    pub fn end_emergency_and_alerts(
        &mut self,
        group: &GroupId,
        decision: &Decision,
    ) -> Result<(), Declined> {
        self.end_emergency(group, decision)?;
        for alert in self.alerts.active_in(group) {
            self.cancel_alert(alert.id, decision);
        }
        Ok(())
    }

    /// Everyone is told, the originator included, under the dispatcher's identity (ours).
    fn cancel_for_operator(&mut self, alert: &Alert, by: Canceller<'_>) {
        self.close_alert(alert.clone(), by);
        if alert.adhoc.is_some() {
            self.end_adhoc_group(alert, by);
        } else if let Some(group) = alert.group.as_ref().filter(|_| alert.is_active()) {
            let originated_by = Some(&alert.user);
            let cancel =
                Cancel { by, group, originated_by, alert: Some(alert.id), emergency: None };
            self.notify_cancel(&alert.user, &cancel);
        }
    }
}
