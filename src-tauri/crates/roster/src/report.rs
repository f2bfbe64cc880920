//! What an import tells of itself.

use iwf::Directory;

use crate::{changes::Changes, problem::Problems};

#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Even of files that were refused, so that an admin can say what their columns mean.
    pub tables: Vec<TableReport>,
    pub result: Result<Imported, Problems>,
}

#[derive(Debug)]
#[non_exhaustive]
pub struct TableReport {
    pub name: String,
    pub columns: Vec<ColumnReport>,
}

#[derive(Debug)]
#[non_exhaustive]
pub struct ColumnReport {
    pub heading: String,
    /// `None` if it is not used.
    pub meaning: Option<String>,
    pub example: String,
}

#[derive(Debug)]
pub struct Imported {
    pub directory: Directory,
    /// What each file was taken for, such as `users.csv: 12 users`, and then any warnings.
    pub summary: Vec<String>,
}

impl Imported {
    /// The text of its entry in the record.
    pub fn record(&self, changes: &Changes) -> String {
        format!("Directory imported from {} ({changes})", self.summary.join("; "))
    }
}
