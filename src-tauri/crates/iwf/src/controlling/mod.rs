//! The IWF in the controlling role (112.1.3), one file for each procedure.

mod affiliation_signalling;
mod alert_cancellation;
mod alert_notification;
mod authorisation;
mod call_setup;
mod emergency_cancellation;
mod group_priority;
mod private_cancellation;
mod private_upgrade;
mod refused;

pub use affiliation_signalling::Subscription;
pub(crate) use alert_cancellation::Cancel;
use mcptt::{Bodies, GroupId, Incoming, Info, Method, Refusal, Response, Unreadable, UserId};

use crate::{AlertId, Condition, Iwf, Purpose, Topic};

/// Past this many owed messages, a new alert would only delay those already accepted.
const MAX_OWED: usize = 2_000_000;

/// A "SIP MESSAGE request for emergency notification", or an INVITE, whose sender and group are known.
pub(crate) struct Request<'a> {
    message: &'a Incoming,
    sender: UserId,
    group: GroupId,
    bodies: &'a Bodies,
}

/// A refusal, with the reason in a dispatcher's words.
pub(crate) struct Rejection {
    pub response: Box<Response>,
    pub why: String,
}

impl Rejection {
    pub fn new(response: impl Into<Response>, why: impl Into<String>) -> Self {
        Self { response: Box::new(response.into()), why: why.into() }
    }
}

impl From<Unreadable> for Rejection {
    fn from(cause: Unreadable) -> Self {
        let why = format!("the message cannot be read ({cause})");
        Self::new(Refusal::Unreadable(cause), why)
    }
}

impl Iwf {
    /// 112.1.3.1, whose first two steps are those of 12.1A.3.1 too.
    pub(crate) fn emergency_notification(
        &mut self,
        message: &Incoming,
    ) -> Result<Response, Rejection> {
        // 1) By the NOTE, only what would add to the load is turned away: a cancel relieves it.
        if self.would_overload(message) {
            return Err(Rejection::new(Refusal::Congested, "too many alerts are open"));
        }
        // 2)
        if !message.accepts_mcptt {
            let why = "the message is not marked as MCPTT (Accept-Contact)";
            return Err(Rejection::new(Refusal::NotMcptt, why));
        }

        let bodies @ Bodies { info, .. } = message.bodies.as_ref().map_err(Clone::clone)?;
        if info.is_receipt() {
            return Ok(Response::ok());
        }
        let is_adhoc_group =
            |group| !self.directory.groups.contains_key(&group) && self.adhoc.knows(&group);
        match (info.adhoc_alert, info.alert) {
            (Some(true), _) => return self.raise_adhoc_alert(message, bodies),
            (Some(false), None) => return self.cancel_adhoc_alert(message, bodies),
            (_, Some(false)) if group(message).is_some_and(is_adhoc_group) => {
                return self.cancel_adhoc_alert(message, bodies);
            }
            _ => {}
        }
        let request = self.read_request(message)?;
        match (info.alert, info.emergency) {
            // 3)
            (Some(false), _) => Ok(self.cancel_alert_for_user(&request)),
            // 4)
            (Some(true), _) => self.raise_alert(&request),
            (None, Some(false)) => Ok(self.end_condition_for_user(&request, Condition::Emergency)),
            (None, None) if info.imminent_peril == Some(false) => {
                Ok(self.end_condition_for_user(&request, Condition::ImminentPeril))
            }
            (None, _) => Err(Unreadable::Missing("alert-ind").into()),
        }
    }

    fn read_request<'a>(&self, message: &'a Incoming) -> Result<Request<'a>, Rejection> {
        let bodies = message.bodies.as_ref().map_err(Clone::clone)?;
        let sender = sender(message).ok_or(Unreadable::Missing("mcptt-calling-user-id"))?;
        let group = group(message).ok_or(Unreadable::Missing("mcptt-request-uri"))?;
        match self.directory.groups.get(&group) {
            Some(known) if known.controller.is_none() => {
                Ok(Request { message, sender, group, bodies })
            }
            Some(_) => {
                Err(Rejection::new(Refusal::UnknownGroup, "another system controls the group"))
            }
            None => Err(Rejection::new(Refusal::UnknownGroup, "the group is not in the directory")),
        }
    }

    pub(crate) fn is_congested(&self) -> bool {
        self.alerts.active_count() >= self.settings.max_alerts
            || self.outbox.owed_count() >= MAX_OWED
    }

    fn would_overload(&self, message: &Incoming) -> bool {
        let is_open = |(user, group)| self.alerts.active(&user, &group).is_some();
        match info(message).filter(|info| !info.is_receipt()) {
            Some(Info { adhoc_alert: Some(true), .. }) => {
                (self.is_congested() || self.adhoc.is_full())
                    && self.repeated_adhoc_alert(message).is_none()
            }
            Some(Info { alert: Some(true), .. }) => {
                self.is_congested() && !sender(message).zip(group(message)).is_some_and(is_open)
            }
            _ => false,
        }
    }

    /// 106.3.3.1.20: a receipt to the requester, carrying the client ID of the request.
    fn send_receipt(
        &mut self,
        request: &Request<'_>,
        topic: Topic,
        alert: Option<AlertId>,
        says: Info,
    ) {
        let receipt = Info {
            calling_group: Some(request.group.clone()),
            client_id: request.bodies.info.client_id.clone(),
            ..says
        };
        self.tell_receipt(request.message, topic, alert, receipt);
    }

    pub(crate) fn tell_receipt(
        &mut self,
        request: &Incoming,
        topic: Topic,
        alert: Option<AlertId>,
        receipt: Info,
    ) {
        if request.method != Method::Local {
            self.tell(topic, Purpose::Receipt, alert, receipt.into(), sender(request));
        }
    }
}

fn info(message: &Incoming) -> Option<&Info> {
    message.bodies.as_ref().ok().map(|bodies| &bodies.info)
}

pub(crate) fn sender(message: &Incoming) -> Option<UserId> {
    let calling_user = info(message).and_then(|info| info.calling_user.as_ref());
    calling_user.or(message.asserted_identity.as_ref()).cloned()
}

pub(crate) fn group(message: &Incoming) -> Option<GroupId> {
    info(message)?.request_uri.clone().map(GroupId::from)
}
