//! 12.1A.3.3: keeping an adhoc group to those who meet its criteria.

use std::collections::{BTreeMap, BTreeSet};

use mcptt::{Bodies, Info, Location, UserId};

use super::{AdhocGroup, Participation};
use crate::{
    Alert, AlertId, Iwf, NoticeId, Purpose, Record, Signal, Topic,
    criteria::{Person, Rule, Scene},
    timeline::Event,
};

/// Who is to come in, and why, and who is to go.
#[derive(Default)]
pub(super) struct Movement {
    pub joining: BTreeMap<UserId, String>,
    pub leaving: Vec<UserId>,
}

impl AdhocGroup {
    /// Judges everyone by a rule that has been ranked.
    pub(super) fn survey(&self, rule: &Rule, scene: &Scene<'_>) -> Movement {
        let newcomers = rule.matches(scene).filter(|person| !self.participants.contains(person.id));
        let is_kept =
            |user: &UserId| scene.person(user).is_some_and(|person| rule.keeps(&person, scene));
        Movement {
            joining: newcomers
                .map(|person| (person.id.clone(), rule.explain(&person, scene)))
                .collect(),
            leaving: self.participants.iter().filter(|user| !is_kept(user)).cloned().collect(),
        }
    }

    /// Judges only these people. `None` if their change bears on others too.
    fn review(&self, people: &[Person<'_>], scene: &Scene<'_>) -> Option<Movement> {
        let (rule, mut movement) = (&self.terms.rule, Movement::default());
        for person in people {
            if *person.id == self.initiator || rule.is_ranking_upset_by(person, scene) {
                return None;
            }
            if !self.participants.contains(person.id) {
                if rule.admits(person, scene) {
                    movement.joining.insert(person.id.clone(), rule.explain(person, scene));
                }
            } else if !rule.keeps(person, scene) && !movement.leaving.contains(person.id) {
                movement.leaving.push(person.id.clone());
            }
        }
        Some(movement)
    }
}

impl Iwf {
    /// 12.1A.3.4: alerts all who meet the criteria, on a repeat those who were alerted before too.
    /// Returns the criteria that apply.
    pub(super) fn alert_participants(
        &mut self,
        id: AlertId,
        location: Option<Location>,
        alerted_before: &BTreeSet<UserId>,
    ) -> Option<String> {
        if !self.adhoc.open.contains_key(&id) {
            self.open_adhoc_group(id);
        }
        self.resolve_criteria(id);
        let raise =
            self.compose_adhoc_raise(id, location.filter(|location| location.xml.is_some()))?;
        self.survey(id);

        let group = self.adhoc.open.get(&id)?;
        let again = self.on_mcptt(group.participants.intersection(alerted_before));
        let radios = self.targets(None, group.participants.intersection(alerted_before));
        let applied = group.terms.applied.clone();
        if self.alerts.get(id)?.presses == 1 {
            for doubt in self.doubts_about(group) {
                self.log(Some(id), None, Event::Doubt(&doubt));
            }
        }
        self.owe(raise, again);
        self.transmit_alarm(id, radios);
        Some(applied)
    }

    /// These users have moved, gone stale or changed their affiliations.
    pub(crate) fn reconsider(&mut self, users: &[UserId]) {
        if users.is_empty() || self.adhoc.open.is_empty() {
            return;
        }
        let anywhere = self.scene(None, None);
        let people: Vec<_> = users.iter().filter_map(|user| anywhere.person(user)).collect();
        let reviews = self
            .adhoc
            .open
            .iter()
            .map(|(&id, group)| (id, group.review(&people, &self.scene_of(group))));
        for (id, review) in reviews.collect::<Vec<_>>() {
            match review {
                Some(movement) => self.move_participants(id, movement),
                None => self.survey(id),
            }
        }
    }

    pub(crate) fn survey_adhoc_groups(&mut self) {
        for id in self.adhoc.open_alerts().collect::<Vec<_>>() {
            self.survey(id);
            self.stale.insert(id);
            // Rights may have changed too.
            self.note_lists_may_differ(id);
        }
    }

    pub(crate) fn apply_edited_criteria(&mut self, author: &str) {
        for id in self.adhoc.open_alerts().collect::<Vec<_>>() {
            if self.resolve_criteria(id) {
                self.log(Some(id), Some(author), Event::CriteriaEdited { by: author });
                self.survey(id);
            }
        }
    }

    /// Reads the alert's criteria anew, and says whether their meaning has changed.
    fn resolve_criteria(&mut self, id: AlertId) -> bool {
        let Some((alert, group)) = self.alerts.get(id).zip(self.adhoc.open.get_mut(&id)) else {
            return false;
        };
        let terms =
            self.catalogue.resolve(alert.adhoc.as_ref().map_or("", |request| &request.criteria));
        if terms.means_the_same_as(&group.terms) {
            return false;
        }
        self.alerts.put(Alert { group_name: Some(terms.group_name()), ..alert.clone() });
        group.terms = terms;
        true
    }

