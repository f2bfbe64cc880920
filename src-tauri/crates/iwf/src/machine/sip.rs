//! Routes SIP outside calls. The Request-URI says which role, and the body says what.

use mcptt::{Incoming, Method, Outcome, Psi, Refusal, Response, UserList};

use super::Iwf;
use crate::{
    context::{Purpose, Rejection},
    delivery::Settled,
    procedures::{
        adhoc,
        common::{emergency_end, position, refused_alert, request},
        controlling::{
            affiliation, alert_cancellation,
            alert_notification::{self, MessageKind},
            emergency_cancellation,
        },
        participating,
    },
    state::{Population, Subject, Ticket, Topic},
};

pub(super) fn is_for(psi: &Psi, request: &Incoming) -> bool {
    request.request_uri.as_ref().is_some_and(|uri| psi.is_named_by(uri))
}

impl Iwf {
    /// Handles a request, and returns the response to send once the batch is committed.
    pub fn receive_message(&mut self, request: &Incoming) -> Response {
        let is_controlling = is_for(&self.config.controlling, request);
        self.note_sender(request);
        let handled = match &request.method {
            Method::Publish(headers) if is_controlling => self.run(|cx, s| {
                affiliation::receive_publish(
                    cx,
                    &mut s.affiliations,
                    &mut s.subscriptions,
                    request,
                    headers,
                )
            }),
            Method::Subscribe(headers, dialog) if is_controlling => self.run(|cx, s| {
                affiliation::receive_subscribe(cx, &mut s.subscriptions, request, headers, dialog)
            }),
            Method::Publish(_) | Method::Subscribe(..) => Err(Refusal::UnknownService),
            // Those of a call come through `call_event`.
            Method::Call => Err(Refusal::MethodNotAllowed),
            Method::Message | Method::Local => {
                Ok(self.route_message(request).unwrap_or_else(|rejection| {
                    self.show_refused(request, rejection.why);
                    *rejection.response
                }))
            }
        };
        handled.unwrap_or_else(Response::from)
    }

    /// The same for a MESSAGE that asks who meets an adhoc alert's criteria, or answers that.
    pub fn receive_user_list(&mut self, message: &Incoming, list: &UserList) -> Response {
        let handled = self.run(|cx, s| match list {
            UserList::Request if is_for(&cx.config.participating, message) => {
                let population =
                    Population::new(cx.config, cx.directory, &s.affiliations, &s.positions);
                adhoc::user_lists::receive_question(cx, &s.catalogue, &population, message)
            }
            UserList::Response(users) if is_for(&cx.config.controlling, message) => {
                adhoc::user_lists::receive_answer(cx, &mut s.adhoc, message, users)
            }
            _ => Err(Rejection::misaddressed()),
        });
        handled.unwrap_or_else(|rejection| *rejection.response)
    }

    fn route_message(&mut self, message: &Incoming) -> Result<Response, Rejection> {
        let is_controlling = is_for(&self.config.controlling, message);
        if !is_controlling && !is_for(&self.config.participating, message) {
            return Err(Rejection::misaddressed());
        }
        match self.run(|cx, _| position::receive_report(cx, message)) {
            Some(response) => Ok(response),
            None if is_controlling => self.route_to_controlling(message),
            None => self.route_to_participating(message),
        }
    }

    pub(super) fn route_to_participating(
        &mut self,
        message: &Incoming,
    ) -> Result<Response, Rejection> {
        self.run_with(|cx, s, l| {
            let receive = participating::notification::receive_message;
            receive(cx, &mut s.alerts, &mut s.emergencies, &s.adhoc, &l.transmissions, message)
        })
    }

    pub(super) fn route_to_controlling(
        &mut self,
        message: &Incoming,
    ) -> Result<Response, Rejection> {
        let adhoc_alert =
            adhoc::call::as_adhoc_alert(&self.state.adhoc, &self.state.alerts, message);
        let message = adhoc_alert.as_ref().unwrap_or(message);
        self.run(|cx, s| {
            let alerts = &mut s.alerts;
            match alert_notification::admit(cx, alerts, &s.adhoc, message)? {
                MessageKind::Receipt => Ok(Response::ok()),
                MessageKind::Alert => {
                    alert_notification::raise(cx, alerts, &mut s.affiliations, message)
                }
                MessageKind::AlertCancel => {
                    alert_cancellation::receive(cx, alerts, &mut s.emergencies, message)
                }
                MessageKind::End(of) => {
                    emergency_cancellation::receive(cx, &mut s.emergencies, message, of)
                }
                MessageKind::AdhocAlert => {
                    adhoc::origination::raise(cx, alerts, &s.adhoc, &s.catalogue, message)
                }
                MessageKind::AdhocCancel => {
                    adhoc::cancellation::receive(cx, alerts, &mut s.adhoc, message)
                }
            }
        })
    }

    /// A request from a user shows that they can be reached, and names one of their clients.
    pub(super) fn note_sender(&mut self, request: &Incoming) {
        let Some((user, client)) =
            request::client(request).filter(|(user, _)| self.directory.users.contains_key(user))
        else {
            return;
        };
        client.iter().for_each(|client| self.state.clients.note(&user, client));
        // A location report is taken with its position.
        if request::info(request).is_none_or(|info| info.has_indication())
            || request.method != Method::Message
        {
            self.sign_of_life(&user);
        }
    }

    /// Puts a refused request in the queue, if it may be a call for help.
    pub fn show_refused(&mut self, request: &Incoming, why: String) {
        self.run(|cx, s| {
            refused_alert::show_received(cx, &mut s.alerts, &s.emergencies, request, why)
        });
    }

    /// Takes the outcome of a request from a [`FanOut`](crate::FanOut).
    pub fn settle(&mut self, ticket: Ticket, outcome: &Outcome) {
        let Some((request, answer)) = self.deliver(|sender| sender.settle(ticket, outcome)) else {
            return;
        };
        let Topic { group, subject } = request.topic.clone();
        self.run(|cx, s| match (request.purpose, request.alert, subject, answer) {
            // A radio's private alert is asked of the other user.
            (Purpose::AlertRequest | Purpose::Raise, Some(id), _, answer) => {
                participating::alert_origination::receive_response(cx, &mut s.alerts, id, answer);
            }
            (Purpose::CancelRequest, Some(id), _, answer) => {
                participating::alert_cancellation::receive_response(cx, &mut s.alerts, id, answer);
            }
            (Purpose::EndRequest, _, _, Settled::Failed(why)) => {
                emergency_end::fail(cx, &mut s.emergencies, &(&group).into(), &why);
            }
            (Purpose::Notify, _, Subject::Affiliation(user), answer) => {
                affiliation::receive_notify_response(&mut s.subscriptions, (group, user), &answer);
            }
            (purpose, _, Subject::Affiliation(user), answer) => {
                participating::affiliation::receive_response(cx, &user, &group, purpose, answer);
            }
            _ => {}
        });
    }

    /// The core answers again, so there is no reason to wait for the back-off.
    pub fn retry_now(&mut self) {
        self.layers.outbox.retry_now();
    }
}
