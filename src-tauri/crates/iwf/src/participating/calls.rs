//! A radio user's call in another system's group (10.1.1.3.1.1, 10.1.1.3.2).

use mcptt::{
    CallRequest, GroupId, Identity, Incoming, Psi, Refusal, SessionType, Unreadable, UserId,
};

use crate::{
    Iwf, Scope,
    calls::{Asked, Caller, OnRadio, Parting, Role, acceptable_offer, check_session_interval},
    controlling::Rejection,
};

impl Iwf {
    /// The 2xx completes an implicit affiliation, as it does for an alert.
    pub(crate) fn call_remote_group(
        &mut self,
        (user, radio): (&UserId, OnRadio),
        (kind, group, controller): (SessionType, &GroupId, Psi),
        press: &Incoming,
        asked: Asked,
    ) -> Result<(), Rejection> {
        if !self.may_affiliate(user, group) {
            return Err(Rejection::new(
                Refusal::NotAffiliated,
                "the user is not a member of the group",
            ));
        }
        if asked.is_emergency() {
            self.authorise_group_upgrade(user, group)
                .map_err(|why| Rejection::new(Refusal::Unauthorised, why))?;
        }
        let far_end = Identity::from(controller.clone()).into();
        let role = Role::Participating { user: user.clone(), controller };
        let call =
            self.open_call((kind, &group.into(), role), user, Caller::Radio(radio), asked)?;
        self.seat(call, user, Caller::Radio(radio));
        self.invite(call, &far_end);
        if asked.is_emergency() {
            self.send_group_upgrade(call, press);
        }
        Ok(())
    }

    /// It is answered at once. What it says of an emergency counts even if the call is refused.
    pub(crate) fn take_invite_for_radio(
        &mut self,
        request: &CallRequest,
        kind: SessionType,
    ) -> Result<(), Rejection> {
        let message = &request.message;
        let info = &message.bodies.as_ref().map_err(Clone::clone)?.info;
        let user =
            UserId::from(info.request_uri.clone().ok_or(Unreadable::Missing("mcptt-request-uri"))?);
        if !self.directory.is_on_radio(&user) {
            return Err(Rejection::new(
                Refusal::UnknownUser,
                "it was for a user who has no radio here",
            ));
        }
        let group =
            info.calling_group.as_ref().ok_or(Unreadable::Missing("mcptt-calling-group-id"))?;
        let controller = self.controller_claiming(group, message)?;
        self.follow_controller(message, &user)?;

        let caller = Caller::Sip(request, acceptable_offer(request)?);
        check_session_interval(request)?;
        if !self.has_voice(&user) {
            return Err(Rejection::new(Refusal::Unavailable, "no voice can reach the radio"));
        }
        let (scope, far_end) =
            (Scope::from(group), UserId::from(Identity::from(controller.clone())));
        let earlier =
            self.calls.within(&scope).find(|call| call.radio(&user).is_some()).map(|call| call.id);
        earlier.into_iter().for_each(|call| self.end_call(call, Parting::Replaced));
        let role = Role::Participating { user: user.clone(), controller };
        let call = self.open_call(
            (kind, &scope, role),
            info.calling_user.as_ref().unwrap_or(&far_end),
            caller,
            Asked::Nothing,
        )?;
        self.seat(call, &far_end, caller);
        self.seat(call, &user, Caller::Radio(OnRadio::default()));
        self.air_call(call, self.voice_targets(None, [&user]));
        self.calls.edit(call).into_iter().for_each(|call| call.is_ringing = false);
        self.connect(call, &far_end);
        Ok(())
    }
}
