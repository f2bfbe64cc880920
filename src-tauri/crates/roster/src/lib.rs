//! Reads directory files, as people really save them, into a [`Directory`](iwf::Directory), and
//! writes them back.

mod changes;
mod compat;
mod formula;
mod import;
mod kind;
mod problem;
mod sheet;
mod table;
mod text;
mod workbook;

pub use changes::{Changes, Count};
pub use compat::*;
pub use formula::escape_formula;
pub use import::{Imported, Unlisted, edit, import};
pub use kind::Kind;
pub use problem::{Problem, Problems};
pub use table::File;
