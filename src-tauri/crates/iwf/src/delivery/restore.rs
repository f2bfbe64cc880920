//! Carrying on after a restart. What was confirmed stays so, and what was in flight is unknown.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use super::{
    Sender,
    emergencies::stated_in,
    fan_out::Attempt,
    notice::{Key, Notice, NoticeHead, NoticeId, Progress},
    outbox::Tracking,
};
use crate::{
    condition::Condition,
    context::Purpose,
    state::{Alert, EmergencyId, Subject, Ticket},
};

impl Sender<'_, '_> {
    pub fn restore(
        &mut self,
        mut notices: Vec<Notice>,
        of_emergencies: Vec<(EmergencyId, NoticeId)>,
        last_id: NoticeId,
    ) {
        let emergencies: BTreeMap<_, _> =
            of_emergencies.into_iter().map(|(of, id)| (id, of)).collect();
        let mut ended_with_a_cancel = Vec::new();
        self.outbox.last_id = last_id;
        notices.sort_by_key(|notice| notice.head.id);
        for mut notice in notices {
            let NoticeHead { id, purpose, ref topic, .. } = notice.head;
            // Schema 5 kept the group's condition in the notice of an alert.
            let is_of_alert =
                matches!(topic.subject, Subject::Alert(_)) && purpose != Purpose::Receipt;
            if is_of_alert && notice.head.bodies.info.emergency == Some(false) {
                ended_with_a_cancel
                    .extend(notice.owed().map(|(member, _)| (topic.group.clone(), member.clone())));
            }
            if is_of_alert {
                Arc::make_mut(&mut notice.head.bodies).info.emergency = None;
            }
            let key = self.key_of(&notice.head, emergencies.get(&id).copied());
            let stands_alone = match purpose {
                Purpose::EmergencyEnd => !is_of_alert,
                Purpose::CancelRequest => notice.head.alert.is_none(),
                _ => !purpose.is_call_for_help() && purpose != Purpose::EndRequest,
            };
            self.insert(notice, key);
            if let (Some(Key::Emergency(emergency, Purpose::EmergencyBegin, _)), false) =
                (key, emergencies.contains_key(&id))
            {
                self.outbox.changes.of_emergencies.push((emergency, id));
            }
            if key.is_none() && !stands_alone {
                self.outbox.withdraw(id);
            }
        }
        for (group, member) in ended_with_a_cancel {
            self.correct(&group, &member, (Condition::Emergency, true));
        }
    }

    fn key_of(&self, head: &NoticeHead, emergency: Option<EmergencyId>) -> Option<Key> {
        let purpose = head.purpose;
        let ongoing = self.state.emergencies.of(&(&head.topic.group).into());
        let condition = stated_in(&head.bodies.info).map(|(condition, _)| condition);
        match purpose {
            Purpose::Receipt => None,
            Purpose::EmergencyBegin | Purpose::EmergencyEnd if emergency.is_some() => Some(
                Key::Emergency(self.state.emergencies.get(emergency?)?.id, purpose, condition?),
            ),
            Purpose::EmergencyBegin | Purpose::EndRequest => {
                // Those who were told of an imminent peril that was overridden must hear of its end.
                let (ongoing, condition) = ongoing.zip(condition)?;
                let is_overridden = ongoing.overrode_peril && purpose == Purpose::EmergencyBegin;
                (ongoing.condition == condition || is_overridden)
                    .then_some(Key::Emergency(ongoing.id, purpose, condition))
            }
            _ => {
                let is_kept = |alert: &&Alert| {
                    alert.is_active() || matches!(purpose, Purpose::Raise | Purpose::Cancel)
                };
                let id = self.state.alerts.get(head.alert?).filter(is_kept)?.id;
                Some(head.user_list().map_or(Key::Alert(id, purpose), |_| Key::Question(id)))
            }
        }
    }

    fn insert(&mut self, notice: Notice, key: Option<Key>) {
        let (outbox, now, notice) = (&mut *self.outbox, self.cx.now, Arc::new(notice));
        let NoticeHead { id, purpose, ref topic, .. } = notice.head;
        // Schema 5 may have several notices for one key. Its releases all stand, and of the rest the newest.
        match key.and_then(|key| outbox.id_of(key).zip(Some(key))) {
            Some((earlier, _)) if purpose == Purpose::Release => {
                outbox.tracking.entry(earlier).or_default().key = None
            }
            Some((_, key)) => outbox.retire(key),
            None => {}
        }
        outbox.notices.all.insert(id, Arc::clone(&notice));
        outbox.notices.keys.extend(key.map(|key| (key, id)));
        outbox
            .tracking
            .insert(id, Tracking { key, owes_entry: !notice.is_settled(), ..Tracking::default() });
        outbox.moved.extend(key.is_none().then_some(id));
        for (member, delivery) in notice.owed() {
            let ticket = Ticket { topic: topic.clone(), member: member.clone() };
            let entry = outbox.outstanding.entry(ticket.clone()).or_default();
            let left = delivery
                .give_up_at
                .map(|at| at.duration_since(now.wall).try_into().unwrap_or_default());
            entry.deadline = left.map(|left: Duration| now.uptime + left);
            (entry.may_have_raise, entry.is_backing_off) = (true, delivery.failures > 0);
            let earlier = match purpose {
                Purpose::Receipt => {
                    entry.receipts.push(id);
                    None
                }
                _ => entry.owed.replace(id),
            };
            earlier
                .into_iter()
                .for_each(|earlier| outbox.close(earlier, member, Progress::Withdrawn));
            if delivery.failures > 0 {
                outbox.backoff.resume(ticket, delivery.failures, now.uptime);
            } else {
                outbox.ready.push((Attempt::First, ticket));
            }
        }
    }
}
