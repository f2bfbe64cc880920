//! The far ends of calls.

use std::collections::BTreeMap;

use mcptt::*;

use crate::world::*;

/// The dialog that each name has in each place: `north`, `central` or `private`.
#[derive(Default)]
pub struct Phones {
    pub dialogs: BTreeMap<(String, String), Dialog>,
    count: u32,
}

pub fn sdp() -> Sdp {
    let address = ([127, 0, 0, 1], 9).into();
    Sdp::offer(Ports { speech: address, floor: address }, None)
}

/// Whom a request of the IWF is for, and in which place.
pub fn far_end(request: &LegRequest) -> (String, String) {
    match (&request.to, request.bodies.as_ref().map(|bodies| &bodies.info)) {
        (Addressee::Dialog(dialog), _) => (dialog.target.clone(), dialog.remote.clone()),
        (Addressee::Service(_), info) => {
            let (info, name) =
                (info.unwrap(), info.unwrap().request_uri.as_ref().unwrap().to_string());
            let place = match (&info.calling_group, info.session_type) {
                (Some(group), _) => group.to_string(),
                (None, Some(SessionType::Private)) => "private".into(),
                (None, _) => name.clone(),
            };
            (name, place)
        }
    }
}

impl Phones {
    fn dialog(&mut self, (name, place): &(String, String)) -> Dialog {
        self.count += 1;
        let (call_id, local) = (self.count.to_string(), "<sip:iwf>;tag=1".into());
        Dialog { call_id, local, remote: place.clone(), target: name.clone(), ..Dialog::default() }
    }

    /// Within the dialog if there is one. A private call is to the radio `r`.
    pub fn request(
        &mut self,
        method: CallMethod,
        name: &str,
        place: &str,
        info: Info,
    ) -> CallRequest {
        let key = (name.to_owned(), place.to_owned());
        let (new, known) = (self.dialog(&key), self.dialogs.get(&key).cloned());
        let is_private = place == "private";
        let session_type = if is_private { Some(SessionType::Private) } else { info.session_type };
        let info = Info {
            session_type,
            calling_user: Some(user(name)),
            request_uri: Some(group().into()),
            ..info
        };
        CallRequest {
            id: RequestId(self.count.into()),
            method,
            is_in_dialog: known.is_some(),
            has_contact: false,
            dialog: known.unwrap_or(new),
            cseq: self.count,
            supports_timer: true,
            session_expires: None,
            sdp: Some(Ok(sdp())),
            listed: is_private.then(|| user("r").into()),
            message: Incoming {
                method: Method::Call,
                transaction: format!("call {}", self.count),
                request_uri: "sip:controlling@iwf".parse().ok(),
                accepts_mcptt: true,
                asserted_identity: None,
                from: None,
                bodies: Ok(info.into()),
            },
        }
    }

    pub fn keep(&mut self, dialog: &Dialog) {
        self.dialogs.insert((dialog.target.clone(), dialog.remote.clone()), dialog.clone());
    }

    pub fn has_hung_up(&self, request: &LegRequest) -> bool {
        matches!(&request.to, Addressee::Dialog(dialog) if self.dialogs.get(&far_end(request)) != Some(dialog))
    }

    pub fn accept(&mut self, request: &LegRequest) -> CallAnswer {
        let dialog = match &request.to {
            Addressee::Dialog(dialog) => dialog.clone(),
            Addressee::Service(_) => {
                let dialog = self.dialog(&far_end(request));
                self.keep(&dialog);
                dialog
            }
        };
        if request.method == CallMethod::Bye {
            self.dialogs.retain(|_, known| *known != dialog);
        }
        let dialog = Some(dialog).filter(|_| request.method == CallMethod::Invite);
        CallAnswer { sdp: dialog.as_ref().map(|_| sdp()), dialog, ..Outcome::Accepted.into() }
    }
}

impl World {
    pub fn call_event(&mut self, event: CallEvent) {
        self.act(|iwf| iwf.call_event(event));
    }

    /// Joins the group's call, and acknowledges the 200.
    pub fn join(
        &mut self,
        phones: &mut Phones,
        name: &str,
        info: Info,
        change: impl FnOnce(&mut CallRequest),
    ) -> CallResponse {
        let mut request = phones.request(
            CallMethod::Invite,
            name,
            "north",
            Info { session_type: Some(SessionType::Chat), ..info },
        );
        change(&mut request);
        phones.keep(&request.dialog);
        self.call_event(CallEvent::Requested(request.clone().into()));
        let Some(CallAction::Respond(_, response)) = self.call_actions.pop_front() else {
            panic!("no response")
        };
        self.call_event(CallEvent::Acknowledged(request.id));
        *response
    }

    /// Runs timers until a request is sent in a call.
    pub fn next_in_call(&mut self) -> (LegId, LegRequest) {
        loop {
            match self.call_actions.pop_front() {
                Some(CallAction::Send(leg, request)) => return (leg, *request),
                Some(_) => {}
                None => self.wait(self.iwf.next_timer().unwrap() - self.now.uptime),
            }
        }
    }
}
