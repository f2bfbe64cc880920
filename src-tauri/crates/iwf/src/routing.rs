//! Which procedure a SIP request is for. The Request-URI says which role, and the body says what.

use mcptt::{Incoming, Method, Psi, Refusal, Response};

use crate::{Iwf, controlling::Rejection};

impl Iwf {
    /// Handles a request, and returns the response to send once the output is committed.
    pub fn receive_message(&mut self, request: &Incoming) -> Response {
        let names =
            |psi: &Psi| request.request_uri.as_ref().is_some_and(|uri| psi.is_named_by(uri));
        let is_controlling = names(&self.settings.controlling);
        let is_ours = is_controlling || names(&self.settings.participating);

        let handled = match &request.method {
            Method::Publish(interest) if is_controlling => self.take_publish(request, interest),
            Method::Subscribe(interest, dialog) if is_controlling => {
                self.take_subscribe(request, interest, dialog)
            }
            Method::Publish(_) | Method::Subscribe(..) => Err(Refusal::UnknownService),
            // Those of a call come through `call_event`.
            Method::Call => Err(Refusal::MethodNotAllowed),
            Method::Message | Method::Local => {
                let handled = match is_ours.then(|| self.take_location_report(request)) {
                    Some(Some(response)) => Ok(response),
                    Some(None) if is_controlling => self.emergency_notification(request),
                    Some(None) => self.terminate(request),
                    None => Err(Rejection::new(
                        Refusal::UnknownService,
                        "it was not addressed to this system",
                    )),
                };
                Ok(handled.unwrap_or_else(|rejection| {
                    self.show_refused(request, rejection.why);
                    *rejection.response
                }))
            }
        };
        handled.unwrap_or_else(Response::from)
    }
}
