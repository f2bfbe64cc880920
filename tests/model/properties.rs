//! What must hold at every step, and what must hold once the faults have stopped.

use std::{collections::BTreeSet, time::Duration};

use iwf::Alert;

use crate::{
    console::{key_of, place_of, topic_of},
    controller::claims_by_user,
    fleet::{FAR_ADHOC_RADIO, HANDSETS, Name, PRIVATE, Place, RADIOS},
    handset::Handset,
    request::{Method, Node, Sent, Topic},
    require,
    runner::Checked,
    wishes::{Want, Wish},
    world::World,
};

/// An alert reaches a peer that does nothing worse than ring within this time.
const PROMPTLY: Duration = Duration::from_secs(5);
/// Between requests to a handset that stays switched off.
const LONGEST_BACK_OFF: Duration = Duration::from_secs(300);

fn is_far(topic: &Topic) -> bool {
    matches!(
        topic,
        Topic::Alert(_, Place::Far)
            | Topic::Alert(FAR_ADHOC_RADIO, Place::Adhoc)
            | Topic::Emergency(Place::Far)
    )
}

fn is_private(topic: &Topic) -> bool {
    matches!(topic, Topic::Alert(_, Place::Private) | Topic::Emergency(Place::Private))
}

fn by_user(alert: &Alert) -> Topic {
    let (owner, place) = key_of(alert);
    Topic::Alert(owner, place)
}

