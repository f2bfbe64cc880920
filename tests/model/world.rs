//! One Tocsin, with four handsets, three radios and another system.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
    time::Duration,
};

use iwf::{AlertId, EmergencyId, Membership};
use mcptt::GroupId;

use crate::{
    console::key_of,
    controller::{Controller, EMERGENCY, claims_by_user},
    disk::Storage,
    fleet::{self, HANDSETS, MEDIC, Name, PRIVATE, Place, user},
    handset::{Client, Handset, client_of},
    network::{Behaviour, Event, Network},
    request::{Method, Node, Reply, Sent, Topic, Transaction},
    require,
    runner::Checked,
    server::Server,
    steps::{Ask, Edit, Operation, Step, Turn, radio_event},
    wishes::{self, Want, Wishes},
};

const MINUTE: Duration = Duration::from_secs(60);

pub struct World<'a> {
    pub network: &'a mut Network,
    pub server: Server,
    pub handsets: BTreeMap<Name, Handset>,
    pub controller: Controller,
    pub wishes: Wishes,
    /// The peers that have done anything worse than ring.
    pub troubled: BTreeSet<Node>,
    /// When the server last restarted, or the members last changed.
    pub disturbed_at: Duration,
    /// The emergencies that someone has asked to end.
    pub ends_asked: BTreeSet<EmergencyId>,
    /// All that the server has sent, with the time.
    pub requests: Vec<(Duration, Transaction)>,
    /// The client that began each call.
    callers: BTreeMap<u64, Client>,
    adhoc_groups: BTreeMap<Name, GroupId>,
    /// Refused alerts that their radios have cancelled, with their presses at that time.
    disowned: BTreeSet<(AlertId, u32)>,
    /// What someone in the other system has changed, while the news is on its way.
    crossing: BTreeSet<Topic>,
    presses: u32,
}

pub fn play(network: &mut Network, storage: Storage, turns: &[Turn<Step>]) -> Checked {
    let mut world = World {
        network,
        server: Server::start(0, fleet::directory(), storage),
        handsets: HANDSETS.map(|name| (name, Handset::new(name))).into(),
        controller: Controller::default(),
        wishes: Wishes::default(),
        troubled: BTreeSet::new(),
        disturbed_at: Duration::ZERO,
        ends_asked: BTreeSet::new(),
        requests: Vec::new(),
        callers: BTreeMap::new(),
        adhoc_groups: BTreeMap::new(),
        disowned: BTreeSet::new(),
        crossing: BTreeSet::new(),
        presses: 0,
    };
    for turn in turns {
        world.network.rng.seed(turn.seed);
        world.take(turn.step)?;
        world.wait(turn.pause)?;
        world.check_promptness()?;
    }

    world.network.tell("The faults stop, but a and b stay switched off if they are.");
    world.network.behaviours.retain(|node, behaviour| {
        matches!((node, behaviour), (Node::Handset("a" | "b"), Behaviour::Off(_)))
    });
    world.wait(25 * MINUTE)?;
    world.check_agreement()?;

    world.requests.clear();
    world.wait(11 * MINUTE)?;
    world.check_quiet()?;

    world.requests.clear();
    world.take(Step::Restart(None))?;
    world.wait(2 * MINUTE)?;
    world.check_nobody_is_told_again()?;
    world.check_agreement()
}

