//! Ending a private emergency, and cancelling its alerts. Only its call can carry either.

use mcptt::{Bodies, Info, UserId};

use crate::{
    Alert, Iwf, RadioRequest, Right, Scope,
    calls::{CallId, Errand, Why},
    closing::Canceller,
};

impl Iwf {
    /// From either end. `owner` is whose alert is to be cancelled too. Returns what is not granted.
    pub(super) fn cancel_private_emergency(
        &mut self,
        call: CallId,
        user: &UserId,
        owner: Option<&UserId>,
    ) -> Option<Info> {
        let (scope, by) = (self.calls.get(call)?.scope.clone(), Canceller::User(user));
        let open =
            owner.and_then(|owner| self.alerts.private(owner, scope.other_than(owner)?)).cloned();
        let stands = open.is_some() && !self.directory.allows(user, Right::CancelAlert);
        let alert = open.filter(|_| !stands);
        let was_on = self.emergencies.of(&scope).is_some();
        if self.directory.is_on_radio(user) && was_on {
            self.ask_to_end_private_emergency(&scope, by, alert);
        } else if was_on || alert.is_some() {
            alert.into_iter().for_each(|alert| self.close_alert(alert, by));
            self.clear_emergency(&scope, by);
            self.tell_private_end(&scope, by, &Why::Plain);
        }
        stands.then(|| Info { alert: Some(true), ..Info::default() })
    }

    /// For a radio or a supervisor. It has ended once each MCPTT user in the call has agreed.
    pub(crate) fn ask_to_end_private_emergency(
        &mut self,
        scope: &Scope,
        by: Canceller<'_>,
        alert: Option<Alert>,
    ) {
        let is_agreed =
            self.calls.controlled(scope).is_none_or(|call| call.legs().next().is_none());
        let alert = match alert {
            Some(alert) if !is_agreed && alert.remote.is_some() => {
                Some(self.begin_cancel_in_call(&alert, by))
            }
            alert => {
                alert.into_iter().for_each(|alert| self.close_alert(alert, by));
                None
            }
        };
        if is_agreed {
            self.clear_emergency(scope, by);
            if let Canceller::User(radio) = by {
                self.tell_outcome(radio, RadioRequest::EndEmergency, None);
            }
        } else {
            self.begin_ending(scope, by);
            self.tell_private_end(scope, by, &Why::End { alert });
        }
    }

    /// No indication cancels the alert alone, so during the emergency its cancel waits for the end.
    pub(crate) fn cancel_private_alert(&mut self, alert: Alert, by: Canceller<'_>) {
        let scope = alert.scope();
        self.close_alert(alert, by);
        if let Some(scope) =
            scope.filter(|scope| self.emergencies.of(scope).is_none_or(|e| e.is_being_ended()))
        {
            self.tell_private_end(&scope, by, &Why::Plain);
        }
    }

    /// A re-INVITE with `emergency-ind` false to each leg but the canceller's, and with `alert-ind`
    /// false once for each alert that is no longer on.
    fn tell_private_end(&mut self, scope: &Scope, by: Canceller<'_>, why: &Why) -> Option<()> {
        let call = self.calls.controlled(scope)?;
        let (id, user) = (call.id, self.identity_of(by));
        let legs: Vec<_> =
            call.legs().filter(|(party, _)| !by.is(party)).map(|(_, leg)| leg).collect();
        let open = |owner: &UserId| {
            self.alerts.private(owner, scope.other_than(owner)?).map(|alert| alert.id)
        };
        let asked =
            if let Why::End { alert: Some((asked, _)) } = why { Some(*asked) } else { None };
        let is_over = |owner: &&UserId| open(owner).is_none() || open(owner) == asked;
        let over: Vec<_> = call.alerted.iter().filter(is_over).cloned().collect();
        // An alert whose cancel is only asked for may yet stand.
        let standing = call.alerted.iter().filter(|owner| open(owner).is_some()).cloned().collect();
        self.calls.edit(id)?.alerted = standing;

        let ended =
            Info { calling_user: Some(user.clone()), emergency: Some(false), ..Info::default() };
        let cancel = |owner| Info {
            alert: Some(false),
            originated_by: Some(owner).filter(|owner| *owner != user),
            ..ended.clone()
        };
        let plain = over.is_empty().then(|| ended.clone());
        for info in over.into_iter().map(cancel).chain(plain) {
            legs.iter().for_each(|&leg| {
                self.calls.give(leg, Errand::new(why.clone(), Bodies::from(info.clone())))
            });
        }
        Some(())
    }
}
