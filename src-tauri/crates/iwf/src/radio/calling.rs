//! What a radio on a gateway asks of calls, turned into what an MCPTT client would have done.

use std::net::SocketAddr;

use mcptt::{Bodies, Fix, GroupId, Incoming, Info, Location, Method, Refusal, SessionType, UserId};

use super::{RadioRequest, events::Answer};
use crate::{
    Iwf, MediaOrder, Right, Scope,
    calls::{Asked, Call, CallId, Caller, OnRadio, Parting, Party, Role},
    closing::Canceller,
    controlling::Rejection,
};

#[derive(Clone, Debug, PartialEq)]
pub struct CallOrder {
    pub verb: Verb,
    /// Whom to call, or which of the radio's calls is meant.
    pub talkgroup: Option<u32>,
    /// The gateway's RTP address.
    pub media: Option<SocketAddr>,
    pub fix: Option<Fix>,
    /// To raise the alert too, or to cancel it too.
    pub with_alert: bool,
    /// To ask for the floor too.
    pub wants_floor: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Verb {
    /// `to` is set in a private call.
    Call {
        kind: SessionType,
        to: Option<UserId>,
        is_emergency: bool,
    },
    Emergency,
    EndEmergency,
    Talk,
    StopTalking,
    HangUp,
}

impl Verb {
    pub fn request(&self) -> RadioRequest {
        match self {
            Self::Call { .. } => RadioRequest::Call,
            Self::Emergency => RadioRequest::Emergency,
            Self::EndEmergency => RadioRequest::EndEmergency,
            Self::Talk => RadioRequest::Talk,
            Self::StopTalking => RadioRequest::StopTalking,
            Self::HangUp => RadioRequest::HangUp,
        }
    }
}

fn refused(why: &str) -> Rejection {
    Rejection::new(Refusal::Unavailable, why)
}

impl Iwf {
    /// `group` is that of the order's talkgroup, if the directory has it.
    pub(super) fn take_call_order(
        &mut self,
        user: &UserId,
        group: Option<GroupId>,
        order: &CallOrder,
    ) -> Answer {
        order.fix.iter().for_each(|fix| self.take_fix(user, fix));
        let current =
            self.current_call(user, group.as_ref()).map(|call| (call.id, call.scope.clone()));
        let scope = match (&order.verb, &group) {
            (Verb::Call { to: Some(other), .. }, _) => Some(Scope::private(user, other)),
            (_, Some(group)) => Some(group.into()),
            _ if order.talkgroup.is_some() => None,
            (Verb::Call { .. }, _) => self.usual_group(user).map(Scope::Group),
            (Verb::EndEmergency, _) => {
                self.emergency_of(user, current.as_ref().map(|(_, scope)| scope))
            }
            _ => {
                current.map(|(_, scope)| scope).or_else(|| self.usual_group(user).map(Scope::Group))
            }
        };
        let asked = self.asked_by(user, scope.as_ref(), order);
        let message = self.request_for(user, scope.as_ref(), order, asked);
        let done = match &scope {
            _ if !self.directory.is_on_radio(user) => {
                Err(refused("the radio is not in the directory"))
            }
            Some(scope) => self.obey(user, scope, order, &message, asked),
            None => Err(refused(&match order.talkgroup {
                Some(number) => format!("talkgroup {number} is not in the directory"),
                None => "no talkgroup was named, and the radio has used none".into(),
            })),
        };
        done.unwrap_or_else(|Rejection { why, .. }| {
            self.show_refused_call(&message, &why);
            Answer::Refused(why)
        })
    }

    /// A private call, else one that the radio has used, else that of the talkgroup last used.
    fn current_call(&self, user: &UserId, group: Option<&GroupId>) -> Option<&Call> {
        let calls = self.calls.iter().filter(|call| group.is_none() || call.scope.group() == group);
        let rank = |call: &Call, radio: OnRadio| {
            (
                call.kind == SessionType::Private,
                radio.is_active,
                call.scope.group() == self.airwaves.last_used.get(user),
                call.id,
            )
        };
        calls
            .filter_map(|call| Some((rank(call, call.radio(user)?), call)))
            .max_by_key(|&(rank, _)| rank)
            .map(|(_, call)| call)
    }

    /// That of the radio's call, else any that the radio has declared.
    fn emergency_of(&self, user: &UserId, call: Option<&Scope>) -> Option<Scope> {
        let declared =
            || self.emergencies.ongoing().find(|emergency| emergency.declared.contains_key(user));
        let emergency = call.and_then(|scope| self.emergencies.of(scope)).or_else(declared);
        emergency
            .map(|emergency| &emergency.scope)
            .or(call)
            .cloned()
            .or_else(|| self.usual_group(user).map(Scope::Group))
    }

