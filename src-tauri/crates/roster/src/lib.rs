//! Reads directory files, as people really save them, into a [`Directory`](iwf::Directory), and
//! writes them back.

mod changes;
mod compat;
mod edit;
mod entries;
mod formula;
mod import;
mod kind;
mod options;
mod problem;
mod report;
mod sheets;
mod table;
mod undo;

pub use changes::{Changes, Count};
pub use compat::*;
pub use edit::edit_entry;
pub use formula::escape_formula;
pub use import::import_files;
pub use kind::Kind;
pub use options::{ColumnMeaning, Limits, Options, Unlisted};
pub use problem::{Problem, Problems};
pub use report::{ColumnReport, Imported, Outcome, TableReport};
pub use sheets::{File, text_of};
pub use undo::{Undone, undo};
