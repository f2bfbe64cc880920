//! Applies tables to a directory: all of them, or none.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use iwf::{Directory, Group, Membership, RadioAddress};
use mcptt::{GroupId, Identity, UserId};

use crate::{
    changes::Changes,
    kind::{Column, Kind},
    problem::{Problem, Problems},
    sheet::Row,
    table::{Cells, File, Table, list, optional, parse, seconds, yes_or_no},
};

const ROWS_AT_A_TIME: usize = 5000;
const GROUPS_HINT: &str = "a file of groups needs a column such as emergency";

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
    /// The text of its entry in the record.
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
struct RowRef<'a> {
    file: &'a str,
    row: usize,
}

struct Import<'a> {
    directory: Directory,
    listed: HashMap<Key, RowRef<'a>>,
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
    let mut import = Import::new(current);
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
        // Members of users or groups that were refused would only hide the real cause.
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
    let (mut import, table) = (Import::new(current), Table::single(kind, cells)?);
    import.apply("", &table, &table.rows);
    import.check_radios_are_unique();
    import.problems.0.pop().map_or(Ok(import.directory), |problem| Err(problem.cause))
}

impl<'a> Import<'a> {
    fn new(current: &Directory) -> Self {
        Self { directory: current.clone(), listed: HashMap::new(), problems: Problems::default() }
    }

    fn apply(&mut self, file: &'a str, table: &Table, rows: &[Row]) {
        for row in rows {
            let at = RowRef { file, row: row.number };
            let applied = table.cells(row).and_then(|cells| match table.kind {
                Kind::Users => self.user(&cells, at),
                Kind::Groups => self.group(&cells, at),
                Kind::Members => self.member(&cells, at),
            });
            if let Err(cause) = applied {
                self.add_problem(at, cause);
            }
        }
    }

    fn user(&mut self, cells: &Cells<'_>, at: RowRef<'a>) -> Result<(), String> {
        let id: UserId = cells.key(Column::Id)?;
        if self.directory.groups.contains_key(&Identity::from(id.clone()).into()) {
            return Err(format!("{id} is a group; {GROUPS_HINT}"));
        }
        self.mark_listed(Key::User(id.clone()), at)?;
        let user = self.directory.users.entry(id).or_default();
        cells.set(&mut user.name, Column::Name, optional)?;
        cells.set(&mut user.organisation, Column::Organisation, optional)?;
        cells.set(&mut user.radio, Column::Radio, optional)?;
        cells.set(&mut user.server, Column::Server, optional)?;
        cells.set(&mut user.rights, Column::Rights, parse)?;
        cells.set(&mut user.tags, Column::Tags, |cell| list(&cell.to_lowercase()))
    }

    fn group(&mut self, cells: &Cells<'_>, at: RowRef<'a>) -> Result<(), String> {
        let id: GroupId = cells.key(Column::Id)?;
        self.mark_listed(Key::Group(id.clone()), at)?;
        let group = self.directory.groups.entry(id).or_default();
        let flag = |default| move |cell: &str| Ok(yes_or_no(cell)?.unwrap_or(default));
        cells.set(&mut group.name, Column::Name, optional)?;
        cells.set(&mut group.controller, Column::Controller, optional)?;
        cells.set(&mut group.talkgroups, Column::Talkgroup, list)?;
        cells.set(&mut group.allows_emergency, Column::Emergency, flag(true))?;
        cells.set(&mut group.emergency_timeout_s, Column::EmergencyTimeoutS, seconds)?;
        cells.set(&mut group.trusted_temporary, Column::TrustedTemporary, flag(false))
    }

    fn member(&mut self, cells: &Cells<'_>, at: RowRef<'a>) -> Result<(), String> {
        let group: GroupId = cells.key(Column::Group)?;
        let user: UserId = cells.key(Column::User)?;
        self.mark_listed(Key::Member(group.clone(), user.clone()), at)?;
        let Some(known_group) = self.directory.groups.get_mut(&group) else {
            let is_user = self.directory.users.contains_key(&Identity::from(group.clone()).into());
            let hint = if is_user { format!(" ({GROUPS_HINT})") } else { String::new() };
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

    fn mark_listed(&mut self, key: Key, at: RowRef<'a>) -> Result<(), String> {
        if let Some(RowRef { file, row }) = self.listed.get(&key) {
            return Err(format!("this is listed already, in {file}, row {row}"));
        }
        self.listed.insert(key, at);
        Ok(())
    }

    fn remove_unlisted(&mut self, kind: Kind) {
        let Directory { users, groups } = &mut self.directory;
        let is_listed = |key| self.listed.contains_key(&key);
        match kind {
            Kind::Users => {
                users.retain(|id, _| is_listed(Key::User(id.clone())));
                for group in groups.values_mut() {
                    group.members.retain(|id, _| users.contains_key(id));
                }
            }
            Kind::Groups => groups.retain(|id, _| is_listed(Key::Group(id.clone()))),
            Kind::Members => {
                for (id, Group { members, .. }) in groups {
                    members.retain(|user, _| is_listed(Key::Member(id.clone(), user.clone())));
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
            let claim = |address| ("talkgroup", address, Key::Group(id.clone()), id.to_string());
            group.talkgroups.iter().cloned().map(claim)
        });
        let locate = |(what, address, key, id)| (self.listed.get(&key).copied(), what, address, id);
        let mut claims: Vec<_> = radios.chain(talkgroups).map(locate).collect();
        // An entry that is in the directory already keeps its address.
        claims.sort_by_key(|(at, ..)| at.map(|at| (at.file, at.row)));

        let mut owners: HashMap<(&str, RadioAddress), String> = HashMap::new();
        for (at, what, address, owner) in claims {
            let first = owners.entry((what, address.clone())).or_insert_with(|| owner.clone());
            if let Some(at) = at.filter(|_| *first != owner) {
                self.add_problem(at, format!("the {what} {address} belongs to {first} already"));
            }
        }
    }

    fn add_problem(&mut self, RowRef { file, row }: RowRef<'_>, cause: String) {
        self.problems.0.push(Problem { file: file.into(), row: Some(row), cause });
    }
}