    fn asked_by(&self, user: &UserId, scope: Option<&Scope>, order: &CallOrder) -> Asked {
        let with_alert = order.with_alert;
        // 106.3.2.1.9 NOTE 1: a user in the emergency state makes only emergency group calls.
        let stays_in_emergency = |group| {
            self.has_emergency_state(user)
                && self.authorise_for_group(user, group, Right::EmergencyCall).is_ok()
        };
        let is_new = || {
            scope.is_none_or(|scope| {
                self.calls.within(scope).all(|call| call.radio(user).is_none_or(|r| !r.is_active))
            })
        };
        match order.verb {
            Verb::Call { is_emergency, .. } if is_emergency || with_alert => {
                Asked::Emergency { with_alert }
            }
            Verb::Call { .. }
                if is_new() && scope.and_then(Scope::group).is_some_and(stays_in_emergency) =>
            {
                Asked::Emergency { with_alert }
            }
            Verb::Emergency => Asked::Emergency { with_alert },
            Verb::EndEmergency => Asked::EndEmergency { with_alert },
            _ => Asked::Nothing,
        }
    }

    /// The request that a client would have made.
    fn request_for(
        &mut self,
        user: &UserId,
        scope: Option<&Scope>,
        order: &CallOrder,
        asked: Asked,
    ) -> Incoming {
        let (emergency, alert) = match asked {
            Asked::Emergency { with_alert } => (Some(true), with_alert.then_some(true)),
            Asked::EndEmergency { with_alert } => (Some(false), with_alert.then_some(false)),
            _ => (None, None),
        };
        let fix = order.fix.or_else(|| self.census.last(user).map(|located| located.to_fix()));
        let group = scope.and_then(Scope::group);
        if asked.is_emergency() && order.with_alert {
            self.note_press(user, order.fix.as_ref(), None);
        }
        let info = Info {
            request_uri: group.cloned().map(Into::into),
            emergency,
            alert,
            ..Info::default()
        };
        self.local_request(
            user,
            Bodies { info, location: fix.filter(|_| asked.is_emergency()).map(Location::report) },
        )
    }

    fn obey(
        &mut self,
        user: &UserId,
        scope: &Scope,
        order: &CallOrder,
        message: &Incoming,
        asked: Asked,
    ) -> Result<Answer, Rejection> {
        let own =
            self.calls.within(scope).find(|call| call.radio(user).is_some()).map(|call| call.id);
        let is_up = self.calls.controlled(scope).is_some();
        match (&order.verb, own) {
            (Verb::EndEmergency, _) => {
                self.end_emergency_for_radio(user, scope, message, order.with_alert)
            }
            (Verb::HangUp, _) => {
                own.into_iter().for_each(|call| self.leave_call(call, user, Parting::HungUp));
                Ok(Answer::Accepted)
            }
            (Verb::StopTalking, Some(call)) => {
                self.change_radio(call, user, |radio| radio.wants_floor = false);
                self.order_media(call, MediaOrder::StopTalking(user.clone()));
                Ok(Answer::Later)
            }
            (Verb::StopTalking, None) => Ok(Answer::Later),
            (Verb::Talk, None) if !is_up => Err(refused("the radio is in no call")),
            (_, Some(call)) => self.use_call(call, user, order, message, asked),
            (_, None) => self.place_call(user, scope, order, message, asked),
        }
    }

    /// Begins a call, or joins the one that is up. An `emergency` with no call begins one (ours).
    fn place_call(
        &mut self,
        user: &UserId,
        scope: &Scope,
        order: &CallOrder,
        message: &Incoming,
        asked: Asked,
    ) -> Result<Answer, Rejection> {
        let radio = OnRadio { media: order.media, is_active: true, wants_floor: order.wants_floor };
        let kind =
            if let Verb::Call { kind, .. } = order.verb { kind } else { SessionType::Prearranged };
        self.hang_up_others(user, scope);
        match (scope.group(), scope.other_than(user)) {
            (Some(group), _) => match self.controller_of(group) {
                Some(controller) => self.call_remote_group(
                    (user, radio),
                    (kind, group, controller),
                    message,
                    asked,
                )?,
                None => {
                    self.join_group_call(message, kind, Caller::Radio(radio), asked)?;
                    if asked.is_emergency() {
                        self.tell_outcome(user, RadioRequest::Emergency, None);
                    }
                }
            },
            (None, other) => self.begin_private_call(
                message,
                other.unwrap_or(user),
                Caller::Radio(radio),
                asked,
            )?,
        }
        Ok(Answer::Later)
    }

