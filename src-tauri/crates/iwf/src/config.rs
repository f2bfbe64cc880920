//! What the IWF is given: its configuration, and the time.

use std::{collections::BTreeSet, time::Duration};

use jiff::Timestamp;
use mcptt::{Psi, UserId};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    pub controlling: Psi,
    pub participating: Psi,
    /// The participating function of users who name none.
    pub peer: Psi,
    /// The MCPTT ID that operators act under.
    pub dispatcher: UserId,
    /// How long a cancel or a receipt is retried.
    pub retry_period: Duration,
    /// How many alerts may be active. As many again may be refused, and cancelled but unseen.
    pub max_alerts: usize,
    /// How long something may go unanswered before the supervisors are called.
    pub escalate_after: Option<Duration>,
    /// How long an owner may say nothing before being reminded.
    pub remind_after: Option<Duration>,
    /// An older position is stale.
    pub position_max_age: Duration,
    /// How far past a boundary a participant must be to be released.
    pub boundary_m: f64,
    /// How long a cancel waits for another system's receipt.
    pub receipt_patience: Duration,
    /// The radio systems that have a link.
    pub radio_systems: BTreeSet<String>,
    /// Those of them whose link carries calls.
    pub voice_systems: BTreeSet<String>,
    pub calls: CallSettings,
    pub(crate) delivery: DeliveryPolicy,
}

/// The rules of delivery that `compat.rs` keeps as they were released.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DeliveryPolicy {
    /// Between two requests to a handset that is switched off, and for Retry-After.
    pub longest_wait: Duration,
    /// A wait is lengthened by up to this share.
    pub jitter: f64,
    /// Whether 404, 477 and every other code that is no refusal by the recipient are retried.
    pub retries_unknown_codes: bool,
    /// Whether members are told again when an alert gets its first position.
    pub sends_first_position: bool,
    /// Whether other participating functions are asked who meets an adhoc alert's criteria.
    pub asks_for_users: bool,
}

impl Default for DeliveryPolicy {
    fn default() -> Self {
        Self {
            longest_wait: Duration::from_secs(300),
            jitter: 0.2,
            retries_unknown_codes: true,
            sends_first_position: true,
            asks_for_users: true,
        }
    }
}

#[derive(Clone, Debug)]
pub struct CallSettings {
    /// The session interval that we ask for (RFC 4028).
    pub session_s: u32,
    pub talk_limit: Duration,
    /// The Resource-Priority of a normal, an imminent peril and an emergency call (RFC 8101).
    pub priorities: [String; 3],
}

/// Records carry the wall clock, which may step. Timers run on the uptime, which does not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Now {
    pub wall: Timestamp,
    pub uptime: Duration,
}

impl Config {
    /// Has no radio links and no escalation.
    pub fn new(controlling: Psi, participating: Psi, peer: Psi, dispatcher: UserId) -> Self {
        Self {
            controlling,
            participating,
            peer,
            dispatcher,
            retry_period: Duration::from_secs(3600),
            max_alerts: 50_000,
            escalate_after: None,
            remind_after: None,
            position_max_age: Duration::from_secs(300),
            boundary_m: 30.0,
            receipt_patience: Duration::from_secs(32),
            radio_systems: BTreeSet::new(),
            voice_systems: BTreeSet::new(),
            delivery: DeliveryPolicy::default(),
            calls: CallSettings {
                session_s: 1800,
                talk_limit: Duration::from_secs(60),
                priorities: ["mcpttp.4", "mcpttp.14", "mcpttp.15"].map(Into::into),
            },
        }
    }
}

impl Now {
    /// How long ago that was. A time in the future counts as now.
    pub(crate) fn since(self, then: Timestamp) -> Duration {
        self.wall.duration_since(then).try_into().unwrap_or_default()
    }
}
