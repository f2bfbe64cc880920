//! Writing each request at the moment that it leaves, and choosing its carrier.

use std::{collections::BTreeMap, mem, sync::Arc, time::Duration};

use foldhash::HashMap;
use mcptt::{
    Bodies, GroupId, LegId, MAX_EXPIRES, OutgoingMethod, Presence, SessionType, UserId, UserList,
};

use super::{
    Sender,
    emergencies::stated_in,
    fan_out::{Attempt, FanOut},
    in_call::Carrier,
    notice::{NoticeHead, NoticeId, Progress},
    outbox::InFlight,
};
use crate::{
    context::Purpose,
    state::{Subject, Subscription, Ticket, Topic, client_id},
};

/// The requests of one turn that go by MESSAGE, by whether they state the group's condition too.
type Messages = BTreeMap<(Attempt, NoticeId, bool), (Arc<NoticeHead>, Vec<Ticket>)>;

impl Sender<'_, '_> {
    /// Sends all that may go now. What goes in a call is given to its leg, and the rest is returned.
    pub fn send(&mut self) -> Vec<FanOut> {
        self.take_due_retries();
        let legs = self.state.calls.ready_legs();
        self.release_held_by(&legs);
        let (mut messages, mut written) = (Messages::new(), HashMap::default());
        while !self.outbox.ready.is_empty() {
            let mut ready = mem::take(&mut self.outbox.ready);
            // An alert goes first, so that it can take the group's condition with it.
            ready.sort_by_key(|(_, ticket)| !matches!(ticket.topic.subject, Subject::Alert(_)));
            for (attempt, ticket) in ready {
                self.send_one(attempt, ticket, &mut written, &mut messages);
            }
        }
        legs.into_iter().for_each(|leg| self.follow_leg(leg));
        messages
            .into_iter()
            .filter_map(|((attempt, ..), (head, to))| self.fan_out(attempt, &head, to))
            .collect()
    }

    fn send_one(
        &mut self,
        attempt: Attempt,
        ticket: Ticket,
        written: &mut HashMap<NoticeId, Arc<NoticeHead>>,
        messages: &mut Messages,
    ) -> Option<()> {
        let id = self.next_notice(&ticket)?;
        let mut head = match written.get(&id) {
            Some(head) => Arc::clone(head),
            None => Arc::clone(written.entry(id).or_insert(self.write(id)?.into())),
        };
        let companion = self.companion(&head, &ticket.member);
        let leg = match self.carrier(&ticket, &head, companion.is_some()) {
            Carrier::Wait => return None,
            Carrier::Leg(leg) => Some(leg),
            Carrier::Message => None,
        };
        let topic = companion.as_ref().map(|(other, _)| other.topic.clone());
        self.mark_in_flight(&ticket, Arc::clone(&head), topic, leg);
        if let Some((other, statement)) = &companion {
            self.mark_in_flight(other, Arc::clone(statement), None, leg);
        }
        let with_condition = |head: &NoticeHead| {
            let mut bodies = Bodies::clone(&head.bodies);
            bodies.info.emergency = companion
                .as_ref()
                .and_then(|(_, it)| it.bodies.info.emergency)
                .or(bodies.info.emergency);
            Arc::new(NoticeHead { bodies: bodies.into(), ..head.clone() })
        };
        if let Some(leg) = leg {
            self.send_in_call(leg, ticket, &with_condition(&head));
            return Some(());
        }
        if self.is_private(&head) && head.bodies.info.session_type.is_none() {
            head = self.mark_as_private(&head);
        }
        let entry = messages.entry((attempt, id, companion.is_some()));
        entry.or_insert_with(|| (with_condition(&head), Vec::new())).1.push(ticket);
        Some(())
    }

