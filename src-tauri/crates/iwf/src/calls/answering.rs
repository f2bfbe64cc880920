//! The requests that come to us: those that begin a leg, and those within one.

use mcptt::{
    Bodies, CallAction, CallMethod, CallRequest, CallResponse, Contact, Incoming, Info, LegId,
    Refresher, Refusal, RequestId, Sdp, SessionExpires, Unreadable, UserId,
};

use super::{
    Asked, CallId, Caller, Errand, Parting, Party, Role, Why,
    leg::{Acceptance, Phase, key_of},
};
use crate::{Iwf, MediaOrder, Record, Scope, controlling::Rejection};

impl Iwf {
    pub(super) fn take_call_request(&mut self, request: &CallRequest) {
        let leg =
            self.calls.by_dialog.get(&key_of(&request.dialog)).and_then(|&id| self.calls.leg(id));
        let within =
            leg.and_then(|leg| Some((leg.id, leg.user.clone(), self.calls.get(leg.call)?)));
        let (message, handled) = match within {
            Some((leg, user, call)) => {
                let message = placed(&request.message, &user, &call.scope, &call.role);
                let handled = self.take_request_in_dialog(leg, request, &message);
                (message, handled)
            }
            None if request.is_in_dialog || request.method != CallMethod::Invite => (
                request.message.clone(),
                Err(Rejection::new(Refusal::UnknownCall, "the call had ended")),
            ),
            None => (request.message.clone(), self.take_invite(request)),
        };
        if let Err(Rejection { response, why }) = handled {
            // After a 491 the same request comes again.
            if request.method == CallMethod::Invite
                && response.refusal != Some(Refusal::RequestPending)
            {
                self.show_refused_call(&message, &why);
            }
            self.respond(request.id, *response);
        }
    }

    pub(super) fn respond(&mut self, request: RequestId, response: impl Into<CallResponse>) {
        self.calls.actions.push(CallAction::Respond(request, Box::new(response.into())));
    }

    fn take_request_in_dialog(
        &mut self,
        id: LegId,
        request: &CallRequest,
        message: &Incoming,
    ) -> Result<(), Rejection> {
        let Some(leg) = self.calls.legs.get_mut(&id) else { return Ok(()) };
        // RFC 3261 12.2.2
        if leg.remote_cseq.is_some_and(|last| request.cseq < last) {
            return Err(Rejection::new(Refusal::OutOfOrder, "it came out of order"));
        }
        leg.remote_cseq = Some(request.cseq);
        let (call, user) = (leg.call, leg.user.clone());
        let changes_media = request.method == CallMethod::Invite || request.sdp.is_some();
        match (request.method, &leg.phase) {
            (CallMethod::Bye, _) => {
                self.respond(request.id, mcptt::Response::ok());
                self.leave_call(call, &user, Parting::HungUp);
                Ok(())
            }
            (CallMethod::Info, _) => {
                self.respond(request.id, mcptt::Response::ok());
                message.bodies.iter().for_each(|bodies| self.take_info(call, &bodies.info));
                Ok(())
            }
            // RFC 3261 14.2
            (_, Phase::Ringing(_)) => {
                Err(Rejection::new(Refusal::OutOfOrder, "the call is not up yet"))
            }
            (_, Phase::Asking)
                if changes_media && leg.errands.front().is_some_and(|e| e.why != Why::Info) =>
            {
                Err(Rejection::new(Refusal::RequestPending, "it crossed one of ours"))
            }
            _ => self.take_refresh(id, call, request, message),
        }
    }

    /// A re-INVITE or an UPDATE. Only the former may change the call's condition.
    fn take_refresh(
        &mut self,
        id: LegId,
        call: CallId,
        request: &CallRequest,
        message: &Incoming,
    ) -> Result<(), Rejection> {
        let info = match &message.bodies {
            Ok(Bodies { info, .. }) if request.method == CallMethod::Invite => info.clone(),
            Ok(_) | Err(Unreadable::NoInfo) => Info::default(),
            Err(cause) => return Err(cause.clone().into()),
        };
        // 111.1.1.4.3 1). Only a re-INVITE that asks for nothing can do without an offer.
        let offer = (request.sdp.is_some() || info.emergency == Some(true))
            .then(|| acceptable_offer(request))
            .transpose()?;
        check_session_interval(request)?;
        let not_granted =
            match self.calls.get(call).map(|call| (call.role.clone(), call.scope.clone())) {
                _ if !info.has_indication() => None,
                Some((Role::Participating { user, .. }, _)) => {
                    self.follow_controller(message, &user).map(|()| None)?
                }
                // 111.1.1.4.3 2)
                Some((_, Scope::Private(_))) => {
                    self.change_private_call(call, message, Asked::read(&info)?)?
                }
                _ => self.change_group_call(message, Asked::read(&info)?)?,
            };

        let acceptance = self.acceptance(request, not_granted);
        let Some(leg) = self.calls.legs.get_mut(&id) else { return Ok(()) };
        leg.remote = offer.cloned().or(leg.remote.take());
        if let Some(dialog) = leg.dialog.as_mut().filter(|_| request.has_contact) {
            dialog.target.clone_from(&request.dialog.target);
        }
        self.accept(id, acceptance);
        Ok(())
    }

