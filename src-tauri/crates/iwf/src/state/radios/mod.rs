//! Users homed in the IWF. No radio protocol is known here: links translate to and from these types.

mod client;
mod event;
mod signal;

use std::collections::{HashMap, HashSet};

pub(crate) use client::{client_id, with_current_client_id};
pub use event::{Alarm, CallCommand, CallOrder, RadioEvent, RadioRequest};
use mcptt::{Fix, GroupId, UserId};
pub(crate) use signal::Targets;
pub use signal::{CallInfo, FloorState, RequestOutcome, Signal, Target};

use super::RadioAddress;

/// What each radio has done lately. A restart forgets it.
#[derive(Debug, Default)]
pub(crate) struct Radios {
    last_group: HashMap<UserId, GroupId>,
    /// The talkgroup that heard each user's latest alarm from the radio itself.
    heard_on: HashMap<UserId, RadioAddress>,
    /// Users whose alarm has gone out ahead of its position.
    awaiting_fix: HashSet<UserId>,
}

impl Radios {
    pub fn last_group(&self, user: &UserId) -> Option<&GroupId> {
        self.last_group.get(user)
    }

    pub fn heard_on(&self, user: &UserId) -> Option<&RadioAddress> {
        self.heard_on.get(user)
    }

    pub fn note_use(&mut self, user: &UserId, group: Option<&GroupId>) {
        self.last_group.extend(group.map(|group| (user.clone(), group.clone())));
    }

    pub fn note_leaving(&mut self, user: &UserId, group: &GroupId) {
        if self.last_group(user) == Some(group) {
            self.last_group.remove(user);
        }
    }

    pub fn note_press(&mut self, user: &UserId, fix: Option<&Fix>, on: Option<RadioAddress>) {
        self.heard_on.remove(user);
        self.heard_on.extend(on.map(|talkgroup| (user.clone(), talkgroup)));
        self.awaiting_fix.remove(user);
        self.awaiting_fix.extend(fix.is_none().then(|| user.clone()));
    }

    /// Says whether an alarm was waiting for it.
    pub fn note_fix(&mut self, user: &UserId) -> bool {
        self.awaiting_fix.remove(user)
    }
}
