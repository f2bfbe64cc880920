//! Performs what the IWF asked for, after the commit.

use std::sync::Arc;

use iwf::{Action, Attempt, FanOut, Ticket};
use mcptt::Outcome;
use media::MediaPlane;
use sip::{Done, Endpoint, Job, Recipient, Urgency};
use tokio::sync::mpsc;

use crate::{board::Board, queue::DeferredReply};

/// All that waits for one commit.
#[derive(Default)]
pub(crate) struct PendingEffects {
    pub actions: Vec<Action>,
    pub replies: Vec<DeferredReply>,
}

impl PendingEffects {
    pub fn append(&mut self, mut later: Self) {
        self.actions.append(&mut later.actions);
        self.replies.append(&mut later.replies);
    }
}

pub(crate) struct EffectRunner {
    pub endpoint: Endpoint,
    pub plane: Arc<MediaPlane>,
    pub board: Arc<Board>,
    /// Holds at most one outcome for each message that is owed, and the IWF limits those.
    pub outcomes: mpsc::UnboundedSender<(Ticket, Outcome)>,
}

impl EffectRunner {
    /// The board, then the replies, then new requests: a 200 goes out before its receipt.
    pub fn run(&self, PendingEffects { actions, replies }: PendingEffects) {
        let (mut alerts, mut emergencies, mut in_order) = (Vec::new(), Vec::new(), Vec::new());
        for action in actions {
            match action {
                Action::Show(summary) => alerts.push(summary),
                Action::ShowEmergency(summary) => emergencies.push(summary),
                other => in_order.push(other),
            }
        }
        self.board.show(alerts, emergencies);
        replies.into_iter().for_each(|reply| reply());
        for action in in_order {
            match action {
                Action::Send(burst) => self.send(*burst),
                Action::Call(actions) => self.endpoint.perform(actions),
                Action::Media(ports, order) => self.plane.order(ports, order),
                Action::WakeLinks => self.board.new_transmissions.notify_waiters(),
                _ => {
                    let text = "The engine cannot perform a new kind of action".into();
                    self.board.warnings.set("unknown-action", Some(text));
                }
            }
        }
    }

    fn send(&self, burst: FanOut) {
        let urgency = match burst.round {
            Attempt::First => Urgency::New,
            Attempt::Retry => Urgency::Retry,
        };
        let outcomes = self.outcomes.clone();
        let report = move |ticket| -> Done {
            let outcomes = outcomes.clone();
            Box::new(move |outcome| drop(outcomes.send((ticket, outcome))))
        };
        match burst.as_template() {
            Some(template) => {
                let recipient =
                    move |(member, server, id)| Recipient { member, server, done: report(id) };
                self.endpoint.fan_out(urgency, template, burst.into_recipients().map(recipient));
            }
            None => {
                let job = move |(ticket, message)| Job { message, done: report(ticket) };
                match (burst.user_list().cloned(), burst.into_messages().map(job)) {
                    (Some(list), jobs) => self.endpoint.send_user_list(urgency, list, jobs),
                    (None, jobs) => self.endpoint.send(urgency, jobs),
                }
            }
        }
    }
}
