//! One INVITE dialog. It carries one request of ours at a time, and the rest wait as errands.

use std::{collections::VecDeque, time::Duration};

use mcptt::{
    Addressee, Bodies, CallMethod, Dialog, Identity, Info, LegId, LegRequest, Refresher, RequestId,
    Sdp, SessionExpires, UserId, headers,
};

use super::{CallId, Calls, Party};
use crate::{AlertId, Mea, Ticket};

#[derive(Debug)]
pub(crate) struct Leg {
    pub id: LegId,
    pub call: CallId,
    /// The party at the far end.
    pub user: UserId,
    /// Who our requests are from.
    pub(super) identity: Identity,
    /// `None` until our INVITE is accepted.
    pub(super) dialog: Option<Dialog>,
    /// Whether we sent the first INVITE, and so chose the Call-ID.
    pub(super) is_ours: bool,
    pub(super) phase: Phase,
    pub(super) errands: VecDeque<Errand>,
    pub(super) cseq: u32,
    pub(super) remote_cseq: Option<u32>,
    pub(super) local: Sdp,
    /// Rises whenever `local` changes (RFC 3264 8).
    pub(super) version: u64,
    pub(super) remote: Option<Sdp>,
    pub(super) session: SessionTimer,
    /// Its entry among the timers.
    pub(super) due: Option<Duration>,
}

#[derive(Debug)]
pub(super) enum Phase {
    /// Its first INVITE waits for our answer, which this is.
    Ringing(Box<Acceptance>),
    AwaitingAck {
        request: RequestId,
        is_first: bool,
    },
    Free,
    /// The first errand is under way.
    Asking,
    /// After a 491.
    BackingOff(Duration),
}

/// A 200 that is ready to go.
#[derive(Clone, Debug)]
pub(super) struct Acceptance {
    pub request: RequestId,
    pub method: CallMethod,
    pub has_offer: bool,
    pub expires: SessionExpires,
    pub we_refresh: bool,
    /// What was not granted, for the INFO of 6.3.3.1.18.
    pub not_granted: Option<Info>,
}

/// RFC 4028.
#[derive(Clone, Copy, Debug)]
pub(super) struct SessionTimer {
    pub seconds: u32,
    /// The least that the other end has said it accepts.
    pub min_seconds: u32,
    pub refresh_at: Option<Duration>,
    pub ends_at: Option<Duration>,
}

#[derive(Clone, Debug)]
pub(crate) struct Errand {
    pub why: Why,
    /// The indications. The leg adds who and what the call is.
    pub bodies: Option<Bodies>,
    pub(super) collisions: u32,
}

/// What an errand is for, which says who takes its answer.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Why {
    /// To begin the dialog or refresh it, or to say something that needs no answer.
    Plain,
    /// The INFO of 6.3.3.1.18.
    Info,
    /// A notice that the outbox owes to this member.
    Notice(Ticket),
    /// A radio user's request for an emergency, and perhaps for this alert.
    Upgrade { user: UserId, alert: Option<AlertId> },
    /// A request to end the emergency, and perhaps this alert, which had this state.
    End { alert: Option<(AlertId, Mea)> },
}

/// All that a BYE needs. It is stored for each dialog, so that a restart can end them.
#[derive(Clone, Debug, PartialEq)]
pub struct Farewell {
    pub leg: LegId,
    pub dialog: Dialog,
    /// That of our last request.
    pub cseq: u32,
    pub identity: Identity,
}

impl Farewell {
    pub(super) fn into_bye(self) -> LegRequest {
        LegRequest {
            method: CallMethod::Bye,
            to: Addressee::Dialog(self.dialog),
            cseq: self.cseq + 1,
            asserted_identity: self.identity,
            bodies: None,
            offer: None,
        }
    }
}

impl Errand {
    pub fn new(why: Why, bodies: impl Into<Option<Bodies>>) -> Self {
        Self { why, bodies: bodies.into(), collisions: 0 }
    }
}

impl SessionTimer {
    pub fn new(seconds: u32) -> Self {
        Self { seconds, min_seconds: SessionExpires::MIN_S, refresh_at: None, ends_at: None }
    }

    /// RFC 4028 10. `refresher` is us if it is the UAC.
    pub fn restart(&mut self, seconds: u32, refresher: Refresher, now: Duration) {
        self.seconds = seconds.max(self.min_seconds);
        let interval = Duration::from_secs(self.seconds.into());
        self.refresh_at = (refresher == Refresher::Uac).then(|| now + interval / 2);
        self.ends_at = Some(now + interval - (interval / 3).min(Duration::from_secs(32)));
    }
}

impl Leg {
    /// Whether its first INVITE has been accepted.
    pub fn is_up(&self) -> bool {
        self.dialog.is_some() && !matches!(self.phase, Phase::Ringing(_))
    }

    pub(super) fn describe(&mut self, local: Sdp) -> String {
        self.version += u64::from(local != self.local);
        self.local = local;
        self.local.to_text(self.call.0.unsigned_abs(), self.version)
    }

    pub(super) fn farewell(&self) -> Farewell {
        let (dialog, identity) = (self.dialog.clone().unwrap_or_default(), self.identity.clone());
        Farewell { leg: self.id, dialog, cseq: self.cseq, identity }
    }
}

pub(super) fn key_of(dialog: &Dialog) -> (String, String) {
    (dialog.call_id.clone(), headers::tag(&dialog.local).unwrap_or_default().into())
}

impl Calls {
    pub fn leg(&self, id: LegId) -> Option<&Leg> {
        self.legs.get(&id)
    }

    /// A leg that is yet to send its first INVITE.
    pub(super) fn add_leg(
        &mut self,
        call: CallId,
        user: &UserId,
        identity: Identity,
        session_s: u32,
    ) -> Option<&mut Leg> {
        self.last_leg.0 += 1;
        let id = self.last_leg;
        let owner = self.edit(call)?;
        owner.parties.insert(user.clone(), Party::Leg(id));
        let leg = Leg {
            id,
            call,
            user: user.clone(),
            identity,
            dialog: None,
            is_ours: true,
            phase: Phase::Free,
            errands: VecDeque::new(),
            cseq: 0,
            remote_cseq: None,
            local: owner.offer.clone(),
            version: 1,
            remote: None,
            session: SessionTimer::new(session_s),
            due: None,
        };
        self.ready.insert(id);
        Some(self.legs.entry(id).or_insert(leg))
    }

    pub fn give(&mut self, id: LegId, errand: Errand) {
        if let Some(leg) = self.legs.get_mut(&id) {
            leg.errands.push_back(errand);
            self.ready.insert(id);
        }
    }

    /// The errands that the legs of a call have yet to finish.
    pub fn errands<'a>(&'a self, call: &'a super::Call) -> impl Iterator<Item = &'a Why> {
        let legs = call.legs().filter_map(|(_, leg)| self.leg(leg));
        legs.flat_map(|leg| &leg.errands).map(|errand| &errand.why)
    }

    /// Call it after any change to a leg's phase or timers.
    pub(super) fn reschedule(&mut self, id: LegId) {
        let Some(leg) = self.legs.get_mut(&id) else { return };
        let back_off = if let Phase::BackingOff(until) = leg.phase { Some(until) } else { None };
        let due =
            [back_off, leg.session.refresh_at, leg.session.ends_at].into_iter().flatten().min();
        if let Some(earlier) = std::mem::replace(&mut leg.due, due) {
            self.timers.remove(&(earlier, id));
        }
        self.timers.extend(due.map(|due| (due, id)));
        self.ready.insert(id);
    }
}
