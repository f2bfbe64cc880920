//! Taking in positions: from location reports, from alerts and from gateways.

use mcptt::{Incoming, Location, Refusal, Response, Unreadable, UserId};

use crate::{Iwf, Located, Record};

/// Positions are stored a few at a time, so that no alert waits behind a large commit.
pub(crate) const SAVED_AT_A_TIME: usize = 500;

impl Iwf {
    /// Takes positions, and returns the users among them who are not in the directory.
    pub fn report_positions(
        &mut self,
        reports: impl IntoIterator<Item = (UserId, Located)>,
    ) -> Vec<UserId> {
        let (mut moved, mut unknown) = (Vec::new(), Vec::new());
        for (user, located) in reports {
            let located = Located { at: located.at.min(self.now.wall), ..located };
            match self.directory.users.get_key_value(&user) {
                Some((user, _)) if self.census.record(user, located, self.now) => {
                    self.alerts.follow(user, located);
                    moved.push(user.clone());
                }
                Some(_) => {}
                None => unknown.push(user),
            }
        }
        self.reconsider(&moved);
        unknown
    }

    pub(crate) fn report_location(&mut self, user: &UserId, location: Option<&Location>) {
        if let Some(Location { fix: Ok(fix), .. }) = location {
            self.report_positions([(user.clone(), Located::from_fix(fix, self.now.wall))]);
        }
    }

    /// A MESSAGE with a location and nothing to ask is a location report (13.2.4).
    pub(crate) fn take_location_report(&mut self, message: &Incoming) -> Option<Response> {
        let bodies = message.bodies.as_ref().ok().filter(|bodies| !bodies.info.has_indication())?;
        let location = bodies.location.as_ref()?;
        let named = bodies.info.calling_user.as_ref().or(location.reporter.as_ref());
        let refusal = match (named.or(message.asserted_identity.as_ref()), &location.fix) {
            (None, _) => Refusal::Unreadable(Unreadable::Missing("P-Asserted-Identity")),
            (Some(user), _) if !self.directory.users.contains_key(user) => Refusal::UnknownUser,
            (_, Err(cause)) if location.xml.is_none() => {
                Refusal::Unreadable(Unreadable::Value("the location", cause.clone()))
            }
            (Some(user), _) => {
                self.report_location(user, Some(location));
                return Some(Response::ok());
            }
        };
        Some(refusal.into())
    }

    pub(crate) fn save_positions(&mut self, most: usize) {
        self.records.push(Record::Positions(self.census.take_unsaved(most)));
    }

    pub(crate) fn expire_positions(&mut self) {
        let stale = self.census.expire(self.now.uptime);
        self.reconsider(&stale);
    }
}
