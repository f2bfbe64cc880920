//! What each simulated handset knows. All of it came by SIP.

use std::collections::BTreeMap;

use mcptt::{Bodies, GroupId, UserId};

use crate::{Message, Reaction, fleet::FLEET};

#[derive(Default)]
pub(crate) struct Handset {
    pub is_out_of_coverage: bool,
    /// Whose alert it shows, for each group.
    pub alerts: BTreeMap<(UserId, GroupId), Kind>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Group,
    Adhoc,
}

pub(crate) struct World {
    pub handsets: BTreeMap<UserId, Handset>,
    pub is_core_down: bool,
}

impl World {
    pub fn new() -> Self {
        Self {
            handsets: FLEET.iter().map(|unit| (unit.id(), Handset::default())).collect(),
            is_core_down: false,
        }
    }

    pub fn react(&mut self, message: &Message) -> Reaction {
        if self.is_core_down {
            return Reaction::Answer(503);
        }
        if message.method == "OPTIONS" {
            return Reaction::Answer(200);
        }
        let Ok(Bodies { info, .. }) = message.bodies() else { return Reaction::Answer(400) };
        let (Some(member), Some(group)) = (info.request_uri.map(UserId::from), info.calling_group)
        else {
            return Reaction::Answer(400);
        };
        let Some(handset) = self.handsets.get_mut(&member) else { return Reaction::Answer(404) };
        if handset.is_out_of_coverage {
            return Reaction::Answer(480);
        }
        let alert = (info.originated_by.or(info.calling_user).unwrap_or(member), group);
        match (info.alert, info.adhoc_alert) {
            (Some(true), _) => drop(handset.alerts.insert(alert, Kind::Group)),
            (_, Some(true)) => drop(handset.alerts.insert(alert, Kind::Adhoc)),
            (Some(false), _) | (_, Some(false)) => drop(handset.alerts.remove(&alert)),
            (None, None) => {}
        }
        Reaction::Answer(200)
    }
}