    fn survey(&mut self, id: AlertId) {
        let Some(mut group) = self.adhoc.open.remove(&id) else { return };
        group.origin = self.alerts.get(id).and_then(|alert| self.origin_of(alert));
        let scene = self.scene(Some(&group.initiator), group.origin);
        group.terms.rule.rank(&scene);
        let movement = group.survey(&group.terms.rule, &scene);
        self.adhoc.open.insert(id, group);
        self.move_participants(id, movement);
    }

    /// Steps 1, 2 and 4. Step 3 answers a request, and none has come (ours).
    fn move_participants(&mut self, id: AlertId, Movement { joining, leaving }: Movement) {
        if joining.is_empty() && leaving.is_empty() {
            return;
        }
        // 1) a) to c)
        if !joining.is_empty()
            && let Some(raise) = self.compose_adhoc_raise(id, None)
        {
            let members = self.on_mcptt(joining.keys());
            self.log_movement(id, joining.keys(), |who| Event::Joined { who });
            self.note_radios_untold(id, self.count_unlinked(joining.keys()));
            self.transmit_alarm(id, self.targets(None, joining.keys()));
            self.owe(raise, members);
        }

        // 2) a) to c)
        if !leaving.is_empty()
            && let Some((alert, group)) = self.alerts.get(id).zip(self.adhoc.open.get(&id))
        {
            let release = Info { adhoc_alert: Some(false), ..group.notification(alert) };
            let group = group.id.clone();
            self.log_movement(id, leaving.iter(), |who| Event::Left { who });
            self.transmit(id, &Signal::Cancel, self.targets(None, &leaving));
            let alerted = self.outbox.strike_off(id, &leaving);
            self.outbox.withdraw_topic(&Topic::participants(&group), &leaving);
            self.tell(Topic::adhoc(&group), Purpose::Release, Some(id), release.into(), alerted);
        }

        // 4)
        let now = self.now.wall;
        let Some(group) = self.adhoc.open.get_mut(&id) else { return };
        let attendance = self.adhoc.attendance.entry(id).or_default();
        let joined = joining
            .into_iter()
            .map(|(user, why)| (user, Participation { joined_at: now, left_at: None, why }));
        let left = leaving.into_iter().filter_map(|user| {
            let participation =
                Participation { left_at: Some(now), ..attendance.get(&user)?.clone() };
            Some((user, participation))
        });
        let changes: Vec<_> = joined.chain(left).collect();
        for (user, participation) in &changes {
            match participation.left_at {
                None => group.participants.insert(user.clone()),
                Some(_) => group.participants.remove(user),
            };
            attendance.insert(user.clone(), participation.clone());
        }
        self.records.push(Record::Participations(id, changes));
        self.note_lists_may_differ(id);
    }

    /// Brings the alert's notification up to date, for whoever is told from now on.
    fn compose_adhoc_raise(&mut self, id: AlertId, received: Option<Location>) -> Option<NoticeId> {
        let (alert, group) = (self.alerts.get(id)?, self.adhoc.open.get(&id)?);
        let information = alert.adhoc.as_ref().and_then(|request| request.information.clone());
        let info = Info { adhoc_alert: Some(true), information, ..group.notification(alert) };

        // The received body is copied until the alerting user moves.
        let position = self.origin_of(alert).map(|origin| origin.position);
        let earlier = || self.outbox.about(id, Purpose::Raise)?.head.bodies.location.clone();
        let is_current = |copy: &Location| {
            position.is_none_or(|now| copy.fix.as_ref().is_ok_and(|fix| fix.position == now))
        };
        let location = received
            .or_else(earlier)
            .filter(is_current)
            .or_else(|| position.map(Location::emergency_report));
        Some(self.outbox.compose(
            Topic::adhoc(&group.id),
            Purpose::Raise,
            Some(id),
            Bodies { info, location },
            self.now,
        ))
    }

    pub(crate) fn on_mcptt<'a>(&self, users: impl Iterator<Item = &'a UserId>) -> Vec<UserId> {
        users.filter(|user| !self.directory.is_on_radio(user)).cloned().collect()
    }

    fn log_movement<'a>(
        &mut self,
        id: AlertId,
        users: impl ExactSizeIterator<Item = &'a UserId>,
        event: impl Fn(String) -> Event<'a>,
    ) {
        const NAMED: usize = 5;
        let more = users
            .len()
            .checked_sub(NAMED)
            .filter(|&more| more > 0)
            .map(|more| format!(" and {more} more"));
        let names: Vec<_> = users.take(NAMED).map(|user| self.directory.user_name(user)).collect();
        self.log(Some(id), None, event(names.join(", ") + &more.unwrap_or_default()));
    }
}
