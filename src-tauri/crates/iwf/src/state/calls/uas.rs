//! The requests that come to us: those that begin a leg, and those within one.

use std::time::Duration;

use mcptt::{
    CallAction, CallMethod, CallOutput, CallRequest, CallResponse, Dialog, Info, LegId, Refresher,
    Refusal, RequestHeaders, RequestId, Sdp, SessionExpires, UserId,
};

use super::{
    Calls,
    call::{Call, Role},
    leg::{Acceptance, Phase, Reason, dialog_key},
};
use crate::floor::{CallId, MediaOrder, other_client, user_of};

/// Beyond this many clients of one user in a call, a new one takes the place of another.
const MAX_CLIENTS: usize = 8;

impl Calls {
    /// The leg of a dialog, the party at its far end, and its call.
    pub fn find_dialog(&self, dialog: &Dialog) -> Option<(LegId, &UserId, &Call)> {
        let leg = self.legs.get(self.by_dialog.get(&dialog_key(dialog))?)?;
        Some((leg.id, &leg.user, self.get(leg.call)?))
    }

    /// The party whose first INVITE this is, while it has no final response.
    pub fn find_ringing(&self, request: RequestId) -> Option<(CallId, UserId)> {
        let leg = self.legs.get(self.by_request.get(&request)?).filter(|leg| !leg.is_up())?;
        Some((leg.call, leg.user.clone()))
    }

    pub fn respond(&mut self, request: RequestId, response: impl Into<CallResponse>) {
        self.changes.actions.push(CallAction::Respond(request, Box::new(response.into())).into());
    }

    /// Keeps what an accepted request says about the requests that we will send.
    pub fn note_headers(&mut self, request: &CallRequest, headers: &RequestHeaders) {
        let id = self.by_dialog.get(&dialog_key(&request.dialog));
        let Some(leg) = id.and_then(|id| self.legs.get_mut(id)) else { return };
        // RFC 4028 7.4
        let least = headers.min_session_expires_s.unwrap_or_default().min(leg.session.seconds);
        leg.session.min_seconds = leg.session.min_seconds.max(least);
        if let Some(call) = self.all.get_mut(&leg.call)
            && call.caller == leg.user
            && !request.is_in_dialog
        {
            call.answer_mode = headers.answer_mode;
        }
    }

    /// An invited party's phone rings, so a caller who is still waiting gets a 180.
    pub fn pass_on_ringing(&mut self, invited: LegId) {
        let Some(call) = self.legs.get(&invited).and_then(|leg| self.all.get(&leg.call)) else {
            return;
        };
        let caller = call.leg_of(&call.caller).and_then(|id| self.legs.get(&id));
        if let Some(Phase::Ringing(acceptance)) = caller.map(|leg| &leg.phase) {
            self.changes.actions.push(CallOutput::Ring(acceptance.request, call.contact()));
        }
    }

    /// RFC 3261 13.2.1: the INVITE had no offer, so our 200 was one.
    pub fn take_ack_answer(&mut self, request: RequestId, answer: Sdp) {
        if let Some(leg) = self.by_request.get(&request).and_then(|id| self.legs.get_mut(id))
            && leg.awaits_ack_of(request)
        {
            leg.remote = Some(answer);
            self.changes.calls.insert(leg.call);
        }
    }

    /// Whether the dialog can take this request now. The error has the reason in words too.
    pub fn admit(
        &mut self,
        id: LegId,
        request: &CallRequest,
    ) -> Result<(), (Refusal, &'static str)> {
        let Some(leg) = self.legs.get_mut(&id) else { return Ok(()) };
        // RFC 3261 12.2.2
        if leg.remote_cseq.is_some_and(|last| request.cseq < last) {
            return Err((Refusal::OutOfOrder, "it came out of order"));
        }
        leg.remote_cseq = Some(request.cseq);
        let is_glare = (request.method == CallMethod::Invite || request.sdp.is_some())
            && leg.request.as_ref().is_some_and(|ours| ours.reason != Reason::Info);
        match leg.phase {
            _ if matches!(request.method, CallMethod::Bye | CallMethod::Info) => Ok(()),
            // RFC 3261 14.2
            Phase::Ringing(_) => Err((Refusal::OutOfOrder, "the call is not up yet")),
            Phase::AwaitingResponse if is_glare => {
                Err((Refusal::RequestPending, "it crossed one of ours"))
            }
            _ => Ok(()),
        }
    }

    /// Adds the leg of an INVITE, which rings until [`answer`](Self::answer).
    pub fn add_caller(
        &mut self,
        call: CallId,
        user: &UserId,
        invite: &CallRequest,
        session_s: u32,
    ) {
        let acceptance = Box::new(Acceptance::of(invite, session_s));
        let Some(leg) = self.add_leg(call, user, acceptance.expires.seconds) else { return };
        (leg.dialog, leg.is_ours) = (Some(invite.dialog.clone()), false);
        (leg.remote, leg.remote_cseq) = (offer_in(invite), Some(invite.cseq));
        leg.client = client_of(invite).map(Into::into);
        leg.phase = Phase::Ringing(acceptance);
        let id = leg.id;
        self.by_dialog.insert(dialog_key(&invite.dialog), id);
        self.by_request.insert(invite.id, id);
    }

