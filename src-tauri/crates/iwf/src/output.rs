//! What the IWF asks of the world.

use std::sync::Arc;

use mcptt::{
    Bodies, CallAction, GroupId, Identity, LegId, MessageTemplate, Outgoing, OutgoingMethod, Ports,
    Psi, UserId,
};

use crate::{
    Alert, AlertId, Criterion, Delivery, Emergency, EmergencySummary, Entry, Farewell, Located,
    MediaOrder, NoticeHead, NoticeId, Participation, Subscription, Summary, Ticket, Transmission,
    TransmissionId,
};

/// Commit the records as one transaction, and only then perform the effects.
#[derive(Debug, Default)]
pub struct Output {
    pub records: Vec<Record>,
    pub effects: Vec<Effect>,
}

/// A change to [`Stored`](crate::Stored) state, or a line of the timeline.
#[derive(Clone, Debug, PartialEq)]
pub enum Record {
    Alert(Box<Alert>),
    /// The alert has left the queue and nothing is owed about it, so no restart needs it.
    Archived(AlertId),
    Notice(NoticeHead),
    Deliveries(NoticeId, Vec<(UserId, Delivery)>),
    NoticeForgotten(NoticeId),
    Affiliated(GroupId, UserId),
    Deaffiliated(GroupId, UserId),
    Emergency(Box<Emergency>),
    Dialog(Box<Farewell>),
    DialogEnded(LegId),
    Participations(AlertId, Vec<(UserId, Participation)>),
    Positions(Vec<(UserId, Located)>),
    Criterion(Criterion),
    Subscription(GroupId, UserId, Option<Box<Subscription>>),
    Transmission(Box<Transmission>),
    TransmissionForgotten(TransmissionId),
    Timeline(Entry),
}

#[derive(Debug)]
pub enum Effect {
    Send(Box<Burst>),
    /// There is something new for the radio links to fetch.
    WakeLinks,
    /// Show this on every desk.
    Show(Arc<Summary>),
    ShowEmergency(Arc<EmergencySummary>),
    /// Report what comes of these to [`Iwf::call_event`](crate::Iwf::call_event).
    Call(Vec<CallAction>),
    Media(Ports, MediaOrder),
}

/// One message for many members. Report each outcome to [`Iwf::settle`](crate::Iwf::settle).
#[derive(Debug)]
pub struct Burst {
    pub round: Round,
    pub(crate) asserted_identity: Identity,
    pub(crate) form: OutgoingMethod,
    pub(crate) bodies: Arc<Bodies>,
    pub(crate) recipients: Vec<(Ticket, Psi)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Round {
    First,
    Retry,
}

impl Burst {
    /// The usual burst: one MESSAGE that names each member in turn.
    pub fn as_circular(&self) -> Option<MessageTemplate> {
        let is_usual =
            self.form == OutgoingMethod::Message && self.bodies.info.request_uri.is_none();
        is_usual.then(|| {
            MessageTemplate::new(self.asserted_identity.clone(), Bodies::clone(&self.bodies))
        })
    }

    /// Each member, with that member's server.
    pub fn into_recipients(self) -> impl Iterator<Item = (UserId, Psi, Ticket)> + Send {
        self.recipients.into_iter().map(|(ticket, server)| (ticket.member.clone(), server, ticket))
    }

    /// Builds each message only when it is asked for, since a burst may have thousands.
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
