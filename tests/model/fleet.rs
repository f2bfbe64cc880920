//! The users and groups of a run.

use std::sync::LazyLock;

use iwf::{Directory, Group, Membership, RadioAddress, User};
use mcptt::{GroupId, Identity, Location, Position, Psi, UserId};

pub type Name = &'static str;

/// `c` affiliates by signalling, and `d` is taken out of the group and put back.
pub const HANDSETS: [Name; 4] = ["a", "b", "c", "d"];
/// `r3` may alert, but may not make an emergency call.
pub const RADIOS: [Name; 3] = ["r1", "r2", "r3"];
/// A user of the other system.
pub const STRANGER: Name = "x";
pub const DISPATCHER: Name = "dispatch";
/// The handset and the radio that call each other in private.
pub const PRIVATE: (Name, Name) = ("b", "r1");
/// The other system controls this radio's adhoc alerts, and we control everyone else's.
pub const FAR_ADHOC_RADIO: Name = "r1";
pub const MEDIC: &str = "medic";

/// Where an alert, an emergency or a call is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    /// The group that the first Tocsin controls.
    Near,
    /// The group that the other system controls.
    Far,
    Adhoc,
    Private,
}

impl Place {
    pub fn group(self) -> GroupId {
        static GROUPS: LazyLock<[GroupId; 2]> =
            LazyLock::new(|| ["sip:near@groups", "sip:far@groups"].map(|id| id.parse().unwrap()));
        GROUPS[usize::from(self == Self::Far)].clone()
    }

    pub fn of(group: Option<&Identity>) -> Self {
        match group.map(Identity::as_str) {
            Some("sip:near@groups") => Self::Near,
            Some("sip:far@groups") => Self::Far,
            Some(_) => Self::Adhoc,
            None => Self::Private,
        }
    }

    pub fn talkgroup(self) -> u32 {
        if self == Self::Far { 102 } else { 101 }
    }
}

static USERS: LazyLock<Vec<(Name, UserId)>> = LazyLock::new(|| {
    let names = HANDSETS.into_iter().chain(RADIOS).chain(["r4", STRANGER, DISPATCHER]);
    names.map(|name| (name, format!("sip:{name}@users").parse().unwrap())).collect()
});

pub fn user(name: &str) -> UserId {
    USERS.iter().find(|(known, _)| *known == name).unwrap().1.clone()
}

pub fn name_of(id: &Identity) -> Option<Name> {
    let text = id.as_str();
    USERS.iter().find(|(_, known)| known.as_str() == text).map(|&(name, _)| name)
}

pub fn psi(role: &str, host: &str) -> Psi {
    format!("sip:{role}@{host}").parse().unwrap()
}

pub fn radio(name: Name) -> RadioAddress {
    format!("p25:{}", &name[1..]).parse().unwrap()
}

/// Each press is made a little further north, so a notification shows which one it is about.
pub fn position_of(press: u32) -> Position {
    Position::new(f64::from(press) / 1000.0, 0.0).unwrap()
}

pub fn press_in(location: Option<&Location>) -> u32 {
    let fix = location.and_then(|location| location.fix.as_ref().ok());
    fix.map_or(0, |fix| (fix.position.lat() * 1000.0).round() as u32)
}

pub fn profile(name: Name) -> User {
    let rights = match name {
        "r3" => "alert cancel-alert",
        _ => "default cancel-group-emergency",
    };
    User { name: Some(name.into()), rights: rights.parse().unwrap(), ..User::default() }
}

pub fn group(place: Place, controller: Option<Psi>, members: &[Name]) -> (GroupId, Group) {
    let membership =
        |name| if name == "c" { Membership::BySignalling } else { Membership::AlwaysAffiliated };
    let group = Group {
        controller,
        talkgroups: vec![format!("p25:{}", place.talkgroup()).parse().unwrap()],
        members: members.iter().map(|&name| (user(name), membership(name))).collect(),
        ..Group::default()
    };
    (place.group(), group)
}

pub fn directory() -> Directory {
    let handset = |name| (user(name), User { tags: vec![MEDIC.into()], ..profile(name) });
    let on_radio = |name| (user(name), User { radio: Some(radio(name)), ..profile(name) });
    Directory {
        users: HANDSETS.map(handset).into_iter().chain(RADIOS.map(on_radio)).collect(),
        groups: [
            group(Place::Near, None, &[&HANDSETS[..], &RADIOS].concat()),
            group(Place::Far, Some(psi("controlling", "far")), &RADIOS),
        ]
        .into(),
    }
}