impl World<'_> {
    fn take(&mut self, step: Step) -> Checked {
        self.network.tell(format_args!("{step:?}"));
        self.presses += 1;
        let (now, network) = (self.network.now, &mut *self.network);
        match step {
            Step::Handset(name, ..)
                if matches!(network.behaviour(Node::Handset(name)), Behaviour::Off(_)) => {}
            Step::Handset(name, client, place, ask) => {
                self.handsets.get_mut(name).unwrap().ask(network, client, place, ask, self.presses);
            }
            Step::Radio(name, place, ask) => self.use_radio(name, place, ask)?,
            Step::Stranger(ask) => {
                if let Some(topic) = self.controller.ask(network, ask) {
                    self.wishes.set(topic.clone(), Want::Either, now);
                    self.crossing.insert(topic);
                }
            }
            Step::Operator(place, operation) => {
                if let Operation::EndEmergency { .. } = operation {
                    self.ends_asked.extend(self.server.console.emergency(place).map(|it| it.id));
                }
                wishes::operate(&mut self.server, network, &mut self.wishes, place, operation);
            }
            Step::Behave(node, behaviour) => {
                network.behaviours.insert(node, behaviour);
                if !matches!(behaviour, Behaviour::Prompt | Behaviour::Ringing) {
                    self.troubled.insert(node);
                }
            }
            Step::Reboot(name) => {
                let node = Node::Handset(name);
                network
                    .behaviours
                    .retain(|other, it| *other != node || !matches!(it, Behaviour::Off(_)));
                self.handsets.get_mut(name).unwrap().reboot(network);
                self.troubled.insert(node);
            }
            Step::Directory(edit) => {
                edit_directory(&mut self.server, edit);
                let directory = Arc::clone(&self.server.directory);
                self.server.act(network, |iwf| iwf.replace_directory(directory));
                self.disturbed_at = now;
            }
            Step::Restart(edit) => {
                if let Some(edit) = edit {
                    self.server.stop_cleanly(network);
                    edit_directory(&mut self.server, edit);
                }
                self.server.restart(network);
                self.wishes.set(Topic::Emergency(Place::Private), Want::Either, now);
                self.disturbed_at = now;
            }
        }
        self.observe()?;
        self.check_console()
    }

    fn use_radio(&mut self, name: Name, place: Place, ask: Ask) -> Checked {
        let console = &self.server.console;
        let is_end = matches!(ask, Ask::End { .. });
        // It names no talkgroup, so with no private emergency call it would be about another call.
        let call =
            console.emergency(place).and_then(|it| console.emergencies[&it.id].call.as_ref());
        if is_end && place == Place::Private && call.is_none() {
            return Ok(());
        }
        let Some(event) = radio_event(name, place, ask, self.presses) else { return Ok(()) };
        self.ends_asked.extend(console.emergency(place).filter(|_| is_end).map(|it| it.id));
        let mut asked = wishes::of_radio(console, name, place, ask);
        let several = console.emergency(place).is_some_and(|it| it.declared.len() > 1);
        if is_end && several && self.server.is_declaring() {
            asked.iter_mut().filter(|it| it.0 == EMERGENCY).for_each(|it| it.1 = Want::Either);
        }
        let is_press = asked.contains(&(Topic::Alert(name, place), Want::On));
        // A radio repeats its alarm until it is acknowledged, so only the first must be passed on.
        if is_press && console.active((name, place)).is_none() {
            self.wishes.edit(Topic::Alert(name, place)).press = self.presses;
        }
        let own = || console.uncancelled().filter(|alert| alert.user == user(name));
        let declared = wishes::declarations(console, name);
        let is_calm = declared == 0 && own().all(|it| self.disowned.contains(&(it.id, it.presses)));
        let is_cancelled =
            |it: &&iwf::Alert| asked.contains(&(Topic::Alert(name, key_of(it).1), Want::Off));
        let refused = own().filter(|it| ask == Ask::Cancel && !it.is_active()).filter(is_cancelled);
        self.disowned.extend(refused.map(|alert| (alert.id, alert.presses)));
        asked.into_iter().for_each(|(topic, want)| self.wishes.set(topic, want, self.network.now));

        self.server.act(self.network, |iwf| iwf.radio_event(&fleet::radio(name), event));
        require!(
            !(ask == Ask::Call && is_calm && wishes::declarations(&self.server.console, name) > 0),
            "a routine call is no emergency",
            "{name} had cancelled"
        );
        if is_press { self.check_sounding(name, place) } else { Ok(()) }
    }

    fn wait(&mut self, time: Duration) -> Checked {
        let end = self.network.now + time;
        loop {
            let (timer, event) = (self.server.next_timer(), self.network.next_due());
            let Some(due) = timer.into_iter().chain(event).min().filter(|&due| due <= end) else {
                break;
            };
            self.network.now = due.max(self.network.now);
            if timer == Some(due) {
                self.server.act(self.network, |_| ());
            } else if let Some(event) = self.network.take_event() {
                self.deliver(event);
            }
            self.observe()?;
        }
        self.network.now = end;
        Ok(())
    }

    fn deliver(&mut self, event: Event) {
        match (event.recipient(), event) {
            (Node::Tocsin(_), event) => self.server.receive(self.network, event),
            (Node::Controller, event) => self.controller.receive(self.network, event),
            (Node::Handset(name), event) if self.handsets.contains_key(name) => {
                self.handsets.get_mut(name).unwrap().receive(self.network, event)
            }
            (_, Event::Request(sent)) => self.network.respond(&sent, 200),
            _ => {}
        }
    }

    /// Brings the model up to date with what has just happened, and checks what must always hold.
    fn observe(&mut self) -> Checked {
        for sent in mem::take(&mut self.controller.refused) {
            for (topic, is_on) in claims_by_user(&sent) {
                // 110.1.1.2.1.4: the alert is as it was before, and the radio is told so.
                let is_reverted = !is_on && sent.is_invite() && matches!(topic, Topic::Alert(..));
                let wish = self.wishes.edit(topic);
                wish.was_refused = true;
                if is_reverted && wish.want == Want::Off {
                    wish.want = Want::Either;
                }
            }
        }
        if !self.controller.on.contains(&EMERGENCY) && !self.server.console.is_on(&EMERGENCY) {
            self.wishes.edit(EMERGENCY).is_closed_here_only = false;
        }
        self.crossing.retain(|topic| self.controller.is_telling(topic));
        self.crossing.iter().for_each(|topic| self.wishes.edit(topic.clone()).want = Want::Either);
        let (answered, sent) =
            (mem::take(&mut self.server.answered), mem::take(&mut self.server.sent));
        if !mem::take(&mut self.server.has_acted) && answered.is_empty() {
            return Ok(());
        }
        for (request, reply) in &answered {
            if let Node::Handset(name) = request.from {
                self.follow_request(name, request, reply)?;
                self.check_other_client_stays(request, &sent)?;
            }
        }
        self.check_console()?;
        // The receipt of a press that has been cancelled since need not be sent.
        for handset in self.handsets.values_mut() {
            handset.ended.retain(|topic| !self.server.console.is_on(topic));
            handset.awaited_receipts.retain(|(topic, _)| self.server.console.is_on(topic));
        }
        sent.iter().try_for_each(|request| self.check_truth(request))?;
        self.requests.extend(sent.into_iter().map(|request| (self.network.now, request)));
        Ok(())
    }

    /// Handsets' requests count in the order in which they arrive.
    fn follow_request(&mut self, name: Name, sent: &Sent, reply: &Reply) -> Checked {
        let (now, is_member) = (self.network.now, self.is_member(name));
        if sent.place == Place::Private {
            self.wishes.set(Topic::Emergency(Place::Private), Want::Either, now);
        }
        // Any request may affiliate its sender.
        if name == "c" {
            self.disturbed_at = now;
        }
        let is_press = sent.info().alert.or(sent.info().adhoc_alert) == Some(true);
        if is_press {
            self.wishes.note_position(name, sent.press());
        }
        let may_be_refused = !is_press || !is_member || sent.request.method != Method::Message;
        require!(reply.status == 200 || may_be_refused, "a member's alert is taken", "{sent}");
        if reply.status != 200 {
            // A call that is refused may leave its alert standing.
            let wish = self.wishes.edit(Topic::Alert(name, sent.place));
            if is_press && wish.want == Want::Off {
                wish.want = Want::Either;
            }
            return Ok(());
        }
        let given = reply.info.as_ref().and_then(|info| info.calling_group.clone());
        let claims = claims_by_user(sent);
        for (topic, is_on) in claims {
            let mut shown = topic.clone();
            if sent.place == Place::Adhoc {
                self.adhoc_groups
                    .extend(given.clone().filter(|_| is_on).map(|group| (name, group)));
                let Some(group) = self.adhoc_groups.get(name) else { continue };
                if !is_on && sent.info().request_uri.as_ref() != Some(group) {
                    continue;
                }
                shown = Topic::Adhoc(group.clone());
            }
            // What is left to one who has been taken out of the group is not this test's concern.
            if !is_member && sent.place == Place::Near {
                self.wishes.set(topic, Want::Either, now);
                let handset = self.handsets.get_mut(name).unwrap();
                handset.beliefs.remove(&shown);
                handset.refused.insert(shown);
                continue;
            }
            self.wishes.set(topic.clone(), is_on.into(), now);
            let is_repeat = self.server.repeated.contains(&sent.id);
            let handset = self.handsets.get_mut(name).unwrap();
            let awaited = handset.awaited_receipts.clone();
            handset.take_grant(sent, shown, is_on);
            if is_repeat {
                handset.awaited_receipts = awaited;
            }
            if let (Topic::Alert(_, place), true) = (&topic, is_on) {
                if !is_repeat {
                    self.check_sounding(name, *place)?;
                }
                self.wishes.edit(topic).press = sent.press();
            }
        }
        Ok(())
    }

    fn check_other_client_stays(&mut self, request: &Sent, sent: &[Transaction]) -> Checked {
        let client = client_of(request).filter(|_| request.request.method == Method::Invite);
        let Some(client) = client else { return Ok(()) };
        self.callers.insert(request.id, client);
        for bye in
            sent.iter().filter(|it| it.request.method == Method::Bye && it.to == request.from)
        {
            let is_others = self.callers.get(&bye.call()).is_some_and(|&other| other != client);
            require!(!is_others, "a second client does not hang up the first", "{bye}");
        }
        Ok(())
    }

    pub fn is_member(&self, name: Name) -> bool {
        self.server.directory.groups[&Place::Near.group()].members.contains_key(&user(name))
    }

    pub fn is_affiliated(&self, name: Name) -> bool {
        self.is_member(name) && (name != "c" || self.server.affiliated.contains(&user(name)))
    }

    pub fn is_medic(&self, name: Name) -> bool {
        !self.server.directory.users[&user(name)].tags.is_empty()
    }

    pub fn is_off(&self, node: Node) -> bool {
        matches!(self.network.behaviour(node), Behaviour::Off(_))
    }

    pub fn is_private_peer_troubled(&self) -> bool {
        self.troubled.contains(&Node::Handset(PRIVATE.0))
    }
}

fn edit_directory(server: &mut Server, edit: Edit) {
    let directory = Arc::make_mut(&mut server.directory);
    match edit {
        Edit::MembershipOfD => {
            let members = &mut directory.groups.get_mut(&Place::Near.group()).unwrap().members;
            if members.remove(&user("d")).is_none() {
                members.insert(user("d"), Membership::AlwaysAffiliated);
            }
        }
        Edit::MedicTag(name) => {
            let tags = &mut directory.users.get_mut(&user(name)).unwrap().tags;
            if tags.pop().is_none() {
                tags.push(MEDIC.into());
            }
        }
    }
}
