//! What a radio says, turned into the request that an MCPTT client would have made.

use jiff::SignedDuration;
use mcptt::{Bodies, Fix, GroupId, Info, Location, UserId};

use super::{Alarm, RadioEvent, RadioRequest, RequestOutcome, Signal};
use crate::{Alert, Iwf, Located, Purpose, RadioAddress, Right, closing::Canceller};

/// Radios repeat an alarm until it is acknowledged. Repeats this close make one notification.
const FOLD: SignedDuration = SignedDuration::from_secs(30);

impl Iwf {
    /// Takes an event. Acknowledge an alarm to its radio only once the output is committed.
    pub fn radio_event(&mut self, radio: &RadioAddress, event: RadioEvent) {
        let Some(user) = self.user_of(radio) else { return };
        let is_known = self.airwaves.users.contains_key(radio);
        let on_system = |number| RadioAddress { system: radio.system.clone(), number };
        let group_of = |number| self.airwaves.groups.get(&on_system(number)).cloned();

        let (request, refusal) = match event {
            RadioEvent::Alarm(alarm) => {
                let talkgroup = alarm
                    .talkgroup
                    .or(alarm.addressee.filter(|&number| group_of(number).is_some()));
                (
                    RadioRequest::Alarm,
                    self.take_alarm(radio, &user, talkgroup.map(on_system), alarm),
                )
            }
            RadioEvent::Cancel { talkgroup } => {
                (RadioRequest::Cancel, self.take_cancel(&user, talkgroup.and_then(group_of)))
            }
            RadioEvent::Affiliate { talkgroup } => {
                (RadioRequest::Affiliate, self.join(&user, group_of(talkgroup)))
            }
            RadioEvent::Deaffiliate { talkgroup } => {
                (RadioRequest::Deaffiliate, self.leave(&user, group_of(talkgroup)))
            }
            RadioEvent::Call(order) => (
                order.verb.request(),
                self.take_call_order(&user, order.talkgroup.and_then(group_of), &order),
            ),
            RadioEvent::Position(fix) => return self.take_fix(&user, &fix),
            RadioEvent::Heard { talkgroup } => {
                return self
                    .airwaves
                    .last_used
                    .extend(group_of(talkgroup).filter(|_| is_known).map(|group| (user, group)));
            }
        };
        let refusal = match refusal {
            Answer::Accepted => None,
            Answer::Refused(why) => Some(why),
            Answer::Later => return,
        };
        self.tell_radio_outcome(radio, &user, RequestOutcome { request, refusal });
    }

    /// The user behind a radio's event, and the group that it is probably about.
    pub fn radio_context(
        &self,
        radio: &RadioAddress,
        event: &RadioEvent,
    ) -> (Option<UserId>, Option<GroupId>) {
        let user = self.user_of(radio);
        let talkgroup = match event {
            RadioEvent::Alarm(Alarm { talkgroup, .. }) | RadioEvent::Cancel { talkgroup } => {
                *talkgroup
            }
            RadioEvent::Call(order) => order.talkgroup,
            RadioEvent::Affiliate { talkgroup } | RadioEvent::Deaffiliate { talkgroup } => {
                Some(*talkgroup)
            }
            RadioEvent::Position(_) | RadioEvent::Heard { .. } => None,
        };
        let group = match talkgroup {
            Some(number) => self.airwaves.groups.get(&RadioAddress { number, ..radio.clone() }),
            None => user.as_ref().and_then(|user| self.airwaves.last_used.get(user)),
        };
        (user, group.cloned())
    }

    /// A radio that is not in the directory goes by its own address.
    fn user_of(&self, radio: &RadioAddress) -> Option<UserId> {
        self.airwaves.users.get(radio).cloned().or_else(|| radio.to_string().parse().ok())
    }

