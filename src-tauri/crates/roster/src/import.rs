//! Applies tables to a directory: all of them, or none.

use std::collections::{BTreeMap, BTreeSet, HashMap, hash_map::Entry};

use encoding_rs::Encoding;
use iwf::{Directory, Membership, RadioAddress};
use mcptt::{GroupId, Identity, UserId};

use crate::{
    Changes, Problems,
    problem::Problem,
    sheet::Row,
    table::{Cells, Column, Kind, Table, list, optional, parse, seconds, yes_or_no},
};

const ROWS_AT_A_TIME: usize = 5000;

pub struct File {
    pub name: String,
    pub content: Vec<u8>,
    /// The encoding to read it in if it is not Unicode.
    pub legacy_encoding: Option<&'static Encoding>,
}

/// What becomes of entries that no file lists, of the kinds that the files hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unlisted {
    Keep,
    Remove,
}

#[derive(Debug)]
pub struct Imported {
    pub directory: Directory,
    /// What each file was taken for, such as `users.csv: 12 users`.
    pub summary: Vec<String>,
}

impl Imported {
    /// The words that it is recorded in.
    pub fn record(&self, changes: &Changes) -> String {
        format!("Directory imported from {} ({changes})", self.summary.join("; "))
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    User(UserId),
    Group(GroupId),
    Member(GroupId, UserId),
}

#[derive(Clone, Copy)]
struct Place<'a> {
    file: &'a str,
    row: usize,
}

struct Import<'a> {
    directory: Directory,
    listed: HashMap<Key, Place<'a>>,
    problems: Problems,
}

/// The directory that results from these files, given in any order. `progress` is told now and then
/// how many rows are done, and of how many.
pub fn import(
    current: &Directory,
    files: &[File],
    unlisted: Unlisted,
    mut progress: impl FnMut(usize, usize),
) -> Result<Imported, Problems> {
    let mut import = Import::onto(current);
    let mut tables = Vec::new();
    for (file, table) in files.iter().flat_map(Table::all_in) {
        match table {
            Ok(table) => tables.push((file, table)),
            Err((row, cause)) => import.problems.0.push(Problem { file, row, cause }),
        }
    }
    let rows = tables.iter().map(|(_, table)| table.rows.len()).sum();
    let mut done = 0;
    for kind in tables.iter().map(|(_, table)| table.kind).collect::<BTreeSet<_>>() {
        // Members of users or groups that were refused would only bury the real cause.
        if kind == Kind::Members && !import.problems.0.is_empty() {
            break;
        }
        for (file, table) in tables.iter().filter(|(_, table)| table.kind == kind) {
            for some in table.rows.chunks(ROWS_AT_A_TIME) {
                import.apply(file, table, some);
                done += some.len();
                progress(done, rows);
            }
        }
        if unlisted == Unlisted::Remove {
            import.remove_unlisted(kind);
        }
    }
    import.check_radios_are_unique();

    if !import.problems.0.is_empty() {
        return Err(import.problems);
    }
    let summary =
        tables.iter().map(|(file, table)| format!("{file}: {}", table.summary())).collect();
    Ok(Imported { directory: import.directory, summary })
}

/// Sets one entry from its cells, by the rules of an import.
pub fn edit(
    current: &Directory,
    kind: Kind,
    cells: &BTreeMap<String, String>,
) -> Result<Directory, String> {
    let (mut import, table) = (Import::onto(current), Table::single(kind, cells)?);
    import.apply("", &table, &table.rows);
    import.check_radios_are_unique();
    import.problems.0.pop().map_or(Ok(import.directory), |problem| Err(problem.cause))
}

impl<'a> Import<'a> {
    fn onto(current: &Directory) -> Self {
        Self { directory: current.clone(), listed: HashMap::new(), problems: Problems::default() }
    }

    fn apply(&mut self, file: &'a str, table: &Table, rows: &[Row]) {
        for row in rows {
            let place = Place { file, row: row.number };
            let applied = table.cells(row).and_then(|cells| match table.kind {
                Kind::Users => self.user(&cells, place),
                Kind::Groups => self.group(&cells, place),
                Kind::Members => self.member(&cells, place),
            });
            if let Err(cause) = applied {
                self.complain(place, cause);
            }
        }
    }

    fn user(&mut self, cells: &Cells<'_>, place: Place<'a>) -> Result<(), String> {
        let id: UserId = cells.key(Column::Id)?;
        if self.directory.groups.contains_key(&Identity::from(id.clone()).into()) {
            return Err(format!(
                "{id} is a group; a file of groups needs a column such as emergency"
            ));
        }
        self.list(Key::User(id.clone()), place)?;
        let user = self.directory.users.entry(id).or_default();
        cells.set(&mut user.name, Column::Name, optional)?;
        cells.set(&mut user.organisation, Column::Organisation, optional)?;
        cells.set(&mut user.radio, Column::Radio, optional)?;
        cells.set(&mut user.server, Column::Server, optional)?;
        cells.set(&mut user.rights, Column::Rights, parse)?;
        cells.set(&mut user.tags, Column::Tags, |cell| list(&cell.to_lowercase()))
    }

