//! The state as criteria see it.

use mcptt::{GroupId, UserId};

use super::{Affiliations, IndexedDirectory, PositionIndex};
use crate::{
    config::Config,
    criteria::{Candidate, RuleContext, Users},
    geo::Point,
};

#[derive(Clone, Copy)]
pub(crate) struct Population<'a> {
    directory: &'a IndexedDirectory,
    affiliations: &'a Affiliations,
    positions: &'a PositionIndex,
    boundary_m: f64,
}

impl<'a> Population<'a> {
    pub fn new(
        config: &Config,
        directory: &'a IndexedDirectory,
        affiliations: &'a Affiliations,
        positions: &'a PositionIndex,
    ) -> Self {
        Self { directory, affiliations, positions, boundary_m: config.boundary_m }
    }

    pub fn point_of(&self, user: &UserId) -> Option<Point> {
        self.positions.fresh(user)
    }

    pub fn seen_from(
        &'a self,
        initiator: Option<&'a UserId>,
        origin: Option<Point>,
    ) -> RuleContext<'a> {
        RuleContext { users: self, initiator, origin, boundary_m: self.boundary_m }
    }
}

impl Users for Population<'_> {
    fn get(&self, id: &UserId) -> Option<Candidate<'_>> {
        let (id, user) = self.directory.users.get_key_value(id)?;
        let (tags, organisation) = (&user.tags, user.organisation.as_deref());
        Some(Candidate { id, tags, organisation, point: self.positions.fresh(id) })
    }

    fn everyone(&self) -> Vec<&UserId> {
        self.directory.users.keys().collect()
    }

    fn with_tag(&self, tag: &str) -> &[UserId] {
        self.directory.with_tag(tag)
    }

    fn in_organisation(&self, name: &str) -> &[UserId] {
        self.directory.in_organisation(name)
    }

    fn members(&self, group: &GroupId) -> Option<Box<dyn Iterator<Item = &UserId> + '_>> {
        Some(Box::new(self.directory.groups.get(group)?.members.keys()))
    }

    fn is_member(&self, user: &UserId, group: &GroupId) -> bool {
        self.directory.is_member(user, group)
    }

    fn is_affiliated(&self, user: &UserId, group: &GroupId) -> bool {
        self.affiliations.include(self.directory, user, group)
    }

    fn group_name(&self, group: &GroupId) -> String {
        self.directory.group_name(group)
    }

    fn around(&self, centre: &Point, metres: f64) -> Vec<&UserId> {
        self.positions.around(centre, metres)
    }

    fn nearest_first(&self, centre: &Point) -> Box<dyn Iterator<Item = &UserId> + '_> {
        self.positions.nearest_first(centre)
    }
}
