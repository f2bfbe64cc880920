//! 110.1.1.2.1.4: ending the in-progress emergency of another system's group.

use mcptt::{Bodies, CallAnswer, GroupId, Identity, Info, Outcome, UserId};

use super::client_id;
use crate::{
    Alert, AlertId, Emergency, Iwf, Mea, Megc, NoticeHead, Purpose, Scope, Topic,
    calls::{CallId, Errand, Why},
    closing::Canceller,
    outbox::{Settled, cause_of},
    states::Step,
};

impl Iwf {
    /// For a radio user. `alert` is theirs, if it is to be cancelled too.
    pub(crate) fn send_emergency_cancel(
        &mut self,
        user: &UserId,
        group: &GroupId,
        alert: Option<Alert>,
    ) -> Result<(), &'static str> {
        let (scope, by) = (Scope::from(group), Canceller::User(user));
        // 6.2.8.1.3 needs MEGC 3. The IWF never cancels another user's emergency.
        let is_own = |emergency: &&Emergency| emergency.declared.get(user) == Some(&Megc::Granted);
        let emergency = self
            .emergencies
            .of(&scope)
            .filter(is_own)
            .cloned()
            .ok_or("the radio has no emergency call of its own there")?;
        let own_call = self.calls.within(&scope).find(|call| call.radio(user).is_some());
        let Some((_, leg)) = own_call.and_then(|call| call.legs().next()) else {
            self.ask_controller_to_end(&emergency, by);
            alert.into_iter().for_each(|alert| self.ask_controller_to_cancel(alert, by));
            return Ok(());
        };
        // 1) with 106.2.8.1.3: MEG 3, and for the alert MEA 4.
        self.begin_ending(&scope, by);
        let alert = alert.map(|alert| self.begin_cancel_in_call(&alert, by));
        let info = Info { emergency: Some(false), alert: alert.map(|_| false), ..Info::default() };
        // The leg does 2) to 7), with the normal priority of 106.2.8.1.2.
        self.calls.give(leg, Errand::new(Why::End { alert }, Bodies::from(info)));
        Ok(())
    }

    /// MEA 4. Returns what a failure needs to restore the state.
    pub(crate) fn begin_cancel_in_call(
        &mut self,
        alert: &Alert,
        by: Canceller<'_>,
    ) -> (AlertId, Mea) {
        self.begin_cancel(alert, by);
        (alert.id, alert.remote.as_ref().map_or(Mea::Initiated, |remote| remote.state))
    }

    /// A private emergency's cancel has the same answers.
    pub(crate) fn take_answer_to_end(
        &mut self,
        id: CallId,
        alert: Option<(AlertId, Mea)>,
        answer: &CallAnswer,
    ) {
        let Some(call) = self.calls.get(id) else { return };
        let (scope, caller) = (call.scope.clone(), call.caller.clone());
        let is_last = !self.calls.errands(call).any(|why| matches!(why, Why::End { .. }));
        let alert = alert.and_then(|(id, prior)| {
            Some((
                self.alerts.get(id).filter(|alert| alert.is_pending(Mea::CancelPending))?.clone(),
                prior,
            ))
        });

        if answer.outcome == Outcome::Accepted {
            // Upon 2xx, 1) to 3): the floor's indicator, MEG 1 and MEGC 1.
            if is_last
                && self
                    .emergencies
                    .of(&scope)
                    .is_some_and(|e| e.is_being_ended() || e.controller.is_some())
            {
                self.confirm_ending(&scope, &caller);
            }
            // 4) With warning 149, the INFO decides.
            match alert {
                Some((alert, _)) if answer.is_info_pending => self.await_receipt(alert.id),
                Some((alert, _)) => self.confirm_cancel(alert),
                None => {}
            }
            return;
        }
        // Upon 4xx, 5xx or 6xx, 1): MEG 2.
        let why = cause_of(&answer.outcome);
        self.fail_ending(&scope, &why);
        let Some((alert, prior)) = alert else { return };
        // 2) MEA 3.
        self.fail_cancel(alert.id, why);
        // 3) As it was, and also for `alert-ind` false, where the text would leave MEA 4 (ours).
        if prior == Mea::ConfirmPending
            && answer.info.as_ref().and_then(|info| info.alert) != Some(true)
        {
            self.change_remote(alert.id, |remote| remote.step(Step::Asked));
            self.ask_again(alert.id);
        }
    }

    /// Outside a call, and for an operator, it is the MESSAGE of 12.1.3.3. The receipt decides.
    pub(crate) fn ask_controller_to_end(&mut self, emergency: &Emergency, by: Canceller<'_>) {
        let Some((group, controller)) = emergency.scope.group().zip(emergency.controller.clone())
        else {
            return;
        };
        self.begin_ending(&emergency.scope, by);
        let user = self.identity_of(by);
        let info = Info {
            request_uri: Some(group.clone().into()),
            client_id: Some(if by.is(&user) { client_id(&user) } else { end_client_id(emergency) }),
            calling_user: Some(user),
            ..emergency.condition.indication(Some(false))
        };
        self.tell(
            Topic::emergency(group),
            Purpose::EndRequest,
            None,
            info.into(),
            [Identity::from(controller).into()],
        );
        self.await_end_receipt(emergency.id);
    }

    pub(crate) fn stop_asking_to_end(&mut self, emergency: &Emergency) {
        if let Some((group, controller)) = emergency.scope.group().zip(emergency.controller.clone())
        {
            self.outbox
                .withdraw_topic(&Topic::emergency(group), &[Identity::from(controller).into()]);
        }
    }

    pub(super) fn take_answer_to_end_request(&mut self, request: &NoticeHead, answer: Settled) {
        if let Settled::Failed(why) = answer {
            self.fail_ending(&Scope::from(&request.topic.group), &why);
        }
    }

    /// A receipt need not name the group.
    pub(super) fn take_end_receipt(&mut self, addressee: &UserId, receipt: &Info) {
        let is_meant = |emergency: &&Emergency| match &receipt.calling_group {
            Some(group) => emergency.scope.group() == Some(group),
            None if emergency.declared.contains_key(addressee) => emergency.ending.is_some(),
            None => receipt.client_id == Some(end_client_id(emergency)),
        };
        let meant = self.emergencies.ongoing().filter(|e| e.controller.is_some()).find(is_meant);
        let Some(Emergency { scope, condition, .. }) = meant.cloned() else { return };
        match condition.indicated_in(receipt) {
            Some(false) => self.confirm_ending(&scope, addressee),
            Some(true) => self.fail_ending(&scope, "it says that the emergency stands"),
            None => {}
        }
    }
}

fn end_client_id(emergency: &Emergency) -> String {
    format!("urn:tocsin:end:{}", emergency.id.0)
}
