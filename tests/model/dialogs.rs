//! A simulated peer's end of its calls.

use std::{collections::BTreeMap, time::Duration};

use crate::{
    fleet::Place,
    network::{Behaviour, Event, Network},
    request::{Method, Node, Reply, Request, Transaction},
};

pub struct Dialog<Party> {
    pub place: Place,
    /// Which of the peer's clients or users it is for.
    pub party: Party,
    is_inviting: bool,
    cseq: u32,
}

pub struct Dialogs<Party> {
    pub all: BTreeMap<u64, Dialog<Party>>,
    ringing: BTreeMap<u64, Transaction>,
}

impl<Party> Default for Dialogs<Party> {
    fn default() -> Self {
        Self { all: BTreeMap::new(), ringing: BTreeMap::new() }
    }
}

impl<Party: Copy + PartialEq> Dialogs<Party> {
    pub fn find(&self, place: Place, party: Party) -> Option<u64> {
        let is_meant = |dialog: &Dialog<_>| dialog.place == place && dialog.party == party;
        self.all.iter().rev().find(|(_, dialog)| is_meant(dialog)).map(|(&call, _)| call)
    }

    pub fn is_inviting(&self, call: u64) -> bool {
        self.all.get(&call).is_some_and(|dialog| dialog.is_inviting)
    }

    pub fn invite(&mut self, network: &mut Network, from: Node, party: Party, request: Request) {
        let sent = network.send(from, request);
        self.all.insert(sent.id, Dialog { place: sent.place, party, is_inviting: true, cseq: 1 });
    }

    pub fn send_within(
        &mut self,
        network: &mut Network,
        from: Node,
        call: u64,
        request: Request,
    ) -> Transaction {
        let dialog = self.all.get_mut(&call).unwrap();
        (dialog.cseq, dialog.is_inviting) = (dialog.cseq + 1, true);
        let sent = network.send(from, request.within(call, dialog.cseq));
        if sent.request.method == Method::Bye {
            self.all.remove(&call);
        }
        sent
    }

    /// The status that a request gets before anyone reads it, if any.
    pub fn refusal(&self, sent: &Transaction) -> Option<u16> {
        match self.all.get(&sent.request.call?) {
            None => Some(481),
            Some(dialog) => (dialog.is_inviting && sent.is_invite()).then_some(491),
        }
    }

    pub fn ring(&mut self, network: &mut Network, sent: Transaction) {
        let after = Duration::from_secs(network.rng.u64(1..40));
        network.schedule(after, Event::Pickup(sent.clone()));
        self.ringing.insert(sent.id, sent);
    }

    /// Whether a call that has rung is taken. If not, it is declined.
    pub fn pick_up(&mut self, network: &mut Network, sent: &Transaction) -> bool {
        let is_ringing = self.ringing.remove(&sent.id).is_some();
        let is_taken =
            network.rng.bool() && !matches!(network.behaviour(sent.to), Behaviour::Off(_));
        if is_ringing && !is_taken {
            network.respond(sent, 480);
        }
        is_ringing && is_taken
    }

    pub fn accept(
        &mut self,
        network: &mut Network,
        sent: &Transaction,
        party: Party,
        reply: Reply,
    ) {
        match sent.request.method {
            Method::Invite => {
                let dialog = Dialog { place: sent.place, party, is_inviting: false, cseq: 0 };
                self.all.insert(sent.id, dialog);
            }
            Method::Bye => drop(self.all.remove(&sent.call())),
            _ => {}
        }
        network.respond(sent, reply);
    }

    /// Takes what an event means for the dialogs. One that has failed is dropped with no BYE.
    pub fn follow(&mut self, network: &mut Network, event: &Event) {
        match event {
            Event::Cancel(sent) if self.ringing.remove(&sent.id).is_some() => {
                network.respond(sent, 487)
            }
            Event::NoAck(sent) => drop(self.all.remove(&sent.call())),
            Event::Reply(sent, reply) if sent.is_invite() => {
                let has_failed = match reply.as_ref().map(|reply| reply.status) {
                    None | Some(481) => true,
                    Some(status) => status != 200 && sent.request.method == Method::Invite,
                };
                if has_failed {
                    self.all.remove(&sent.call());
                }
                self.all.entry(sent.call()).and_modify(|dialog| dialog.is_inviting = false);
            }
            _ => {}
        }
    }
}
