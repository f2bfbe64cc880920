//! The INVITE that begins a call or joins one (10.1.1.4.2, 10.1.2.4.1, 11.1.1.4.2).

use mcptt::{CallRequest, Contact, GroupId, Incoming, Refusal, SessionType, Unreadable, UserId};

use super::{Rejection, sender};
use crate::{
    Iwf, Scope,
    calls::{
        Asked, CallId, Caller, OnRadio, Parting, Role, acceptable_offer, check_session_interval,
    },
};

impl Iwf {
    /// The Request-URI says which role. We control every private call.
    pub(crate) fn take_invite(&mut self, request: &CallRequest) -> Result<(), Rejection> {
        let mut message = request.message.clone();
        let uri = message.request_uri.clone();
        let names = |psi: &mcptt::Psi| uri.as_ref().is_some_and(|uri| psi.is_named_by(uri));
        let is_for_a_radio = names(&self.settings.participating);
        let rejoined =
            uri.as_ref().and_then(Contact::session_in).and_then(|id| self.calls.get(CallId(id)));
        let rejoined = rejoined
            .filter(|call| call.role == Role::Controlling)
            .and_then(|call| call.scope.group().cloned());
        if !is_for_a_radio && !names(&self.settings.controlling) && rejoined.is_none() {
            return Err(Rejection::new(
                Refusal::UnknownService,
                "it was not addressed to this system",
            ));
        }
        if !message.accepts_mcptt {
            return Err(Rejection::new(
                Refusal::NotMcptt,
                "it is not marked as MCPTT (Accept-Contact)",
            ));
        }
        let info = &mut message.bodies.as_mut().map_err(|cause| cause.clone())?.info;
        info.request_uri = rejoined.map(Into::into).or(info.request_uri.take());
        let (info, kind) = (info.clone(), info.session_type.unwrap_or(SessionType::Prearranged));
        if is_for_a_radio && kind != SessionType::Private {
            return self.take_invite_for_radio(request, kind);
        }

        let caller = Caller::Sip(request, acceptable_offer(request)?);
        check_session_interval(request)?;
        let asked = Asked::read(&info)?.at_setup();
        if kind != SessionType::Private {
            return self.join_group_call(&message, kind, caller, asked);
        }
        let callee = request
            .listed
            .clone()
            .or(info.request_uri)
            .ok_or(Unreadable::Missing("the resource list"))?
            .into();
        if !self.directory.users.contains_key(&callee) {
            return Err(Rejection::new(
                Refusal::UnknownUser,
                "the called user is not in the directory",
            ));
        }
        self.begin_private_call(&message, &callee, caller, asked)
    }

    /// For an MCPTT user, or for a radio in a group of ours.
    pub(crate) fn join_group_call(
        &mut self,
        message: &Incoming,
        kind: SessionType,
        caller: Caller<'_>,
        asked: Asked,
    ) -> Result<(), Rejection> {
        let request = self.read_request(message)?;
        let (user, group, scope) = (&request.sender, &request.group, Scope::from(&request.group));
        self.authorise_in_group(&request, asked)?;
        if !self.may_affiliate(user, group) {
            return Err(Rejection::new(
                Refusal::NotAffiliated,
                "the user is not a member of the group",
            ));
        }
        let ongoing = self.calls.controlled(&scope).map(|call| call.id);
        let call = match ongoing {
            Some(call) => call,
            None => self.open_call((kind, &scope, Role::Controlling), user, caller, asked)?,
        };
        self.seat(call, user, caller);

        let mut newcomers = Vec::new();
        if ongoing.is_none() && kind == SessionType::Prearranged {
            newcomers = self.affiliated(group).filter(|&member| member != user).cloned().collect();
            newcomers.retain(|member| self.bring_in(call, member));
        }
        let was_affiliated = self.is_affiliated(user, group);
        let earlier = self
            .emergencies
            .of(&scope)
            .map(|emergency| (emergency.condition, emergency.declared.len()));
        // A call affiliates its member, as an alert does (ours for normal calls).
        if !was_affiliated {
            self.affiliate(user, group);
        }
        let not_granted = self.grant_in_group(&request, asked);
        self.withhold(call, user, not_granted);
        // Those who come into an emergency get its priority, unless this request has told them.
        if earlier
            == self
                .emergencies
                .of(&scope)
                .map(|emergency| (emergency.condition, emergency.declared.len()))
        {
            newcomers.extend((was_affiliated && asked == Asked::Nothing).then(|| user.clone()));
            self.tell_condition(group, self.on_mcptt(newcomers.iter()));
        }

        // A normal call rings until someone answers. No other waits (ours).
        let invited = self
            .calls
            .get(call)
            .into_iter()
            .flat_map(|call| call.parties.keys())
            .filter(|&party| party != user);
        let (on_radio, on_mcptt): (Vec<_>, Vec<_>) =
            invited.partition(|party| self.directory.is_on_radio(party));
        let rings = ongoing.is_none()
            && on_radio.is_empty()
            && !on_mcptt.is_empty()
            && self.emergencies.of(&scope).is_none();
        if ongoing.is_none() && kind == SessionType::Prearranged {
            self.air_call(
                call,
                self.voice_targets(
                    Some(group),
                    self.affiliated(group).filter(|&member| member != user),
                ),
            );
        }
        let is_its_caller =
            self.calls.get(call).is_some_and(|call| call.is_ringing && call.caller == *user);
        if !rings {
            self.connect_caller(call);
        }
        if !is_its_caller {
            self.connect(call, user);
        }
        Ok(())
    }

