//! 10.1.1.4.7, 10.1.1.4.8: upgrading a group call to an emergency or an imminent peril, and back.

use mcptt::{GroupId, Incoming, Info, Refusal, Response, UserId};

use super::{Cancel, Rejection, Request};
use crate::{Condition, Iwf, Right, Scope, calls::Asked, closing::Canceller, states::Step};

impl Iwf {
    /// Returns what is not granted, for warning 149 and the INFO of 6.3.3.1.18.
    pub(crate) fn change_group_call(
        &mut self,
        message: &Incoming,
        asked: Asked,
    ) -> Result<Option<Info>, Rejection> {
        let request = self.read_request(message)?;
        self.authorise_in_group(&request, asked)?;
        Ok(self.grant_in_group(&request, asked))
    }

    pub(super) fn authorise_in_group(
        &self,
        Request { sender, group, bodies, .. }: &Request<'_>,
        asked: Asked,
    ) -> Result<(), Rejection> {
        let scope = Scope::from(group);
        let condition = self.condition_of(&scope);
        let (says, verdict) = match asked {
            // 6.3.3.1.14
            Asked::Emergency { .. } => (
                Info { emergency: Some(false), alert: Some(false), ..Info::default() },
                self.authorise_for_group(sender, group, Right::EmergencyCall),
            ),
            Asked::ImminentPeril => (
                Condition::ImminentPeril.indication(Some(false)),
                self.authorise_for_group(sender, group, Right::ImminentPeril),
            ),
            Asked::EndEmergency { with_alert } if condition == Condition::Emergency => {
                let owner = bodies.info.originated_by.as_ref().unwrap_or(sender);
                let talker = self.calls.controlled(&scope).and_then(|call| call.talker.as_ref());
                let verdict = if !self.may_end_emergency(sender, group) {
                    Err("the user has no right to end the group's emergency")
                } else if talker.is_some_and(|talker| {
                    talker != sender && self.standing_of(talker, &scope) == Condition::Emergency
                }) {
                    Err("another user in emergency is talking")
                } else {
                    Ok(())
                };
                let alert =
                    (with_alert && self.alerts.active(owner, group).is_some()).then_some(true);
                (Info { emergency: Some(true), alert, ..Info::default() }, verdict)
            }
            Asked::EndImminentPeril if condition == Condition::ImminentPeril => (
                Condition::ImminentPeril.indication(Some(true)),
                self.authorise(sender, Right::ImminentPeril),
            ),
            _ => return Ok(()),
        };
        verdict.map_err(|why| Rejection::new(Response::from(Refusal::Unauthorised).with(says), why))
    }

    /// Members in the call get a re-INVITE (6.3.3.1.6), and the other affiliated ones a MESSAGE.
    pub(super) fn grant_in_group(&mut self, request: &Request<'_>, asked: Asked) -> Option<Info> {
        let Request { sender, group, bodies, .. } = request;
        let (scope, by) = (Scope::from(group), Canceller::User(sender));
        self.report_location(sender, bodies.location.as_ref());
        match (asked, self.condition_of(&scope)) {
            (Asked::Emergency { with_alert }, _) => {
                return self.declare_group_emergency(request, with_alert);
            }
            (Asked::EndEmergency { with_alert: true }, _) => {
                return self.end_emergency_with_alert(request);
            }
            (Asked::ImminentPeril, Condition::Emergency) => {
                return Some(Info {
                    emergency: Some(true),
                    imminent_peril: Some(false),
                    ..Info::default()
                });
            }
            (Asked::ImminentPeril, _) => self.declare_imminent_peril(sender, group),
            (Asked::EndEmergency { .. }, Condition::Emergency)
            | (Asked::EndImminentPeril, Condition::ImminentPeril) => {
                self.end_condition(group, by);
            }
            _ => {}
        }
        None
    }

    fn declare_imminent_peril(&mut self, user: &UserId, group: &GroupId) {
        if self.declare(&group.into(), user, Condition::ImminentPeril, Step::Granted) {
            let notice = self.tell_declared(group, user);
            self.track_notice_in(&group.into(), notice);
        }
    }

    /// A re-INVITE that refreshes the session may repeat its body, so a repeat tells nobody (ours).
    fn declare_group_emergency(&mut self, request: &Request<'_>, with_alert: bool) -> Option<Info> {
        let Request { sender, group, message, .. } = request;
        let scope = Scope::from(group);
        let is_news = self.declare(&scope, sender, Condition::Emergency, Step::Granted);
        let refusal = self.authorise_alert(sender, group).err().filter(|_| with_alert);
        let is_open = self.alerts.active(sender, group).is_some();
        if with_alert && refusal.is_none() && (is_news || !is_open) {
            let notice = self.spread_alert(request, Some(true)).1;
            self.track_notice_in(&scope, notice);
        } else if is_news {
            let notice = self.tell_declared(group, sender);
            self.track_notice_in(&scope, notice);
        }
        self.show_refused(message, refusal?.into());
        Some(Info { emergency: Some(true), alert: Some(false), ..Info::default() })
    }

    fn end_emergency_with_alert(
        &mut self,
        Request { sender, group, bodies, .. }: &Request<'_>,
    ) -> Option<Info> {
        let (by, originated_by) = (Canceller::User(sender), bodies.info.originated_by.as_ref());
        let owner = originated_by.unwrap_or(sender);
        let open = self.alerts.active(owner, group).cloned();
        let stands = open.is_some() && !self.may_cancel_alert(sender, owner, group);
        let ends_emergency = self.is_in_emergency(group);
        match open.filter(|_| !stands) {
            Some(alert) => {
                let cancel =
                    Cancel { by, group, originated_by, alert: Some(alert.id), emergency: None };
                self.close_alert(alert, by);
                if ends_emergency {
                    self.end_emergency_by_cancel(owner, cancel);
                } else {
                    self.notify_cancel(owner, &cancel);
                }
            }
            None if ends_emergency => self.end_condition(group, by),
            None => {}
        }
        stands.then(|| Info { alert: Some(true), ..Info::default() })
    }
}
