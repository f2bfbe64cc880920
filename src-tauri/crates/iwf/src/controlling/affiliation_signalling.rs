//! 9.2.2.3: affiliation by PUBLISH, and watching it by SUBSCRIBE and NOTIFY.

use std::time::Duration;

use mcptt::{
    Dialog, GroupId, Incoming, MAX_EXPIRES, OutgoingMethod, Presence, PresenceRequest, Refusal,
    Response, Unreadable, UserId,
};

use super::{group, sender};
use crate::{Iwf, Purpose, Record, Subject, Topic, outbox::Settled};

/// A participating function's watch on one user in one group. A new one takes its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subscription {
    pub dialog: Dialog,
    /// That of the last NOTIFY.
    pub cseq: u32,
    /// It has asked to end, and only its last NOTIFY is owed.
    pub is_ending: bool,
    /// As the last PUBLISH gave them.
    pub client: Option<String>,
    pub p_id: Option<String>,
}

impl Iwf {
    pub(crate) fn take_publish(
        &mut self,
        request: &Incoming,
        interest: &PresenceRequest,
    ) -> Result<Response, Refusal> {
        let (user, group, expires) = self.check_interest(request, interest, None)?;
        let Presence { client, p_id, .. } = interest.presence.clone().unwrap_or_default();
        let key = (group.clone(), user.clone());
        self.affiliations.clients.extend(client.clone().map(|client| (key.clone(), client)));
        if let Some(subscription) = self.subscriptions.get_mut(&key) {
            (subscription.client, subscription.p_id) = (client, p_id);
        }
        match (expires, self.is_affiliated(&user, &group)) {
            (MAX_EXPIRES, false) => self.affiliate(&user, &group),
            (MAX_EXPIRES, true) => self.notify_subscriber(&user, &group),
            _ => self.deaffiliate(&user, &group),
        }
        Ok(Response { expires: Some(expires), ..Response::ok() })
    }

    pub(crate) fn take_subscribe(
        &mut self,
        request: &Incoming,
        interest: &PresenceRequest,
        dialog: &Dialog,
    ) -> Result<Response, Refusal> {
        let is_same =
            |known: &Dialog| (&known.call_id, &known.local) == (&dialog.call_id, &dialog.local);
        let known = self
            .subscriptions
            .iter()
            .filter(|_| interest.is_in_dialog)
            .find(|(_, s)| is_same(&s.dialog));
        let known = known.map(|(key, subscription)| (key.clone(), subscription.clone()));
        if interest.is_in_dialog && known.is_none() {
            return Err(Refusal::UnknownDialog);
        }
        let (user, group, expires) =
            self.check_interest(request, interest, known.as_ref().map(|(key, _)| key.clone()))?;
        let key = (group.clone(), user.clone());
        let subscription = match known {
            Some((_, known)) => Subscription { is_ending: expires == 0, ..known },
            None => Subscription {
                dialog: dialog.clone(),
                cseq: 0,
                is_ending: expires == 0,
                client: self.affiliations.clients.get(&key).cloned(),
                p_id: None,
            },
        };
        self.subscriptions.insert(key, subscription);
        self.notify_subscriber(&user, &group);
        Ok(Response { expires: Some(expires), ..Response::ok() })
    }

    /// The checks that the two requests share.
    fn check_interest(
        &self,
        request: &Incoming,
        interest: &PresenceRequest,
        known: Option<(GroupId, UserId)>,
    ) -> Result<(UserId, GroupId, u32), Refusal> {
        if !interest.is_presence {
            return Err(Refusal::BadEvent);
        }
        let expires = interest
            .expires
            .filter(|&seconds| seconds == 0 || seconds == MAX_EXPIRES)
            .ok_or(Refusal::IntervalTooBrief)?;
        if let Some((group, user)) = known {
            return Ok((user, group, expires));
        }
        let presence = interest.presence.clone().unwrap_or_default();
        let missing = |name| {
            Refusal::Unreadable(request.bodies.clone().err().unwrap_or(Unreadable::Missing(name)))
        };
        let group =
            group(request).or(presence.group).ok_or_else(|| missing("mcptt-request-uri"))?;
        let named =
            request.bodies.as_ref().ok().and_then(|bodies| bodies.info.calling_user.clone());
        let user = named
            .or(presence.user)
            .or_else(|| sender(request))
            .ok_or_else(|| missing("mcptt-calling-user-id"))?;
        let is_ours =
            self.directory.groups.get(&group).is_some_and(|group| group.controller.is_none());
        (is_ours && self.may_affiliate(&user, &group))
            .then_some((user, group, expires))
            .ok_or(Refusal::Unauthorised)
    }

    pub(crate) fn notify_subscriber(&mut self, user: &UserId, group: &GroupId) {
        if let Some(subscription) = self.subscriptions.get(&(group.clone(), user.clone())) {
            self.records.push(Record::Subscription(
                group.clone(),
                user.clone(),
                Some(subscription.clone().into()),
            ));
            self.tell(
                Topic::affiliation(user, group),
                Purpose::Notify,
                None,
                Default::default(),
                [user.clone()],
            );
        }
    }

    /// A NOTIFY says what is true when it is sent, so a retry is never out of date.
    pub(crate) fn next_notify(&mut self, user: &UserId, group: &GroupId) -> Option<OutgoingMethod> {
        let is_affiliated = self.is_affiliated(user, group);
        let subscription = self.subscriptions.get_mut(&(group.clone(), user.clone()))?;
        subscription.cseq += 1;
        self.records.push(Record::Subscription(
            group.clone(),
            user.clone(),
            Some(subscription.clone().into()),
        ));
        let Subscription { dialog, cseq, is_ending, client, p_id } = subscription.clone();
        let presence = Presence {
            group: Some(group.clone()),
            user: Some(user.clone()),
            client: is_affiliated.then(|| client.unwrap_or_else(|| user.to_string())),
            expires: self.now.wall.checked_add(Duration::from_secs(MAX_EXPIRES.into())).ok(),
            p_id,
        };
        Some(OutgoingMethod::Notify {
            dialog,
            cseq,
            expires: if is_ending { 0 } else { MAX_EXPIRES },
            presence,
        })
    }

    /// RFC 6665 4.2.2: a NOTIFY that fails ends its subscription.
    pub(crate) fn take_answer_to_notify(&mut self, topic: &Topic, answer: &Settled) {
        let Topic { group, subject: Subject::Affiliation(user) } = topic else { return };
        let key = (group.clone(), user.clone());
        let is_over = match answer {
            Settled::Accepted => {
                self.subscriptions.get(&key).is_some_and(|subscription| subscription.is_ending)
            }
            Settled::Retrying(_) => false,
            Settled::Failed(_) => true,
        };
        if is_over {
            self.subscriptions.remove(&key);
            self.records.push(Record::Subscription(key.0, key.1, None));
        }
    }
}
