//! The three kinds of table: their columns, and a directory as their rows.

use iwf::{Directory, Group, Membership, User};
use mcptt::{GroupId, UserId};
use strum::{Display, EnumString, VariantNames};

use crate::formula::escape_formula;

pub type Cells = Vec<String>;

/// In the order in which they are applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Display)]
#[strum(serialize_all = "lowercase")]
pub enum Kind {
    Users,
    Groups,
    Members,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Display, EnumString, VariantNames)]
#[strum(serialize_all = "snake_case", ascii_case_insensitive)]
pub enum Column {
    Id,
    Name,
    #[strum(to_string = "organisation", serialize = "organization")]
    Organisation,
    Radio,
    Server,
    Rights,
    Tags,
    Controller,
    Talkgroup,
    Emergency,
    EmergencyTimeoutS,
    TrustedTemporary,
    Group,
    User,
    Affiliated,
    /// In a radio's contact list: whether a row is a radio or a talkgroup.
    CallType,
}

impl Column {
    pub fn named(heading: &str) -> Option<Self> {
        mcptt::text::fold(heading).replace([' ', '-'], "_").parse().ok()
    }

    pub fn all() -> &'static [&'static str] {
        Self::VARIANTS
    }

    /// The only kind of table that has it.
    pub fn kind(self) -> Option<Kind> {
        let mut kinds = Kind::ALL.into_iter().filter(|kind| kind.columns().contains(&self));
        kinds.next().filter(|_| kinds.next().is_none())
    }

    pub fn is_identity(self) -> bool {
        matches!(self, Self::Id | Self::Group | Self::User)
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Radio | Self::Talkgroup)
    }
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Users, Self::Groups, Self::Members];

    pub(crate) fn columns(self) -> &'static [Column] {
        use Column::*;
        match self {
            Self::Users => &[Id, Name, Organisation, Radio, Server, Rights, Tags],
            Self::Groups => {
                &[Id, Name, Controller, Talkgroup, Emergency, EmergencyTimeoutS, TrustedTemporary]
            }
            Self::Members => &[Group, User, Affiliated],
        }
    }

    pub(crate) fn keys(self) -> &'static [Column] {
        &self.columns()[..if self == Self::Members { 2 } else { 1 }]
    }

    pub fn headings(self) -> Vec<String> {
        self.columns().iter().map(ToString::to_string).collect()
    }

    /// How many of the first columns name an entry.
    pub fn key_length(self) -> usize {
        self.keys().len()
    }

    /// In the order of their keys.
    pub fn rows(self, directory: &Directory) -> Box<dyn Iterator<Item = Cells> + '_> {
        let groups = directory.groups.iter();
        match self {
            Self::Users => {
                let mut users = Vec::from_iter(&directory.users);
                users.sort_unstable_by_key(|&(id, _)| id);
                Box::new(users.into_iter().map(user_cells))
            }
            Self::Groups => Box::new(groups.map(group_cells)),
            Self::Members => Box::new(groups.flat_map(|(id, group)| {
                group.members.iter().map(move |(user, &membership)| {
                    let is_affiliated = membership == Membership::AlwaysAffiliated;
                    vec![id.to_string(), user.to_string(), yes_or_no(is_affiliated)]
                })
            })),
        }
    }

    /// A file with only the headings, to be filled in.
    pub fn template(self) -> csv::Result<Vec<u8>> {
        self.to_csv(&Directory::default())
    }

    /// A file that imports back unchanged. The byte-order mark tells Excel that it is UTF-8.
    pub fn to_csv(self, directory: &Directory) -> csv::Result<Vec<u8>> {
        let mut file = csv::WriterBuilder::new()
            .quote_style(csv::QuoteStyle::Always)
            .from_writer(Vec::from("\u{FEFF}"));
        for row in [self.headings()].into_iter().chain(self.rows(directory)) {
            file.write_record(row.iter().map(|cell| escape_formula(cell)))?;
        }
        Ok(file.into_inner().map_err(|error| error.into_error())?)
    }
}

fn user_cells((id, user): (&UserId, &User)) -> Cells {
    let User { name, organisation, radio, server, rights, tags } = user;
    vec![
        id.to_string(),
        text(name),
        text(organisation),
        text(radio),
        text(server),
        rights.to_string(),
        tags.join(" "),
    ]
}

fn group_cells((id, group): (&GroupId, &Group)) -> Cells {
    let talkgroups: Vec<_> = group.talkgroups.iter().map(ToString::to_string).collect();
    vec![
        id.to_string(),
        text(&group.name),
        text(&group.controller),
        talkgroups.join(" "),
        yes_or_no(group.allows_emergency),
        text(&group.emergency_timeout_s),
        yes_or_no(group.trusted_temporary),
    ]
}

fn text(value: &Option<impl ToString>) -> String {
    value.as_ref().map(ToString::to_string).unwrap_or_default()
}

fn yes_or_no(flag: bool) -> String {
    if flag { "yes" } else { "no" }.into()
}
