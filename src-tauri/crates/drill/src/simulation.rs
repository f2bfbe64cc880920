//! A drill: it moves the fleet, and carries out the trainer's orders.

use std::{
    io,
    net::SocketAddr,
    sync::{Arc, OnceLock, Weak},
    thread,
    time::{Duration, Instant},
};

use mcptt::{Bodies, Info, Location, Psi, UserId};
use parking_lot::Mutex;

use crate::{
    clients::Clients,
    fleet::{CRITERION, FLEET, Profile},
    handset::{AlertKind, Network},
    radios::{IWF_RADIO, Links, Radios},
    system::System,
};

const REPORT_INTERVAL: Duration = Duration::from_secs(1);

/// What a trainer can make a unit do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Press,
    PressAdhoc,
    /// Begins an emergency call, or upgrades the group's call, and takes the floor.
    EmergencyCall,
    /// Cancels every alert that the unit has raised, and ends its emergency call.
    Cancel,
    /// An alert whose body is encrypted, which Tocsin cannot read.
    Garble,
    LoseCoverage,
    RegainCoverage,
}

/// A unit as the trainer sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unit {
    pub id: UserId,
    pub name: &'static str,
    pub group: &'static str,
    pub remark: Option<&'static str>,
    pub is_reachable: bool,
    pub is_alerting: bool,
    pub is_in_call: bool,
    pub shows_emergency: bool,
    /// Whose alerts its handset shows, besides its own, or the last text on its radio.
    pub shows: Vec<String>,
    pub radio: Option<&'static str>,
}

#[derive(Debug, thiserror::Error)]
#[error("the drill has no such unit")]
pub struct UnknownUnit;

pub struct Drill(Arc<Simulation>);

struct Simulation {
    clients: Clients,
    radios: Arc<Radios>,
}

impl Drill {
    pub fn start() -> io::Result<Self> {
        let network = Arc::new(Mutex::new(Network::new()?));
        let reacting = Arc::clone(&network);
        let system = System::start(move |message| reacting.lock().react(message))?;
        network.lock().core = Some(system.address());
        let clients = Clients { system, network, began: Instant::now(), tocsin: OnceLock::new() };
        Ok(Self(Arc::new(Simulation { clients, radios: Radios::new()? })))
    }

    /// The simulated core, for Tocsin to send to.
    pub fn core(&self) -> SocketAddr {
        self.0.clients.system.address()
    }

    /// The `[[radio]]` tables for the three links, with Tocsin as the DMR master on `dmr`.
    pub fn radio_configuration(&self, dmr: SocketAddr) -> io::Result<String> {
        Ok(format!(
            r#"radio = [
                {{ system = "dmr", link = "homebrew-master", listen = "{dmr}", direct = ["127.0.0.1"], id = {IWF_RADIO} }},
                {{ system = "tetra", link = "pei", device = "tcp://{}" }},
                {{ system = "p25", link = "gateway" }},
            ]"#,
            self.0.radios.pei_address()?
        ))
    }

    /// Points the fleet at Tocsin's controlling function, and sets it going with two alerts.
    pub fn begin(&self, address: SocketAddr, controlling: Psi, links: Links) {
        self.0.radios.connect(links);
        self.0.clients.tocsin.get_or_init(|| (address, controlling));
        let simulation = Arc::downgrade(&self.0);
        thread::spawn(move || Simulation::run(&simulation));
    }

    pub fn order(&self, unit: &UserId, order: Order) -> Result<(), UnknownUnit> {
        let profile = FLEET.iter().find(|profile| profile.id() == *unit).ok_or(UnknownUnit)?;
        if let Order::LoseCoverage | Order::RegainCoverage = order {
            if let Some(handset) = self.0.clients.network.lock().handsets.get_mut(unit) {
                handset.is_out_of_coverage = order == Order::LoseCoverage;
            }
        } else {
            let simulation = Arc::clone(&self.0);
            thread::spawn(move || simulation.carry_out(profile, order));
        }
        Ok(())
    }

    pub fn is_core_up(&self) -> bool {
        !self.0.clients.network.lock().is_core_down
    }

    pub fn stop_core(&self) {
        self.0.clients.network.lock().is_core_down = true;
    }

    pub fn start_core(&self) {
        self.0.clients.network.lock().is_core_down = false;
    }

    pub fn units(&self) -> Vec<Unit> {
        let network = self.0.clients.network.lock();
        let name_of = |id: &UserId| {
            FLEET.iter().find(|unit| unit.id() == *id).map_or("dispatch", |unit| unit.name)
        };
        let unit = |profile: &Profile| {
            let (id, (system, _)) = (profile.id(), profile.group.talkgroup);
            let handset = &network.handsets[&id];
            let (own, others): (Vec<_>, Vec<_>) =
                handset.alerts.keys().map(|(owner, _)| owner).partition(|&owner| *owner == id);
            Unit {
                name: profile.name,
                group: profile.group.name,
                remark: profile.remark,
                is_reachable: handset.is_reachable(),
                is_alerting: !own.is_empty(),
                is_in_call: handset.call.is_some(),
                shows_emergency: handset.shows_emergency,
                shows: match profile.radio {
                    Some(_) => {
                        self.0.radios.displays.lock()[system as usize].iter().cloned().collect()
                    }
                    None => others.into_iter().map(|owner| name_of(owner).to_owned()).collect(),
                },
                radio: profile.radio.map(|_| system.name()),
                id,
            }
        };
        FLEET.iter().map(unit).collect()
    }
}

