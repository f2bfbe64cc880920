//! Reads directory files, as people really save them, into a [`Directory`](iwf::Directory), and
//! writes them back.

mod changes;
mod formula;
mod import;
mod listing;
mod problem;
mod sheet;
mod table;
mod text;
mod workbook;

pub use changes::{Changes, Count};
pub use formula::defuse;
pub use import::{File, Imported, Unlisted, edit, import};
pub use problem::{Problem, Problems};
pub use table::Kind;
