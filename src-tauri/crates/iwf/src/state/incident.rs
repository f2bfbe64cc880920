//! What alerts and emergencies have in common: an owner, prompts and a timeline.

use super::{AlertId, Alerts, Attention, Emergencies, EmergencyId, Prompt};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum IncidentId {
    Alert(AlertId),
    Emergency(EmergencyId),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ownership {
    pub attention: Attention,
    pub prompt: Option<Prompt>,
    pub revision: u32,
    pub is_open: bool,
}

impl Ownership {
    pub fn is_with(&self, operator: &str) -> bool {
        self.attention.owner().is_some_and(|owner| owner.eq_ignore_ascii_case(operator))
    }
}

impl IncidentId {
    pub(crate) fn ownership(self, alerts: &Alerts, emergencies: &Emergencies) -> Option<Ownership> {
        let (attention, escalation, revision, end) = match self {
            Self::Alert(id) => {
                alerts.get(id).map(|a| (&a.attention, a.vigil, a.revision, &a.cancellation))?
            }
            Self::Emergency(id) => {
                emergencies.get(id).map(|e| (&e.attention, e.vigil, e.revision, &e.ended))?
            }
        };
        let (attention, prompt) = (attention.clone(), escalation.prompt);
        Some(Ownership { attention, prompt, revision, is_open: end.is_none() })
    }

    pub(crate) fn assign(
        self,
        alerts: &mut Alerts,
        emergencies: &mut Emergencies,
        to: (Attention, Option<Prompt>),
    ) {
        match self {
            Self::Alert(id) => alerts.edit(id, |a| (a.attention, a.vigil.prompt) = to),
            Self::Emergency(id) => emergencies.edit(id, |e| (e.attention, e.vigil.prompt) = to),
        }
    }
}
