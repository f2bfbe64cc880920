//! 9.2.2.2: the response to the PUBLISH which says that a radio has joined or left a group.

use mcptt::{GroupId, UserId};

use crate::{
    context::{Context, Message, Purpose},
    delivery::Settled,
    state::{Event, RadioRequest},
};

pub(crate) fn receive_response(
    cx: &mut Context,
    user: &UserId,
    group: &GroupId,
    purpose: Purpose,
    answer: Settled,
) {
    let is_joining = purpose == Purpose::Affiliate;
    let refusal = match answer {
        Settled::Retrying(_) => return,
        Settled::Accepted => None,
        Settled::Failed(why) => Some(why),
    };
    if let Some(why) = &refusal {
        let to = &cx.directory.group_name(group);
        cx.log(None, Some(user.as_str()), Event::Undelivered { what: purpose.noun(), to, why });
    } else if is_joining {
        cx.send(Message::CompleteAffiliation(user.clone(), group.clone()));
    }
    let request = if is_joining { RadioRequest::Affiliate } else { RadioRequest::Deaffiliate };
    cx.send_outcome(user, request, refusal);
}
