//! Routes the messages that procedures send.

use mcptt::Info;

use super::Iwf;
use crate::{
    context::{Indication, LocalRequest, Message, Notify, Rejection},
    delivery,
    procedures::{
        adhoc,
        common::{
            affiliation, alert_cancel,
            call_setup::{Caller, Invite},
            emergency, emergency_end, position,
            request::sender,
        },
        controlling::{self, private_emergency_cancellation},
        operator::ownership,
        participating, radio,
    },
    state::{Alert, AlertId, Canceller, EmergencyId, IncidentId, Mea, Population, Role, Scope},
};

/// A position this fresh shows that its handset is on.
const SIGN_OF_LIFE: std::time::Duration = std::time::Duration::from_secs(10);

impl Iwf {
    pub(super) fn route(&mut self, message: Message) {
        match message {
            Message::Notify(what) => self.deliver(|sender| sender.notify(*what)),
            Message::Transmit(what) => {
                self.run_with(|cx, s, l| delivery::transmit(cx, &mut l.transmissions, s, what))
            }
            Message::Request(request, origin) => {
                let response = self.route_request(&request);
                self.run(|cx, s| match (origin, response, request.message()) {
                    (Some(to), Ok(info), _) => radio::response::accepted(
                        cx,
                        &mut s.calls,
                        &s.emergencies,
                        &to,
                        info.as_ref(),
                    ),
                    (Some(to), Err(no), Some(sent)) => match request.scope() {
                        Some(scope) => radio::response::call_refused(
                            cx,
                            &mut s.alerts,
                            &to,
                            scope,
                            sent,
                            no.why,
                        ),
                        None => radio::response::refused(cx, &mut s.alerts, &to, sent, no.why),
                    },
                    _ => {}
                });
            }
            Message::Pressed(id, at) => self
                .run(|cx, s| position::follow_press(cx, &mut s.positions, &mut s.alerts, id, at)),
            Message::Position(user, at) => drop(self.report_positions([(user, at)])),
            Message::Moved(users) => self.run_with(|cx, s, l| {
                let fresh = users.iter().filter(|user| {
                    s.positions.last(user).is_some_and(|it| cx.now.since(it.at) < SIGN_OF_LIFE)
                });
                fresh.for_each(|user| l.outbox.note_position(user));
                let population =
                    Population::new(cx.config, cx.directory, &s.affiliations, &s.positions);
                adhoc::ongoing::follow_users(cx, &mut s.adhoc, &s.alerts, &population, &users);
            }),
            Message::SelectParticipants(id, earlier) => self.run(|cx, s| {
                let population =
                    Population::new(cx.config, cx.directory, &s.affiliations, &s.positions);
                adhoc::ongoing::resolve_criteria(&mut s.adhoc, &mut s.alerts, &s.catalogue, id);
                adhoc::ongoing::alert_participants(
                    cx,
                    &mut s.adhoc,
                    &s.alerts,
                    &population,
                    id,
                    &earlier,
                );
            }),
            Message::ParticipantsMoved(group, users) => self.run(|cx, s| {
                adhoc::call::affiliate(cx, &mut s.affiliations, &s.adhoc, &s.alerts, &group);
                for user in &users {
                    let follow = controlling::group_call::follow_affiliation;
                    follow(cx, &mut s.calls, &mut s.emergencies, &s.affiliations, user, &group);
                }
            }),
            Message::CompleteAffiliation(user, group) => {
                self.run(|cx, s| affiliation::affiliate(cx, &mut s.affiliations, &user, &group));
            }
            Message::AffiliationChanged(user, group) => {
                self.run(|cx, s| {
                    let follow = controlling::group_call::follow_affiliation;
                    follow(cx, &mut s.calls, &mut s.emergencies, &s.affiliations, &user, &group);
                });
                self.route(Notify::Subscriber(user.clone(), group).into());
                self.route(Message::Moved(vec![user]));
            }
            Message::CallsChanged(scope, cause) => self.run(|cx, s| {
                if let Some(cause) = cause {
                    let follow = participating::group_call_upgrade::follow_release;
                    follow(cx, &s.calls, &mut s.emergencies, &mut s.alerts, &scope, cause);
                }
                emergency::follow_calls(cx, &mut s.emergencies, &s.calls, &scope, cause);
            }),
            Message::OwnerActive(id) => {
                self.layers.escalation.stop(id);
                self.follow_ownership(id);
            }
        }
    }

