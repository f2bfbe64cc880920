//! One request for many recipients.

use std::sync::Arc;

use mcptt::{Bodies, Identity, MessageTemplate, Outgoing, OutgoingMethod, Psi, UserId, UserList};

use crate::state::Ticket;

/// Report each outcome to [`Iwf::settle`](crate::Iwf::settle).
#[derive(Debug)]
pub struct FanOut {
    pub round: Attempt,
    pub(crate) asserted_identity: Identity,
    pub(crate) form: OutgoingMethod,
    pub(crate) bodies: Arc<Bodies>,
    pub(crate) user_list: Option<UserList>,
    pub(crate) recipients: Vec<(Ticket, Psi)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Attempt {
    First,
    Retry,
}

impl FanOut {
    /// The usual fan_out: one MESSAGE that names each member in turn.
    pub fn as_template(&self) -> Option<MessageTemplate> {
        let is_usual =
            self.form == OutgoingMethod::Message && self.bodies.info.request_uri.is_none();
        is_usual.then(|| {
            MessageTemplate::new(self.asserted_identity.clone(), Bodies::clone(&self.bodies))
        })
    }

    /// What each message says beyond its bodies, if it asks for users or names some.
    pub fn user_list(&self) -> Option<&UserList> {
        self.user_list.as_ref()
    }

    /// Each member, with that member's server.
    pub fn into_recipients(self) -> impl Iterator<Item = (UserId, Psi, Ticket)> + Send {
        self.recipients.into_iter().map(|(ticket, server)| (ticket.member.clone(), server, ticket))
    }

    /// Builds each message only when it is asked for, since a fan_out may have thousands.
    pub fn into_messages(self) -> impl Iterator<Item = (Ticket, Outgoing)> + Send {
        self.recipients.into_iter().map(move |(ticket, server)| {
            let mut bodies = Bodies::clone(&self.bodies);
            // 6.3.3.1.11, 6.3.3.1.20: addressed to the member's server, and naming the member.
            bodies.info.request_uri.get_or_insert_with(|| ticket.member.clone().into());
            let asserted_identity = self.asserted_identity.clone();
            (ticket, Outgoing { to: server, asserted_identity, bodies, form: self.form.clone() })
        })
    }
}
