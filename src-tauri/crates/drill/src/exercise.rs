//! A drill: the fleet's handsets, and the trainer's hand on their buttons.

use std::{
    collections::{BTreeMap, BTreeSet},
    io,
    net::SocketAddr,
    sync::{Arc, OnceLock},
    thread,
};

use mcptt::{Bodies, Info, Location, Psi, UserId};
use parking_lot::Mutex;

use crate::{
    Message, Reaction, Request, System,
    fleet::{FLEET, Profile},
};

/// What a trainer can make a unit do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Press,
    Cancel,
    /// An alert whose body is encrypted, which Tocsin cannot read.
    Garble,
    LoseCoverage,
    RegainCoverage,
}

/// A unit as the trainer sees it. What its handset shows came to it by SIP.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unit {
    pub id: UserId,
    pub name: &'static str,
    pub group: &'static str,
    pub remark: Option<&'static str>,
    pub is_reachable: bool,
    pub is_alerting: bool,
    /// The other units whose alerts it shows.
    pub shows: Vec<&'static str>,
}

#[derive(Debug, thiserror::Error)]
#[error("the drill has no such unit")]
pub struct UnknownUnit;

#[derive(Default)]
struct Handset {
    is_out_of_coverage: bool,
    alerts: BTreeSet<UserId>,
}

#[derive(Default)]
struct World {
    handsets: BTreeMap<UserId, Handset>,
    is_core_down: bool,
}

pub struct Drill {
    system: Arc<System>,
    world: Arc<Mutex<World>>,
    tocsin: OnceLock<(SocketAddr, Psi)>,
}

impl Drill {
    pub fn start() -> io::Result<Self> {
        let handsets = FLEET.iter().map(|unit| (unit.id(), Handset::default())).collect();
        let world = Arc::new(Mutex::new(World { handsets, ..World::default() }));
        let reacting = Arc::clone(&world);
        let system = System::start(move |message| reacting.lock().react(message))?;
        Ok(Self { system: system.into(), world, tocsin: OnceLock::new() })
    }

    /// The simulated core, for Tocsin to send to.
    pub fn core(&self) -> SocketAddr {
        self.system.address()
    }

    /// Points the fleet at Tocsin's controlling function, and has the first unit press its button.
    pub fn begin(&self, address: SocketAddr, controlling: Psi) {
        self.tocsin.get_or_init(|| (address, controlling));
        self.carry_out(&FLEET[0], Order::Press);
    }

    pub fn order(&self, unit: &UserId, order: Order) -> Result<(), UnknownUnit> {
        self.carry_out(
            FLEET.iter().find(|profile| profile.id() == *unit).ok_or(UnknownUnit)?,
            order,
        );
        Ok(())
    }

    pub fn is_core_up(&self) -> bool {
        !self.world.lock().is_core_down
    }

    pub fn stop_core(&self) {
        self.world.lock().is_core_down = true;
    }

    pub fn start_core(&self) {
        self.world.lock().is_core_down = false;
    }

    pub fn units(&self) -> Vec<Unit> {
        let world = self.world.lock();
        let unit = |profile: &Profile| {
            let id = profile.id();
            let handset = &world.handsets[&id];
            let others = FLEET
                .iter()
                .filter(|other| other.id() != id && handset.alerts.contains(&other.id()));
            Unit {
                name: profile.name,
                group: profile.group.name,
                remark: profile.remark,
                is_reachable: !handset.is_out_of_coverage,
                is_alerting: handset.alerts.contains(&id),
                shows: others.map(|other| other.name).collect(),
                id,
            }
        };
        FLEET.iter().map(unit).collect()
    }

    fn carry_out(&self, unit: &Profile, order: Order) {
        let info = |alert| Info {
            request_uri: Some(unit.group.id().into()),
            calling_user: Some(unit.id()),
            client_id: Some(format!("urn:drill:{}", unit.name.replace(' ', "-"))),
            alert: Some(alert),
            ..Info::default()
        };
        match order {
            Order::Press => {
                let location = unit.position().map(Location::emergency_report);
                self.send(|to| Request::message(to, &Bodies { info: info(true), location }));
            }
            Order::Cancel => self.send(|to| Request::message(to, &info(false).into())),
            Order::Garble => self.send(|to| {
                Request::message(to, &Bodies::default())
                    .with("P-Asserted-Identity", &format!("<{}>", unit.id()))
                    .with_body(Info::MEDIA_TYPE, info(true).to_xml().replace("Normal", "Encrypted"))
            }),
            Order::LoseCoverage | Order::RegainCoverage => {
                let mut world = self.world.lock();
                world.handsets.entry(unit.id()).or_default().is_out_of_coverage =
                    order == Order::LoseCoverage;
            }
        }
    }

    fn send(&self, request: impl FnOnce(&str) -> Request) {
        let Some((address, controlling)) = self.tocsin.get() else { return };
        let (system, address, request) =
            (Arc::clone(&self.system), *address, request(controlling.as_str()));
        thread::spawn(move || {
            if let Err(error) = system.send(&request, address) {
                tracing::warn!(%error, "the engine did not answer the drill");
            }
        });
    }
}

impl World {
    fn react(&mut self, message: &Message) -> Reaction {
        if self.is_core_down {
            return Reaction::Answer(503);
        }
        if message.is_options {
            return Reaction::Answer(200);
        }
        let Ok(Bodies { info, .. }) = message.bodies() else { return Reaction::Answer(400) };
        let Some(member) = info.request_uri.map(UserId::from) else { return Reaction::Answer(400) };
        match self.handsets.get_mut(&member) {
            None => Reaction::Answer(404),
            Some(handset) if handset.is_out_of_coverage => Reaction::Answer(480),
            Some(handset) => {
                let owner = info.originated_by.or(info.calling_user).unwrap_or(member);
                match info.alert {
                    Some(true) => drop(handset.alerts.insert(owner)),
                    Some(false) => drop(handset.alerts.remove(&owner)),
                    None => {}
                }
                Reaction::Answer(200)
            }
        }
    }
}
