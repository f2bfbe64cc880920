//! A directory as rows of cells, in the columns and words of its files.

use iwf::{Directory, Group, Membership, User};
use mcptt::{GroupId, UserId};

use crate::{Kind, defuse};

pub type Cells = Vec<String>;

impl Kind {
    pub const ALL: [Self; 3] = [Self::Users, Self::Groups, Self::Members];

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
                    vec![
                        id.to_string(),
                        user.to_string(),
                        yes_or_no(membership == Membership::AlwaysAffiliated),
                    ]
                })
            })),
        }
    }

    /// A file that imports back unchanged. The byte-order mark tells Excel that it is UTF-8.
    pub fn to_csv(self, directory: &Directory) -> csv::Result<Vec<u8>> {
        let mut file = csv::WriterBuilder::new()
            .quote_style(csv::QuoteStyle::Always)
            .from_writer(Vec::from("\u{FEFF}"));
        for row in [self.headings()].into_iter().chain(self.rows(directory)) {
            file.write_record(row.iter().map(|cell| defuse(cell)))?;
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
