//! What every procedure is lent, beside the collections that its signature names.

mod indication;
mod message;
mod purpose;
mod rejection;

pub(crate) use indication::Indication;
use mcptt::{GroupId, UserId};
pub(crate) use message::*;
pub use purpose::Purpose;
pub(crate) use rejection::Rejection;

use crate::{
    config::{Config, Now},
    state::{
        AdhocMembers, AdhocMemberships, AlertId, Canceller, EmergencyId, Entry, Event, IncidentId,
        IndexedDirectory, RadioRequest, RequestOutcome, Target, Targets,
    },
};

/// Facts to read, and two things to append to. It gives no way to change any state.
pub(crate) struct Context<'a> {
    pub config: &'a Config,
    pub directory: &'a IndexedDirectory,
    pub now: Now,
    /// How many SIP requests are waiting to be delivered.
    pub backlog: usize,
    adhoc_members: AdhocMemberships,
    appended: &'a mut Appended,
}

#[derive(Debug, Default)]
pub(crate) struct Appended {
    pub timeline: Vec<Entry>,
    pub messages: Vec<Message>,
}

impl<'a> Context<'a> {
    pub fn new(
        config: &'a Config,
        directory: &'a IndexedDirectory,
        now: Now,
        backlog: usize,
        adhoc_members: AdhocMemberships,
        appended: &'a mut Appended,
    ) -> Self {
        Self { config, directory, now, backlog, adhoc_members, appended }
    }

    /// Those of an adhoc group that has a call or an emergency.
    pub fn adhoc_members(&self, group: &GroupId) -> Option<&AdhocMembers> {
        self.adhoc_members.get(group).map(AsRef::as_ref)
    }

    pub fn group_name(&self, group: &GroupId) -> String {
        self.adhoc_members(group)
            .map_or_else(|| self.directory.group_name(group), |it| it.name.clone())
    }

    /// Queues a message, which is handled in order once this procedure has returned.
    pub fn send(&mut self, message: impl Into<Message>) {
        self.appended.messages.push(message.into());
    }

    /// Tells a user's radio what came of its request.
    pub fn send_outcome(&mut self, user: &UserId, request: RadioRequest, refusal: Option<String>) {
        if let Some(radio) = self.directory.radio_of(user).cloned() {
            self.send(Transmit::Outcome(radio, user.clone(), RequestOutcome { request, refusal }));
        }
    }

    pub fn log(
        &mut self,
        alert: impl Into<Option<AlertId>>,
        actor: Option<&str>,
        event: Event<'_>,
    ) {
        self.log_entry(Entry { alert: alert.into(), ..event.entry(self.now.wall, actor) });
    }

    pub fn log_emergency(&mut self, id: EmergencyId, actor: Option<&str>, event: Event<'_>) {
        self.log_entry(Entry { emergency: Some(id), ..event.entry(self.now.wall, actor) });
    }

    pub fn log_incident(&mut self, id: IncidentId, actor: Option<&str>, event: Event<'_>) {
        match id {
            IncidentId::Alert(id) => self.log(id, actor, event),
            IncidentId::Emergency(id) => self.log_emergency(id, actor, event),
        }
    }

    /// Notes how many of these users have a radio whose system has no link.
    pub fn log_unlinked<'u>(&mut self, id: AlertId, users: impl Iterator<Item = &'u UserId>) {
        let radios = users.filter_map(|user| self.directory.radio_of(user));
        let count = radios.filter(|r| !self.config.radio_systems.contains(&r.system)).count();
        if count > 0 {
            self.log(id, None, Event::RadiosUntold { count });
        }
    }

    pub fn log_entry(&mut self, entry: Entry) {
        self.appended.timeline.push(entry);
    }

    pub fn name_of(&self, canceller: &Canceller) -> String {
        match canceller {
            Canceller::User(user) => self.directory.user_name(user),
            Canceller::Operator(name, _) => name.clone(),
            Canceller::Timer(name) => (*name).into(),
        }
    }

    /// What goes in `mcptt-calling-user-id`.
    pub fn identity_of(&self, canceller: &Canceller) -> UserId {
        if let Canceller::User(user) = canceller { user } else { &self.config.dispatcher }.clone()
    }

    /// The group's talkgroups, and the radios of those users whom none of them reaches.
    pub fn targets<'u>(
        &self,
        group: Option<&GroupId>,
        users: impl IntoIterator<Item = &'u UserId>,
    ) -> Targets {
        let group = group.and_then(|group| self.directory.groups.get(group));
        let talkgroups = group.map_or(&[][..], |group| &group.talkgroups);
        let radios = users.into_iter().filter_map(|user| self.directory.radio_of(user));
        let unreached = radios.filter(|radio| talkgroups.iter().all(|t| t.system != radio.system));
        (talkgroups.iter().map(|t| (t.system.clone(), Target::Talkgroup(t.number))))
            .chain(unreached.map(|radio| (radio.system.clone(), Target::Radio(radio.number))))
            .filter(|(system, _)| self.config.radio_systems.contains(system))
            .collect()
    }

    /// Those of them on a link that carries calls.
    pub fn voice_targets<'u>(
        &self,
        group: Option<&GroupId>,
        users: impl IntoIterator<Item = &'u UserId>,
    ) -> Targets {
        let mut targets = self.targets(group, users);
        targets.retain(|(system, _)| self.config.voice_systems.contains(system));
        targets
    }

    pub fn has_voice(&self, user: &UserId) -> bool {
        !self.voice_targets(None, [user]).is_empty()
    }
}