    fn take_alarm(
        &mut self,
        radio: &RadioAddress,
        user: &UserId,
        talkgroup: Option<RadioAddress>,
        alarm: Alarm,
    ) -> Answer {
        let group = match &talkgroup {
            Some(talkgroup) => self.airwaves.groups.get(talkgroup).cloned(),
            None => self.usual_group(user),
        };
        if let Some(open) = self.alert_to_fold_into(user, group.as_ref(), alarm.criteria.as_deref())
        {
            let transaction = open.transaction.clone();
            self.record_press(open, &transaction, None);
            alarm.fix.iter().for_each(|fix| self.take_fix(user, fix));
            return Answer::Later;
        }

        // The alert goes at once with the last fix, and is updated when a new one comes.
        let last_fix = || self.census.last(user).map(|located| located.to_fix());
        let location = alarm.fix.or_else(last_fix).map(Location::report);
        let is_adhoc = alarm.criteria.is_some();
        let info = Info {
            request_uri: group.clone().filter(|_| !is_adhoc).map(Into::into),
            alert: (!is_adhoc).then_some(true),
            adhoc_alert: is_adhoc.then_some(true),
            criteria: alarm.criteria,
            ..Info::default()
        };
        let message = self.local_request(user, Bodies { info, location });
        let answer = match (self.airwaves.users.contains_key(radio), &group, &talkgroup) {
            (false, ..) => Err("the radio is not in the directory".to_owned()),
            (_, None, Some(talkgroup)) if !is_adhoc => {
                Err(format!("talkgroup {} is not in the directory", talkgroup.number))
            }
            (_, None, None) if !is_adhoc => {
                Err("the alarm named no talkgroup, and the radio has used none".to_owned())
            }
            _ => {
                self.airwaves.last_used.extend(group.clone().map(|group| (user.clone(), group)));
                self.note_press(user, alarm.fix.as_ref(), talkgroup);
                match group.as_ref().and_then(|group| self.controller_of(group)) {
                    Some(controller) => {
                        self.send_alert_to(controller, &message).map(|()| Answer::Later)
                    }
                    // Both roles are ours, so the hop between them is a call.
                    None => self
                        .emergency_notification(&message)
                        .map(|_| Answer::Accepted)
                        .map_err(|rejection| rejection.why),
                }
            }
        };
        answer.unwrap_or_else(|why| {
            self.show_refused(&message, why.clone());
            Answer::Refused(why)
        })
    }

    /// Keeps which talkgroup heard the press, and whether its position is still to come.
    pub(super) fn note_press(
        &mut self,
        user: &UserId,
        fix: Option<&Fix>,
        talkgroup: Option<RadioAddress>,
    ) {
        self.airwaves.heard_on.remove(user);
        self.airwaves.heard_on.extend(talkgroup.map(|talkgroup| (user.clone(), talkgroup)));
        self.airwaves.awaiting_fix.remove(user);
        self.airwaves.awaiting_fix.extend(fix.is_none().then(|| user.clone()));
    }

    /// That of the user's open alert, else the one last used, else the user's only group.
    pub(super) fn usual_group(&self, user: &UserId) -> Option<GroupId> {
        let alerting =
            self.alerts.open_of(user).find(|alert| alert.is_active() && alert.adhoc.is_none());
        let only = || {
            let mut groups =
                self.directory.groups.iter().filter(|(_, group)| group.members.contains_key(user));
            groups.next().filter(|_| groups.next().is_none()).map(|(id, _)| id)
        };
        let last_used = self.airwaves.last_used.get(user);
        alerting.and_then(|alert| alert.group.as_ref()).or(last_used).or_else(only).cloned()
    }

    /// A press after a cancel, even one that is only pending, is a new alarm.
    fn alert_to_fold_into(
        &self,
        user: &UserId,
        group: Option<&GroupId>,
        criteria: Option<&str>,
    ) -> Option<Alert> {
        let is_the_same = |alert: &&Alert| match (&alert.adhoc, criteria) {
            (None, None) => alert.group.as_ref() == group && alert.to.is_none(),
            (adhoc, _) => adhoc.as_ref().map(|request| request.criteria.as_str()) == criteria,
        };
        let is_fresh = |alert: &&Alert| self.now.wall.duration_since(alert.pressed_at).abs() < FOLD;
        let is_standing = |alert: &&Alert| {
            alert.is_active() && alert.remote.as_ref().is_none_or(|r| r.cancelling.is_none())
        };
        self.alerts.open_of(user).filter(is_standing).filter(is_fresh).find(is_the_same).cloned()
    }