    /// What this recipient is to be sent now on this topic. Forgets the pair if nothing is outstanding.
    fn next_notice(&mut self, ticket: &Ticket) -> Option<NoticeId> {
        let member = &ticket.member;
        let entry =
            self.outbox.outstanding.get(ticket).filter(|entry| entry.in_flight.is_none())?;
        if entry.owed.is_none() && entry.receipts.is_empty() {
            self.outbox.outstanding.remove(ticket);
            if ticket.topic.subject == Subject::Emergency {
                let topic = Topic { subject: Subject::ImminentPeril, ..ticket.topic.clone() };
                self.outbox.ready.push((Attempt::First, Ticket { topic, member: member.clone() }));
            }
            return None;
        }
        if entry.is_backing_off {
            return None;
        }
        // A handset in an emergency ignores an imminent peril, so that waits for the emergency's end.
        if ticket.topic.subject == Subject::ImminentPeril
            && self.outbox.outstanding.contains_key(&Ticket {
                topic: Topic::emergency(&ticket.topic.group),
                member: member.clone(),
            })
        {
            return None;
        }
        // One client that fails must not keep the others from their turn.
        let failures = |&id: &NoticeId| self.outbox.delivery(id, member).map(|it| it.failures);
        let id = match entry.owed {
            Some(owed) if entry.receipts.is_empty() => owed,
            owed => entry.receipts.iter().copied().chain(owed).min_by_key(failures)?,
        };
        let head = &self.outbox.get(id)?.head;
        match head.purpose {
            Purpose::Receipt if !self.is_receipt_true(head) => self.drop_receipt(id, member, None),
            Purpose::Release | Purpose::CancelRequest | Purpose::EmergencyEnd
                if self.is_contradicted(head) =>
            {
                let is_end = head.purpose == Purpose::EmergencyEnd;
                self.outbox.close(id, member, Progress::Withdrawn);
                if is_end {
                    self.defer_end(&ticket.topic.group, member);
                }
            }
            _ => return Some(id),
        }
        None
    }

    /// A cancel or an end that belongs to no alert or emergency is not followed, so it is checked here.
    fn is_contradicted(&self, head: &NoticeHead) -> bool {
        match stated_in(&head.bodies.info) {
            Some(said) => !self.is_true(&head.topic.group, said),
            None => head.alert.is_none() && self.standing_alert(&head.topic).is_some(),
        }
    }

    /// The notice with the newest position, and without what it says of the group if that has changed.
    fn write(&self, id: NoticeId) -> Option<NoticeHead> {
        let mut head = self.outbox.get(id)?.head.clone();
        let alert = head.alert.and_then(|alert| self.state.alerts.get(alert));
        if let Some(alert) = alert.filter(|_| head.purpose.is_call_for_help()) {
            let location = self.location_of(alert, head.bodies.location.clone());
            Arc::make_mut(&mut head.bodies).location = location;
        }
        if self.raise_contradicted_by(&head).is_some() {
            let info = &mut Arc::make_mut(&mut head.bodies).info;
            (info.alert, info.originated_by) = (None, None);
        }
        let said = stated_in(&head.bodies.info).filter(|_| head.purpose == Purpose::Receipt);
        if said.is_some_and(|said| !self.is_true(&head.topic.group, said)) {
            Arc::make_mut(&mut head.bodies).info.emergency = None;
        }
        Some(head)
    }

    /// The same user's emergency goes with their alert, and its end with their cancel, if it is owed too.
    fn companion(&self, head: &NoticeHead, member: &UserId) -> Option<(Ticket, Arc<NoticeHead>)> {
        let purpose = match (head.purpose, &head.topic.subject) {
            (Purpose::Raise, Subject::Alert(_)) => Purpose::EmergencyBegin,
            (Purpose::Cancel, Subject::Alert(_)) => Purpose::EmergencyEnd,
            _ => return None,
        };
        self.state.emergencies.iter().next()?;
        let ticket = Ticket { topic: Topic::emergency(&head.topic.group), member: member.clone() };
        let owed = self
            .outbox
            .outstanding
            .get(&ticket)
            .filter(|it| it.in_flight.is_none() && !it.is_late)?
            .owed?;
        let other = &self.outbox.get(owed)?.head;
        let user = head
            .bodies
            .info
            .calling_user
            .as_ref()
            .filter(|&it| *it != self.cx.config.dispatcher)?;
        let is_same_user = other.bodies.info.calling_user.as_ref() == Some(user);
        let goes = other.purpose == purpose && is_same_user && !self.is_contradicted(other);
        goes.then(|| (ticket, other.clone().into()))
    }

