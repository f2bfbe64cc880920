//! The made-up units and groups of a drill.

use std::time::Duration;

use mcptt::{GroupId, Position, UserId};

use crate::radios::RadioSystem;

/// The name and rule of the criterion that the fleet's adhoc alerts ask for.
pub const CRITERION: (&str, &str) =
    ("nearby-medics", r#"{"all": [{"tag": "medic"}, {"within_m": 500}]}"#);

/// Quicker than any real vehicle, so that a trainee need not wait for something to happen.
const ONE_WAY: Duration = Duration::from_secs(20);

pub(crate) struct Group {
    key: &'static str,
    pub name: &'static str,
    /// Its talkgroup, on the one radio system that it uses.
    pub talkgroup: (RadioSystem, u32),
}

pub(crate) struct Profile {
    pub name: &'static str,
    organisation: &'static str,
    rights: &'static str,
    tags: &'static str,
    pub group: &'static Group,
    place: Option<(f64, f64)>,
    /// Its ID on its group's radio system, if it has a radio and no MCPTT handset.
    pub radio: Option<u32>,
    /// The unit drives to and fro between its place and this one.
    drives_to: Option<(f64, f64)>,
    /// What a trainer should know about this unit.
    pub remark: Option<&'static str>,
    pub habit: Option<Habit>,
}

/// How a handset makes things awkward.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Habit {
    Rings,
    AnswersLate,
    DeclinesCalls,
    /// For the last quarter of every two minutes. It forgets what it was told.
    SwitchesOff,
}

impl Habit {
    const fn remark(self) -> &'static str {
        match self {
            Self::Rings => "rings",
            Self::AnswersLate => "slow",
            Self::DeclinesCalls => "declines calls",
            Self::SwitchesOff => "switches off",
        }
    }
}

const FIRE: Group =
    Group { key: "north", name: "Fireground North", talkgroup: (RadioSystem::Dmr, 9) };
const EMS: Group =
    Group { key: "ems", name: "EMS Dispatch", talkgroup: (RadioSystem::Tetra, 1000) };
const POLICE: Group =
    Group { key: "central", name: "Police Central", talkgroup: (RadioSystem::P25, 101) };

const fn fire(name: &'static str, lat: f64, lon: f64) -> Profile {
    let place = Some((lat, lon));
    Profile {
        name,
        organisation: "County Fire",
        rights: "",
        tags: "fire",
        group: &FIRE,
        place,
        radio: None,
        drives_to: None,
        remark: None,
        habit: None,
    }
}

const fn medic(name: &'static str, lat: f64, lon: f64) -> Profile {
    Profile { organisation: "County EMS", tags: "medic", group: &EMS, ..fire(name, lat, lon) }
}

const fn police(name: &'static str, lat: f64, lon: f64) -> Profile {
    Profile { organisation: "City Police", tags: "police", group: &POLICE, ..fire(name, lat, lon) }
}

/// No habit holds up the two alerts that a drill opens with.
pub(crate) static FLEET: [Profile; 16] = [
    fire("Engine 12", 51.5074, -0.1278),
    Profile { radio: Some(2_345_678), ..fire("Pump 8", 51.5050, -0.1245) },
    fire("Engine 7", 51.5086, -0.1259).that(Habit::DeclinesCalls),
    fire("Ladder 3", 51.5061, -0.1302),
    fire("Tanker 2", 51.5039, -0.1221).that(Habit::Rings),
    Profile { place: None, remark: Some("no GPS"), ..fire("Rescue 5", 0.0, 0.0) },
    Profile {
        rights: "default cancel-group-emergency",
        tags: "fire command",
        ..fire("Battalion 1", 51.5092, -0.1311)
    },
    Profile { rights: "none", remark: Some("no rights"), ..fire("Cadet 1", 51.5101, -0.1240) },
    medic("Medic 4", 51.5118, -0.1334),
    Profile { radio: Some(3_000_021), ..medic("Medic 21", 51.5025, -0.1320) },
    Profile { drives_to: Some((51.5108, -0.1320)), ..medic("Medic 9", 51.5056, -0.1290) },
    Profile { drives_to: Some((51.5160, -0.1235)), ..medic("Medic 15", 51.5134, -0.1296) },
    Profile { drives_to: Some((51.5090, -0.1250)), ..police("Patrol 31", 51.5124, -0.1172) }
        .that(Habit::AnswersLate),
    Profile { radio: Some(1001), ..police("Patrol 44", 51.5140, -0.1210) },
    police("Patrol 18", 51.4998, -0.1349),
    police("Traffic 6", 51.5021, -0.1146).that(Habit::SwitchesOff),
];

impl Group {
    pub fn id(&self) -> GroupId {
        format!("sip:{}@groups.example.org", self.key).parse().expect("a valid identity")
    }
}

impl Profile {
    const fn that(self, habit: Habit) -> Self {
        Self { habit: Some(habit), remark: Some(habit.remark()), ..self }
    }

    pub fn is_switched_off(&self, after: Duration) -> bool {
        self.habit == Some(Habit::SwitchesOff) && after.as_secs() % 120 >= 90
    }

    pub fn id(&self) -> UserId {
        let user = self.name.to_lowercase().replace(' ', "");
        format!("sip:{user}@users.example.org").parse().expect("a valid identity")
    }

    pub fn position(&self, after: Duration) -> Option<Position> {
        let (from, to) = (self.place?, self.drives_to.or(self.place)?);
        let way = 1.0 - (after.div_duration_f64(ONE_WAY) % 2.0 - 1.0).abs();
        Position::new(from.0 + (to.0 - from.0) * way, from.1 + (to.1 - from.1) * way)
    }
}

/// The fleet as directory files: the name and content of each.
pub fn directory_files() -> [(&'static str, String); 3] {
    let groups = [FIRE, EMS, POLICE].map(|group| {
        let (system, talkgroup) = group.talkgroup;
        format!("{},{},{}:{talkgroup}\n", group.id(), group.name, system.name())
    });
    let mut users = String::from("id,name,organisation,rights,tags,radio\n");
    let mut members = String::from("group,user\n");
    for unit @ Profile { name, organisation, rights, tags, group, .. } in &FLEET {
        let radio =
            unit.radio.map(|id| format!("{}:{id}", group.talkgroup.0.name())).unwrap_or_default();
        users += &format!("{},{name},{organisation},{rights},{tags},{radio}\n", unit.id());
        members += &format!("{},{}\n", group.id(), unit.id());
    }
    [
        ("users.csv", users),
        ("groups.csv", format!("id,name,talkgroup\n{}", groups.concat())),
        ("members.csv", members),
    ]
}