    /// Puts a caller into a call, in place of any earlier leg of theirs.
    pub(crate) fn seat(&mut self, call: CallId, user: &UserId, caller: Caller<'_>) {
        self.remove_party(call, user, Parting::Replaced);
        let Some(identity) = self.calls.get(call).map(|call| self.identity_in(call)) else {
            return;
        };
        let (request, offer) = match caller {
            Caller::Sip(request, offer) => (request, offer),
            Caller::Radio(radio) => {
                if let Some(call) = self.calls.edit(call) {
                    call.parties.insert(user.clone(), Party::Radio(radio));
                }
                return;
            }
        };
        let acceptance = Box::new(self.acceptance(request, None));
        let Some(leg) = self.calls.add_leg(call, user, identity, acceptance.expires.seconds) else {
            return;
        };
        (leg.dialog, leg.is_ours, leg.phase) =
            (Some(request.dialog.clone()), false, Phase::Ringing(acceptance));
        (leg.remote, leg.remote_cseq) = (Some(offer.clone()), Some(request.cseq));
        let id = leg.id;
        self.calls.by_dialog.insert(key_of(&request.dialog), id);
        self.calls.by_request.insert(request.id, id);
    }

    /// Has the answer to a seated caller carry warning 149, and an INFO follow it.
    pub(crate) fn withhold(&mut self, call: CallId, user: &UserId, not_granted: Option<Info>) {
        let leg = self.calls.get(call).and_then(|call| call.leg_of(user));
        if let Some(Phase::Ringing(acceptance)) =
            leg.and_then(|id| self.calls.legs.get_mut(&id)).map(|leg| &mut leg.phase)
        {
            acceptance.not_granted = not_granted;
        }
    }

    /// Someone has joined, so the caller need wait no longer.
    pub(crate) fn connect_caller(&mut self, id: CallId) {
        let Some(call) = self.calls.edit(id).filter(|call| call.is_ringing) else { return };
        call.is_ringing = false;
        let caller = call.caller.clone();
        self.connect(id, &caller);
    }

    /// Tells a seated caller that they are in the call.
    pub(crate) fn connect(&mut self, call: CallId, user: &UserId) {
        match self.calls.get(call).and_then(|call| call.parties.get(user)).copied() {
            Some(Party::Radio(_)) => self.connect_radio(call, user),
            Some(Party::Leg(id)) => {
                if let Some(Phase::Ringing(acceptance)) = self.calls.leg(id).map(|leg| &leg.phase) {
                    self.accept(id, Acceptance::clone(acceptance));
                }
            }
            None => {}
        }
    }

    /// RFC 4028 9. The caller refreshes (6.3.3.2.3.2), unless it asks us to or knows no timers.
    fn acceptance(&self, request: &CallRequest, not_granted: Option<Info>) -> Acceptance {
        let asked = request.session_expires;
        let refresher = asked.and_then(|asked| asked.refresher).unwrap_or(Refresher::Uac);
        let seconds = asked.map_or(self.settings.calls.session_s, |asked| asked.seconds);
        Acceptance {
            request: request.id,
            method: request.method,
            has_offer: request.sdp.is_some(),
            expires: SessionExpires { seconds, refresher: Some(refresher) },
            we_refresh: refresher == Refresher::Uas || !request.supports_timer,
            not_granted,
        }
    }