    /// Invites an MCPTT user, or answers for a radio at once. Says whether there was a way to.
    fn bring_in(&mut self, call: CallId, user: &UserId) -> bool {
        if !self.directory.is_on_radio(user) {
            return self.invite(call, user).is_some();
        }
        let has_voice = self.has_voice(user);
        if has_voice {
            self.seat(call, user, Caller::Radio(OnRadio::default()));
        }
        has_voice
    }

    /// Late entry: a member who affiliates during a prearranged call is brought into it.
    pub(crate) fn align_call_with(&mut self, user: &UserId, group: &GroupId) {
        let scope = Scope::from(group);
        self.release_the_unaffiliated(|party, within| party == user && *within == scope);
        let call = self.calls.controlled(&scope).filter(|call| {
            call.kind == SessionType::Prearranged && !call.parties.contains_key(user)
        });
        if let Some(call) = call.map(|call| call.id).filter(|_| self.is_affiliated(user, group))
            && self.bring_in(call, user)
        {
            self.air_call(call, self.voice_targets(Some(group), [user]));
        }
    }

    /// For an MCPTT user or a radio, to either.
    pub(crate) fn begin_private_call(
        &mut self,
        message: &Incoming,
        callee: &UserId,
        caller: Caller<'_>,
        asked: Asked,
    ) -> Result<(), Rejection> {
        let user = sender(message).ok_or(Unreadable::Missing("mcptt-calling-user-id"))?;
        let (scope, is_on_radio) =
            (Scope::private(&user, callee), self.directory.is_on_radio(callee));
        self.authorise_in_private(&user, &scope, asked)?;
        if user == *callee || (is_on_radio && !self.has_voice(callee)) {
            return Err(Rejection::new(Refusal::Unavailable, "no voice can reach the called user"));
        }
        let busy = self.calls.iter().find(|call| {
            call.kind == SessionType::Private && call.scope != scope && call.radio(callee).is_some()
        });
        let busy = busy.map(|call| (call.id, self.emergencies.of(&call.scope).is_some()));
        match busy {
            Some((call, false)) if asked.is_emergency() => self.end_call(call, Parting::PreEmpted),
            Some(_) => {
                return Err(Rejection::new(
                    Refusal::Busy,
                    "the called radio is in another private call",
                ));
            }
            None => {}
        }
        if let Some(earlier) = self.calls.controlled(&scope).map(|call| call.id) {
            self.end_call(earlier, Parting::Replaced);
        }

        let call = self.open_call(
            (SessionType::Private, &scope, Role::Controlling),
            &user,
            caller,
            asked,
        )?;
        self.seat(call, &user, caller);
        self.bring_in(call, callee);
        if is_on_radio {
            self.air_call(call, self.voice_targets(None, [callee]));
        }
        let not_granted = self.grant_in_private(call, message, asked);
        self.withhold(call, &user, not_granted);
        if is_on_radio {
            self.connect_caller(call);
        }
        Ok(())
    }
}
