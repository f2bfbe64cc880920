//! Routes operators' commands.

use std::time::Duration;

use mcptt::{GroupId, Position, UserId};

use super::Iwf;
use crate::{
    criteria::Rule,
    procedures::{
        adhoc,
        operator::{
            Decision, Note, cancel_alert, criteria,
            end_emergency::{self, OpenAlerts},
            ownership::{self, Authority},
            test_alert,
        },
    },
    state::{
        AdhocRequest, AlertId, Criterion, CriterionName, Declined, EmergencyId, IncidentId,
        Population,
    },
};

type Done<T = ()> = Result<T, Declined>;

impl Iwf {
    /// The first of two operators wins, and repeating it is harmless.
    ///
    /// `seen` is the revision that the operator was looking at. If the alert has called for attention
    /// since, it is declined.
    pub fn acknowledge(&mut self, id: AlertId, operator: &str, seen: Option<u32>) -> Done {
        let id = IncidentId::Alert(id);
        self.run(|cx, s| {
            ownership::acknowledge(cx, &mut s.alerts, &mut s.emergencies, id, operator, seen)
        })
    }

    /// As [`acknowledge`](Self::acknowledge) does for an alert.
    pub fn acknowledge_emergency(&mut self, id: EmergencyId, by: &str, seen: Option<u32>) -> Done {
        let id = IncidentId::Emergency(id);
        self.run(|cx, s| {
            ownership::acknowledge(cx, &mut s.alerts, &mut s.emergencies, id, by, seen)
        })
    }

    /// Whoever is given it is prompted until they acknowledge.
    pub fn hand_over(&mut self, id: IncidentId, by: &str, authority: Authority, to: &str) -> Done {
        self.run(|cx, s| {
            ownership::hand_over(cx, &mut s.alerts, &mut s.emergencies, id, by, authority, to)
        })
    }

    pub fn add_note(&mut self, id: AlertId, by: &str, note: &Note) {
        self.run(|cx, s| ownership::add_note(cx, &mut s.alerts, &mut s.emergencies, id, by, note));
    }

    pub fn log_silence(&mut self, by: &str, period: Duration) {
        self.run(|cx, s| ownership::log_silence(cx, &s.alerts, &s.emergencies, by, period));
    }

    pub fn cancel_alert(&mut self, id: AlertId, decision: &Decision) {
        self.run(|cx, s| cancel_alert::cancel(cx, &mut s.alerts, &mut s.emergencies, id, decision));
    }

    /// For a supervisor, when the controlling function would not cancel.
    pub fn close_here_only(&mut self, id: AlertId, decision: &Decision) -> Done {
        self.run(|cx, s| {
            cancel_alert::close_here_only(cx, &mut s.alerts, &mut s.emergencies, id, decision)
        })
    }

    pub fn end_group_emergency(
        &mut self,
        group: &GroupId,
        decision: &Decision,
        alerts: OpenAlerts,
    ) -> Done {
        let id = self.run(|cx, s| end_emergency::of_group(cx, &s.emergencies, group))?;
        self.end_emergency(id, decision, alerts)
    }

    pub fn end_emergency(
        &mut self,
        id: EmergencyId,
        decision: &Decision,
        alerts: OpenAlerts,
    ) -> Done {
        self.run(|cx, s| {
            end_emergency::end(cx, &mut s.alerts, &mut s.emergencies, id, decision, alerts)
        })
    }

    /// For a supervisor, when the other end would not end it.
    pub fn end_emergency_here_only(&mut self, id: EmergencyId, decision: &Decision) -> Done {
        self.run(|cx, s| {
            end_emergency::end_here_only(cx, &mut s.alerts, &mut s.emergencies, id, decision)
        })
    }

    /// Raises a real alert in a user's name.
    pub fn raise_test_alert(&mut self, user: &UserId, group: &GroupId, by: &str) -> Done<AlertId> {
        let request = self.run(|cx, s| test_alert::request(cx, &s.alerts, user, group))?;
        self.route_to_controlling(&request).map_err(|refused| Declined::NoTest(refused.why))?;
        Ok(self.run(|cx, s| test_alert::mark(cx, &mut s.alerts, by)))
    }

    /// Raises an adhoc alert at a point, under the `dispatcher` identity.
    pub fn raise_adhoc_alert_at(
        &mut self,
        at: Position,
        request: AdhocRequest,
        by: &str,
    ) -> Done<AlertId> {
        self.run(|cx, s| {
            adhoc::origination::raise_for_operator(
                cx,
                &mut s.alerts,
                &s.adhoc,
                &s.catalogue,
                at,
                request,
                by,
            )
        })
    }

    /// Saves a new version, or with no rule removes the criterion. Open alerts follow at once.
    ///
    /// `base` is the version that the admin started from, and 0 if there was none to see.
    pub fn save_criterion(
        &mut self,
        name: CriterionName,
        rule: Option<Rule>,
        base: Option<u32>,
        by: &str,
    ) -> Done<Criterion> {
        self.run(|cx, s| {
            let saved = criteria::save(cx, &mut s.catalogue, name, rule, base, by)?;
            let population =
                Population::new(cx.config, cx.directory, &s.affiliations, &s.positions);
            adhoc::ongoing::follow_criteria(
                cx,
                &mut s.adhoc,
                &mut s.alerts,
                &s.catalogue,
                &population,
                by,
            );
            Ok(saved)
        })
    }
}
