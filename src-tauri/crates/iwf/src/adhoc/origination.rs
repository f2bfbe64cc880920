//! 12.1A.3.1: raising an adhoc group emergency alert. Steps 1 and 2 are those of 112.1.3.1.

use mcptt::{Bodies, GroupId, Incoming, Info, Position, Refusal, Response, Unreadable, UserId};

use super::AdhocRequest;
use crate::{
    Alert, AlertId, Attention, Declined, Iwf, Located, Right, Topic,
    controlling::{Rejection, group, sender},
    timeline::Event,
};

impl From<&Info> for AdhocRequest {
    fn from(info: &Info) -> Self {
        Self {
            criteria: info.criteria.clone().unwrap_or_default(),
            information: info.information.clone(),
        }
    }
}

impl Iwf {
    /// Step 3.
    pub(crate) fn raise_adhoc_alert(
        &mut self,
        message: &Incoming,
        bodies: &Bodies,
    ) -> Result<Response, Rejection> {
        let sender = sender(message).ok_or(Unreadable::Missing("mcptt-calling-user-id"))?;
        let request = AdhocRequest::from(&bodies.info);

        // a) i), ii). The text has only `alert-ind`, which an adhoc client may not look at (ours).
        self.authorise(&sender, Right::AdhocAlert).map_err(|why| {
            let says = Info { alert: Some(false), adhoc_alert: Some(false), ..Info::default() };
            Rejection::new(Response::from(Refusal::Unauthorised).with(says), why)
        })?;

        // b) i), and b) v), taken early because the notifications are tracked under the alert.
        let (alert, group) = match self
            .repeated_adhoc_alert(message)
            .filter(|alert| alert.remote.is_none())
            .and_then(|a| Some((a.clone(), a.group.clone()?)))
        {
            Some((alert, group)) if alert.transaction == message.transaction => {
                return Ok(accepted(group));
            }
            Some((alert, group)) => {
                self.log(Some(alert.id), Some(sender.as_str()), Event::Repeated);
                (alert.repeated_with(request), group)
            }
            None => {
                let proposed = group(message).filter(|group| !self.is_identity_in_use(group));
                let group = proposed.unwrap_or_else(|| self.new_adhoc_identity());
                let alert = self.new_alert(&sender, Some(&group), Some(&bodies.info));
                (self.announce_adhoc(alert, request, sender.as_str()), group)
            }
        };
        let before = self
            .adhoc
            .open
            .get(&alert.id)
            .map(|open| open.participants.clone())
            .unwrap_or_default();
        let id = self.record_press(alert, &message.transaction, bodies.location.as_ref());

        // b) ii), and 4)
        let criteria = self.alert_participants(id, bodies.location.clone(), &before);

        // b) vi) A) to E), vii)
        let receipt = Info {
            adhoc_alert: Some(true),
            adhoc_alert_received: Some(true),
            client_id: bodies.info.client_id.clone(),
            calling_group: Some(group.clone()),
            criteria,
            ..Info::default()
        };
        self.tell_receipt(message, Topic::adhoc(&group), Some(id), receipt);

        // b) iii), iv)
        Ok(accepted(group))
    }

    /// Raises an alert at a point, under the `dispatcher` identity. Its operator has it already.
    pub fn raise_adhoc_alert_at(
        &mut self,
        position: Position,
        request: AdhocRequest,
        operator: &str,
    ) -> Result<AlertId, Declined> {
        if self.is_congested() || self.adhoc.is_full() {
            return Err(Declined::Congested);
        }
        let (dispatcher, group, at) =
            (self.settings.dispatcher.clone(), self.new_adhoc_identity(), self.now.wall);
        let alert = Alert {
            user_name: operator.to_owned(),
            presses: 1,
            position: Some(Located { position, accuracy_m: None, at }),
            attention: Attention::Given { by: operator.to_owned(), at },
            ..self.new_alert(&dispatcher, Some(&group), None)
        };
        let alert = self.announce_adhoc(alert, request, operator);
        let id = alert.id;
        self.alerts.put(alert);
        self.alert_participants(id, None, &Default::default());
        Ok(id)
    }

    /// The sender's open alert that a request names, or that has its criteria if the request
    /// proposes no new group. Pressing again must not make another group (ours).
    pub(crate) fn repeated_adhoc_alert(&self, message: &Incoming) -> Option<&Alert> {
        let (sender, proposed) = (sender(message)?, group(message));
        let request = AdhocRequest::from(&message.bodies.as_ref().ok()?.info);
        let own = || {
            self.alerts.open_of(&sender).filter(|alert| alert.is_active() && alert.adhoc.is_some())
        };
        let has_criteria = |alert: &&Alert| {
            alert
                .adhoc
                .as_ref()
                .is_some_and(|open| open.criteria.eq_ignore_ascii_case(&request.criteria))
        };
        let proposes_new = proposed.as_ref().is_some_and(|group| !self.is_identity_in_use(group));
        own()
            .find(|alert| alert.group == proposed)
            .or_else(|| own().find(has_criteria).filter(|_| !proposes_new))
    }

    fn is_identity_in_use(&self, group: &GroupId) -> bool {
        let as_user = UserId::from(mcptt::Identity::clone(group));
        self.directory.groups.contains_key(group)
            || self.directory.users.contains_key(&as_user)
            || self.adhoc.alert_of(group).is_some()
            || self.settings.controlling.is_named_by(group)
            || self.settings.participating.is_named_by(group)
    }

    pub(crate) fn new_adhoc_identity(&self) -> GroupId {
        let host = self.settings.controlling.host();
        (self.alerts.last_id().0 + 1..)
            .filter_map(|number| format!("sip:adhoc-{number}@{host}").parse().ok())
            .find(|group| !self.is_identity_in_use(group) && !self.adhoc.knows(group))
            .expect("finitely many are taken")
    }

    fn announce_adhoc(&mut self, alert: Alert, request: AdhocRequest, actor: &str) -> Alert {
        let name = self.catalogue.resolve(&request.criteria).group_name();
        self.announce(Alert { group_name: Some(name), adhoc: Some(request), ..alert }, actor)
    }
}

impl Alert {
    /// What a repeat leaves out stays as it was.
    fn repeated_with(mut self, AdhocRequest { criteria, information }: AdhocRequest) -> Self {
        let request = self.adhoc.get_or_insert_default();
        if !criteria.is_empty() {
            request.criteria = criteria;
        }
        request.information = information.or(request.information.take());
        self
    }
}

/// The group's identity goes in the 200 too, because a known client looks for it there (ours).
fn accepted(group: GroupId) -> Response {
    Response::ok().with(Info { calling_group: Some(group), ..Info::default() })
}
