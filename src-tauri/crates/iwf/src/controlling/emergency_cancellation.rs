//! 12.1.3.3: ending a group's in-progress emergency, and leaving its alerts alone.

use mcptt::{Info, Refusal, Response};

use super::Request;
use crate::{Iwf, Topic, emergency::Canceller};

impl Iwf {
    pub(super) fn end_emergency_for_user(&mut self, request: &Request<'_>) -> Response {
        let Request { sender, group, .. } = request;
        if !self.may_end_emergency(sender, group) {
            let says = Info { emergency: Some(true), ..Info::default() };
            return Response::from(Refusal::Unauthorised).with(says);
        }
        if self.is_in_emergency(group) {
            self.clear_emergency(group, Canceller::User(sender));
            self.notify_emergency_ended(group, Canceller::User(sender));
        }
        let says =
            Info { emergency: Some(false), emergency_received: Some(true), ..Info::default() };
        self.send_receipt(request, Topic::emergency(group), None, says);
        Response::ok()
    }
}
