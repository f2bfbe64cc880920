//! What an import is told besides its files.

use std::str::FromStr;

use iwf::RadioSystems;

use crate::kind::Column;

/// What becomes of entries that no file lists, of the kinds that the files hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unlisted {
    Keep,
    Remove,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    pub unlisted: Unlisted,
    /// The radio system of numbers that name none.
    pub system: Option<String>,
    pub columns: Vec<ColumnMeaning>,
    /// The host of identities that are made from numbers.
    pub domain: String,
    pub radio_systems: RadioSystems,
    pub limits: Limits,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            unlisted: Unlisted::Keep,
            system: None,
            columns: Vec::new(),
            domain: "iwf.example.org".into(),
            radio_systems: RadioSystems::default(),
            limits: Limits::COMMAND,
        }
    }
}

/// What a heading means, written `Call sign=name`.
#[derive(Clone, Debug)]
pub struct ColumnMeaning {
    pub(crate) heading: String,
    /// `None` leaves the column out.
    pub(crate) column: Option<Column>,
}

impl ColumnMeaning {
    pub fn new(heading: &str, meaning: &str) -> Result<Self, String> {
        let column = match meaning.trim() {
            ignore if ignore.eq_ignore_ascii_case("ignore") => None,
            meaning => Some(Column::named(meaning).ok_or_else(|| {
                format!("{meaning:?} is not a column; use ignore, {}", Column::all().join(", "))
            })?),
        };
        Ok(Self { heading: heading.trim().into(), column })
    }
}

impl FromStr for ColumnMeaning {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (heading, meaning) = text.rsplit_once('=').ok_or("write it as \"Call sign=name\"")?;
        Self::new(heading, meaning)
    }
}

/// What the files of one import may hold together, which bounds its memory.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub(crate) rows: usize,
    /// Empty ones do not count.
    pub(crate) cells: usize,
    /// Of the cells' text, and of each workbook when it is unpacked.
    pub(crate) bytes: usize,
    pub(crate) advice: &'static str,
}

impl Limits {
    /// For a process of its own.
    pub const COMMAND: Self =
        Self { rows: 10_000_000, cells: 50_000_000, bytes: 512 << 20, advice: "split it" };

    /// For the process that handles alerts.
    pub const SERVER: Self = Self {
        rows: 400_000,
        cells: 5_000_000,
        bytes: 128 << 20,
        advice: "split it, or use tocsin import",
    };
}
