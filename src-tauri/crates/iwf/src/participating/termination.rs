//! 12.1.2.2, 12.1.2.3: notifications and receipts from another controlling function.
//!
//! It sends one notification for each of our users. They make one alert, and one transmission for
//! each talkgroup.

use mcptt::{
    Bodies, GroupId, Identity, Incoming, Info, Method, Psi, Refusal, Response, Unreadable, UserId,
};

use super::Remote;
use crate::{
    Alert, Condition, Iwf, Mea, Meg, Scope, closing::Canceller, controlling::Rejection,
    radio::Signal, states::Step, timeline::Event,
};

impl Iwf {
    pub(crate) fn terminate(&mut self, message: &Incoming) -> Result<Response, Rejection> {
        let info = &message.bodies.as_ref().map_err(Clone::clone)?.info;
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
            self.take_end_receipt(&member, info);
        } else {
            self.follow_controller(message, &member)?;
        }
        Ok(Response::ok())
    }

    /// Takes what a MESSAGE or an INVITE for one of our users says of an alert and of the group.
    pub(crate) fn follow_controller(
        &mut self,
        message: &Incoming,
        member: &UserId,
    ) -> Result<(), Rejection> {
        let bodies @ Bodies { info, .. } = message.bodies.as_ref().map_err(Clone::clone)?;
        // In a call, `alert-ind` false is a cancel only beside `emergency-ind` false.
        let alert = info
            .alert
            .filter(|&on| on || message.method != Method::Call || info.emergency == Some(false));
        let is_raise = info.adhoc_alert.filter(|&adhoc| adhoc || alert.is_none()).or(alert);
        if is_raise.is_none() && (info.calling_group.is_none() || !info.has_indication()) {
            return Ok(());
        }
        let sender = info.calling_user.as_ref().ok_or(Unreadable::Missing("mcptt-calling-user-id"));
        let alerter = is_raise.map(|_| sender).transpose()?;
        let group =
            info.calling_group.as_ref().ok_or(Unreadable::Missing("mcptt-calling-group-id"))?;
        let controller = self.controller_claiming(group, message)?;

        self.follow_condition(info, &group.into(), &controller);
        match is_raise.zip(alerter) {
            Some((true, sender)) => {
                self.take_notification(message, bodies, (member, sender, group), controller)?
            }
            Some((false, sender)) => self.take_cancel_notification(info, member, sender, group),
            None => {}
        }
        Ok(())
    }

    /// That of the directory, else whoever the request is asserted to be from.
    pub(super) fn controller_claiming(
        &self,
        group: &GroupId,
        message: &Incoming,
    ) -> Result<Psi, Rejection> {
        let listed = self.directory.groups.get(group).map(|group| group.controller.clone());
        if listed == Some(None) || self.adhoc.alert_of(group).is_some() {
            return Err(Rejection::new(
                Refusal::UnknownGroup,
                "another system claims a group that we control",
            ));
        }
        let asserted = || message.asserted_identity.as_ref()?.as_str().parse().ok();
        Ok(listed.flatten().or_else(asserted).unwrap_or_else(|| self.settings.peer.clone()))
    }

    /// MEG and MIG follow what the controlling function says.
    fn follow_condition(&mut self, info: &Info, scope: &Scope, controller: &Psi) {
        let sender =
            info.calling_user.clone().unwrap_or_else(|| Identity::from(controller.clone()).into());
        for condition in [Condition::Emergency, Condition::ImminentPeril] {
            // What crosses a radio's own request does not answer it.
            let holds = self
                .emergencies
                .of(scope)
                .is_some_and(|e| e.condition == condition && e.state != Meg::ConfirmPending);
            match condition.indicated_in(info) {
                Some(true) if self.has_room_for_emergency(scope) => {
                    self.declare(scope, &sender, condition, Step::Granted);
                    self.emergencies
                        .change(scope, |emergency| emergency.controller = Some(controller.clone()));
                }
                Some(false) if holds => self.confirm_ending(scope, &sender),
                _ => {}
            }
        }
    }

    fn take_notification(
        &mut self,
        message: &Incoming,
        Bodies { info, location }: &Bodies,
        (member, sender, group): (&UserId, &UserId, &GroupId),
        controller: Psi,
    ) -> Result<(), Rejection> {
        let remote = Some(Remote::new(controller, Mea::Initiated));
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
                // A second MESSAGE for one of our users is a second press. A re-INVITE only repeats.
                let is_repeat = !notified.insert(member.clone())
                    && alert.transaction != message.transaction
                    && message.method != Method::Call;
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