    /// The radio is in the call already, if only because it was answered for.
    fn use_call(
        &mut self,
        id: CallId,
        user: &UserId,
        order: &CallOrder,
        message: &Incoming,
        asked: Asked,
    ) -> Result<Answer, Rejection> {
        let Some(call) = self.calls.get(id) else { return Ok(Answer::Later) };
        let (scope, is_ours, is_waiting) = (
            call.scope.clone(),
            call.role == Role::Controlling,
            call.is_ringing && call.caller == *user,
        );
        self.hang_up_others(user, &scope);
        self.change_radio(id, user, |radio| {
            *radio = OnRadio {
                media: order.media.or(radio.media),
                is_active: true,
                wants_floor: order.wants_floor,
            };
        });
        match (asked.is_emergency(), scope.group()) {
            (false, _) => {}
            (true, None) => drop(self.change_private_call(id, message, asked)?),
            (true, Some(_)) if is_ours => {
                self.change_group_call(message, asked)?;
                self.tell_outcome(user, RadioRequest::Emergency, None);
            }
            (true, Some(group)) => {
                self.authorise_group_upgrade(user, group).map_err(refused)?;
                self.send_group_upgrade(id, message);
            }
        }
        match order.verb {
            _ if is_waiting => {}
            Verb::Call { .. } => self.connect_radio(id, user),
            // Another system's floor is asked once it has granted the emergency.
            _ if order.wants_floor && (is_ours || !asked.is_emergency()) => {
                self.order_media(id, MediaOrder::Talk(user.clone()))
            }
            _ => {}
        }
        Ok(Answer::Later)
    }

    fn end_emergency_for_radio(
        &mut self,
        user: &UserId,
        scope: &Scope,
        message: &Incoming,
        with_alert: bool,
    ) -> Result<Answer, Rejection> {
        let asked = Asked::EndEmergency { with_alert };
        let own_alert =
            || self.alerts.active_within(scope).into_iter().find(|alert| alert.user == *user);
        let alert = own_alert().filter(|_| with_alert);
        let Some(emergency) = self.emergencies.of(scope) else {
            // There is only the alert left to cancel.
            return Ok(if with_alert {
                self.take_cancel(user, scope.group().cloned())
            } else {
                Answer::Accepted
            });
        };
        match (scope, self.calls.controlled(scope).map(|call| call.id)) {
            (Scope::Group(group), _) if emergency.controller.is_some() => {
                self.send_emergency_cancel(user, group, alert).map_err(refused)?
            }
            (Scope::Group(_), _) => {
                let stands = self.change_group_call(message, asked)?.is_some();
                if alert.is_some() {
                    self.tell_outcome(
                        user,
                        RadioRequest::Cancel,
                        stands.then(|| "the user has no right to cancel".into()),
                    );
                }
                return Ok(Answer::Accepted);
            }
            (Scope::Private(_), Some(call)) => {
                drop(self.change_private_call(call, message, asked)?)
            }
            (Scope::Private(_), None) => {
                self.authorise(user, Right::CancelPrivateEmergency).map_err(refused)?;
                let alert = alert.filter(|_| self.directory.allows(user, Right::CancelAlert));
                self.ask_to_end_private_emergency(scope, Canceller::User(user), alert);
            }
        }
        Ok(Answer::Later)
    }

    /// A radio is in one call at a time, besides those that it only listens to. No emergency is
    /// dropped for that.
    fn hang_up_others(&mut self, user: &UserId, scope: &Scope) {
        self.airwaves.last_used.extend(
            scope
                .group()
                .filter(|g| self.may_affiliate(user, g))
                .map(|group| (user.clone(), group.clone())),
        );
        let is_other = |call: &&Call| {
            call.scope != *scope && call.radio(user).is_some_and(|radio| radio.is_active)
        };
        for (id, other) in self
            .calls
            .iter()
            .filter(is_other)
            .map(|call| (call.id, call.scope.clone()))
            .collect::<Vec<_>>()
        {
            if self.emergencies.of(&other).is_some() {
                self.change_radio(id, user, |radio| radio.wants_floor = false);
                self.order_media(id, MediaOrder::StopTalking(user.clone()));
            } else {
                self.leave_call(id, user, Parting::HungUp);
            }
        }
    }

    pub(super) fn change_radio(
        &mut self,
        call: CallId,
        user: &UserId,
        change: impl FnOnce(&mut OnRadio),
    ) {
        if let Some(Party::Radio(radio)) =
            self.calls.edit(call).and_then(|call| call.parties.get_mut(user))
        {
            change(radio);
        }
    }

    pub(crate) fn local_request(&mut self, user: &UserId, mut bodies: Bodies) -> Incoming {
        self.airwaves.requests += 1;
        bodies.info.calling_user = Some(user.clone());
        bodies.info.client_id = Some(crate::participating::client_id(user));
        Incoming {
            method: Method::Local,
            transaction: format!("radio {} {}", self.now.wall, self.airwaves.requests),
            request_uri: None,
            accepts_mcptt: true,
            asserted_identity: None,
            from: None,
            bodies: Ok(bodies),
        }
    }
}
