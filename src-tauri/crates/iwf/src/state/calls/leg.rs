//! One INVITE dialog. It carries one request of ours at a time, which is written when the leg is free.

use std::time::Duration;

use mcptt::{
    Addressee, Bodies, CallMethod, Dialog, Identity, Info, LegId, LegRequest, Refresher, RequestId,
    Sdp, SessionExpires, UserId, headers,
};

use super::call::Call;
use crate::{
    condition::Condition,
    floor::CallId,
    state::{AlertId, Ticket},
};

#[derive(Debug)]
pub(super) struct Leg {
    pub id: LegId,
    pub call: CallId,
    /// The party at the far end: a user, or another client of one.
    pub user: UserId,
    /// Who our requests are from.
    pub identity: Identity,
    /// `None` until our INVITE is accepted.
    pub dialog: Option<Dialog>,
    /// Whether we sent the first INVITE, and so chose the Call-ID.
    pub is_ours: bool,
    pub phase: Phase,
    /// The request that is about to go, or is in flight.
    pub request: Option<PendingRequest>,
    /// What was not granted, for the INFO of 6.3.3.1.18.
    pub info: Option<Info>,
    pub needs_refresh: bool,
    /// How many 491s it has had in a row.
    pub glares: u32,
    /// The condition that this dialog was last told of. `None` has it told again.
    pub stated: Option<Condition>,
    /// The client that called, if it said.
    pub client: Option<String>,
    pub cseq: u32,
    pub remote_cseq: Option<u32>,
    pub local: Sdp,
    /// Rises whenever `local` changes (RFC 3264 8).
    pub version: u64,
    pub remote: Option<Sdp>,
    pub session: SessionTimer,
    /// Its entry among the timers.
    pub due: Option<Duration>,
}

#[derive(Debug)]
pub(super) enum Phase {
    /// Its first INVITE waits for our answer, which this is.
    Ringing(Box<Acceptance>),
    AwaitingAck {
        request: RequestId,
        is_first: bool,
    },
    Idle,
    AwaitingResponse,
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
pub(crate) struct PendingRequest {
    pub reason: Reason,
    /// The indications. The leg adds who and what the call is.
    pub bodies: Option<Bodies>,
    /// The notice that it carries, and that notice's alert.
    pub ticket: Option<Ticket>,
    pub alert: Option<AlertId>,
}

/// What a request is for, which says who takes its response.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Reason {
    /// To begin the dialog or refresh it.
    Plain,
    /// The INFO of 6.3.3.1.18.
    Info,
    /// To state the call's condition, and perhaps an alert.
    Notification,
    /// This radio user's request for an emergency.
    Upgrade(UserId),
    /// A request to end the emergency.
    End,
}

/// All that a BYE needs. It is stored for each dialog, so that a restart can end them.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredDialog {
    pub leg: LegId,
    pub dialog: Dialog,
    /// That of our last request.
    pub cseq: u32,
    pub identity: Identity,
}

impl StoredDialog {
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

impl PendingRequest {
    pub fn new(reason: Reason, bodies: impl Into<Option<Bodies>>) -> Self {
        Self { reason, bodies: bodies.into(), ticket: None, alert: None }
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

    /// Whether this is when the other end is to refresh: at about half of the interval.
    pub fn expects_refresh(&self, now: Duration) -> bool {
        let interval = Duration::from_secs(self.seconds.into());
        let began = self.ends_at.map(|end| {
            (end + (interval / 3).min(Duration::from_secs(32))).saturating_sub(interval)
        });
        let passed = began.map(|began| now.saturating_sub(began).div_duration_f64(interval));
        self.refresh_at.is_none() && passed.is_some_and(|share| (0.45..0.55).contains(&share))
    }
}

impl Leg {
    /// A leg that is yet to send its first INVITE.
    pub fn new(id: LegId, call: &Call, user: &UserId, session_s: u32) -> Self {
        Self {
            id,
            call: call.id,
            user: user.clone(),
            identity: call.identity.clone(),
            dialog: None,
            is_ours: true,
            phase: Phase::Idle,
            request: None,
            info: None,
            needs_refresh: false,
            glares: 0,
            stated: Some(Condition::Normal),
            client: None,
            cseq: 0,
            remote_cseq: None,
            local: call.offer.clone(),
            version: 1,
            remote: None,
            session: SessionTimer::new(session_s),
            due: None,
        }
    }

    /// Whether its first INVITE has been accepted.
    pub fn is_up(&self) -> bool {
        self.dialog.is_some() && !matches!(self.phase, Phase::Ringing(_))
    }

    pub fn awaits_ack_of(&self, invite: RequestId) -> bool {
        matches!(self.phase, Phase::AwaitingAck { request, .. } if request == invite)
    }

    pub fn describe(&mut self, local: Sdp) -> String {
        self.version += u64::from(local != self.local);
        self.local = local;
        self.local.to_text(self.call.0.unsigned_abs(), self.version)
    }

    pub fn stored(&self) -> StoredDialog {
        let (dialog, identity) = (self.dialog.clone().unwrap_or_default(), self.identity.clone());
        StoredDialog { leg: self.id, dialog, cseq: self.cseq, identity }
    }
}

pub fn dialog_key(dialog: &Dialog) -> (String, String) {
    (dialog.call_id.clone(), headers::tag(&dialog.local).unwrap_or_default().into())
}
