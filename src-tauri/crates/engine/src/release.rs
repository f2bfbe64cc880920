//! Performs what the IWF asked for, once the writer lets it.

use std::sync::Arc;

use iwf::{Burst, Effect, Round, Ticket};
use mcptt::Outcome;
use sip::{Endpoint, Job, Urgency};
use tokio::sync::mpsc;

use crate::Board;

/// A SIP response or an operator's result, ready to go.
pub(crate) type Answer = Box<dyn FnOnce() + Send>;

/// All that waits for one commit.
#[derive(Default)]
pub(crate) struct Release {
    pub effects: Vec<Effect>,
    pub answers: Vec<Answer>,
}

impl Release {
    pub fn append(&mut self, mut later: Self) {
        self.effects.append(&mut later.effects);
        self.answers.append(&mut later.answers);
    }
}

pub(crate) struct Releaser {
    pub endpoint: Endpoint,
    pub board: Arc<Board>,
    /// Holds at most one outcome for each message that is owed, and the IWF limits those.
    pub outcomes: mpsc::UnboundedSender<(Ticket, Outcome)>,
}

impl Releaser {
    /// Whoever gets an answer finds the board up to date, and has a 200 before its receipt.
    pub fn release(&self, Release { effects, answers }: Release) {
        let (mut summaries, mut bursts) = (Vec::new(), Vec::new());
        for effect in effects {
            match effect {
                Effect::Show(summary) => summaries.push(summary),
                Effect::WakeLinks => self.board.radio_news.notify_waiters(),
                Effect::Send(burst) => bursts.push(*burst),
            }
        }
        self.board.show(summaries);
        answers.into_iter().for_each(|answer| answer());
        bursts.into_iter().for_each(|burst| self.send(burst));
    }

    fn send(&self, burst: Burst) {
        let urgency = match burst.round {
            Round::First => Urgency::New,
            Round::Retry => Urgency::Retry,
        };
        let outcomes = self.outcomes.clone();
        let jobs = burst.into_messages().map(move |(ticket, message)| {
            let outcomes = outcomes.clone();
            Job { message, done: Box::new(move |outcome| drop(outcomes.send((ticket, outcome)))) }
        });
        self.endpoint.send(urgency, jobs);
    }
}
