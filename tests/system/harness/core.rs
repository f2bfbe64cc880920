//! A mock SIP core and the members' participating functions. It accepts every request by default.

use std::{
    collections::{HashMap, HashSet},
    net::SocketAddr,
    sync::Arc,
};

use drill::{Leg, Message, Reaction, Response, System};
use mcptt::UserList;
use parking_lot::Mutex;

use super::*;

#[derive(Default)]
struct Inbox {
    address: Option<SocketAddr>,
    messages: Vec<Message>,
    /// The MESSAGEs among them that were answered with 200.
    accepted: Vec<Message>,
    /// Questions for users and their answers, which are kept apart from the other messages.
    user_lists: Vec<(Message, UserList)>,
    /// By member, by "core" for OPTIONS, or by "user lists".
    reactions: HashMap<String, Reaction>,
    phones: HashMap<String, Arc<Phone>>,
    /// The INVITEs that have had a final response, by Call-ID and CSeq number.
    awaiting_ack: HashSet<String>,
}

impl Inbox {
    fn phone(&mut self, name: &str) -> Arc<Phone> {
        let new = || Arc::new(Phone::new(name, self.address.unwrap()));
        Arc::clone(self.phones.entry(name.into()).or_insert_with(new))
    }

    fn react(&mut self, message: &Message) -> Reaction {
        if message.method == "ACK" {
            self.awaiting_ack.remove(&invite_of(message));
            return Reaction::Ignore;
        }
        if let Some(list) = UserList::find(&message.header("Content-Type").concat(), &message.body)
        {
            self.user_lists.push((message.clone(), list));
            return self.reactions.get("user lists").cloned().unwrap_or(Reaction::Answer(200));
        }
        if message.method != "OPTIONS" {
            self.messages.push(message.clone());
        }
        let name = addressee(message);
        let for_method = self.reactions.get(&format!("{name} {}", message.method));
        let set =
            for_method.or(self.reactions.get(&name)).or(self.reactions.get("everyone")).cloned();
        if message.method != "INVITE" {
            let reaction = set.unwrap_or(Reaction::Answer(200));
            if message.method == "MESSAGE" && reaction == Reaction::Answer(200) {
                self.accepted.push(message.clone());
            }
            return reaction;
        }
        let phone = self.phone(&name);
        if !message.is_in_dialog() {
            *phone.leg.lock() = Some(Leg::as_called(message));
        }
        let reaction = set.unwrap_or_else(|| Reaction::Respond(phone.accepting()));
        if !matches!(reaction, Reaction::Ignore | Reaction::Answer(..200)) {
            self.awaiting_ack.insert(invite_of(message));
        }
        reaction
    }
}

fn invite_of(message: &Message) -> String {
    message.header("Call-ID").concat() + message.header("CSeq")[0].split(' ').next().unwrap()
}

pub struct Core {
    pub system: System,
    inbox: Arc<Mutex<Inbox>>,
}

impl Core {
    pub fn start() -> Self {
        let inbox = Arc::new(Mutex::new(Inbox::default()));
        let shared = Arc::clone(&inbox);
        let system = System::start(move |message| shared.lock().react(message)).unwrap();
        inbox.lock().address = Some(system.address());
        Self { system, inbox }
    }

    /// `who` may be followed by a method, as in "chief INVITE".
    pub fn set(&self, who: &str, reaction: Reaction) {
        self.inbox.lock().reactions.insert(who.into(), reaction);
    }

    pub fn reset(&self, who: &str) {
        self.inbox.lock().reactions.remove(who);
    }

    /// A member's phone, or another system's end of a call in the group of this name.
    pub fn phone(&self, name: &str) -> Arc<Phone> {
        self.inbox.lock().phone(name)
    }

    /// Gives an INVITE that was left ringing its final response, and waits for the ACK.
    pub fn finish(&self, invite: &Message, response: &Response) {
        self.inbox.lock().awaiting_ack.insert(invite_of(invite));
        self.system.respond(invite, response);
        self.wait_for_acks();
    }

    pub fn wait_for_acks(&self) {
        until("every ACK", || self.inbox.lock().awaiting_ack.is_empty());
    }

    /// Takes the received messages, once `is_enough` holds.
    #[track_caller]
    pub fn take_when(&self, is_enough: impl Fn(&[Message]) -> bool) -> Vec<Message> {
        eventually("messages", || {
            let messages = &mut self.inbox.lock().messages;
            is_enough(messages).then(|| std::mem::take(messages))
        })
    }

    /// Takes the next `count` questions for users, or answers to one.
    #[track_caller]
    pub fn take_user_lists(&self, count: usize) -> Vec<(Message, UserList)> {
        eventually("user lists", || {
            let lists = &mut self.inbox.lock().user_lists;
            (lists.len() >= count).then(|| lists.drain(..count).collect())
        })
    }

    /// Takes the first received message that is wanted, and leaves the others.
    pub fn take_first(&self, is_wanted: impl Fn(&Message) -> bool) -> Option<Message> {
        let messages = &mut self.inbox.lock().messages;
        messages.iter().position(is_wanted).map(|index| messages.remove(index))
    }

    /// Empties the inbox, and returns the MESSAGEs that got a 200.
    pub fn take_accepted(&self) -> Vec<Message> {
        let mut inbox = self.inbox.lock();
        inbox.messages.clear();
        std::mem::take(&mut inbox.accepted)
    }

    /// Waits for this line, and returns all lines received, in order.
    #[track_caller]
    pub fn lines_until(&self, wanted: &str) -> Vec<String> {
        let messages =
            self.take_when(|all| all.iter().any(|m| describe_message(m).starts_with(wanted)));
        messages.iter().map(describe_message).collect()
    }
}

/// The 200 for a request, for a core on a plain socket.
pub fn ok_for(request: &str) -> String {
    let mut response = String::with_capacity(512) + "SIP/2.0 200 OK\r\n";
    for line in request.split_inclusive('\n').take_while(|line| line.len() > 2) {
        if ["Via:", "From:", "To:", "Call-ID:", "CSeq:"].iter().any(|name| line.starts_with(name)) {
            response += line;
        }
    }
    response + "Content-Length: 0\r\n\r\n"
}
