use std::collections::BTreeSet;

use engine::{Fault, Link, RadioHealth};
use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use super::operator::Operator;
use crate::state::ApiState;

#[derive(Serialize, ToSchema)]
pub(crate) struct Health {
    core: Part,
    /// The time that the core took to answer the last OPTIONS.
    #[schema(required)]
    core_round_trip_ms: Option<u64>,
    storage: Part,
    radios: Vec<Radio>,
    directory_users: usize,
    /// SIP messages rejected since the engine started.
    rejected: u64,
    #[schema(required)]
    last_rejected_at: Option<Timestamp>,
    /// Desks with a console open.
    desks: usize,
    /// The people at those desks.
    signed_in: Vec<Operator>,
    warnings: Vec<Warning>,
}

#[derive(Serialize, ToSchema)]
#[serde(tag = "state", rename_all = "kebab-case")]
enum Part {
    Unknown,
    Up,
    Down { since: Timestamp, cause: String },
}

#[derive(Serialize, ToSchema)]
pub(crate) struct Warning {
    /// `unattended`, `overload`, `sip-loss`, `slow-peer`, `slow-desk`, `clock`, `plain-http`,
    /// `core-address`, `sip-send`, `media-send`, `unknown-action`, or `webhook-` and its number.
    pub kind: String,
    text: String,
    #[schema(required)]
    since: Option<Timestamp>,
}

#[derive(Serialize, ToSchema)]
struct Radio {
    system: String,
    link: Part,
    /// A few words on a link that is up, such as how many repeaters it has.
    #[schema(required)]
    detail: Option<String>,
    /// Wrong passphrases, corrupt frames and the like, since the engine started.
    faults: u64,
    #[schema(required)]
    last_fault: Option<String>,
    #[schema(required)]
    last_fault_at: Option<Timestamp>,
}

impl Health {
    pub fn of(api: &ApiState) -> Self {
        let health = api.engine.board().monitor.health();
        let (core, round_trip) = match health.core {
            Link::Unknown => (Part::Unknown, None),
            Link::Up { round_trip } => (Part::Up, Some(round_trip)),
            Link::Down(fault) => (fault.into(), None),
        };
        let radio = |(system, RadioHealth { link, fault_count, last_fault })| Radio {
            system,
            detail: link.clone().and_then(Result::ok),
            link: link.map_or(Part::Unknown, |link| link.map_or_else(Part::from, |_| Part::Up)),
            faults: fault_count,
            last_fault_at: last_fault.as_ref().map(|fault| fault.since),
            last_fault: last_fault.map(|fault| fault.cause),
        };
        let desks = api.desks.connected();
        let people = desks.iter().filter(|desk| desk.is_person);
        let signed_in: BTreeSet<_> = people.map(|desk| desk.operator.clone().into()).collect();
        let unattended = signed_in.is_empty().then(|| Warning {
            kind: "unattended".into(),
            text: "Nobody is signed in at any desk".into(),
            since: None,
        });
        let warning =
            |(kind, Fault { since, cause })| Warning { kind, text: cause, since: Some(since) };
        let warnings = api.engine.board().warnings.list().into_iter().map(warning);
        Self {
            core,
            core_round_trip_ms: round_trip.map(|time| time.as_millis() as u64),
            storage: health.storage.map_or(Part::Up, Part::from),
            radios: health.radios.into_iter().map(radio).collect(),
            directory_users: health.directory_users,
            rejected: health.rejected_count,
            last_rejected_at: health.last_rejected_at,
            desks: desks.len(),
            signed_in: Vec::from_iter(signed_in),
            warnings: unattended.into_iter().chain(warnings).collect(),
        }
    }
}

impl From<Fault> for Part {
    fn from(Fault { since, cause }: Fault) -> Self {
        Self::Down { since, cause }
    }
}
