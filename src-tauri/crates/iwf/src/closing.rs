//! Who cancels, and what every procedure does when an alert is cancelled.

use mcptt::UserId;

use crate::{Alert, Attention, CancelReason, Cancellation, Iwf, states::Step, timeline::Event};

/// Who cancels an alert or ends an emergency.
#[derive(Clone, Copy)]
pub(crate) enum Canceller<'a> {
    User(&'a UserId),
    Operator(&'a str, CancelReason),
    /// A timer, by the name that people know it under.
    Tocsin(&'static str),
}

impl<'a> Canceller<'a> {
    pub fn actor(self) -> Option<&'a str> {
        match self {
            Self::User(user) => Some(user.as_str()),
            Self::Operator(name, _) => Some(name),
            Self::Tocsin(_) => None,
        }
    }

    pub fn reason(self) -> Option<CancelReason> {
        if let Self::Operator(_, reason) = self { Some(reason) } else { None }
    }

    /// A user who cancels gets the receipt, and no notification (ours).
    pub fn is(self, member: &UserId) -> bool {
        matches!(self, Self::User(user) if user == member)
    }
}

impl Iwf {
    pub(crate) fn name_of(&self, canceller: Canceller<'_>) -> String {
        match canceller {
            Canceller::User(user) => self.directory.user_name(user),
            Canceller::Operator(name, _) | Canceller::Tocsin(name) => name.to_owned(),
        }
    }

    /// What goes in `mcptt-calling-user-id`.
    pub(crate) fn identity_of(&self, canceller: Canceller<'_>) -> UserId {
        match canceller {
            Canceller::User(user) => user.clone(),
            _ => self.settings.dispatcher.clone(),
        }
    }

    /// Clears the cache of an outstanding alert.
    pub(crate) fn close_alert(&mut self, mut alert: Alert, by: Canceller<'_>) {
        let (name, at, reason) = (self.name_of(by), self.now.wall, by.reason());
        self.log(Some(alert.id), by.actor(), Event::Cancelled { by: &name, reason });
        if alert.is_active() {
            self.transmit_cancel(&alert, by);
        }
        if let Some(remote) = &mut alert.remote {
            remote.step(Step::Cancelled);
            self.stop_asking(&alert);
        }
        match by {
            // An alert never vanishes from under its owner.
            Canceller::User(_) | Canceller::Tocsin(_) => alert.call_for_attention(),
            Canceller::Operator(..) if alert.attention == Attention::Wanted => {
                alert.attention = Attention::Given { by: name.clone(), at };
            }
            Canceller::Operator(..) => {}
        }
        alert.cancellation = Some(Cancellation { at, by: name, reason });
        self.alerts.put(alert);

        if let Some(oldest) = self.alerts.unseen_beyond(self.settings.max_alerts).cloned() {
            self.log(Some(oldest.id), None, Event::Missed);
            self.alerts.put(Alert { attention: Attention::Missed, ..oldest });
        }
    }
}
