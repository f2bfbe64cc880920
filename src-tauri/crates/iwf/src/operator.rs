//! What operators do. Their roles were checked before they got here.

use std::{str::FromStr, time::Duration};

use mcptt::{GroupId, Info, UserId};

use crate::{
    About, Alert, AlertId, Attention, CancelReason, Iwf, Mea, closing::Canceller,
    controlling::Cancel, timeline::Event,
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
    #[error("it changed just now; look at it again")]
    Changed,
    #[error("the directory has no such group")]
    UnknownGroup,
    #[error("there is no such emergency in progress")]
    NotInEmergency,
    #[error("too many alerts are open")]
    Congested,
    #[error("only what another system has failed to cancel can be closed here only")]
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
    #[error("it is closed already")]
    Closed,
    #[error("only its owner or a supervisor can hand it over")]
    NotOwner,
    #[error("no test alert was raised: {0}")]
    NoTest(String),
}

impl Note {
    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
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
            self.reaffirm(About::Alert(id), operator);
            return Ok(());
        };
        if seen.is_some_and(|revision| revision != alert.revision) {
            return Err(Declined::Changed);
        }
        let attention = Attention::Given { by: operator.to_owned(), at: self.now.wall };
        self.restand(About::Alert(id), attention, None);
        self.log(Some(id), Some(operator), Event::Acknowledged { by: operator });
        Ok(())
    }

    /// Raises a real alert in a user's name, so that an admin can see the whole path work.
    pub fn raise_test_alert(
        &mut self,
        user: &UserId,
        group: &GroupId,
        operator: &str,
    ) -> Result<AlertId, Declined> {
        if self.alerts.active(user, group).is_some() {
            return Err(Declined::NoTest("this user has an open alert in this group".into()));
        }
        let info =
            Info { request_uri: Some(group.clone().into()), alert: Some(true), ..Info::default() };
        let request = self.local_request(user, info.into());
        self.emergency_notification(&request).map_err(|refused| Declined::NoTest(refused.why))?;
        let id = self.alerts.last_id();
        self.log(Some(id), Some(operator), Event::Test { by: operator });
        Ok(id)
    }

    pub fn add_note(&mut self, id: AlertId, operator: &str, note: &Note) {
        self.log(Some(id), Some(operator), Event::Note { by: operator, text: &note.0 });
        self.hear_from(About::Alert(id), operator);
    }

    pub fn log_silence(&mut self, operator: &str, period: Duration) {
        let sounding = self.alerts.iter().filter(|alert| alert.is_sounding());
        let ids: Vec<_> = sounding.take(MAX_SILENCE_ENTRIES).map(|alert| alert.id).collect();
        for id in ids {
            self.log(Some(id), Some(operator), Event::Silenced { by: operator, period });
        }
        let sounding = self.emergencies.iter().filter(|emergency| emergency.is_sounding());
        for id in sounding.take(MAX_SILENCE_ENTRIES).map(|e| e.id).collect::<Vec<_>>() {
            self.log_emergency(id, Some(operator), Event::Silenced { by: operator, period });
        }
    }

    pub fn cancel_alert(&mut self, id: AlertId, decision: &Decision) {
        if let Some(note) = &decision.note {
            self.add_note(id, &decision.operator, note);
        }
        match self.alerts.get(id).cloned() {
            Some(alert) if alert.is_active() && alert.to.is_some() => {
                self.cancel_private_alert(alert, decision.canceller())
            }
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