    /// The party that a caller is. A user's second client does not take the place of the first.
    pub fn party_for(&self, call: CallId, user: &UserId, invite: &CallRequest) -> UserId {
        let (client, legs) = (client_of(invite), self.get(call).into_iter().flat_map(Call::legs));
        let own: Vec<_> = legs
            .filter(|(party, _)| user_of(party) == *user)
            .filter_map(|(_, id)| self.legs.get(&id))
            .collect();
        let same = own.iter().find(|leg| leg.client.as_deref() == client);
        // A leg that we invited has no known client. Only one that is still ringing is replaced.
        let is_kept = |leg: &&&super::Leg| leg.user == *user && leg.is_up() && client.is_some();
        match same.or(own.first().filter(|_| own.len() >= MAX_CLIENTS)) {
            Some(leg) => leg.user.clone(),
            None if own.iter().any(|leg| is_kept(&leg)) => other_client(user, self.last_leg.0 + 1),
            None => user.clone(),
        }
    }

    pub fn expects_refresh(&self, leg: LegId, now: Duration) -> bool {
        self.legs.get(&leg).is_some_and(|leg| leg.session.expects_refresh(now))
    }

    /// Has the 200 to a ringing caller carry warning 149, and an INFO follow it.
    pub fn withhold(&mut self, call: CallId, user: &UserId, not_granted: Option<Info>) {
        let leg = self.get(call).and_then(|call| call.leg_of(user));
        if let Some(Phase::Ringing(acceptance)) =
            leg.and_then(|id| self.legs.get_mut(&id)).map(|leg| &mut leg.phase)
        {
            acceptance.not_granted = not_granted;
        }
    }

    pub fn answer(&mut self, id: LegId, now: Duration) {
        if let Some(Phase::Ringing(acceptance)) = self.legs.get(&id).map(|leg| &leg.phase) {
            self.accept(id, Acceptance::clone(acceptance), now);
        }
    }

    /// Accepts a re-INVITE or an UPDATE.
    pub fn accept_refresh(
        &mut self,
        request: &CallRequest,
        not_granted: Option<Info>,
        session_s: u32,
        now: Duration,
    ) {
        let Some(&id) = self.by_dialog.get(&dialog_key(&request.dialog)) else { return };
        let Some(leg) = self.legs.get_mut(&id) else { return };
        leg.remote = offer_in(request).or(leg.remote.take());
        if let Some(dialog) = leg.dialog.as_mut().filter(|_| request.has_contact) {
            dialog.target.clone_from(&request.dialog.target);
        }
        self.accept(id, Acceptance { not_granted, ..Acceptance::of(request, session_s) }, now);
    }

    /// The 200 of 6.3.3.2.3.2.
    fn accept(&mut self, id: LegId, acceptance: Acceptance, now: Duration) {
        let Acceptance { request, method, has_offer, expires, not_granted } = acceptance;
        let Some(leg) = self.legs.get_mut(&id) else { return };
        let Some(call) = self.all.get(&leg.call) else { return };
        let is_focus = call.role == Role::Controlling;
        let offer = leg.remote.as_ref().filter(|_| has_offer);
        let wants_floor =
            offer.and_then(|offer| offer.floor).is_some_and(|floor| floor.has_implicit_request);
        let local = offer.map_or_else(|| leg.local.clone(), |offer| offer.answer(call.ports));
        let response = CallResponse {
            contact: Some(call.contact()),
            asserted_identity: Some(leg.identity.clone()),
            session_expires: Some(expires),
            sdp: (has_offer || method == CallMethod::Invite).then(|| leg.describe(local)),
            is_info_pending: not_granted.is_some(),
            ..CallResponse::default()
        };
        let we_refresh = expires.refresher == Some(Refresher::Uas);
        let refresher = if we_refresh { Refresher::Uac } else { Refresher::Uas };
        leg.session.restart(expires.seconds, refresher, now);
        leg.info = not_granted.or(leg.info.take());
        if method == CallMethod::Invite {
            leg.phase = Phase::AwaitingAck { request, is_first: !leg.is_up() };
            self.by_request.insert(request, id);
        }
        if wants_floor && is_focus {
            self.changes.orders.push((call.ports, MediaOrder::Talk(leg.user.clone())));
        }
        self.changes.dialogs.push((id, Some(leg.stored())));
        self.changes.calls.insert(call.id);
        self.reschedule(id);
        self.respond(request, response);
    }

    /// The ACK has come, or never will. Returns the party whose leg was waiting for it.
    pub fn end_wait_for_ack(&mut self, request: RequestId) -> Option<(CallId, UserId)> {
        if let Some(dialog) = self.unconfirmed.remove(&request) {
            self.send_bye(dialog);
            return None;
        }
        let leg = self.legs.get_mut(&self.by_request.remove(&request)?)?;
        // A later INVITE has shown that the 200 arrived.
        if !leg.awaits_ack_of(request) {
            return None;
        }
        leg.phase = Phase::Idle;
        let (id, party) = (leg.id, (leg.call, leg.user.clone()));
        self.reschedule(id);
        Some(party)
    }
}

impl Acceptance {
    /// RFC 4028 9. The caller refreshes (6.3.3.2.3.2), unless it asks us to or knows no timers.
    fn of(request: &CallRequest, session_s: u32) -> Self {
        let asked = request.session_expires;
        let chosen = asked.and_then(|asked| asked.refresher).unwrap_or(Refresher::Uac);
        let refresher = if request.supports_timer { chosen } else { Refresher::Uas };
        let seconds = asked.map_or(session_s, |asked| asked.seconds);
        Self {
            request: request.id,
            method: request.method,
            has_offer: request.sdp.is_some(),
            expires: SessionExpires { seconds, refresher: Some(refresher) },
            not_granted: None,
        }
    }
}

fn offer_in(request: &CallRequest) -> Option<Sdp> {
    request.sdp.clone()?.ok()
}

fn client_of(request: &CallRequest) -> Option<&str> {
    request.message.bodies.as_ref().ok()?.info.client_id.as_deref()
}
