//! Takes changes of the directory into use.

use std::{mem, sync::Arc};

use super::Iwf;
use crate::{
    procedures::{adhoc, common, controlling},
    state::{Difference, Directory, IncidentId, IndexedDirectory, Population},
};

impl Iwf {
    pub fn directory(&self) -> Arc<IndexedDirectory> {
        Arc::clone(&self.directory)
    }

    /// Indexes a new directory, and takes it into use.
    pub fn replace_directory(&mut self, directory: Arc<Directory>) {
        self.use_directory(IndexedDirectory::new(directory).into());
    }

    pub fn use_directory(&mut self, directory: Arc<IndexedDirectory>) {
        let earlier = mem::replace(&mut self.directory, directory);
        self.follow_directory(&earlier);
    }

    /// Changes a few entries in place, unless a snapshot or a caller still holds the directory.
    pub fn edit_directory(&mut self, difference: &Difference) {
        let earlier = (!difference.only_describes_users()).then(|| self.subscribed_entries());
        Arc::make_mut(&mut self.directory).apply(difference);
        if let Some(earlier) = earlier {
            return self.follow_directory(&earlier);
        }
        let users = Vec::from_iter(difference.after.users.keys().cloned());
        self.run(|cx, s| {
            let population =
                Population::new(cx.config, cx.directory, &s.affiliations, &s.positions);
            adhoc::ongoing::follow_users(cx, &mut s.adhoc, &s.alerts, &population, &users);
            // Rights may have changed too.
            for id in s.adhoc.open_alerts() {
                s.adhoc.schedule_lists(id, cx.now.uptime);
            }
        });
        self.stale.extend(self.state.adhoc.iter().map(|(id, _)| IncidentId::Alert(id)));
    }

    /// The memberships that subscribers have been told of.
    fn subscribed_entries(&self) -> Directory {
        let subscribed = || self.state.subscriptions.keys();
        self.directory
            .excerpt(subscribed().map(|(_, user)| user), subscribed().map(|(group, _)| group))
    }

    /// `earlier` needs to hold only the [subscribed entries](Self::subscribed_entries).
    pub(super) fn follow_directory(&mut self, earlier: &Directory) {
        self.run(|cx, s| {
            s.positions.retain(|user| cx.directory.users.contains_key(user));
            s.affiliations.retain_members_of(cx.directory);
            controlling::affiliation::follow_directory(cx, &s.subscriptions, earlier);
            controlling::group_call::release_unaffiliated(
                cx,
                &mut s.calls,
                &mut s.emergencies,
                &s.affiliations,
            );
            for emergency in s.emergencies.ongoing().cloned().collect::<Vec<_>>() {
                common::emergency::start_tng2(cx, &mut s.emergencies, &emergency);
            }
            let population =
                Population::new(cx.config, cx.directory, &s.affiliations, &s.positions);
            adhoc::ongoing::follow_directory(cx, &mut s.adhoc, &s.alerts, &population);
        });
        self.deliver(|sender| sender.follow_directory());
        self.stale.extend(self.state.adhoc.iter().map(|(id, _)| IncidentId::Alert(id)));
    }
}
