//! 12.1.3.3: ending a group's in-progress emergency, and leaving its alerts alone.

use mcptt::{Info, Refusal, Response};

use super::Request;
use crate::{Condition, Iwf, Right, Topic, closing::Canceller};

impl Iwf {
    /// An imminent peril is ended in the same way (ours).
    pub(super) fn end_condition_for_user(
        &mut self,
        request: &Request<'_>,
        condition: Condition,
    ) -> Response {
        let Request { sender, group, .. } = request;
        let is_authorised = match condition {
            Condition::ImminentPeril => self.directory.allows(sender, Right::ImminentPeril),
            _ => self.may_end_emergency(sender, group),
        };
        if !is_authorised {
            return Response::from(Refusal::Unauthorised).with(condition.indication(Some(true)));
        }
        if self.condition_of(&group.into()) == condition {
            self.end_condition(group, Canceller::User(sender));
        }
        let says = Info { emergency_received: Some(true), ..condition.indication(Some(false)) };
        self.send_receipt(request, Topic::condition(condition, group), None, says);
        Response::ok()
    }
}
