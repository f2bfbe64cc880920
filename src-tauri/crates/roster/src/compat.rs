//! Released names that have been replaced.

use std::{collections::BTreeMap, sync::Arc};

use iwf::{Directory, IndexedDirectory};

use crate::{
    edit::edit_entry,
    formula::escape_formula,
    import::import_files,
    kind::Kind,
    options::{Options, Unlisted},
    problem::Problems,
    report::Imported,
    sheets::File,
};

#[deprecated(note = "use `escape_formula`")]
pub fn defuse(cell: &str) -> String {
    escape_formula(cell)
}

#[deprecated(note = "use `import_files`")]
pub fn import(
    current: &Directory,
    files: &[File],
    unlisted: Unlisted,
    progress: impl FnMut(usize, usize),
) -> Result<Imported, Problems> {
    import_files(current, files, &Options { unlisted, ..Options::default() }, progress).result
}

#[deprecated(note = "use `edit_entry`")]
pub fn edit(
    current: &Directory,
    kind: Kind,
    cells: &BTreeMap<String, String>,
) -> Result<Directory, String> {
    let indexed = IndexedDirectory::new(Arc::new(current.clone()));
    let mut new = current.clone();
    edit_entry(&indexed, kind, cells, &Options::default())?.apply_to(&mut new);
    Ok(new)
}
