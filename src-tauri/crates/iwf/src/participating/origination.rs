//! 112.1.2.1: sending a radio user's alert to the controlling function.

use mcptt::{Bodies, Incoming, Info, Location, Psi};

use super::{Remote, client_id};
use crate::{
    Alert, AlertId, Attention, Iwf, Mea, Purpose, Right,
    controlling::{group, sender},
    outbox::Settled,
    radio::RadioRequest,
    states::Step,
    timeline::Event,
};

impl Iwf {
    /// `controller` is step 4's answer. The error says why nothing could be sent.
    pub(crate) fn send_alert_to(
        &mut self,
        controller: Psi,
        press: &Incoming,
    ) -> Result<(), String> {
        let id = self.open_remote_alert(controller, press)?;
        let location = press.bodies.as_ref().ok().and_then(|bodies| bodies.location.clone());
        if let Some(alert) = self.alerts.get(id).cloned() {
            self.request_alert(&alert, location);
        }
        Ok(())
    }

    /// Steps 2 and 3, for a MESSAGE or for an INVITE.
    pub(super) fn open_remote_alert(
        &mut self,
        controller: Psi,
        press: &Incoming,
    ) -> Result<AlertId, String> {
        let (Some(user), Ok(Bodies { info, location })) = (sender(press), &press.bodies) else {
            return Err("the request names no user".into());
        };
        let (group, earlier) = match group(press) {
            Some(group) => {
                self.authorise_alert(&user, &group)?;
                // 2), 3) The user counts as affiliating from now until the response.
                if !self.may_affiliate(&user, &group) {
                    return Err("the user is not a member of the group".into());
                }
                let earlier = self
                    .alerts
                    .active(&user, &group)
                    .or_else(|| self.alerts.refused(&user, Some(&group)));
                (group, earlier.cloned())
            }
            None => {
                self.authorise(&user, Right::AdhocAlert)?;
                let earlier = self
                    .repeated_adhoc_alert(press)
                    .filter(|alert| alert.remote.is_some())
                    .cloned();
                (
                    earlier
                        .as_ref()
                        .and_then(|alert| alert.group.clone())
                        .unwrap_or_else(|| self.new_adhoc_identity()),
                    earlier,
                )
            }
        };
        let alert = match earlier {
            Some(alert) => {
                self.log(Some(alert.id), Some(user.as_str()), Event::Repeated);
                self.stop_asking(&alert);
                alert
            }
            None if self.is_congested() => return Err("too many alerts are open".into()),
            None => {
                let alert = self.new_alert(&user, Some(&group), None).of_the_kind_in(info);
                self.announce(alert, user.as_str())
            }
        };

        // 12.1.1.1: the emergency state is set, and the alert awaits confirmation.
        let remote = Remote::new(controller, Mea::NoAlert.after(Step::Asked));
        let alert = Alert { remote: Some(remote), refusal: None, ..alert };
        Ok(self.record_press(alert, &press.transaction, location.as_ref()))
    }

    /// For an alert that went in a call and was never confirmed: a MESSAGE asks again (ours).
    pub(super) fn ask_again(&mut self, id: AlertId) {
        let Some(alert) =
            self.alerts.get(id).filter(|alert| alert.is_pending(Mea::ConfirmPending)).cloned()
        else {
            return;
        };
        if alert.to.is_some() {
            // A private call has nobody else to ask, and the alert is ours to keep.
            return self.change_remote(id, |remote| remote.step(Step::Granted));
        }
        self.request_alert(
            &alert,
            alert.position.map(|located| Location::report(located.to_fix())),
        );
    }

    /// Sends the alert again, now that its position is known.
    pub(crate) fn send_position(&mut self, alert: &Alert, location: Location) {
        if alert.remote.as_ref().is_some_and(|remote| remote.cancelling.is_none()) {
            self.request_alert(alert, Some(location));
        }
    }

    /// Steps 5 to 11. The text adds no Accept-Contact, which the other side demands (ours).
    fn request_alert(&mut self, alert: &Alert, location: Option<Location>) {
        // 7)
        let info = Info {
            // 8), and 10), since the request is asserted as from this user.
            calling_user: Some(alert.user.clone()),
            client_id: Some(client_id(&alert.user)),
            organisation: alert.organisation.clone(),
            criteria: alert.adhoc.as_ref().map(|request| request.criteria.clone()),
            ..alert.indication(Some(true))
        };
        // 5), 6), 9), 11)
        self.ask_controller(alert, Purpose::AlertRequest, Bodies { info, location });
    }

    pub(super) fn take_answer_to_alert(&mut self, mut alert: Alert, answer: Settled) {
        let (id, who) = (alert.id, alert.other_end());
        let Some(remote) =
            alert.remote.as_mut().filter(|remote| remote.state == Mea::ConfirmPending)
        else {
            return;
        };
        match answer {
            Settled::Accepted => self.confirm_alert(&alert),
            Settled::Retrying(why) if remote.fault.as_ref() == Some(&why) => {}
            Settled::Retrying(why) => {
                self.log(
                    Some(id),
                    None,
                    Event::ControllerFailed { who, asked: "alert", why: &why },
                );
                self.change_remote(id, |remote| remote.fault = Some(why));
            }
            // Upon a 4xx, 5xx or 6xx: 9.2.2.2.14. The user was only affiliating, so nothing is kept.
            // The emergency state stays set, so the dispatcher keeps the alert.
            Settled::Failed(why) => {
                let why = format!("the {who} said no: {why}");
                remote.step(Step::Refused);
                self.log(Some(id), None, Event::Refused { why: &why });
                self.tell_outcome(&alert.user, RadioRequest::Alarm, Some(why.clone()));
                if alert.attention != Attention::Wanted {
                    alert.call_for_attention();
                }
                self.alerts.put(Alert { refusal: Some(why), ..alert });
            }
        }
    }

    /// Upon a 2xx, or a receipt that overtakes it: MEA 3, and 9.2.2.2.13 completes the affiliation.
    pub(super) fn confirm_alert(&mut self, alert: &Alert) {
        self.change_remote(alert.id, |remote| remote.step(Step::Granted));
        self.log(Some(alert.id), None, Event::ControllerAccepted { who: alert.other_end() });
        self.tell_outcome(&alert.user, RadioRequest::Alarm, None);
        if let Some(group) = &alert.group
            && self.may_affiliate(&alert.user, group)
            && !self.is_affiliated(&alert.user, group)
        {
            self.affiliate(&alert.user, group);
        }
    }
}

impl Alert {
    /// Whether it is active, and waits in this state for the other end.
    pub(super) fn is_pending(&self, state: Mea) -> bool {
        self.is_active() && self.remote.as_ref().is_some_and(|remote| remote.state == state)
    }

    /// The group, and the indication that suits this kind of alert.
    pub(super) fn indication(&self, value: Option<bool>) -> Info {
        let (alert, adhoc_alert) = if self.adhoc.is_some() { (None, value) } else { (value, None) };
        Info {
            request_uri: self.group.clone().map(Into::into),
            alert,
            adhoc_alert,
            ..Info::default()
        }
    }

    /// Makes it an adhoc alert if that is what the message raises.
    pub(crate) fn of_the_kind_in(self, info: &Info) -> Self {
        if info.adhoc_alert != Some(true) {
            return self;
        }
        let name = format!("Adhoc: {}", info.criteria.as_deref().unwrap_or("default"));
        Self { adhoc: Some(info.into()), group_name: Some(name), ..self }
    }
}