impl World<'_> {
    /// What we control follows each request at once.
    pub fn check_console(&self) -> Checked {
        let console = &self.server.console;
        let shown = console.uncancelled().filter(|alert| alert.is_active()).map(by_user);
        let emergencies = console.ongoing().map(|emergency| Topic::Emergency(place_of(emergency)));
        let shown: Vec<_> = shown.chain(emergencies).collect();
        for topic in
            shown.iter().chain(self.wishes.0.keys()).filter(|it| !is_far(it) && !is_private(it))
        {
            let (want, count) =
                (self.wishes.get(topic).want, shown.iter().filter(|it| *it == topic).count());
            require!(
                count < 2 && want.allows(count == 1),
                "the console holds what was last asked for in our groups",
                "{topic:?} should be {want:?}, and has {count} rows"
            );
        }
        Ok(())
    }

    pub fn check_sounding(&self, name: Name, place: Place) -> Checked {
        let mut alerts = self.server.console.uncancelled();
        let is_sounding = alerts.any(|alert| key_of(alert) == (name, place) && alert.is_sounding());
        require!(is_sounding, "every press sounds", "{name} pressed in {place:?}");
        Ok(())
    }

    /// Receipts are left out: they are events, and say what became of a request.
    pub fn check_truth(&self, sent: &Sent) -> Checked {
        let console = &self.server.console;
        if sent.to == Node::Controller {
            for (topic, is_on) in claims_by_user(sent) {
                let group = sent.info().request_uri.clone().map(|uri| Topic::Adhoc(uri.into()));
                let is_of_earlier_group = sent.place == Place::Adhoc
                    && !is_on
                    && !group.is_some_and(|it| console.is_on(&it));
                let is_wanted = is_of_earlier_group || self.wishes.get(&topic).want.allows(is_on);
                let ends_another = topic == Topic::Emergency(Place::Far)
                    && !is_on
                    && console
                        .emergency(Place::Far)
                        .is_some_and(|it| !self.ends_asked.contains(&it.id));
                require!(
                    is_wanted && !ends_another,
                    "no request is sent that is no longer wanted",
                    "{sent}"
                );
            }
        } else if let (Node::Handset(member), false) = (sent.to, sent.is_receipt()) {
            for (topic, is_on) in sent.claims() {
                let is_true = match &topic {
                    _ if is_private(&topic) => {
                        is_on == console.is_on(&topic) || self.wishes.get(&topic).want.allows(is_on)
                    }
                    Topic::Adhoc(_) => is_on == (console.is_on(&topic) && self.is_medic(member)),
                    // One who has left is told that the alert which they had is over, and of no later one.
                    Topic::Alert(owner, _)
                        if !is_on && *owner != member && !self.is_affiliated(member) =>
                    {
                        true
                    }
                    _ => is_on == console.is_on(&topic),
                };
                require!(is_true, "nothing is sent that is untrue", "{sent}");
                let is_newest =
                    !is_on || is_private(&topic) || sent.press() >= self.latest_press(&topic);
                require!(is_newest, "an alert goes with its newest position", "{sent}");
            }
        }
        Ok(())
    }

    pub fn check_promptness(&self) -> Checked {
        let is_due = |wish: Wish| {
            wish.want == Want::On
                && self.network.now >= wish.since.max(self.disturbed_at) + PROMPTLY
        };
        for alert in self.server.console.uncancelled().filter(|alert| alert.is_active()) {
            let (asked, topic) = (by_user(alert), topic_of(alert));
            if !is_due(self.wishes.get(&asked)) {
                continue;
            }
            require!(
                !is_far(&asked)
                    || self.troubled.contains(&Node::Controller)
                    || self.controller.on.contains(&asked),
                "a call that rings holds up no alert to the controlling function",
                "{asked:?}"
            );
            for name in
                HANDSETS.into_iter().filter(|&it| !self.troubled.contains(&Node::Handset(it)))
            {
                require!(
                    !self.is_owed(name, &topic) || self.has_heard(&self.handsets[name], &topic),
                    "a phone that rings is told of an alert at once",
                    "{name} has not heard of {topic:?}"
                );
            }
        }
        Ok(())
    }

    pub fn check_agreement(&self) -> Checked {
        let asked = self.wishes.0.keys().chain(&self.controller.on).cloned();
        let shown = self.server.console.uncancelled().map(by_user);
        for topic in asked.chain(shown).collect::<BTreeSet<_>>() {
            if is_far(&topic) || is_private(&topic) {
                self.check_other_end(&topic)?;
            }
        }
        self.handsets.values().try_for_each(|handset| self.check_beliefs(handset))
    }

    /// For what needs the consent of another system, or of the other end of a private call.
    fn check_other_end(&self, topic: &Topic) -> Checked {
        let (console, wish) = (&self.server.console, self.wishes.get(topic));
        let refused =
            || console.alerts.values().map(|it| &it.alert).filter(|it| it.refusal.is_some());
        // Whether it is on, whether a failed cancel shows, and whether a failed raise does.
        let (is_on, shows_fault, shows_refusal) = match *topic {
            Topic::Alert(owner, place) => {
                let active = console.active((owner, place));
                let fault = active.and_then(|alert| alert.remote.as_ref()?.fault.as_ref());
                let is_refused =
                    refused().any(|it| key_of(it) == (owner, place) && it.cancellation.is_none());
                (active.is_some(), fault.is_some(), is_refused)
            }
            Topic::Emergency(place) => {
                let ongoing = console.emergency(place);
                // The failure of a call is in the timeline of its user's alert, or is a row of its own.
                let is_refused = console
                    .alerts
                    .values()
                    .map(|it| key_of(&it.alert))
                    .any(|key| RADIOS.contains(&key.0) && key.1 == place);
                (ongoing.is_some(), ongoing.is_some_and(|it| it.fault.is_some()), is_refused)
            }
            Topic::Adhoc(_) => return Ok(()),
        };
        // An alert is tried until it is taken. A call that fails is shown, and not made again.
        let may_fail =
            wish.was_refused || is_private(topic) || matches!(topic, Topic::Emergency(_));
        let has_failed = may_fail && if is_on { shows_fault } else { shows_refusal };
        let has_hung_up =
            *topic == Topic::Emergency(Place::Private) && !is_on && self.is_private_peer_troubled();
        if wish.is_closed_here_only || has_hung_up {
            return Ok(());
        }
        let (want, is_held) = (wish.want, self.controller.on.contains(topic));
        if is_private(topic) {
            // The radio is told that its cancel was refused, and the alert is as it was before.
            let has_failed = has_failed || (is_on && self.handsets[PRIVATE.0].has_refused_in_call);
            require!(
                want.allows(is_on) || has_failed,
                "the console holds what was last asked for in a private call",
                "{topic:?} should be {want:?}"
            );
            return Ok(());
        }
        require!(
            want.allows(is_on) || has_failed,
            "the console holds what was last asked for in the other system",
            "{topic:?} should be {want:?}"
        );
        require!(
            is_on == is_held || (wish.was_refused && has_failed),
            "the console and the controlling function agree",
            "{topic:?} is {is_on} here and {is_held} there"
        );
        Ok(())
    }

    fn check_beliefs(&self, handset @ Handset { name, .. }: &Handset) -> Checked {
        let console = &self.server.console;
        let is_excused =
            |topic: &Topic| self.is_off(Node::Handset(name)) || handset.refused.contains(topic);
        let shown = console.uncancelled().map(topic_of).chain([Topic::Emergency(Place::Near)]);
        let topics: BTreeSet<_> = shown.chain(handset.beliefs.keys().cloned()).collect();
        for topic in topics.iter().filter(|topic| !is_private(topic)) {
            let is_believed = handset.beliefs.contains_key(topic);
            let is_released =
                matches!(topic, Topic::Adhoc(_)) && console.is_on(topic) && !self.is_medic(name);
            let is_untold = self.is_owed(name, topic) && !self.has_heard(handset, topic);
            let is_misled = is_believed && !console.is_on(topic);
            require!(
                !is_untold || is_excused(topic),
                "each reachable member is told",
                "{name}: {topic:?}"
            );
            require!(
                !(is_misled || (is_believed && is_released)) || is_excused(topic),
                "no reachable member believes in what is over",
                "{name}: {topic:?}"
            );
            // Whoever asked for the end gets a receipt, and is not among those to be told.
            require!(
                !(is_untold || is_misled)
                    || handset.ended.contains(topic)
                    || console.names(name, topic),
                "the console names whoever is not told",
                "{name}: {topic:?}"
            );
        }
        let is_checked = |topic: &&Topic| !is_excused(topic) && !is_private(topic);
        for (topic, client) in handset.own_alerts.iter().filter(|(topic, _)| is_checked(&topic)) {
            require!(
                console.is_on(topic),
                "each client hears of its user's cancel",
                "{name}, client {client}"
            );
        }
        for topic in handset.raised.iter().filter(is_checked).filter(|topic| console.is_on(topic)) {
            let is_shown = handset.own_alerts.iter().any(|(shown, _)| shown == topic);
            require!(is_shown, "an old cancel does not undo a new press", "{name}: {topic:?}");
        }
        let awaited = handset.awaited_receipts.iter().find(|(topic, _)| is_checked(&topic));
        require!(awaited.is_none(), "each client gets its receipt", "{name}: {awaited:?}");
        Ok(())
    }

    pub fn check_quiet(&self) -> Checked {
        for (index, (at, sent)) in self.requests.iter().enumerate() {
            require!(self.is_off(sent.to), "the network falls quiet", "{sent}");
            let earlier =
                self.requests[..index].iter().rev().find(|(_, other)| other.to == sent.to);
            require!(
                earlier.is_none_or(|(before, _)| *at - *before >= LONGEST_BACK_OFF),
                "a handset that stays off costs one request in five minutes",
                "{sent}"
            );
        }
        Ok(())
    }

    /// A restart ends every call, and that is all.
    pub fn check_nobody_is_told_again(&self) -> Checked {
        for (_, sent) in &self.requests {
            let is_owed = self.is_off(sent.to) || sent.request.method == Method::Bye;
            require!(is_owed, "a restart tells nobody again", "{sent}");
        }
        Ok(())
    }

    fn active_alert(&self, topic: &Topic) -> Option<&Alert> {
        self.server
            .console
            .uncancelled()
            .find(|alert| alert.is_active() && topic_of(alert) == *topic)
    }

    fn latest_press(&self, topic: &Topic) -> u32 {
        self.active_alert(topic).map_or(0, |alert| self.wishes.get(&by_user(alert)).press)
    }

    /// Whether the topic is on, and the user is among those who must know.
    fn is_owed(&self, name: Name, topic: &Topic) -> bool {
        match (topic, self.active_alert(topic)) {
            (Topic::Emergency(Place::Near), _) => {
                self.server.console.is_on(topic) && self.is_affiliated(name)
            }
            (_, Some(alert)) if is_far(&by_user(alert)) || key_of(alert).0 == name => false,
            (Topic::Alert(_, Place::Near), Some(_)) => self.is_affiliated(name),
            (Topic::Adhoc(_), Some(_)) => self.is_medic(name),
            _ => false,
        }
    }

    fn has_heard(&self, handset: &Handset, topic: &Topic) -> bool {
        handset.beliefs.get(topic).is_some_and(|&press| press >= self.latest_press(topic))
    }
}
