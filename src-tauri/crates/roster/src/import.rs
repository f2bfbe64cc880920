//! Applies tables to a directory: all of them, or none.

use std::collections::{BTreeMap, BTreeSet, HashMap, hash_map};

use iwf::{AddressKind, Directory, RadioAddress};
use mcptt::{Identity, text::same};

use crate::{
    entries::{Entries, Key, already_taken},
    kind::{Column, Kind},
    options::{Options, Unlisted},
    problem::{Problem, Problems},
    report::{Imported, Outcome, TableReport},
    sheets::{Budget, File},
    table::{self, Content, Found, Holds, Table, cells::NO_SYSTEM},
};

const ROWS_AT_A_TIME: usize = 5000;
/// Reading stops here, so that a file of rubbish takes no memory.
const MAX_PROBLEMS: usize = 1000;

/// A table's index, and a row's number.
type Place = (usize, usize);

struct Import<'a> {
    options: &'a Options,
    tables: &'a [Table],
    entries: Entries<'a>,
    listed: HashMap<Key, Place>,
    tallies: Vec<Tally>,
    problems: Vec<Problem>,
}

/// What the rows of one table were.
#[derive(Default)]
struct Tally {
    entries: BTreeMap<Kind, usize>,
    /// The first row and the count of each thing that is not an entry.
    others: BTreeMap<&'static str, (usize, usize)>,
    has_known_user: bool,
    uris: usize,
    /// The count of identities that are no URIs, and the first with its row.
    bare: (usize, Option<(usize, String)>),
}

/// The directory that results from these files, given in any order. `progress` is told now and then
/// how many rows are done, and of how many.
pub fn import_files(
    current: &Directory,
    files: &[File],
    options: &Options,
    mut progress: impl FnMut(usize, usize),
) -> Outcome {
    let (mut budget, mut reports) = (Budget::new(options.limits), Vec::new());
    let (mut tables, mut unused, mut problems) = (Vec::new(), Vec::new(), Vec::new());
    for found in
        files.iter().flat_map(|file| table::all_in(file, options, &mut budget, &mut reports))
    {
        match found {
            Found::Table(table) => tables.push(*table),
            Found::Unused { name, why } => unused.push(format!("{name}: not used, because {why}")),
            Found::Skipped { name, why } if options.unlisted == Unlisted::Remove => {
                let cause = format!(
                    "the sheet cannot be used, so what it lists would be removed; correct it or hide it: {why}"
                );
                problems.push(Problem { file: name, row: None, cause });
            }
            Found::Skipped { name, why } => unused.push(format!("{name}: not used; {why}")),
            Found::Refused { name, fault } => problems.push(fault.in_file(&name)),
        }
    }
    if problems.is_empty() {
        problems.extend(check_options(options, &reports));
    }

    let mut import = Import {
        options,
        tables: &tables,
        entries: Entries::new(current.clone(), options),
        listed: HashMap::new(),
        tallies: tables.iter().map(|_| Tally::default()).collect(),
        problems,
    };
    let (mut done, rows) = (0, tables.iter().map(Table::row_count).sum());
    let mut order = Vec::from_iter(0..tables.len());
    // A list by numbers comes after those that may give the numbers their identities.
    order.sort_by_key(|&index| {
        (
            tables[index].holds.kind() == Some(Kind::Members),
            tables[index].is_by_number(),
            tables[index].holds.kind(),
        )
    });
    let (entries, members) =
        order.split_at(order.partition_point(|&it| tables[it].holds.kind() != Some(Kind::Members)));
    for (stage, kinds) in [(entries, &[Kind::Users, Kind::Groups][..]), (members, &[Kind::Members])]
    {
        for &index in stage {
            import.apply(index, current, || {
                done += 1;
                if done % ROWS_AT_A_TIME == 0 || done == rows {
                    progress(done, rows);
                }
            });
        }
        if options.unlisted == Unlisted::Remove && import.problems.is_empty() {
            stage.iter().for_each(|&index| import.check_may_replace(index, current));
            kinds.iter().for_each(|&kind| import.remove_unlisted(kind));
        }
        // Members of users or groups that were refused would only hide the real cause.
        if !import.problems.is_empty() {
            break;
        }
    }
    import.check_radios_are_unique();
    Outcome { tables: reports, result: import.finish(unused) }
}

