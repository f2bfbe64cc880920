//! The made-up units and groups of a drill.

use std::time::Duration;

use mcptt::{GroupId, Position, UserId};

/// The name and rule of the criterion that the fleet's adhoc alerts ask for.
pub const CRITERION: (&str, &str) =
    ("nearby-medics", r#"{"all": [{"tag": "medic"}, {"within_m": 500}]}"#);

/// Quicker than any real vehicle, so that a trainee need not wait for something to happen.
const ONE_WAY: Duration = Duration::from_secs(20);

pub(crate) struct Group {
    key: &'static str,
    pub name: &'static str,
}

pub(crate) struct Profile {
    pub name: &'static str,
    organisation: &'static str,
    rights: &'static str,
    tags: &'static str,
    pub group: &'static Group,
    place: Option<(f64, f64)>,
    /// The unit drives to and fro between its place and this one.
    drives_to: Option<(f64, f64)>,
    /// What a trainer should know about this unit.
    pub remark: Option<&'static str>,
}

const FIRE: Group = Group { key: "north", name: "Fireground North" };
const EMS: Group = Group { key: "ems", name: "EMS Dispatch" };
const POLICE: Group = Group { key: "central", name: "Police Central" };

const fn fire(name: &'static str, lat: f64, lon: f64) -> Profile {
    let place = Some((lat, lon));
    Profile {
        name,
        organisation: "County Fire",
        rights: "",
        tags: "fire",
        group: &FIRE,
        place,
        drives_to: None,
        remark: None,
    }
}

const fn medic(name: &'static str, lat: f64, lon: f64) -> Profile {
    Profile { organisation: "County EMS", tags: "medic", group: &EMS, ..fire(name, lat, lon) }
}

const fn police(name: &'static str, lat: f64, lon: f64) -> Profile {
    Profile { organisation: "City Police", tags: "police", group: &POLICE, ..fire(name, lat, lon) }
}

pub(crate) static FLEET: [Profile; 13] = [
    fire("Engine 12", 51.5074, -0.1278),
    fire("Engine 7", 51.5086, -0.1259),
    fire("Ladder 3", 51.5061, -0.1302),
    fire("Tanker 2", 51.5039, -0.1221),
    Profile { place: None, remark: Some("no GPS"), ..fire("Rescue 5", 0.0, 0.0) },
    Profile {
        rights: "default cancel-group-emergency",
        tags: "fire command",
        ..fire("Battalion 1", 51.5092, -0.1311)
    },
    Profile { rights: "none", remark: Some("no rights"), ..fire("Cadet 1", 51.5101, -0.1240) },
    medic("Medic 4", 51.5118, -0.1334),
    Profile { drives_to: Some((51.5108, -0.1320)), ..medic("Medic 9", 51.5056, -0.1290) },
    Profile { drives_to: Some((51.5160, -0.1235)), ..medic("Medic 15", 51.5134, -0.1296) },
    Profile { drives_to: Some((51.5090, -0.1250)), ..police("Patrol 31", 51.5124, -0.1172) },
    police("Patrol 18", 51.4998, -0.1349),
    police("Traffic 6", 51.5021, -0.1146),
];

impl Group {
    pub fn id(&self) -> GroupId {
        format!("sip:{}@groups.example.org", self.key).parse().expect("a valid identity")
    }
}

impl Profile {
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
    let groups = [FIRE, EMS, POLICE].map(|group| format!("{},{},yes\n", group.id(), group.name));
    let mut users = String::from("id,name,organisation,rights,tags\n");
    let mut members = String::from("group,user\n");
    for unit @ Profile { name, organisation, rights, tags, group, .. } in &FLEET {
        users += &format!("{},{name},{organisation},{rights},{tags}\n", unit.id());
        members += &format!("{},{}\n", group.id(), unit.id());
    }
    [
        ("users.csv", users),
        ("groups.csv", format!("id,name,emergency\n{}", groups.concat())),
        ("members.csv", members),
    ]
}