    /// The 200 of 6.3.3.2.3.2.
    fn accept(&mut self, id: LegId, acceptance: Acceptance) {
        let Acceptance { request, method, has_offer, expires, we_refresh, not_granted } =
            acceptance;
        let Some(leg) = self.calls.legs.get_mut(&id) else { return };
        let Some(call) = self.calls.all.get(&leg.call) else { return };
        let is_focus = call.role == Role::Controlling;
        let offer = leg.remote.as_ref().filter(|_| has_offer);
        let wants_floor =
            offer.and_then(|offer| offer.floor).is_some_and(|floor| floor.has_implicit_request);
        let local = offer.map_or_else(|| leg.local.clone(), |offer| offer.answer(call.ports));
        let response = CallResponse {
            contact: Some(Contact { session: call.id.0, is_focus }),
            asserted_identity: Some(leg.identity.clone()),
            session_expires: Some(expires),
            sdp: (has_offer || method == CallMethod::Invite).then(|| leg.describe(local)),
            is_info_pending: not_granted.is_some(),
            ..CallResponse::default()
        };
        leg.session.restart(
            expires.seconds,
            if we_refresh { Refresher::Uac } else { Refresher::Uas },
            self.now.uptime,
        );
        if let Some(info) = not_granted {
            leg.errands.push_front(Errand::new(Why::Info, Bodies::from(info)));
        }
        if method == CallMethod::Invite {
            leg.phase = Phase::AwaitingAck { request, is_first: !leg.is_up() };
            self.calls.by_request.insert(request, id);
        }
        self.records.push(Record::Dialog(leg.farewell().into()));
        self.calls.orders.extend(
            (wants_floor && is_focus).then(|| (call.ports, MediaOrder::Talk(leg.user.clone()))),
        );
        self.calls.changed.insert(call.id);
        self.calls.reschedule(id);
        self.respond(request, response);
    }

    /// A CANCEL that comes after our 200 changes nothing (RFC 3261 9.2).
    pub(super) fn take_cancel_request(&mut self, request: RequestId) {
        let leg = self.calls.by_request.get(&request).and_then(|&id| self.calls.leg(id));
        if let Some((call, user)) =
            leg.filter(|leg| !leg.is_up()).map(|leg| (leg.call, leg.user.clone()))
        {
            self.leave_call(call, &user, Parting::GaveUp);
        }
    }

    pub(super) fn end_wait_for_ack(&mut self, request: RequestId, parting: Option<Parting>) {
        if let Some(farewell) = self.calls.unconfirmed.remove(&request) {
            return self.send_bye(farewell);
        }
        let Some(leg) =
            self.calls.by_request.remove(&request).and_then(|id| self.calls.legs.get_mut(&id))
        else {
            return;
        };
        // A later INVITE has shown that the 200 arrived.
        if !matches!(leg.phase, Phase::AwaitingAck { request: awaited, .. } if awaited == request) {
            return;
        }
        leg.phase = Phase::Free;
        let (id, call, user) = (leg.id, leg.call, leg.user.clone());
        self.calls.reschedule(id);
        // RFC 3261 13.3.1.4
        parting.into_iter().for_each(|parting| self.leave_call(call, &user, parting));
    }
}

pub(crate) fn acceptable_offer(request: &CallRequest) -> Result<&Sdp, Rejection> {
    let why = match &request.sdp {
        Some(Ok(offer)) => return Ok(offer),
        Some(Err(why)) => why.as_str(),
        None => "the INVITE has no SDP offer",
    };
    Err(Rejection::new(Refusal::NotAcceptable(why.into()), why))
}

/// RFC 4028 9. An emergency does not fail on this formality (ours).
pub(crate) fn check_session_interval(request: &CallRequest) -> Result<(), Rejection> {
    let is_emergency =
        request.message.bodies.as_ref().is_ok_and(|bodies| bodies.info.emergency == Some(true));
    match request.session_expires {
        Some(asked) if asked.seconds < SessionExpires::MIN_S && !is_emergency => {
            Err(Rejection::new(Refusal::SessionTooShort, "its session interval is too short"))
        }
        _ => Ok(()),
    }
}

/// Within a dialog, the leg says whom and what a request is about, whatever its body says.
fn placed(message: &Incoming, far_end: &UserId, scope: &Scope, role: &Role) -> Incoming {
    let mut message = message.clone();
    let group = scope.group().cloned();
    match (role, &mut message.bodies) {
        (Role::Controlling, Ok(Bodies { info, .. })) => {
            (info.calling_user, info.request_uri, info.calling_group) =
                (Some(far_end.clone()), group.map(Into::into), None);
        }
        (Role::Controlling, Err(_)) => message.asserted_identity = Some(far_end.clone()),
        (_, Ok(Bodies { info, .. })) => info.calling_group = group,
        (_, Err(_)) => {}
    }
    message
}
