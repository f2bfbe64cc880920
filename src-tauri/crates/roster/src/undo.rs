//! Puts back what an import changed, but for entries that have been changed again since.

use std::collections::HashMap;

use iwf::{Difference, Directory};

use crate::{changes::Changes, entries::already_taken};

#[derive(Debug)]
#[non_exhaustive]
pub struct Undone {
    pub directory: Directory,
    pub changes: Changes,
    /// Names what was changed again since, if anything was.
    pub kept: Option<String>,
}

impl Undone {
    /// The text of its entry in the record.
    pub fn record(&self) -> String {
        let kept = self.kept.as_ref().map(|kept| format!("; {kept}")).unwrap_or_default();
        format!("Last import undone ({}{kept})", self.changes)
    }
}

pub fn undo(current: &Directory, import: Option<Difference>) -> Result<Undone, String> {
    let import = import.ok_or("there is no import to undo")?;
    let mut directory = current.clone();
    let kept = import.revert_in(&mut directory);
    let mut owners = HashMap::new();
    for (kind, address, id) in directory.addresses() {
        if let Some(other) = owners.insert((kind, address), id).filter(|&other| other != id) {
            let is_old = |id| import.before.addresses().any(|it| it == (kind, address, id));
            let (old, new) = if is_old(id) { (id, other) } else { (other, id) };
            return Err(format!("{old} cannot be put back: {}", already_taken(kind, address, new)));
        }
    }
    let changes = Changes::between(current, &directory);
    let kept = kept.first().map(|first| match kept.len() - 1 {
        0 => format!("{first} was changed since, and stays as it is"),
        more => format!("{first} and {more} more were changed since, and stay as they are"),
    });
    Ok(Undone { directory, changes, kept })
}