fn check_options(options: &Options, tables: &[TableReport]) -> Vec<Problem> {
    let problem = |file: &str, cause| Problem { file: file.into(), row: None, cause };
    let headings = || tables.iter().flat_map(|table| &table.columns).map(|column| &column.heading);
    let missing =
        options.columns.iter().filter(|given| !headings().any(|it| same(it, &given.heading)));
    let system = options.system.iter().filter(|name| !RadioAddress::is_system(name));
    (missing
        .map(|given| problem("--column", format!("no table has the heading {:?}", given.heading))))
    .chain(system.map(|name| problem("--system", format!("{name:?} is not a name such as dmr"))))
    .collect()
}

impl Import<'_> {
    fn apply(&mut self, index: usize, current: &Directory, mut on_row: impl FnMut()) {
        let table = &self.tables[index];
        for row in table.rows() {
            if self.problems.len() >= MAX_PROBLEMS {
                return;
            }
            on_row();
            let at = (index, row.number);
            let Err(cause) = table.read(row).and_then(|content| self.take(content, at, current))
            else {
                continue;
            };
            // Said once, since it is true of every row.
            if cause.ends_with(NO_SYSTEM) {
                let cause = format!("{cause} ({})", table.found_headings());
                return self.add_problem(index, Some(row.number), cause);
            }
            self.add_problem(index, Some(row.number), cause);
        }
    }

    fn take(&mut self, content: Content, at: Place, current: &Directory) -> Result<(), String> {
        let (tally, table) = (&mut self.tallies[at.0], &self.tables[at.0]);
        let mut other = |what| tally.others.entry(what).or_insert((at.1, 0)).1 += 1;
        let (kind, cells) = match content {
            Content::Entry(kind, cells) => (kind, cells),
            Content::Other(what) => {
                other(what);
                return Ok(());
            }
        };
        let key = self.entries.key(kind, &cells)?;
        match self.listed.entry(key.clone()) {
            hash_map::Entry::Vacant(place) => drop(place.insert(at)),
            // Radios list a talkgroup once for each time slot or name.
            hash_map::Entry::Occupied(_) if table.is_by_number() => {
                other("a number that is listed already");
                return Ok(());
            }
            hash_map::Entry::Occupied(first) => {
                let (file, row) = (&self.tables[first.get().0].name, first.get().1);
                return Err(format!("this is listed already, in {file}, row {row}"));
            }
        }
        *tally.entries.entry(kind).or_default() += 1;
        tally.has_known_user |= matches!(&key, Key::User(id) if current.users.contains_key(id));
        match cells.filled(Column::Id) {
            Some(id) if id.contains([':', '@']) => tally.uris += 1,
            Some(id) => {
                tally.bare = (tally.bare.0 + 1, tally.bare.1.take().or(Some((at.1, id.into()))))
            }
            None => {}
        }
        if let Key::Group(id) = &key
            && !current.groups.contains_key(id)
            && self.entries.directory.users.contains_key(&Identity::from(id.clone()).into())
            && [Column::Talkgroup, Column::Controller, Column::Emergency]
                .iter()
                .all(|&it| cells.get(it).is_none())
        {
            return Err(format!("{id} is a user, but this was taken for a table of groups"));
        }
        self.entries.set(&key, &cells)
    }

    /// Whatever suggests that a table is not the whole list of its kind stops the import.
    fn check_may_replace(&mut self, index: usize, current: &Directory) {
        let (holds, tally) = (self.tables[index].holds, &self.tallies[index]);
        let has_any = |kind: Kind| kind.rows(current).next().is_some();
        let stray = |named| tally.entries.keys().find(|&&kind| kind != named);
        let cause = match holds {
            _ if tally.entries.is_empty() && holds.kind().is_none_or(has_any) => {
                let kind = holds.kind().map_or("entries".into(), |kind| kind.to_string());
                format!(
                    "the table is empty, so it would remove the {kind} that it should list; leave it out"
                )
            }
            Holds::PresumablyUsers
                if !tally.has_known_user
                    && !current.users.is_empty()
                    && !self.tallies.iter().any(|it| it.has_known_user) =>
            {
                "nothing says that these are users, and every present user would be removed; \
                 name the file or the sheet users or groups"
                    .into()
            }
            Holds::Contacts(Some(named)) => match stray(named) {
                Some(kind) => format!(
                    "its name says {named}, but it lists {kind} too; rename it to replace both"
                ),
                None => return,
            },
            _ => return,
        };
        self.add_problem(index, None, cause);
    }

    fn remove_unlisted(&mut self, kind: Kind) {
        let listing =
            self.tables.iter().zip(&self.tallies).filter(|(_, it)| it.entries.contains_key(&kind));
        let by_number: BTreeSet<_> = listing.map(|(table, _)| table.is_by_number()).collect();
        if by_number.is_empty() {
            return;
        }
        // A list of one system's numbers says nothing of phones, or of other systems.
        let systems = self.entries.systems.get(&kind).cloned().unwrap_or_default();
        let is_covered = |addresses: &[RadioAddress]| {
            by_number.contains(&false)
                || !addresses.is_empty() && addresses.iter().all(|it| systems.contains(&it.system))
        };
        let Directory { users, groups } = &mut self.entries.directory;
        let is_listed = |key| self.listed.contains_key(&key);
        match kind {
            Kind::Users => {
                users.retain(|id, user| {
                    is_listed(Key::User(id.clone())) || !is_covered(user.radio.as_slice())
                });
                for group in groups.values_mut() {
                    group.members.retain(|id, _| users.contains_key(id));
                }
            }
            Kind::Groups => groups.retain(|id, group| {
                is_listed(Key::Group(id.clone())) || !is_covered(&group.talkgroups)
            }),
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
        let locate = |(kind, address, id): (_, _, &Identity)| {
            let key = match kind {
                AddressKind::Radio => Key::User(id.clone().into()),
                _ => Key::Group(id.clone().into()),
            };
            (self.listed.get(&key).copied(), kind, address, id.clone())
        };
        let mut claims: Vec<_> = self.entries.directory.addresses().map(locate).collect();
        // An entry that is in the directory already keeps its address.
        claims.sort_by_key(|(at, ..)| *at);

        let (mut owners, mut clashes) = (HashMap::new(), Vec::new());
        for (at, kind, address, owner) in claims {
            let first = owners.entry((kind, address)).or_insert_with(|| owner.clone());
            if let Some(at) = at.filter(|_| *first != owner && clashes.len() < MAX_PROBLEMS) {
                clashes.push((at, already_taken(kind, address, first)));
            }
        }
        clashes
            .into_iter()
            .for_each(|((index, row), cause)| self.add_problem(index, Some(row), cause));
    }

    fn add_problem(&mut self, index: usize, row: Option<usize>, cause: String) {
        self.problems.push(Problem { file: self.tables[index].name.clone(), row, cause });
    }

    fn finish(self, unused: Vec<String>) -> Result<Imported, Problems> {
        if !self.problems.is_empty() {
            return Err(Problems(self.problems));
        }
        let mut summary: Vec<_> =
            self.tables.iter().zip(&self.tallies).map(|(table, it)| it.summary(table)).collect();
        summary.extend(unused);
        let systems: BTreeSet<_> = self.entries.systems.values().flatten().collect();
        let warnings =
            systems.into_iter().filter_map(|name| self.options.radio_systems.warning_for(name));
        summary.extend(warnings.map(|warning| format!("Warning: {warning}")));
        Ok(Imported { directory: self.entries.directory, summary })
    }
}

impl Tally {
    /// What the table was taken for, and anything in it that its author may not have meant.
    fn summary(&self, table: &Table) -> String {
        let counts: Vec<_> =
            self.entries.iter().map(|(kind, count)| format!("{count} {kind}")).collect();
        let mut parts = vec![match table.holds.kind() {
            _ if !counts.is_empty() => counts.join(" and "),
            Some(kind) => format!("0 {kind}"),
            None => "0 contacts".into(),
        }];
        parts.extend(table.remarks());
        parts.extend(self.others.iter().map(|(what, (row, count))| match count - 1 {
            0 => format!("ignored row {row}, which is {what}"),
            more => format!("ignored row {row}, which is {what}, and {more} like it"),
        }));
        if let Some((row, id)) = self.bare.1.as_ref().filter(|_| self.bare.0 < self.uris) {
            parts.push(format!("check row {row}: {id:?} was taken for an identity"));
        }
        format!("{}: {}", table.name, parts.join("; "))
    }
}
