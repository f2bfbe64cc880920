//! Routes what radio links report, and lets them fetch what they are to send.

use mcptt::{GroupId, UserId};

use super::Iwf;
use crate::{
    delivery::{Transmission, TransmissionId},
    procedures::radio::{self, affiliation, alarm},
    state::{CallOrder, Event, RadioAddress, RadioEvent},
};

impl Iwf {
    /// Takes an event. Acknowledge an alarm to its radio only once the batch is committed.
    pub fn radio_event(&mut self, radio: &RadioAddress, event: RadioEvent) {
        let Some(from) = &radio::identify(&self.directory, &self.state.positions, radio, &event)
        else {
            return;
        };
        if let RadioEvent::Position(fix) | RadioEvent::Call(CallOrder { fix: Some(fix), .. }) =
            &event
        {
            self.run(|cx, s| {
                alarm::take_fix(cx, &mut s.radios, &mut s.alerts, &mut s.positions, &from.user, fix)
            });
        }
        self.run(|cx, s| {
            let (radios, alerts) = (&mut s.radios, &mut s.alerts);
            let group_on = |talkgroup| cx.directory.group_on(radio, talkgroup);
            match event {
                RadioEvent::Alarm(it) => {
                    alarm::raise(cx, radios, alerts, &mut s.positions, from, it)
                }
                RadioEvent::Cancel { talkgroup } => {
                    alarm::cancel(cx, alerts, from, talkgroup.and_then(group_on))
                }
                RadioEvent::Affiliate { talkgroup } => {
                    affiliation::join(cx, radios, &mut s.affiliations, alerts, from, talkgroup)
                }
                RadioEvent::Deaffiliate { talkgroup } => {
                    affiliation::leave(cx, radios, &mut s.affiliations, from, talkgroup)
                }
                RadioEvent::Call(order) => radio::call::receive(
                    cx,
                    radios,
                    &mut s.calls,
                    &mut s.emergencies,
                    alerts,
                    from,
                    &order,
                ),
                RadioEvent::Heard { talkgroup } if cx.directory.user_with(radio).is_some() => {
                    radios.note_use(&from.user, group_on(talkgroup));
                }
                RadioEvent::Heard { .. } | RadioEvent::Position(_) => {}
            }
        });
    }

    /// The user behind a radio's event, and the group that it is probably about.
    pub fn radio_context(
        &self,
        radio: &RadioAddress,
        event: &RadioEvent,
    ) -> (Option<UserId>, Option<GroupId>) {
        let user = radio::identify(&self.directory, &self.state.positions, radio, event)
            .map(|from| from.user);
        let group = match event.talkgroup() {
            Some(number) => self.directory.group_on(radio, number),
            None => user.as_ref().and_then(|user| self.state.radios.last_group(user)),
        };
        (user, group.cloned())
    }

    /// The first transmission for a system after `cursor` that has not been sent.
    pub fn next_unsent(
        &self,
        system: &str,
        cursor: Option<TransmissionId>,
    ) -> Option<Transmission> {
        self.layers.transmissions.next_unsent(system, cursor).cloned()
    }

    /// The same, sent or not, for a gateway that resumes.
    pub fn next_transmission(&self, system: &str, cursor: TransmissionId) -> Option<Transmission> {
        self.layers.transmissions.next_after(system, cursor).cloned()
    }

    /// Where a gateway's stream starts: after the last event that it saw, else at what is unsent.
    pub fn resume_point(&self, system: &str, last_seen: Option<TransmissionId>) -> TransmissionId {
        self.layers.transmissions.resume_point(system, last_seen)
    }

    /// Returns the transmission, unless it was marked before.
    pub fn mark_sent(&mut self, id: TransmissionId) -> Option<Transmission> {
        let sent = self.layers.transmissions.mark_sent(id)?;
        if let Some(alert) = sent.alert {
            self.state.adhoc.schedule_lists(alert, self.now.uptime);
            self.run(|cx, _| {
                cx.log(alert, None, Event::Transmitted(&sent.signal, &sent.system, sent.to))
            });
        }
        Some(sent)
    }
}