impl Simulation {
    fn run(simulation: &Weak<Self>) {
        let mut first_orders = vec![("Engine 12", Order::Press), ("Medic 4", Order::PressAdhoc)];
        while let Some(simulation) = simulation.upgrade() {
            simulation.clients.answer_held_requests();
            for unit in &FLEET {
                simulation.clients.follow_power_switch(unit, simulation.clients.began.elapsed());
                simulation.report_position(unit);
            }
            for (name, order) in first_orders.drain(..) {
                let named = FLEET.iter().filter(|unit| unit.name == name);
                named.for_each(|unit| simulation.carry_out(unit, order));
            }
            drop(simulation);
            thread::sleep(REPORT_INTERVAL);
        }
    }

    fn report_position(&self, unit: &Profile) {
        if let Some((radio, position)) = unit.radio.zip(unit.position(self.clients.began.elapsed()))
        {
            // A link that is not up yet loses the report, as a real one would.
            return drop(self.radios.report(unit.group.talkgroup.0, radio, position));
        }
        let is_reachable = self.clients.network.lock().handsets[&unit.id()].is_reachable();
        if is_reachable && let Some(xml) = self.clients.location(unit).and_then(|l| l.xml) {
            let xml = xml.replace("\"Emergency\"", "\"NonEmergency\"");
            self.clients.send_as(unit, Location::MEDIA_TYPE, xml);
        }
    }

    fn carry_out(&self, unit: &Profile, order: Order) {
        let (system, talkgroup) = unit.group.talkgroup;
        match (unit.radio, order) {
            (Some(radio), Order::Press) => {
                return drop(self.radios.alarm(system, radio, talkgroup));
            }
            (Some(radio), Order::Cancel) => return drop(self.radios.cancel(system, radio)),
            (Some(radio), Order::EmergencyCall) => {
                return drop(self.radios.call(system, radio, talkgroup));
            }
            (Some(_), _) => return,
            (None, _) => {}
        }
        let from_unit = Info {
            calling_user: Some(unit.id()),
            client_id: Some(format!("urn:drill:{}", unit.name.replace(' ', "-"))),
            ..Info::default()
        };
        let in_group = |alert| Info {
            request_uri: Some(unit.group.id().into()),
            alert: Some(alert),
            ..from_unit.clone()
        };
        let send = |info, location| {
            let payload = Bodies { info, location }.to_payload();
            self.clients.send_as(unit, &payload.content_type, payload.content);
        };
        match order {
            Order::Press => send(in_group(true), self.clients.location(unit)),
            Order::PressAdhoc => {
                let (criteria, information) =
                    (Some(CRITERION.0.into()), Some("Second crew needed".into()));
                let info = Info { adhoc_alert: Some(true), criteria, information, ..from_unit };
                send(info, self.clients.location(unit));
            }
            Order::EmergencyCall => self.clients.start_emergency_call(unit).unwrap_or_default(),
            Order::Cancel => {
                self.clients.end_emergency_call(unit);
                let alerts = self.clients.network.lock().handsets[&unit.id()].alerts.clone();
                for ((owner, group), kind) in alerts {
                    if owner == unit.id() && kind == AlertKind::Adhoc {
                        let (request_uri, adhoc_alert) = (Some(group.into()), Some(false));
                        send(Info { request_uri, adhoc_alert, ..from_unit.clone() }, None);
                    }
                }
                send(in_group(false), None);
            }
            Order::Garble => {
                let xml = in_group(true).to_xml().replace("Normal", "Encrypted");
                self.clients.send_as(unit, Info::MEDIA_TYPE, xml);
            }
            Order::LoseCoverage | Order::RegainCoverage => {}
        }
    }
}
