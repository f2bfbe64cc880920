//! What the desks have been shown.

use std::{collections::BTreeMap, sync::Arc};

use iwf::{Alert, AlertId, DeliveryCounts, Emergency, EmergencyId, EmergencySummary, Summary};

use crate::{
    fleet::{Name, Place, name_of},
    request::Topic,
};

#[derive(Default)]
pub struct Console {
    pub alerts: BTreeMap<AlertId, Arc<Summary>>,
    pub emergencies: BTreeMap<EmergencyId, Arc<EmergencySummary>>,
}

/// Whose alert it is, and where.
pub fn key_of(alert: &Alert) -> (Name, Place) {
    let place = alert.adhoc.as_ref().map_or(Place::of(alert.group.as_deref()), |_| Place::Adhoc);
    (name_of(&alert.user).unwrap(), place)
}

pub fn topic_of(alert: &Alert) -> Topic {
    match (key_of(alert), &alert.group) {
        ((_, Place::Adhoc), Some(group)) => Topic::Adhoc(group.clone()),
        ((owner, place), _) => Topic::Alert(owner, place),
    }
}

pub fn place_of(emergency: &Emergency) -> Place {
    Place::of(emergency.scope.group().map(|group| &**group))
}

impl Console {
    /// Active or refused.
    pub fn uncancelled(&self) -> impl Iterator<Item = &Alert> {
        self.alerts.values().map(|shown| &shown.alert).filter(|alert| alert.cancellation.is_none())
    }

    pub fn active(&self, key: (Name, Place)) -> Option<&Alert> {
        self.uncancelled().find(|alert| alert.is_active() && key_of(alert) == key)
    }

    pub fn ongoing(&self) -> impl Iterator<Item = &Emergency> {
        self.emergencies.values().map(|shown| &shown.emergency).filter(|it| it.ended.is_none())
    }

    pub fn emergency(&self, place: Place) -> Option<&Emergency> {
        self.ongoing().find(|emergency| place_of(emergency) == place)
    }

    pub fn is_on(&self, topic: &Topic) -> bool {
        match topic {
            Topic::Emergency(place) => self.emergency(*place).is_some(),
            _ => self.uncancelled().any(|alert| alert.is_active() && topic_of(alert) == *topic),
        }
    }

    /// Whether a row says that the member has not had the latest news of the topic.
    pub fn names(&self, member: Name, topic: &Topic) -> bool {
        let is_on = self.is_on(topic);
        let alerts = self.alerts.values().filter(|shown| topic_of(&shown.alert) == *topic);
        let of_alerts = alerts
            .filter(|shown| shown.alert.is_active() == is_on)
            .filter_map(|shown| if is_on { Some(&shown.raise) } else { shown.cancel.as_ref() });
        let of_emergencies = self.emergencies.values().filter_map(|shown| {
            let is_meant = Topic::Emergency(place_of(&shown.emergency)) == *topic;
            shown.told.as_ref().filter(|_| is_meant && shown.emergency.ended.is_none() == is_on)
        });
        // A row has room for only a few names.
        let lists = |count: usize, names: &[String]| {
            count > names.len() || names.iter().any(|name| name == member)
        };
        of_alerts.chain(of_emergencies).any(|counts| {
            lists(counts.pending, &counts.some_pending) || lists(counts.failed, &counts.some_failed)
        })
    }

    /// Only the history stays. Whatever is unfinished must be shown again.
    pub fn restart(&mut self) {
        let is_settled = |counts: &Option<DeliveryCounts>| counts.iter().all(|it| it.pending == 0);
        self.alerts.retain(|_, it| it.alert.cancellation.is_some() && is_settled(&it.cancel));
        self.emergencies.retain(|_, it| it.emergency.ended.is_some() && is_settled(&it.told));
    }

    /// One line for the story.
    pub fn describe(&self) -> String {
        let alerts = self.uncancelled().map(|alert| {
            let (owner, place) = key_of(alert);
            let remote = alert.remote.as_ref().map(|it| (it.state, &it.fault));
            let remote = remote.map(|it| format!(" {it:?}")).unwrap_or_default();
            let refusal = alert.refusal.as_ref().map(|why| format!(" refused: {why}"));
            format!(
                "[alert {} {owner} {place:?}{remote}{}]",
                alert.id.0,
                refusal.unwrap_or_default()
            )
        });
        let emergencies = self.ongoing().map(|it| {
            format!("[emergency {} {:?} {:?}]", it.id.0, place_of(it), (it.state, &it.fault))
        });
        alerts.chain(emergencies).collect()
    }
}