    /// Returns what was not granted.
    fn route_request(&mut self, request: &LocalRequest) -> Result<Option<Info>, Rejection> {
        let controller_of = |scope: &Scope| self.directory.controller_of(scope.group()?);
        match request {
            LocalRequest::Message(message) => drop(self.route_to_controlling(message)?),
            LocalRequest::RemoteAlert(to, press) => {
                self.run(|cx, s| {
                    participating::alert_origination::send(
                        cx,
                        &mut s.alerts,
                        &s.adhoc,
                        to.clone(),
                        press,
                    )
                })?;
            }
            LocalRequest::PrivateAlert(to, press) => {
                self.run(|cx, s| {
                    controlling::private_call_upgrade::raise_alone(cx, &mut s.alerts, to, press)
                })?;
            }
            &LocalRequest::Invite(ref scope, kind, radio, ref message, asks) => {
                let invite = Invite { message, kind, caller: Caller::Radio(radio), asks };
                let user = &sender(message)?;
                match controller_of(scope) {
                    Some(to) => self.run(|cx, s| {
                        participating::group_call::originate(
                            cx,
                            &mut s.calls,
                            &mut s.emergencies,
                            &mut s.alerts,
                            to,
                            invite,
                        )
                    })?,
                    None if scope.group().is_some() => {
                        self.route_controlled_invite(None, invite)?
                    }
                    None => {
                        self.route_controlled_invite(scope.other_than(user).or(Some(user)), invite)?
                    }
                }
            }
            LocalRequest::Reinvite(_, _, Indication::Nothing) => {}
            &LocalRequest::Reinvite(ref scope, ref message, asks) => {
                let is_theirs = scope.group().is_some()
                    && (self.state.calls.within(scope).any(|call| call.role != Role::Controlling)
                        || self
                            .state
                            .emergencies
                            .of(scope)
                            .is_some_and(|e| e.controller.is_some()));
                if !is_theirs {
                    return self.route_controlled_reinvite(scope, message, asks);
                }
                self.run(|cx, s| {
                    let (calls, emergencies, alerts) =
                        (&mut s.calls, &mut s.emergencies, &mut s.alerts);
                    if asks.is_emergency() {
                        return participating::group_call_upgrade::send(
                            cx,
                            calls,
                            emergencies,
                            alerts,
                            message,
                        );
                    }
                    let send = participating::emergency_cancellation::send_reinvite;
                    send(cx, calls, emergencies, alerts, scope, &sender(message)?, asks)
                })?;
            }
            LocalRequest::CancelAlert(id, by) => self.route_cancel(*id, by),
            LocalRequest::EndEmergency(id, by) => self.route_end(*id, by),
        }
        Ok(None)
    }

    fn route_cancel(&mut self, id: AlertId, by: &Canceller) {
        self.run(|cx, s| {
            let alerts = &mut s.alerts;
            match alerts.get(id).filter(|alert| alert.cancellation.is_none()) {
                // The network was quicker, or the operator's cancel is pending already.
                None => {}
                Some(alert)
                    if alert.to.is_none()
                        && by.reason().is_some()
                        && alert.is_pending(Mea::CancelPending) => {}
                Some(Alert { refusal: None, remote: Some(_), to: None, .. }) => {
                    participating::alert_cancellation::send(cx, alerts, id, by)
                }
                Some(Alert { adhoc: Some(_), .. }) => {
                    adhoc::cancellation::cancel(cx, alerts, &mut s.adhoc, id, by.clone())
                }
                Some(_) => alert_cancel::close(cx, alerts, id, by),
            }
        });
        if let Canceller::Operator(name, _) = by {
            let id = IncidentId::Alert(id);
            let _ = self.run(|cx, s| {
                ownership::acknowledge(cx, &mut s.alerts, &mut s.emergencies, id, name, None)
            });
        }
    }

    fn route_end(&mut self, id: EmergencyId, by: &Canceller) {
        self.run(|cx, s| {
            let emergencies = &mut s.emergencies;
            match emergencies.get(id).map(|e| (e.scope.clone(), e.controller.is_some())) {
                Some((scope, true)) => {
                    participating::emergency_cancellation::send_message(cx, emergencies, &scope, by)
                }
                Some((Scope::Group(group), _)) => {
                    _ = emergency_end::clear(cx, emergencies, &(&group).into(), by)
                }
                Some((scope, _)) => {
                    private_emergency_cancellation::request_end(
                        cx,
                        &s.calls,
                        emergencies,
                        &mut s.alerts,
                        &scope,
                        by,
                        None,
                    );
                }
                None => {}
            }
        });
    }
}
