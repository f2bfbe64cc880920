//! 106.3.2.1.9: the INVITE or re-INVITE that makes a radio user's group call an emergency call.
//! Its answers are taken as for a private call's (6.2.8.1.4, .5 and .13; 6.2.8.3.4, .5 and .7).

use mcptt::{Bodies, CallAnswer, GroupId, Incoming, Info, Outcome, UserId};

use super::Remote;
use crate::{
    AlertId, Condition, Iwf, Mea, MediaOrder, RadioRequest, Right, Scope,
    calls::{CallId, Errand, Role, Why},
    outbox::{Settled, cause_of},
    states::Step,
};

impl Iwf {
    /// The text has two cases, by whether the user's emergency state is set. They differ only when
    /// the user has an alert open, which the first leaves as it is. The leg adds the resource list.
    pub(crate) fn send_group_upgrade(&mut self, id: CallId, press: &Incoming) -> Option<()> {
        let call = self.calls.get(id)?;
        let (Role::Participating { user, controller }, Scope::Group(group)) =
            (call.role.clone(), call.scope.clone())
        else {
            return None;
        };
        let (leg, Bodies { info: asked, location }) =
            (call.legs().next()?.1, press.bodies.as_ref().ok()?);

        // 1) MEGC 1 becomes 2. 4) MEG becomes 4 unless it is 2. This sets the emergency state too.
        self.declare(&Scope::from(&group), &user, Condition::Emergency, Step::Asked);
        // 2) a) MEA 1 becomes 2.
        let is_to_be_sent =
            asked.alert == Some(true) && self.alerts.active(&user, &group).is_none();
        let alert = is_to_be_sent.then(|| {
            self.open_remote_alert(controller, press)
                .map_err(|why| self.show_refused(press, why))
                .ok()
        });
        let alert = alert.flatten();
        let info = Info {
            // 1)
            emergency: Some(true),
            // 2) a), 3). The text leaves it out while an alert is open, which 6.3.3.1.17 refuses.
            alert: Some(alert.is_some()),
            organisation: alert.and_then(|id| self.alerts.get(id)?.organisation.clone()),
            ..Info::default()
        };
        // 2) b), and the last step: the location goes with or without an alert.
        self.calls.give(
            leg,
            Errand::new(Why::Upgrade { user, alert }, Bodies { info, location: location.clone() }),
        );
        Some(())
    }

    /// What 106.3.2.1.9 asks before either case.
    pub(crate) fn authorise_group_upgrade(
        &self,
        user: &UserId,
        group: &GroupId,
    ) -> Result<(), &'static str> {
        self.authorise_for_group(user, group, Right::EmergencyCall)?;
        self.has_room_for_emergency(&group.into())
            .then_some(())
            .ok_or("too many emergencies are open")
    }

    pub(crate) fn take_answer_to_upgrade(
        &mut self,
        id: CallId,
        user: &UserId,
        alert: Option<AlertId>,
        answer: &CallAnswer,
    ) {
        let Some(call) = self.calls.get(id) else { return };
        let (scope, wants_floor) =
            (call.scope.clone(), call.radio(user).is_some_and(|radio| radio.wants_floor));
        if answer.outcome != Outcome::Accepted {
            return self.fail_upgrade(&scope, user, alert, &cause_of(&answer.outcome));
        }
        // MEG 2 and MEGC 3. A private emergency is ours, and stays ended if it has been ended since.
        if scope.group().is_some()
            || self.emergencies.of(&scope).is_some_and(|e| !e.is_being_ended())
        {
            self.declare(&scope, user, Condition::Emergency, Step::Granted);
        }
        self.emergencies.change(&scope, |emergency| {
            emergency
                .declared
                .entry(user.clone())
                .and_modify(|state| *state = state.after(Step::Granted));
        });
        self.tell_outcome(user, RadioRequest::Emergency, None);
        if wants_floor && scope.group().is_some() {
            self.order_media(id, MediaOrder::Talk(user.clone()));
        }
        // MEA 2 becomes 3, unless warning 149 says that an INFO will decide.
        match alert.and_then(|id| self.alerts.get(id)).cloned() {
            Some(alert) if answer.is_info_pending => self.await_receipt(alert.id),
            Some(alert) => self.take_answer_to_alert(alert, Settled::Accepted),
            None => {}
        }
    }

    /// MEGC 1, MEG 4 becomes 1, and MEA 1 if an alert was asked. The user's emergency state stays,
    /// and with it a refused alert before the dispatcher.
    pub(crate) fn fail_upgrade(
        &mut self,
        scope: &Scope,
        user: &UserId,
        alert: Option<AlertId>,
        why: &str,
    ) {
        self.withdraw_declaration(scope, user, why);
        self.tell_outcome(user, RadioRequest::Emergency, Some(why.into()));
        if let Some(alert) = alert.and_then(|id| self.alerts.get(id)).cloned() {
            return self.take_answer_to_alert(alert, Settled::Failed(why.into()));
        }
        let info = Info {
            request_uri: scope.group().cloned().map(Into::into),
            emergency: Some(true),
            ..Info::default()
        };
        let press = self.local_request(user, info.into());
        self.show_refused_call(&press, why);
    }

    /// While an alert or its cancel is pending, `alert-ind` true gives MEA 3, and false MEA 1.
    pub(crate) fn take_info(&mut self, call: CallId, info: &Info) {
        let Some((call, is_on)) = self.calls.get(call).zip(info.alert) else { return };
        let alerts = self
            .alerts
            .active_within(&call.scope)
            .into_iter()
            .filter(|alert| call.radio(&alert.user).is_some());
        for alert in alerts.collect::<Vec<_>>() {
            match (alert.remote.as_ref().map(|remote: &Remote| remote.state), is_on) {
                (Some(Mea::ConfirmPending), true) => {
                    self.take_answer_to_alert(alert, Settled::Accepted)
                }
                (Some(Mea::ConfirmPending), false) => self.take_answer_to_alert(
                    alert,
                    Settled::Failed("the alert is not allowed".into()),
                ),
                (Some(Mea::CancelPending), true) => {
                    self.fail_cancel(alert.id, "it says that the alert stands".into())
                }
                (Some(Mea::CancelPending), false) => self.confirm_cancel(alert),
                _ => {}
            }
        }
    }
}
