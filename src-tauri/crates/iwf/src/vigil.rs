//! Nothing waits on one person for long (ours). What nobody takes goes to the supervisors, and what
//! its owner leaves lying reminds the owner first.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use jiff::Timestamp;
use strum::{EnumString, IntoStaticStr};

use crate::{
    Alert, AlertId, Attention, Cancellation, Declined, Emergency, EmergencyId, Entry, Iwf,
    timeline::Event,
};

/// What has an owner and a timeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum About {
    Alert(AlertId),
    Emergency(EmergencyId),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Vigil {
    pub prompt: Option<Prompt>,
    /// When a person first acknowledged it, whatever has happened since.
    pub first_taken: Option<Timestamp>,
}

/// Why it calls on someone in particular. The owner answers by acknowledging.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Prompt {
    Reminder,
    HandedOver,
    Escalated,
}

/// An owner may hand over, and a supervisor may for anyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Authority {
    Owner,
    Supervisor,
}

/// The part of an alert or emergency that the vigil is kept over. Any change restarts its timer.
#[derive(Clone, Debug, PartialEq)]
struct Standing {
    attention: Attention,
    prompt: Option<Prompt>,
    revision: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Watch {
    watched: BTreeMap<About, (Standing, Duration)>,
    due: BTreeSet<(Duration, About)>,
}

impl About {
    pub fn covers(self, entry: &Entry) -> bool {
        match self {
            Self::Alert(id) => entry.alert == Some(id),
            Self::Emergency(id) => entry.emergency == Some(id),
        }
    }
}

impl Vigil {
    pub(crate) fn follow(&mut self, attention: &Attention, closed: Option<&Cancellation>) {
        if let Attention::Given { at, .. } = attention {
            self.first_taken.get_or_insert(*at);
        }
        self.prompt = self.prompt.filter(|_| closed.is_none());
    }
}

impl Watch {
    pub fn next_due(&self) -> Option<Duration> {
        self.due.first().map(|&(due, _)| due)
    }

    fn forget(&mut self, about: About) {
        if let Some((_, due)) = self.watched.remove(&about) {
            self.due.remove(&(due, about));
        }
    }
}

impl Iwf {
    /// Whoever is given it is prompted until they acknowledge.
    pub fn hand_over(
        &mut self,
        about: About,
        by: &str,
        authority: Authority,
        to: &str,
    ) -> Result<(), Declined> {
        let standing = self.standing(about).ok_or(Declined::Closed)?;
        let owner = standing.attention.owner();
        if authority == Authority::Owner
            && !owner.is_some_and(|owner| owner.eq_ignore_ascii_case(by))
        {
            return Err(Declined::NotOwner);
        }
        let prompt = (!to.eq_ignore_ascii_case(by)).then_some(Prompt::HandedOver);
        self.restand(about, Attention::Given { by: to.into(), at: self.now.wall }, prompt);
        self.log_about(about, Some(by), Event::HandedOver { by, to });
        Ok(())
    }

    /// A word from the owner shows that it is not forgotten. Says whether it answered a prompt.
    pub(crate) fn hear_from(&mut self, about: About, operator: &str) -> bool {
        let is_owner = |s: &Standing| {
            s.attention.owner().is_some_and(|owner| owner.eq_ignore_ascii_case(operator))
        };
        let Some(Standing { attention, prompt, .. }) = self.standing(about).filter(is_owner) else {
            return false;
        };
        self.restand(about, attention, None);
        self.watch.forget(about);
        self.keep_vigil(about, self.now.wall);
        prompt.is_some()
    }

    pub(crate) fn reaffirm(&mut self, about: About, operator: &str) {
        if self.hear_from(about, operator) {
            self.log_about(about, Some(operator), Event::Reaffirmed { by: operator });
        }
    }

