//! Upgrading a private call to an emergency: 111.1.1.4.3 from an MCPTT user, 111.1.1.4.5 for a radio.

use mcptt::{Bodies, Incoming, Info, Method, Refusal, Response, UserId};

use super::{Rejection, sender};
use crate::{
    Alert, AlertId, Condition, Iwf, Mea, RadioRequest, Remote, Right, Scope,
    calls::{Asked, CallId, Errand, Why},
    states::Step,
};

impl Iwf {
    /// 111.1.1.4.3 from step 3, and its cancel. Returns what is not granted, for the INFO.
    pub(crate) fn change_private_call(
        &mut self,
        call: CallId,
        message: &Incoming,
        asked: Asked,
    ) -> Result<Option<Info>, Rejection> {
        if let Some((user, call)) = sender(message).zip(self.calls.get(call)) {
            self.authorise_in_private(&user, &call.scope, asked)?;
        }
        Ok(self.grant_in_private(call, message, asked))
    }

    pub(super) fn authorise_in_private(
        &self,
        user: &UserId,
        scope: &Scope,
        asked: Asked,
    ) -> Result<(), Rejection> {
        let (says, right) = match asked {
            Asked::Emergency { .. } if !self.has_room_for_emergency(scope) => {
                return Err(Rejection::new(Refusal::Congested, "too many emergencies are open"));
            }
            // 111.1.1.4.3 3) a), b), with the body of 106.3.3.1.14.
            Asked::Emergency { .. } => (
                Info { emergency: Some(false), alert: Some(false), ..Info::default() },
                Right::PrivateEmergency,
            ),
            Asked::EndEmergency { .. } if self.emergencies.of(scope).is_some() => {
                (Condition::Emergency.indication(Some(true)), Right::CancelPrivateEmergency)
            }
            Asked::ImminentPeril => {
                return Err(Rejection::new(
                    Refusal::InvalidCombination,
                    "a private call has no imminent peril",
                ));
            }
            _ => return Ok(()),
        };
        self.authorise(user, right)
            .map_err(|why| Rejection::new(Response::from(Refusal::Unauthorised).with(says), why))
    }

    pub(super) fn grant_in_private(
        &mut self,
        call: CallId,
        message: &Incoming,
        asked: Asked,
    ) -> Option<Info> {
        let (user, bodies) = (sender(message)?, message.bodies.as_ref().ok()?);
        self.report_location(&user, bodies.location.as_ref());
        let with_alert = match asked {
            Asked::Emergency { with_alert } => with_alert,
            Asked::EndEmergency { with_alert } => {
                let owner = with_alert.then(|| bodies.info.originated_by.as_ref().unwrap_or(&user));
                return self.cancel_private_emergency(call, &user, owner);
            }
            _ => return None,
        };
        // The text of 111.1.1.4.3 4) b) caches the alert unchecked. We cache an authorised one.
        let refusal = match self.authorise(&user, Right::Alert) {
            Ok(()) if self.is_congested() => Some("too many alerts are open"),
            verdict => verdict.err(),
        };
        let refusal = refusal.filter(|_| with_alert);
        let press = Some(message).filter(|_| with_alert && refusal.is_none());
        if message.method == Method::Local {
            self.send_private_upgrade(call, &user, bodies, press);
        } else {
            self.receive_private_upgrade(call, &user, bodies, press);
        }
        // Step 2 of the 200, and upon its ACK 106.3.3.1.18.
        self.show_refused(message, refusal?.into());
        Some(Info { emergency: Some(true), alert: Some(false), ..Info::default() })
    }

    /// 111.1.1.4.3 4) and 5). `press` is the request, if it has an authorised alert.
    fn receive_private_upgrade(
        &mut self,
        id: CallId,
        user: &UserId,
        bodies: &Bodies,
        press: Option<&Incoming>,
    ) -> Option<()> {
        let call = self.calls.get(id)?;
        let (scope, other) = (call.scope.clone(), call.scope.other_than(user)?.clone());
        let leg = call.leg_of(&other);
        // 4) a)
        let is_news = self.declare(&scope, user, Condition::Emergency, Step::Granted);
        // 4) b), and also for a user who was in the emergency without an alert (ours).
        let alert = press.and_then(|press| self.cache_private_alert(id, user, &other, press, None));
        // 5) A radio has been told by now. Its answer is never waited for.
        if let Some(leg) = leg.filter(|_| is_news || alert.is_some()) {
            self.calls.give(
                leg,
                Errand::new(Why::Plain, self.private_upgrade_bodies(user, alert, bodies)),
            );
        }
        Some(())
    }

    /// 111.1.1.4.5. The leg does steps 1, 4, 6, 8 and 9, and caches the Contact of the 200.
    fn send_private_upgrade(
        &mut self,
        id: CallId,
        user: &UserId,
        bodies: &Bodies,
        press: Option<&Incoming>,
    ) -> Option<()> {
        let call = self.calls.get(id)?;
        let (scope, other) = (call.scope.clone(), call.scope.other_than(user)?.clone());
        let Some(leg) = call.leg_of(&other) else {
            // Another radio of ours has no say in it.
            self.tell_outcome(user, RadioRequest::Emergency, None);
            return self.receive_private_upgrade(id, user, bodies, press);
        };
        // 2) a), with 106.2.8.3.2 1), 2) and 5): the emergency state, MEPC 2 and MEPP 4.
        self.declare(&scope, user, Condition::Emergency, Step::Asked);
        // 2) b), with 106.2.8.3.2 3) a): MPEA 2.
        let remote = Remote::new(self.server_of(&other), Mea::NoAlert.after(Step::Asked));
        let alert =
            press.and_then(|press| self.cache_private_alert(id, user, &other, press, Some(remote)));
        // 3), 4) a), 5), 7)
        let bodies = self.private_upgrade_bodies(user, alert, bodies);
        self.calls.give(leg, Errand::new(Why::Upgrade { user: user.clone(), alert }, bodies));
        Some(())
    }

    /// 106.2.8.3.2 2) to 4), with the calling user and, for an alert, their organisation.
    fn private_upgrade_bodies(
        &self,
        user: &UserId,
        alert: Option<AlertId>,
        asked: &Bodies,
    ) -> Bodies {
        let info = Info {
            calling_user: Some(user.clone()),
            emergency: Some(true),
            alert: Some(alert.is_some()),
            organisation: alert.and_then(|id| self.alerts.get(id)?.organisation.clone()),
            ..Info::default()
        };
        Bodies { info, location: asked.location.clone() }
    }

    /// Returns the alert, unless the call has carried it already.
    fn cache_private_alert(
        &mut self,
        call: CallId,
        user: &UserId,
        other: &UserId,
        press: &Incoming,
        remote: Option<Remote>,
    ) -> Option<AlertId> {
        let bodies = press.bodies.as_ref().ok()?;
        let is_new_to_call = self.calls.edit(call)?.alerted.insert(user.clone());
        let alert = match self.alerts.private(user, other).cloned() {
            Some(_) if !is_new_to_call => return None,
            Some(open) => open,
            None => {
                let (to, group_name) = (Some(other.clone()), Some(self.private_call_name(other)));
                let alert =
                    Alert { to, group_name, ..self.new_alert(user, None, Some(&bodies.info)) };
                self.announce(alert, user.as_str())
            }
        };
        let id = self.record_press(
            Alert { remote, ..alert },
            &press.transaction,
            bodies.location.as_ref(),
        );
        self.transmit_alarm(id, self.targets(None, [other]));
        Some(id)
    }
}
