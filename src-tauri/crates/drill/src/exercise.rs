//! A drill: the fleet on the move, and the trainer's hand on its buttons.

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
    Links, Request, System,
    fleet::{CRITERION, FLEET, Profile},
    handset::{Kind, World},
    radios::{IWF_RADIO, Radios},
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

pub struct Drill(Arc<Exercise>);

pub(crate) struct Exercise {
    pub system: System,
    radios: Arc<Radios>,
    pub world: Arc<Mutex<World>>,
    began: Instant,
    pub tocsin: OnceLock<(SocketAddr, Psi)>,
}

impl Drill {
    pub fn start() -> io::Result<Self> {
        let world = Arc::new(Mutex::new(World::new()?));
        let reacting = Arc::clone(&world);
        let system = System::start(move |message| reacting.lock().react(message))?;
        world.lock().core = Some(system.address());
        Ok(Self(Arc::new(Exercise {
            system,
            radios: Radios::new()?,
            world,
            began: Instant::now(),
            tocsin: OnceLock::new(),
        })))
    }

    /// The simulated core, for Tocsin to send to.
    pub fn core(&self) -> SocketAddr {
        self.0.system.address()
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
        self.0.tocsin.get_or_init(|| (address, controlling));
        let exercise = Arc::downgrade(&self.0);
        thread::spawn(move || Exercise::run(&exercise));
    }

    pub fn order(&self, unit: &UserId, order: Order) -> Result<(), UnknownUnit> {
        let profile = FLEET.iter().find(|profile| profile.id() == *unit).ok_or(UnknownUnit)?;
        if let Order::LoseCoverage | Order::RegainCoverage = order {
            if let Some(handset) = self.0.world.lock().handsets.get_mut(unit) {
                handset.is_out_of_coverage = order == Order::LoseCoverage;
            }
        } else {
            let exercise = Arc::clone(&self.0);
            thread::spawn(move || exercise.signal(profile, order));
        }
        Ok(())
    }

    pub fn is_core_up(&self) -> bool {
        !self.0.world.lock().is_core_down
    }

    pub fn stop_core(&self) {
        self.0.world.lock().is_core_down = true;
    }

    pub fn start_core(&self) {
        self.0.world.lock().is_core_down = false;
    }

    pub fn units(&self) -> Vec<Unit> {
        let world = self.0.world.lock();
        let name_of = |id: &UserId| {
            FLEET.iter().find(|unit| unit.id() == *id).map_or("dispatch", |unit| unit.name)
        };
        let unit = |profile: &Profile| {
            let (id, (system, _)) = (profile.id(), profile.group.talkgroup);
            let handset = &world.handsets[&id];
            let (own, others): (Vec<_>, Vec<_>) =
                handset.alerts.keys().map(|(owner, _)| owner).partition(|&owner| *owner == id);
            Unit {
                name: profile.name,
                group: profile.group.name,
                remark: profile.remark,
                is_reachable: !handset.is_out_of_coverage,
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

impl Exercise {
    fn run(exercise: &Weak<Self>) {
        let mut openers = vec![("Engine 12", Order::Press), ("Medic 4", Order::PressAdhoc)];
        while let Some(exercise) = exercise.upgrade() {
            FLEET.iter().for_each(|unit| exercise.report_position(unit));
            for (name, order) in openers.drain(..) {
                FLEET
                    .iter()
                    .filter(|unit| unit.name == name)
                    .for_each(|unit| exercise.signal(unit, order));
            }
            drop(exercise);
            thread::sleep(REPORT_INTERVAL);
        }
    }

    pub fn location(&self, unit: &Profile) -> Option<Location> {
        unit.position(self.began.elapsed()).map(Location::emergency_report)
    }

    fn report_position(&self, unit: &Profile) {
        if let Some((radio, position)) = unit.radio.zip(unit.position(self.began.elapsed())) {
            // A link that is not up yet loses the report, as a real one would.
            return drop(self.radios.report(unit.group.talkgroup.0, radio, position));
        }
        let is_out_of_coverage = self.world.lock().handsets[&unit.id()].is_out_of_coverage;
        if let Some(xml) =
            self.location(unit).and_then(|location| location.xml).filter(|_| !is_out_of_coverage)
        {
            self.send_as(
                unit,
                Location::MEDIA_TYPE,
                xml.replace("\"Emergency\"", "\"NonEmergency\""),
            );
        }
    }

    fn signal(&self, unit: &Profile, order: Order) {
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
            self.send_as(unit, &payload.content_type, payload.content);
        };
        match order {
            Order::Press => send(in_group(true), self.location(unit)),
            Order::PressAdhoc => {
                let (criteria, information) =
                    (Some(CRITERION.0.into()), Some("Second crew needed".into()));
                send(
                    Info { adhoc_alert: Some(true), criteria, information, ..from_unit.clone() },
                    self.location(unit),
                );
            }
            Order::EmergencyCall => self.call_for_help(unit).unwrap_or_default(),
            Order::Cancel => {
                self.end_emergency_call(unit);
                let alerts = self.world.lock().handsets[&unit.id()].alerts.clone();
                for ((_, group), _) in alerts
                    .into_iter()
                    .filter(|((owner, _), kind)| *owner == unit.id() && *kind == Kind::Adhoc)
                {
                    send(
                        Info {
                            request_uri: Some(group.into()),
                            adhoc_alert: Some(false),
                            ..from_unit.clone()
                        },
                        None,
                    );
                }
                send(in_group(false), None);
            }
            Order::Garble => self.send_as(
                unit,
                Info::MEDIA_TYPE,
                in_group(true).to_xml().replace("Normal", "Encrypted"),
            ),
            Order::LoseCoverage | Order::RegainCoverage => {}
        }
    }

    fn send_as(&self, unit: &Profile, content_type: &str, body: String) {
        let Some((address, controlling)) = self.tocsin.get() else { return };
        let request = Request::message(controlling.as_str(), &Bodies::default())
            .with("P-Asserted-Identity", &format!("<{}>", unit.id()))
            .with_body(content_type, body);
        if let Err(error) = self.system.send(&request, *address) {
            tracing::debug!(%error, "the engine did not answer the drill");
        }
    }
}
