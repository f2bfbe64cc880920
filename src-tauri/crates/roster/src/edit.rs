//! Changes one entry, at a cost that does not grow with the directory.

use std::collections::BTreeMap;

use iwf::{Difference, Directory, IndexedDirectory};
use mcptt::{GroupId, Identity, UserId};

use crate::{
    entries::{Entries, Key, already_taken},
    kind::{Column, Kind},
    options::Options,
    sheets::unix_newlines,
    table::cells::Cells,
};

/// Sets one entry from its cells, by the rules of an import.
pub fn edit_entry(
    current: &IndexedDirectory,
    kind: Kind,
    cells: &BTreeMap<String, String>,
    options: &Options,
) -> Result<Difference, String> {
    let known = |(heading, cell): (&String, &String)| {
        let column = Column::named(heading).filter(|column| kind.columns().contains(column));
        let column = column.ok_or_else(|| format!("{kind} have no {heading:?}"))?;
        Ok((column, unix_newlines(cell.trim())))
    };
    let cells = cells.iter().map(known).collect::<Result<Vec<_>, String>>()?;
    let cells = Cells::new(cells.iter().map(|(column, text)| (*column, text.as_str())))?;
    let key = Entries::new(Directory::default(), options).key(kind, &cells)?;

    // The same identity is looked up as both, since a user must not be a group.
    let (group, user): (GroupId, UserId) = match key.clone() {
        Key::User(id) => (Identity::from(id.clone()).into(), id),
        Key::Group(id) => (id.clone(), Identity::from(id).into()),
        Key::Member(group, user) => (group, user),
    };
    let before = current.excerpt([&user], [&group]);
    let mut entries = Entries::new(before.clone(), options);
    entries.set(&key, &cells)?;
    let difference = Difference::between(&before, &entries.directory);
    for (kind, address, id) in difference.after.addresses() {
        if let Some(owner) = current.owner_of(kind, address).filter(|&owner| owner != id) {
            return Err(already_taken(kind, address, owner));
        }
    }
    Ok(difference)
}