    fn mark_in_flight(
        &mut self,
        ticket: &Ticket,
        head: Arc<NoticeHead>,
        companion: Option<Topic>,
        leg: Option<LegId>,
    ) {
        if let Some(entry) = self.outbox.outstanding.get_mut(ticket) {
            entry.in_flight = Some(InFlight { head, is_outdated: false, companion, leg });
            (entry.is_backing_off, entry.call_limit) = (false, None);
        }
    }

    pub(super) fn is_private(&self, head: &NoticeHead) -> bool {
        matches!(head.purpose, Purpose::Raise | Purpose::Cancel)
            && head.bodies.info.calling_group.is_none()
    }

    /// A MESSAGE must say that the alert is private. Storing that has its cancel go by MESSAGE too.
    fn mark_as_private(&mut self, head: &NoticeHead) -> Arc<NoticeHead> {
        let mut bodies = Bodies::clone(&head.bodies);
        bodies.info.session_type = Some(SessionType::Private);
        self.outbox.rewrite(head.id, bodies.clone());
        Arc::new(NoticeHead { bodies: bodies.into(), ..head.clone() })
    }

    fn fan_out(
        &mut self,
        round: Attempt,
        head: &NoticeHead,
        tickets: Vec<Ticket>,
    ) -> Option<FanOut> {
        let form = match head.purpose {
            Purpose::Affiliate | Purpose::Deaffiliate => publication(head),
            Purpose::Notify => self.next_notify(&tickets.first()?.member, &head.topic.group),
            _ => OutgoingMethod::Message,
        };
        // A request to a controlling function is from the user, and that function is its recipient.
        let requester = head.bodies.info.calling_user.clone().filter(|_| head.purpose.is_request());
        let (config, user_list, mut bodies) =
            (self.cx.config, head.user_list(), head.bodies.clone());
        let is_for_a_function = requester.is_some() || user_list.is_some();
        let with_server = |ticket: Ticket| {
            let function = is_for_a_function.then(|| ticket.member.as_str().parse().ok()).flatten();
            let server = function.unwrap_or_else(|| {
                self.state.adhoc.server_of(&ticket.member, self.cx.directory, config)
            });
            (ticket, server)
        };
        let mut own = &config.controlling;
        if let Some(UserList::Response(_)) = user_list {
            (own, Arc::make_mut(&mut bodies).info.participants) = (&config.participating, None);
        }
        Some(FanOut {
            round,
            recipients: tickets.into_iter().map(with_server).collect(),
            asserted_identity: requester.map_or_else(|| own.clone().into(), Into::into),
            bodies,
            form,
            user_list,
        })
    }

    fn next_notify(&mut self, user: &UserId, group: &GroupId) -> OutgoingMethod {
        let is_affiliated = self.state.affiliations.include(self.cx.directory, user, group);
        let subscription = self.state.subscriptions.edit(&(group.clone(), user.clone()));
        let Some(Subscription { dialog, cseq, is_ending, client, p_id }) = subscription else {
            return OutgoingMethod::Message;
        };
        *cseq += 1;
        let presence = Presence {
            group: Some(group.clone()),
            user: Some(user.clone()),
            client: is_affiliated.then(|| client.clone().unwrap_or_else(|| user.to_string())),
            expires: self.cx.now.wall.checked_add(Duration::from_secs(MAX_EXPIRES.into())).ok(),
            p_id: p_id.clone(),
        };
        let expires = if *is_ending { 0 } else { MAX_EXPIRES };
        OutgoingMethod::Notify { dialog: dialog.clone(), cseq: *cseq, expires, presence }
    }
}

fn publication(request: &NoticeHead) -> OutgoingMethod {
    let (user, is_joining) =
        (request.bodies.info.calling_user.clone(), request.purpose == Purpose::Affiliate);
    let presence = Presence {
        group: Some(request.topic.group.clone()),
        client: user.as_ref().filter(|_| is_joining).map(client_id),
        user,
        expires: None,
        p_id: Some(request.id.0.to_string()),
    };
    OutgoingMethod::Publish { expires: if is_joining { MAX_EXPIRES } else { 0 }, presence }
}
