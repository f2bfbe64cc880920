//! 9.2.2.2: telling the controlling function that a radio has joined or left its group.

use mcptt::{GroupId, Identity, Info, MAX_EXPIRES, OutgoingMethod, Presence, UserId};

use super::client_id;
use crate::{
    Iwf, NoticeHead, Purpose, Subject, Topic, outbox::Settled, radio::RadioRequest, timeline::Event,
};

impl Iwf {
    /// Says whether there is another system to tell.
    pub(crate) fn publish(&mut self, user: &UserId, group: &GroupId, purpose: Purpose) -> bool {
        let Some(controller) =
            self.directory.groups.get(group).and_then(|group| group.controller.clone())
        else {
            return false;
        };
        let info = Info {
            request_uri: Some(group.clone().into()),
            calling_user: Some(user.clone()),
            ..Info::default()
        };
        self.tell(
            Topic::affiliation(user, group),
            purpose,
            None,
            info.into(),
            [Identity::from(controller).into()],
        );
        true
    }

    pub(crate) fn publication(request: &NoticeHead) -> OutgoingMethod {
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

    pub(super) fn take_answer_to_publish(&mut self, request: &NoticeHead, answer: Settled) {
        let Topic { group, subject: Subject::Affiliation(user) } = &request.topic else { return };
        let is_joining = request.purpose == Purpose::Affiliate;
        let refusal = match answer {
            Settled::Retrying(_) => return,
            Settled::Accepted => None,
            Settled::Failed(why) => Some(why),
        };
        match &refusal {
            None if is_joining && !self.is_affiliated(user, group) => self.affiliate(user, group),
            None => {}
            Some(why) => {
                let to = self.directory.group_name(group);
                self.log(
                    None,
                    Some(user.as_str()),
                    Event::Undelivered { of: request.purpose, to: &to, why },
                );
            }
        }
        self.tell_outcome(
            user,
            if is_joining { RadioRequest::Affiliate } else { RadioRequest::Deaffiliate },
            refusal,
        );
    }
}
