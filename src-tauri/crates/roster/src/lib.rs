//! Reads directory files, as people really save them, into a [`Directory`](iwf::Directory).

mod import;
mod problem;
mod sheet;
mod table;
mod text;

pub use import::{File, Imported, Unlisted, import};
pub use problem::Problems;
