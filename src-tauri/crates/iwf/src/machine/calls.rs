//! Routes the SIP of calls, and what their floors report.

use crate::{delivery::Settled, state::REFRESH};
use mcptt::{
    CallAnswer, CallEvent, CallInput, CallMethod, CallRequest, Contact, Incoming, LegId, Outcome,
    Ports, Refusal, Response, SessionExpires, SessionType, Unreadable, UserId,
};

use super::{Iwf, sip::is_for};
use crate::{
    context::{Indication, Rejection},
    floor::{CallId, FloorEvent},
    procedures::{
        adhoc,
        common::{
            call_release,
            call_setup::{self, Caller, Invite},
            dialog, refused_alert,
            request::{bodies, group, info},
        },
        controlling, participating, radio,
    },
    state::{Reason, ReleaseCause, Role, Scope},
};

impl Iwf {
    /// Takes what has happened in a call's SIP. Responses come out as actions.
    pub fn call_input(&mut self, input: CallInput) {
        match input {
            CallInput::Event(event) => self.call_event(event),
            CallInput::Request(mut request, headers) => {
                // RFC 4028 9: an interval that we choose must not be below the caller's Min-SE.
                let least = headers.min_session_expires_s;
                let longer = least.filter(|&least| least > self.config.calls.session_s);
                let chosen = longer.map(|seconds| SessionExpires { seconds, refresher: None });
                request.session_expires = request.session_expires.or(chosen);
                self.route_call_request(&request);
                self.state.calls.note_headers(&request, &headers);
            }
            CallInput::Ringing(leg) => self.state.calls.pass_on_ringing(leg),
            CallInput::AnswerInAck(request, sdp) => self.state.calls.take_ack_answer(request, *sdp),
            _ => {}
        }
    }

    /// The same for what a [`CallEvent`] can say.
    pub fn call_event(&mut self, event: CallEvent) {
        let calls = &mut self.state.calls;
        let leaving = match event {
            CallEvent::Requested(request) => return self.route_call_request(&request),
            CallEvent::Answered(leg, method, answer) => {
                return self.route_answer(leg, method, *answer);
            }
            // A CANCEL that comes after our 200 changes nothing (RFC 3261 9.2).
            CallEvent::Cancelled(invite) => {
                calls.find_ringing(invite).zip(Some(ReleaseCause::GaveUp))
            }
            CallEvent::Acknowledged(invite) => calls.end_wait_for_ack(invite).and(None),
            // RFC 3261 13.3.1.4
            CallEvent::NeverAcknowledged(invite) => {
                calls.end_wait_for_ack(invite).zip(Some(ReleaseCause::Lost))
            }
        };
        leaving.into_iter().for_each(|((call, user), cause)| self.leave_call(call, &user, cause));
    }

    /// Takes what the floor of a call reports.
    pub fn floor_event(&mut self, id: CallId, event: FloorEvent) {
        self.run(|cx, s| match event {
            FloorEvent::Talker(talker) => {
                s.calls.set_talker(id, talker, cx.now.uptime);
                radio::floor::announce_talker(cx, &s.calls, &s.emergencies, id);
            }
            FloorEvent::ForRadio(user, message) => {
                radio::floor::pass_on(cx, &mut s.calls, &s.emergencies, id, &user, &message);
            }
        });
    }

    /// A call cannot wait for its ports to be bound, so offer some before each input while this holds.
    pub fn wants_ports(&self) -> bool {
        self.state.calls.wants_ports()
    }

    pub fn offer_ports(&mut self, ports: Ports) {
        self.state.calls.offer_ports(ports);
    }

    pub fn call_count(&self) -> usize {
        self.state.calls.iter().len()
    }

    pub(super) fn leave_call(&mut self, call: CallId, user: &UserId, cause: ReleaseCause) {
        self.run(|cx, s| {
            call_release::leave(cx, &mut s.calls, &mut s.emergencies, call, user, cause)
        });
    }

    fn route_call_request(&mut self, request: &CallRequest) {
        let mut message = request.message.clone();
        self.note_sender(&message);
        let handled = match self.state.calls.find_dialog(&request.dialog) {
            Some((leg, user, call)) => {
                message = dialog::attribute(&message, user, call);
                if self.state.calls.expects_refresh(leg, self.now.uptime) {
                    message.transaction = REFRESH.into();
                }
                self.route_in_dialog(leg, (call.id, &user.clone()), request, &message)
            }
            None if request.is_in_dialog || request.method != CallMethod::Invite => {
                Err(Rejection::new(Refusal::UnknownCall, "the call had ended"))
            }
            None => self.route_invite(request),
        };
        let Err(Rejection { response, why }) = handled else { return };
        // After a 491 the same request comes again.
        if request.method == CallMethod::Invite && response.refusal != Some(Refusal::RequestPending)
        {
            let is_for_us =
                !matches!(response.refusal, Some(Refusal::UnknownService | Refusal::NotMcptt));
            if !(is_for_us
                && self.route_alert_alone(request, &message).is_some()
                && self.run(|cx, s| refused_alert::log_call_failure(cx, &s.alerts, &message, &why)))
            {
                self.show_refused(&message, refused_alert::call_failure(&why));
            }
        }
        self.state.calls.respond(request.id, *response);
    }

