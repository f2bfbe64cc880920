//! The IWF in the controlling role (112.1.3), for its own groups and for private calls.

pub(crate) mod affiliation;
pub(crate) mod alert_cancellation;
pub(crate) mod alert_notification;
pub(crate) mod emergency_cancellation;
pub(crate) mod group_call;
pub(crate) mod group_call_upgrade;
pub(crate) mod private_call;
pub(crate) mod private_call_upgrade;
pub(crate) mod private_emergency_cancellation;

use mcptt::{Bodies, GroupId, Incoming, Refusal, UserId};

use super::common::request;
use crate::context::{Context, Rejection};

/// A MESSAGE or an INVITE for a group of ours.
pub(crate) struct Request<'a> {
    message: &'a Incoming,
    sender: UserId,
    group: GroupId,
    bodies: &'a Bodies,
}

impl<'a> Request<'a> {
    pub fn read(cx: &Context, message: &'a Incoming) -> Result<Self, Rejection> {
        let (bodies, sender) = (request::bodies(message)?, request::sender(message)?);
        let group = request::target(message)?;
        let why = match cx.directory.groups.get(&group) {
            Some(known) if known.controller.is_none() => {
                return Ok(Self { message, sender, group, bodies });
            }
            None if cx.adhoc_members(&group).is_some() => {
                return Ok(Self { message, sender, group, bodies });
            }
            Some(_) => "another system controls the group",
            None => "the group is not in the directory",
        };
        Err(Rejection::new(Refusal::UnknownGroup, why))
    }

    /// Whose alert a cancel is for.
    fn owner(&self) -> &UserId {
        self.bodies.info.originated_by.as_ref().unwrap_or(&self.sender)
    }
}
