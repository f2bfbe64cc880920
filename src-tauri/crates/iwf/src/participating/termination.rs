//! 12.1.2.2, 12.1.2.3: notifications and receipts from another controlling function.
//!
//! It sends one notification for each of our users. They make one alert, and one transmission for
//! each talkgroup.

use mcptt::{Bodies, GroupId, Incoming, Info, Psi, Refusal, Response, Unreadable, UserId};

use super::{Mea, Remote};
use crate::{
    Alert, Iwf, controlling::Rejection, emergency::Canceller, radio::Signal, timeline::Event,
};

impl Iwf {
    pub(crate) fn terminate(&mut self, message: &Incoming) -> Result<Response, Rejection> {
        let bodies @ Bodies { info, .. } = message.bodies.as_ref().map_err(Clone::clone)?;
        let member =
            UserId::from(info.request_uri.clone().ok_or(Unreadable::Missing("mcptt-request-uri"))?);
        if !self.directory.is_on_radio(&member) && member != self.settings.dispatcher {
            return Err(Rejection::new(
                Refusal::UnknownUser,
                "it was for a user who has no radio here",
            ));
        }
        // A receipt has `alert-ind` too.
        if info.is_receipt() {
            self.take_receipt(&member, info);
            return Ok(Response::ok());
        }
        let Some(is_raise) =
            info.adhoc_alert.filter(|&adhoc| adhoc || info.alert.is_none()).or(info.alert)
        else {
            return Ok(Response::ok());
        };
        let sender =
            info.calling_user.clone().ok_or(Unreadable::Missing("mcptt-calling-user-id"))?;
        let group =
            info.calling_group.clone().ok_or(Unreadable::Missing("mcptt-calling-group-id"))?;
        let listed = self.directory.groups.get(&group).map(|group| group.controller.clone());
        if listed == Some(None) || self.adhoc.alert_of(&group).is_some() {
            return Err(Rejection::new(
                Refusal::UnknownGroup,
                "another system claims a group that we control",
            ));
        }

        if is_raise {
            let asserted = || message.asserted_identity.as_ref()?.as_str().parse().ok();
            let controller =
                listed.flatten().or_else(asserted).unwrap_or_else(|| self.settings.peer.clone());
            self.take_notification(message, bodies, (&member, &sender, &group), controller)?;
        } else {
            self.take_cancel_notification(info, &member, &sender, &group);
        }
        Ok(Response::ok())
    }

    fn take_notification(
        &mut self,
        message: &Incoming,
        Bodies { info, location }: &Bodies,
        (member, sender, group): (&UserId, &UserId, &GroupId),
        controller: Psi,
    ) -> Result<(), Rejection> {
        let remote =
            Some(Remote { controller, state: Mea::Initiated, fault: None, cancelling: None });
        let own_adhoc = || {
            let is_it = |alert: &&Alert| {
                alert.is_active()
                    && alert.radio.is_some()
                    && alert.adhoc.is_some()
                    && alert.remote.is_some()
            };
            self.alerts.open_of(sender).find(is_it).filter(|_| info.adhoc_alert == Some(true))
        };
        let (id, is_repeat) = match self.alerts.active(sender, group).or_else(own_adhoc).cloned() {
            Some(alert) => {
                let notified = self.participating.notified.entry(alert.id).or_default();
                // A second copy for one of our users is a second press.
                let is_repeat =
                    !notified.insert(member.clone()) && alert.transaction != message.transaction;
                let id = alert.id;
                if is_repeat {
                    notified.retain(|user| user == member);
                }
                // Our own radio's presses were counted as they came.
                if is_repeat && alert.radio.is_none() {
                    self.log(Some(id), Some(sender.as_str()), Event::Repeated);
                    self.record_press(alert, &message.transaction, location.as_ref());
                }
                (id, is_repeat)
            }
            None if self.is_congested() => {
                return Err(Rejection::new(Refusal::Congested, "too many alerts are open"));
            }
            None => {
                let alert = match self.alerts.refused(sender, Some(group)).cloned() {
                    Some(refused) => Alert { refusal: None, ..refused },
                    None => {
                        let alert =
                            self.new_alert(sender, Some(group), Some(info)).of_the_kind_in(info);
                        self.announce(alert, sender.as_str())
                    }
                };
                let id = self.record_press(
                    Alert { remote, ..alert },
                    &message.transaction,
                    location.as_ref(),
                );
                self.participating.notified.insert(id, [member.clone()].into());
                (id, false)
            }
        };

        let targets = self.targets(Some(group), [member]);
        self.transmit_alarm(
            id,
            if is_repeat { targets } else { &targets - &self.airwaves.alarmed(id) },
        );
        Ok(())
    }

    fn take_cancel_notification(
        &mut self,
        info: &Info,
        member: &UserId,
        sender: &UserId,
        group: &GroupId,
    ) {
        let owner = info.originated_by.as_ref().unwrap_or(sender);
        let in_adhoc_group =
            || self.alerts.active_in(group).into_iter().find(|alert| alert.adhoc.is_some());
        let Some(alert) = self.alerts.active(owner, group).cloned().or_else(in_adhoc_group) else {
            return;
        };

        // A release looks like a cancel. The alert is over here when none of our users has it.
        if alert.adhoc.is_some() && *member != alert.user {
            let (released, alarmed) =
                (self.targets(None, [member]), self.airwaves.alarmed(alert.id));
            let notified = self.participating.notified.entry(alert.id).or_default();
            notified.remove(member);
            if alert.radio.is_some() || !notified.is_empty() || !alarmed.is_subset(&released) {
                return self.transmit(alert.id, &Signal::Cancel, &released & &alarmed);
            }
        }
        // Our own cancel may come back as a notification before its receipt.
        let cancelling = alert.remote.as_ref().and_then(|remote| remote.cancelling.clone());
        match cancelling.and_then(|cancelling| Some((cancelling.by, cancelling.reason?))) {
            Some((by, reason)) if *sender == self.settings.dispatcher => {
                self.close_alert(alert, Canceller::Operator(&by, reason))
            }
            _ if alert.radio.is_some() && *sender == alert.user => {}
            _ => self.close_alert(alert, Canceller::User(sender)),
        }
    }
}