    /// A restart must not put an escalation off.
    pub(crate) fn resume_vigil(&mut self) {
        let alerts = self.alerts.iter().map(|alert| {
            let since =
                if alert.vigil.first_taken.is_some() { alert.pressed_at } else { alert.raised_at };
            (About::Alert(alert.id), since, &alert.attention)
        });
        let emergencies =
            self.emergencies.iter().map(|e| (About::Emergency(e.id), e.since, &e.attention));
        let all = alerts.chain(emergencies).map(|(about, since, attention)| match attention {
            Attention::Given { at, .. } => (about, *at),
            _ => (about, since),
        });
        all.collect::<Vec<_>>()
            .into_iter()
            .for_each(|(about, since)| self.keep_vigil(about, since));
    }

    /// Sets the timer that goes with how it has stood `since`, unless that timer is running.
    pub(crate) fn keep_vigil(&mut self, about: About, since: Timestamp) {
        let standing = self.standing(about);
        if self.watch.watched.get(&about).map(|(known, _)| known) == standing.as_ref() {
            return;
        }
        self.watch.forget(about);
        let Some(standing) = standing else { return };
        let period = match standing.next_prompt() {
            Some(Prompt::Reminder) => self.settings.remind_after,
            Some(_) => self.settings.escalate_after,
            None => None,
        };
        if let Some(period) = period {
            let passed = self.now.wall.duration_since(since).try_into().unwrap_or_default();
            let due = self.now.uptime + period.saturating_sub(passed);
            self.watch.due.insert((due, about));
            self.watch.watched.insert(about, (standing, due));
        }
    }

    pub(crate) fn prompt_next(&mut self) {
        let Some((_, about)) = self.watch.due.pop_first() else { return };
        let watched = self.watch.watched.remove(&about).map(|(standing, _)| standing);
        let Some(standing) =
            watched.filter(|watched| self.standing(about).as_ref() == Some(watched))
        else {
            return;
        };
        let (prompt, owner) = (standing.next_prompt(), standing.attention.owner());
        let event = match owner.filter(|_| prompt == Some(Prompt::Reminder)) {
            Some(owner) => Event::Reminded { owner },
            None => Event::Escalated { owner },
        };
        self.log_about(about, None, event);
        self.restand(about, standing.attention, prompt);
    }

    /// None once it is closed.
    fn standing(&self, about: About) -> Option<Standing> {
        let (attention, vigil, revision) = match about {
            About::Alert(id) => {
                let alert = self.alerts.get(id).filter(|alert| alert.cancellation.is_none())?;
                (&alert.attention, alert.vigil, alert.revision)
            }
            About::Emergency(id) => {
                let emergency = self.emergencies.get(id).filter(|e| e.ended.is_none())?;
                (&emergency.attention, emergency.vigil, emergency.revision)
            }
        };
        Some(Standing { attention: attention.clone(), prompt: vigil.prompt, revision })
    }

    pub(crate) fn restand(&mut self, about: About, attention: Attention, prompt: Option<Prompt>) {
        match about {
            About::Alert(id) => {
                let Some(alert) = self.alerts.get(id).cloned() else { return };
                self.alerts.put(Alert {
                    attention,
                    vigil: Vigil { prompt, ..alert.vigil },
                    ..alert
                });
            }
            About::Emergency(id) => {
                let Some(held) = self.emergencies.get(id).cloned() else { return };
                self.emergencies.put(Emergency {
                    attention,
                    vigil: Vigil { prompt, ..held.vigil },
                    ..held
                });
            }
        }
    }

    fn log_about(&mut self, about: About, actor: Option<&str>, event: Event<'_>) {
        match about {
            About::Alert(id) => self.log(Some(id), actor, event),
            About::Emergency(id) => self.log_emergency(id, actor, event),
        }
    }
}

impl Standing {
    fn next_prompt(&self) -> Option<Prompt> {
        match (&self.attention, self.prompt) {
            (_, Some(Prompt::Escalated)) => None,
            (Attention::Given { .. }, None) => Some(Prompt::Reminder),
            _ => Some(Prompt::Escalated),
        }
    }
}