    pub(super) fn take_fix(&mut self, user: &UserId, fix: &Fix) {
        let located = Located::from_fix(fix, self.now.wall);
        let before = self.census.last(user).map(|located| located.position);
        self.alerts.follow(user, located);
        self.report_positions([(user.clone(), located)]);
        if !self.airwaves.awaiting_fix.remove(user) || before == Some(fix.position) {
            return;
        }
        let location = Location::report(located.to_fix());
        for alert in
            self.alerts.open_of(user).filter(|alert| alert.is_active()).cloned().collect::<Vec<_>>()
        {
            self.transmit(alert.id, &Signal::Position, self.airwaves.alarmed(alert.id));
            if alert.remote.is_some() {
                self.send_position(&alert, location.clone());
            } else if let Some(raise) =
                self.outbox.about(alert.id, Purpose::Raise).filter(|_| alert.adhoc.is_none())
            {
                let (topic, info) = (raise.head.topic.clone(), raise.head.bodies.info.clone());
                let members = self.outbox.told(alert.id);
                self.tell(
                    topic,
                    Purpose::Raise,
                    Some(alert.id),
                    Bodies { info, location: Some(location.clone()) },
                    members,
                );
            }
        }
    }

    /// A cancel that names a talkgroup leaves the user's alerts in other groups alone.
    pub(super) fn take_cancel(&mut self, user: &UserId, group: Option<GroupId>) -> Answer {
        let is_meant =
            |alert: &&Alert| group.is_none() || alert.group == group || alert.adhoc.is_some();
        let mut answer = Answer::Accepted;
        for alert in self.alerts.open_of(user).filter(is_meant).cloned().collect::<Vec<_>>() {
            if !alert.is_active() {
                self.note_cancel_of_refused(alert.id, user);
            } else if alert.to.is_some() && self.directory.allows(user, Right::CancelAlert) {
                self.cancel_private_alert(alert, Canceller::User(user));
            } else if alert.to.is_some() {
                answer = Answer::Refused("the user has no right to cancel".into());
            } else if alert.remote.is_some() {
                self.ask_controller_to_cancel(alert, Canceller::User(user));
                answer = Answer::Later;
            } else {
                let (alert_ind, adhoc_ind) =
                    if alert.adhoc.is_some() { (None, Some(false)) } else { (Some(false), None) };
                let info = Info {
                    request_uri: alert.group.map(Into::into),
                    alert: alert_ind,
                    adhoc_alert: adhoc_ind,
                    ..Info::default()
                };
                let message = self.local_request(user, info.into());
                if !self
                    .emergency_notification(&message)
                    .is_ok_and(|response| response.refusal.is_none())
                {
                    answer = Answer::Refused("the user has no right to cancel".into());
                }
            }
        }
        answer
    }

    fn join(&mut self, user: &UserId, group: Option<GroupId>) -> Answer {
        let Some(group) = group.filter(|group| self.may_affiliate(user, group)) else {
            return Answer::not_a_member();
        };
        self.airwaves.last_used.insert(user.clone(), group.clone());
        if self.publish(user, &group, Purpose::Affiliate) {
            return Answer::Later;
        }
        if !self.is_affiliated(user, &group) {
            self.affiliate(user, &group);
            // The talkgroup was told before this radio was on it.
            for alert in self.alerts.active_in(&group) {
                self.transmit_alarm(alert.id, self.targets(None, [user]));
            }
        }
        Answer::Accepted
    }

    fn leave(&mut self, user: &UserId, group: Option<GroupId>) -> Answer {
        let Some(group) = group.filter(|group| self.may_affiliate(user, group)) else {
            return Answer::not_a_member();
        };
        if self.airwaves.last_used.get(user) == Some(&group) {
            self.airwaves.last_used.remove(user);
        }
        self.deaffiliate(user, &group);
        if self.publish(user, &group, Purpose::Deaffiliate) {
            Answer::Later
        } else {
            Answer::Accepted
        }
    }
}

pub(super) enum Answer {
    Accepted,
    Refused(String),
    /// Another system will give it, or has given it to the alarm that this one repeats.
    Later,
}

impl Answer {
    fn not_a_member() -> Self {
        Self::Refused("the directory does not have this radio in this talkgroup's group".into())
    }
}
