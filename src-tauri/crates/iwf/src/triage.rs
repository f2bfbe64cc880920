//! Escalation and reminders (ours). What nobody acknowledges goes to the supervisors. What its owner
//! leaves untouched reminds the owner first.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use jiff::Timestamp;

use crate::{
    context::Context,
    state::{Alerts, Attention, Emergencies, Event, IncidentId, Ownership, Prompt},
};

/// One timer for each open alert and emergency. Any change to its ownership restarts it.
#[derive(Debug, Default)]
pub(crate) struct EscalationTimers {
    running: BTreeMap<IncidentId, (Ownership, Duration)>,
    due: BTreeSet<(Duration, IncidentId)>,
}

impl EscalationTimers {
    /// A restart must not put an escalation off.
    pub fn resume(&mut self, cx: &Context, alerts: &Alerts, emergencies: &Emergencies) {
        let pressed = alerts.iter().map(|alert| {
            let was_taken = alert.vigil.first_taken.is_some();
            (
                IncidentId::Alert(alert.id),
                if was_taken { alert.pressed_at } else { alert.raised_at },
            )
        });
        for (id, since) in
            pressed.chain(emergencies.iter().map(|e| (IncidentId::Emergency(e.id), e.since)))
        {
            let ownership = id.ownership(alerts, emergencies);
            let since = match &ownership {
                Some(Ownership { attention: Attention::Given { at, .. }, .. }) => *at,
                _ => since,
            };
            self.follow(cx, id, ownership, since);
        }
    }

    /// Starts the timer for an ownership that has held `since`, unless that timer is running.
    pub fn follow(
        &mut self,
        cx: &Context,
        id: IncidentId,
        now: Option<Ownership>,
        since: Timestamp,
    ) {
        if self.running.get(&id).map(|(known, _)| known) == now.as_ref() {
            return;
        }
        self.stop(id);
        let Some(ownership) = now.filter(|it| it.is_open) else { return };
        let period = match next_prompt(&ownership) {
            Some(Prompt::Reminder) => cx.config.remind_after,
            Some(_) => cx.config.escalate_after,
            None => None,
        };
        if let Some(due) = period.map(|all| cx.now.uptime + all.saturating_sub(cx.now.since(since)))
        {
            self.due.insert((due, id));
            self.running.insert(id, (ownership, due));
        }
    }

    pub fn stop(&mut self, id: IncidentId) -> Option<Ownership> {
        let (ownership, due) = self.running.remove(&id)?;
        self.due.remove(&(due, id));
        Some(ownership)
    }

    pub fn next_timer(&self) -> Option<Duration> {
        self.due.first().map(|&(due, _)| due)
    }

    pub fn expire_first(
        &mut self,
        cx: &mut Context,
        alerts: &mut Alerts,
        emergencies: &mut Emergencies,
    ) {
        let Some(&(_, id)) = self.due.first() else { return };
        let Some(held) =
            self.stop(id).filter(|it| id.ownership(alerts, emergencies).as_ref() == Some(it))
        else {
            return;
        };
        let (prompt, owner) = (next_prompt(&held), held.attention.owner());
        let event = match owner.filter(|_| prompt == Some(Prompt::Reminder)) {
            Some(owner) => Event::Reminded { owner },
            None => Event::Escalated { owner },
        };
        cx.log_incident(id, None, event);
        id.assign(alerts, emergencies, (held.attention, prompt));
    }
}

fn next_prompt(ownership: &Ownership) -> Option<Prompt> {
    match (&ownership.attention, ownership.prompt) {
        (_, Some(Prompt::Escalated)) => None,
        (Attention::Given { .. }, None) => Some(Prompt::Reminder),
        _ => Some(Prompt::Escalated),
    }
}