    /// The Request-URI says which role.
    fn route_invite(&mut self, request: &CallRequest) -> Result<(), Rejection> {
        let mut message = request.message.clone();
        let is_for_a_radio = is_for(&self.config.participating, &message);
        let session = message.request_uri.as_ref().and_then(Contact::session_in);
        let rejoined = session.and_then(|id| self.state.calls.get(CallId(id)));
        let rejoined = rejoined
            .filter(|call| call.role == Role::Controlling)
            .and_then(|call| call.scope.group());
        if !is_for_a_radio && !is_for(&self.config.controlling, &message) && rejoined.is_none() {
            return Err(Rejection::misaddressed());
        }
        if !message.accepts_mcptt {
            return Err(Rejection::new(
                Refusal::NotMcptt,
                "it is not marked as MCPTT (Accept-Contact)",
            ));
        }
        if let (Ok(bodies), Some(group)) = (&mut message.bodies, rejoined) {
            bodies.info.request_uri = Some(group.clone().into());
        }
        let (message, info) = (&message, &bodies(&message)?.info);
        let kind = info.session_type.unwrap_or(SessionType::Prearranged);
        let invite = |asks| {
            dialog::check_invite(request).map(|offer| Invite {
                message,
                kind,
                caller: Caller::Sip(request, offer),
                asks,
            })
        };
        if is_for_a_radio {
            let theirs = self.run_with(|cx, s, l| {
                let receive = participating::notification::receive_invite;
                receive(cx, &mut s.alerts, &mut s.emergencies, &s.adhoc, &l.transmissions, message)
            })?;
            let invite =
                invite(Indication::read(info).map_or(Indication::Nothing, Indication::at_setup))?;
            return self.run(|cx, s| {
                participating::group_call::terminate(
                    cx,
                    &mut s.calls,
                    &s.emergencies,
                    theirs,
                    invite,
                )
            });
        }
        let invite = invite(Indication::Nothing)?;
        let invite = Invite { asks: Indication::read(info)?.at_setup(), ..invite };
        if kind != SessionType::Private {
            return self.route_controlled_invite(None, invite);
        }
        let callee = request.listed.clone().or(info.request_uri.clone());
        let callee = callee.ok_or(Unreadable::Missing("the resource list"))?.into();
        if !self.directory.users.contains_key(&callee) {
            return Err(Rejection::new(
                Refusal::UnknownUser,
                "the called user is not in the directory",
            ));
        }
        self.route_controlled_invite(Some(&callee), invite)
    }

    pub(super) fn route_controlled_invite(
        &mut self,
        callee: Option<&UserId>,
        invite: Invite,
    ) -> Result<(), Rejection> {
        if let Some(group) = group(invite.message).filter(|_| callee.is_none()) {
            self.run(|cx, s| {
                adhoc::call::affiliate(cx, &mut s.affiliations, &s.adhoc, &s.alerts, &group)
            });
        }
        self.run(|cx, s| {
            let (calls, emergencies, alerts) = (&mut s.calls, &mut s.emergencies, &mut s.alerts);
            match callee {
                Some(callee) => {
                    controlling::private_call::begin(cx, calls, emergencies, alerts, callee, invite)
                }
                None => controlling::group_call::join(
                    cx,
                    calls,
                    emergencies,
                    alerts,
                    &mut s.affiliations,
                    invite,
                ),
            }
        })
    }

    fn route_in_dialog(
        &mut self,
        leg: LegId,
        (call, far_end): (CallId, &UserId),
        request: &CallRequest,
        message: &Incoming,
    ) -> Result<(), Rejection> {
        self.state
            .calls
            .admit(leg, request)
            .map_err(|(refusal, why)| Rejection::new(refusal, why))?;
        match request.method {
            CallMethod::Invite | CallMethod::Update => {
                return self.route_refresh(call, request, message);
            }
            _ => self.state.calls.respond(request.id, Response::ok()),
        }
        if request.method == CallMethod::Bye {
            self.leave_call(call, far_end, ReleaseCause::HungUp);
        } else if let Some(info) = info(message) {
            self.run(|cx, s| {
                participating::group_call_upgrade::receive_info(
                    cx,
                    &s.calls,
                    &mut s.alerts,
                    call,
                    info,
                )
            });
        }
        Ok(())
    }

