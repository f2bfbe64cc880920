//! What the API may ask of the IWF.

use std::time::Duration;

use iwf::{
    AdhocRequest, AlertId, Authority, Criterion, CriterionName, Decision, Declined, EmergencyId,
    IncidentId, Iwf, Located, Note, OpenAlerts, Rule,
};
use mcptt::{GroupId, Position, UserId};

use crate::queue::{DeferredReply, Execute, Reply, defer};

/// What an operator does to an alert or emergency.
#[non_exhaustive]
pub enum OperatorAction {
    /// With the revision that the operator saw.
    Acknowledge(IncidentId, Option<u32>),
    HandOver(IncidentId, Authority, String),
    AddNote(AlertId, Note),
    CancelAlert(AlertId, Decision),
    CloseHereOnly(IncidentId, Decision),
    EndEmergency(EmergencyId, Decision, OpenAlerts),
    EndGroupEmergency(GroupId, Decision, OpenAlerts),
    Silence(Duration),
}

type Verdict<T> = Reply<Result<T, Declined>>;

/// The `String` is the operator's name.
#[non_exhaustive]
pub enum Command {
    Act(OperatorAction, String, Verdict<()>),
    RaiseTestAlert(UserId, GroupId, String, Verdict<AlertId>),
    RaiseAdhocAlert(Position, AdhocRequest, String, Verdict<AlertId>),
    /// With the version that the edit began from.
    SaveCriterion(CriterionName, Option<Rule>, Option<u32>, String, Verdict<Criterion>),
    /// The reply has the users who are not in the directory.
    ReportPositions(Vec<(UserId, Located)>, Reply<Vec<UserId>>),
    CountOwed(Reply<usize>),
}

impl Execute for Command {
    fn execute(self: Box<Self>, iwf: &mut Iwf) -> DeferredReply {
        match *self {
            Self::Act(action, by, reply) => defer(reply, action.apply(iwf, &by)),
            Self::RaiseTestAlert(user, group, by, reply) => {
                defer(reply, iwf.raise_test_alert(&user, &group, &by))
            }
            Self::RaiseAdhocAlert(position, request, by, reply) => {
                defer(reply, iwf.raise_adhoc_alert_at(position, request, &by))
            }
            Self::SaveCriterion(name, rule, base, by, reply) => {
                defer(reply, iwf.save_criterion(name, rule, base, &by))
            }
            Self::ReportPositions(reports, reply) => defer(reply, iwf.report_positions(reports)),
            Self::CountOwed(reply) => defer(reply, iwf.owed_count()),
        }
    }
}

impl OperatorAction {
    fn apply(self, iwf: &mut Iwf, by: &str) -> Result<(), Declined> {
        match self {
            Self::Acknowledge(incident, revision) => match incident {
                IncidentId::Alert(id) => iwf.acknowledge(id, by, revision)?,
                IncidentId::Emergency(id) => iwf.acknowledge_emergency(id, by, revision)?,
            },
            Self::HandOver(incident, authority, to) => {
                iwf.hand_over(incident, by, authority, &to)?
            }
            Self::AddNote(id, note) => iwf.add_note(id, by, &note),
            Self::CancelAlert(id, decision) => iwf.cancel_alert(id, &decision),
            Self::CloseHereOnly(incident, decision) => match incident {
                IncidentId::Alert(id) => iwf.close_here_only(id, &decision)?,
                IncidentId::Emergency(id) => iwf.end_emergency_here_only(id, &decision)?,
            },
            Self::EndEmergency(id, decision, alerts) => iwf.end_emergency(id, &decision, alerts)?,
            Self::EndGroupEmergency(group, decision, alerts) => {
                iwf.end_group_emergency(&group, &decision, alerts)?
            }
            Self::Silence(period) => iwf.log_silence(by, period),
        }
        Ok(())
    }
}