    fn group(&mut self, cells: &Cells<'_>, place: Place<'a>) -> Result<(), String> {
        let id: GroupId = cells.key(Column::Id)?;
        self.list(Key::Group(id.clone()), place)?;
        let group = self.directory.groups.entry(id).or_default();
        let flag = |default| move |cell: &str| Ok(yes_or_no(cell)?.unwrap_or(default));
        cells.set(&mut group.name, Column::Name, optional)?;
        cells.set(&mut group.controller, Column::Controller, optional)?;
        cells.set(&mut group.talkgroups, Column::Talkgroup, list)?;
        cells.set(&mut group.allows_emergency, Column::Emergency, flag(true))?;
        cells.set(&mut group.emergency_timeout_s, Column::EmergencyTimeoutS, seconds)?;
        cells.set(&mut group.trusted_temporary, Column::TrustedTemporary, flag(false))
    }

    fn member(&mut self, cells: &Cells<'_>, place: Place<'a>) -> Result<(), String> {
        let (group, user): (GroupId, UserId) =
            (cells.key(Column::Group)?, cells.key(Column::User)?);
        self.list(Key::Member(group.clone(), user.clone()), place)?;
        let Some(known_group) = self.directory.groups.get_mut(&group) else {
            let was_taken_for_user =
                self.directory.users.contains_key(&Identity::from(group.clone()).into());
            let hint = if was_taken_for_user {
                " (a file of groups needs a column such as emergency)"
            } else {
                ""
            };
            return Err(format!("the group {group} is not in the directory{hint}"));
        };
        if !self.directory.users.contains_key(&user) {
            return Err(format!("the user {user} is not in the directory"));
        }
        let membership = known_group.members.entry(user).or_insert(Membership::AlwaysAffiliated);
        cells.set(membership, Column::Affiliated, |cell| match yes_or_no(cell)? {
            Some(false) => Ok(Membership::BySignalling),
            Some(true) | None => Ok(Membership::AlwaysAffiliated),
        })
    }

    fn list(&mut self, key: Key, place: Place<'a>) -> Result<(), String> {
        match self.listed.entry(key) {
            Entry::Occupied(first) => Err(format!(
                "this is listed already, in {}, row {}",
                first.get().file,
                first.get().row
            )),
            Entry::Vacant(entry) => {
                entry.insert(place);
                Ok(())
            }
        }
    }

    fn remove_unlisted(&mut self, kind: Kind) {
        let Directory { users, groups } = &mut self.directory;
        let is_listed = |key| self.listed.contains_key(&key);
        match kind {
            Kind::Users => {
                users.retain(|id, _| is_listed(Key::User(id.clone())));
                groups
                    .values_mut()
                    .for_each(|group| group.members.retain(|id, _| users.contains_key(id)));
            }
            Kind::Groups => groups.retain(|id, _| is_listed(Key::Group(id.clone()))),
            Kind::Members => {
                for (id, group) in groups {
                    group
                        .members
                        .retain(|user, _| is_listed(Key::Member(id.clone(), user.clone())));
                }
            }
        }
    }

    /// An alarm must lead to one user and one group.
    fn check_radios_are_unique(&mut self) {
        let radios = self.directory.users.iter().filter_map(|(id, user)| {
            Some(("radio", user.radio.clone()?, Key::User(id.clone()), id.to_string()))
        });
        let talkgroups = self.directory.groups.iter().flat_map(|(id, group)| {
            group
                .talkgroups
                .iter()
                .map(|t| ("talkgroup", t.clone(), Key::Group(id.clone()), id.to_string()))
        });
        let mut claims: Vec<_> = (radios.chain(talkgroups))
            .map(|(what, address, key, owner)| {
                (self.listed.get(&key).copied(), what, address, owner)
            })
            .collect();
        // What is in the directory already has the first claim.
        claims.sort_by_key(|(place, ..)| place.map(|place| (place.file, place.row)));

        let mut owners: HashMap<(&str, RadioAddress), String> = HashMap::new();
        for (place, what, address, owner) in claims {
            let first = owners.entry((what, address.clone())).or_insert_with(|| owner.clone());
            if let Some(place) = place.filter(|_| *first != owner) {
                self.complain(place, format!("the {what} {address} belongs to {first} already"));
            }
        }
    }

    fn complain(&mut self, Place { file, row }: Place<'_>, cause: String) {
        self.problems.0.push(Problem { file: file.into(), row: Some(row), cause });
    }
}