    fn route_refresh(
        &mut self,
        call: CallId,
        request: &CallRequest,
        message: &Incoming,
    ) -> Result<(), Rejection> {
        let info = dialog::check_refresh(request, message)?;
        let call = self.state.calls.get(call).filter(|_| info.has_indication());
        let not_granted = match call.map(|call| (call.role.clone(), call.scope.clone())) {
            None => None,
            Some((Role::Participating { user, .. }, scope @ Scope::Private(_))) => {
                self.run(|cx, s| {
                    let follow = participating::private_notification::follow;
                    follow(cx, &mut s.alerts, &mut s.emergencies, Some(&scope), message, &user)
                        .map(|()| None)
                })?
            }
            Some((Role::Participating { user, .. }, _)) => self.run_with(|cx, s, l| {
                let follow = participating::notification::follow;
                follow(
                    cx,
                    &mut s.alerts,
                    &mut s.emergencies,
                    &s.adhoc,
                    &l.transmissions,
                    message,
                    &user,
                )
                .map(|()| None)
            })?,
            // 111.1.1.4.3 2)
            Some((_, scope)) => {
                self.route_controlled_reinvite(&scope, message, Indication::read(&info)?)?
            }
        };
        if let Some((leg, _, call)) = self
            .state
            .calls
            .find_dialog(&request.dialog)
            .filter(|_| info.emergency.or(info.imminent_peril).is_some())
        {
            self.state
                .calls
                .note_stated(leg, Some(self.state.emergencies.condition_of(&call.scope)));
        }
        self.state.calls.accept_refresh(
            request,
            not_granted,
            self.config.calls.session_s,
            self.now.uptime,
        );
        Ok(())
    }

    pub(super) fn route_controlled_reinvite(
        &mut self,
        scope: &Scope,
        message: &Incoming,
        asks: Indication,
    ) -> Result<Option<mcptt::Info>, Rejection> {
        self.run(|cx, s| {
            let (calls, emergencies, alerts) = (&mut s.calls, &mut s.emergencies, &mut s.alerts);
            match scope {
                Scope::Group(_) => controlling::group_call_upgrade::receive(
                    cx,
                    calls,
                    emergencies,
                    alerts,
                    message,
                    asks,
                ),
                _ => controlling::private_call_upgrade::receive(
                    cx,
                    calls,
                    emergencies,
                    alerts,
                    scope,
                    message,
                    asks,
                ),
            }
        })
    }

    fn route_answer(&mut self, leg: LegId, method: CallMethod, answer: CallAnswer) {
        let late = self.state.calls.take_late_answer(leg, method, &answer);
        // The release of its call has dealt with the failure of a late one.
        let is_dealt_with = late.is_some() && answer.outcome != Outcome::Accepted;
        let Some(sent) =
            late.or_else(|| self.state.calls.take_answer(leg, &answer, self.now.uptime))
        else {
            return;
        };
        let is_current = self.deliver(|sender| sender.settle_in_call(&sent, &answer.outcome));
        let alert = sent.request.alert.filter(|_| is_current);
        self.run(|cx, s| {
            let (emergencies, alerts) = (&mut s.emergencies, &mut s.alerts);
            match (&sent.request.reason, alert) {
                _ if is_dealt_with => {}
                (Reason::Upgrade(_), _) => {
                    participating::group_call_upgrade::receive_response(
                        cx,
                        &mut s.calls,
                        emergencies,
                        alerts,
                        &sent,
                        alert,
                        &answer,
                    );
                }
                (Reason::End, _) if !sent.will_repeat => {
                    participating::emergency_cancellation::receive_response(
                        cx,
                        emergencies,
                        alerts,
                        &sent,
                        alert,
                        &answer,
                    );
                }
                (Reason::Notification, Some(id)) if answer.outcome == Outcome::Accepted => {
                    participating::alert_origination::receive_response(
                        cx,
                        alerts,
                        id,
                        Settled::Accepted,
                    );
                }
                _ => {}
            }
        });
        match sent.release {
            Some(cause) => self.leave_call(sent.call, &sent.party, cause),
            None if sent.was_first => self.run(|cx, s| {
                call_setup::connect_caller(cx, &mut s.calls, &s.emergencies, sent.call)
            }),
            None => {}
        }
    }

    /// An alert does not fail with the call that carried it (ours).
    fn route_alert_alone(&mut self, request: &CallRequest, message: &Incoming) -> Option<()> {
        let info = info(message).filter(|info| info.alert == Some(true))?;
        let call = self.state.calls.find_dialog(&request.dialog).map(|(.., call)| call);
        let is_theirs = call.map_or(
            info.calling_group.is_some() || is_for(&self.config.participating, message),
            |it| it.role != Role::Controlling,
        );
        let other = match call {
            Some(call) => call.scope.other_than(info.calling_user.as_ref()?).cloned(),
            None if info.session_type == Some(SessionType::Private) => {
                Some(request.listed.clone().or(info.request_uri.clone())?.into())
            }
            None => None,
        };
        let message = &Incoming { accepts_mcptt: true, ..message.clone() };
        match other {
            _ if is_theirs => self.route_to_participating(message).ok().map(drop),
            Some(to) => self
                .run(|cx, s| {
                    controlling::private_call_upgrade::raise_alone(cx, &mut s.alerts, &to, message)
                })
                .ok(),
            None => self.route_to_controlling(message).ok().map(drop),
        }
    }
}
