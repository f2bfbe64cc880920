//! The floor participant (TS 24.380 6.2), for one radio in another system's call.

use std::time::Duration;

use mcptt::{
    UserId,
    floor::{Message, cause},
};

use super::{FloorLink, Parties, Repeat};

/// T100 and T101, for Release and Request.
const REPEAT_INTERVAL: Duration = Duration::from_millis(500);
const REPEATS: u8 = 4;

#[derive(Debug, Default)]
pub(super) struct Participant {
    state: State,
    repeat: Option<Repeat>,
    talker: Option<UserId>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    NoPermission,
    PendingRequest,
    Queued,
    HasPermission,
    PendingRelease,
}

impl Parties {
    fn radio(&self) -> Option<UserId> {
        let radio = self.plan.seats.iter().find(|(_, party)| party.link == Some(FloorLink::Radio));
        radio.map(|(user, _)| user.clone())
    }

    fn send_to_radio(&mut self, message: Message) {
        self.radio().iter().for_each(|radio| self.send(radio, message.clone()));
    }

    fn send_to_server(&mut self, message: Message) {
        let (plan, radio) = (self.plan.clone(), self.radio());
        let servers = plan.seats.keys().filter(|&user| Some(user) != radio.as_ref());
        servers.for_each(|server| self.send(server, message.clone()));
    }
}

impl Participant {
    pub fn talker(&self) -> Option<&UserId> {
        self.talker.as_ref()
    }

    pub fn has_floor(&self) -> bool {
        self.state == State::HasPermission
    }

    pub fn request(&mut self, parties: &mut Parties, now: Duration) {
        self.enter(State::PendingRequest, parties, now);
    }

    pub fn release(&mut self, parties: &mut Parties, now: Duration) {
        if self.has_floor() {
            self.talker = None;
        }
        if self.state != State::NoPermission {
            self.enter(State::PendingRelease, parties, now);
        }
    }

    fn enter(&mut self, state: State, parties: &mut Parties, now: Duration) {
        self.state = state;
        self.repeat =
            self.send_pending(parties).then(|| Repeat::new(REPEAT_INTERVAL, REPEATS, now));
    }

    /// Says whether there is anything pending.
    fn send_pending(&self, parties: &mut Parties) -> bool {
        let message = match self.state {
            State::PendingRequest => Message::Request { priority: None },
            State::PendingRelease => Message::Release,
            _ => return false,
        };
        parties.send_to_server(message);
        true
    }

    pub fn receive(
        &mut self,
        parties: &mut Parties,
        server: &UserId,
        message: Message,
        now: Duration,
    ) {
        use State::*;
        let is_waiting = matches!(self.state, PendingRequest | Queued);
        let next = match &message {
            Message::Granted { .. } if is_waiting => {
                self.talker = parties.radio();
                HasPermission
            }
            // The radio has changed its mind.
            Message::Granted { .. } if self.state == NoPermission => {
                return self.enter(PendingRelease, parties, now);
            }
            Message::Deny { .. } if is_waiting => NoPermission,
            Message::QueuePosition { .. } if is_waiting => Queued,
            Message::Revoke { .. } if self.has_floor() => {
                self.talker = None;
                PendingRelease
            }
            Message::Taken { by, .. } => {
                // A server may keep the talker's name to itself.
                self.talker = Some(by.as_ref().unwrap_or(server).clone());
                return self.lose_floor(parties, now);
            }
            Message::Idle { .. } => {
                self.talker = None;
                return self.lose_floor(parties, now);
            }
            _ => return,
        };
        parties.send_to_radio(message);
        self.enter(next, parties, now);
    }

    /// A Taken or an Idle may have crossed a request, so it does not answer one.
    fn lose_floor(&mut self, parties: &mut Parties, now: Duration) {
        if self.has_floor() {
            parties.send_to_radio(Message::Revoke { cause: cause::OTHER });
        }
        if matches!(self.state, State::HasPermission | State::PendingRelease) {
            self.enter(State::NoPermission, parties, now);
        }
    }

    pub fn next_timer(&self) -> Option<Duration> {
        self.repeat.map(|repeat| repeat.due)
    }

    pub fn advance(&mut self, parties: &mut Parties, now: Duration) {
        if !Repeat::tick(&mut self.repeat, now) {
            return;
        }
        if self.repeat.is_some() {
            self.send_pending(parties);
        } else if std::mem::take(&mut self.state) == State::PendingRequest {
            parties.send_to_radio(Message::Deny { cause: cause::OTHER });
        }
    }
}
