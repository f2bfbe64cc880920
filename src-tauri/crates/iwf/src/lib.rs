//! The interworking function: its state, and the procedures that change it.
//!
//! Clause numbers from 100 up are those of the IWF procedures in 3GPP TR 24.883, and the others
//! those of TS 24.379. "Ours" marks a ruling that `docs/conformance.md` lists.

mod adhoc;
mod affiliation;
mod alert;
mod alerts;
mod calls;
mod census;
mod closing;
mod controlling;
mod criteria;
mod delivery;
mod directory;
mod emergency;
mod floor;
mod geo;
mod machine;
mod operator;
mod outbox;
mod output;
mod participating;
mod positions;
mod press;
mod radio;
mod report;
mod rights;
mod routing;
mod states;
mod timeline;
mod vigil;

pub use adhoc::{
    AdhocReport, AdhocRequest, ENDED_GROUPS_KEPT, EditEffect, Match, Neighbour, Participation,
    Preview, Vocabulary,
};
pub use alert::{Alert, AlertId, Attention, CancelReason, Cancellation, Located};
pub use calls::{CallId, CallSettings, Farewell};
pub use controlling::Subscription;
pub use criteria::{BadRule, Criterion, CriterionName, Rule};
pub use directory::{Directory, Group, Membership, RadioAddress, User};
pub use emergency::{
    CallReport, CallState, Condition, Emergency, EmergencyId, EmergencySummary, Ender, ItsAlerts,
    Named, Scope,
};
pub use floor::{
    Control, Floor, FloorEvent, FloorLink, FloorOutput, MediaOrder, Plan, Seat, Voice,
};
pub use machine::{Iwf, Now, Settings, Stored};
pub use operator::{Decision, Declined, Note};
pub use outbox::{
    Delivery, Notice, NoticeHead, NoticeId, Progress, Purpose, Subject, Ticket, Topic,
};
pub use output::{Burst, Effect, Output, Record, Round};
pub use participating::{Cancelling, Remote};
pub use radio::{
    Airing, Alarm, CallNews, CallOrder, FloorState, RadioEvent, RadioRequest, RequestOutcome,
    Signal, Target, Transmission, TransmissionId, Verb,
};
pub use report::{GroupSummary, MemberReport, PastAlert, Report, Summary, Tally};
pub use rights::{Right, Rights};
pub use states::{Mea, Meg, Megc};
pub use timeline::Entry;
pub use vigil::{About, Authority, Prompt, Vigil};
