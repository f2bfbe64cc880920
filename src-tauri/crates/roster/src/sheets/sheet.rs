//! Rows of cells in little memory: one string for all the text, and nothing for an empty cell.

use mcptt::text::is_invisible;

use crate::{formula, options::Limits};

/// Enough for the longest cell that may be used. The rest of a longer one is not kept.
pub const MAX_CELL_BYTES: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Text,
    /// A number whose format is not known, so it may be shown otherwise.
    BareNumber,
    /// Its value cannot be known, and its text says why.
    Unknown,
    /// Part of a merged cell that begins further left.
    Covered,
}

#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub column: u32,
    pub text: &'a str,
    pub mark: Mark,
}

#[derive(Default)]
pub struct Sheet {
    /// A text file has none.
    pub name: Option<String>,
    pub is_hidden: bool,
    /// How it was read, if that is worth saying.
    pub note: Option<String>,
    text: String,
    /// The column, the end in `text`, and the mark.
    cells: Vec<(u32, u32, Mark)>,
    /// The number, counted from 1, and the start in `cells`.
    rows: Vec<(u32, u32)>,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub number: usize,
    sheet: &'a Sheet,
    cells: (usize, usize),
}

/// What the sheets of one import have used of its limits.
#[derive(Clone)]
pub struct Budget {
    pub limits: Limits,
    rows: usize,
    cells: usize,
    bytes: usize,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        Self { limits, rows: 0, cells: 0, bytes: 0 }
    }

    pub(super) fn spend(&mut self, rows: usize, bytes: usize) -> Result<(), String> {
        (self.rows, self.cells, self.bytes) =
            (self.rows + rows, self.cells + 1, self.bytes + bytes);
        let Limits { rows, cells, bytes, advice } = self.limits;
        let excess = match () {
            () if self.rows > rows => format!("{rows} rows"),
            () if self.cells > cells => format!("{cells} cells"),
            () if self.bytes > bytes => format!("{} MiB of text", bytes >> 20),
            () => return Ok(()),
        };
        Err(format!("the import has more than {excess}; {advice}"))
    }
}

impl Sheet {
    pub fn named(name: &str) -> Self {
        Self { name: Some(name.chars().take(200).collect()), ..Self::default() }
    }

    pub(super) fn hidden(name: &str) -> Self {
        Self { is_hidden: true, ..Self::named(name) }
    }

    /// Adds a cell after all the others, unless it is empty.
    pub fn push(&mut self, row: u32, cell: Cell<'_>, budget: &mut Budget) -> Result<(), String> {
        if cell.text.is_empty() && cell.mark != Mark::Covered {
            return Ok(());
        }
        let is_new_row = self.rows.last().is_none_or(|&(last, _)| last != row);
        budget.spend(is_new_row.into(), cell.text.len())?;
        if is_new_row {
            self.rows.push((row, self.cells.len() as u32));
        }
        self.text += cell.text;
        self.cells.push((cell.column, self.text.len() as u32, cell.mark));
        Ok(())
    }

    /// Adds text as a file holds it.
    pub(super) fn push_raw(
        &mut self,
        (row, column): (u32, u32),
        raw: &str,
        mark: Mark,
        budget: &mut Budget,
    ) -> Result<(), String> {
        if raw.is_empty() {
            return Ok(());
        }
        let raw = raw[..raw.floor_char_boundary(MAX_CELL_BYTES)].replace("\r\n", "\n");
        self.push(row, Cell { column, text: &trim(&raw), mark }, budget)
    }

    pub fn row(&self, index: usize) -> Option<Row<'_>> {
        let &(number, start) = self.rows.get(index)?;
        let end = self.rows.get(index + 1).map_or(self.cells.len(), |&(_, next)| next as usize);
        Some(Row { number: number as usize, sheet: self, cells: (start as usize, end) })
    }

    /// The rows that are not empty, from the one with this index on.
    pub fn rows_from(&self, index: usize) -> impl Iterator<Item = Row<'_>> + Clone {
        (index..self.rows.len()).filter_map(|index| self.row(index))
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }
}

impl<'a> Row<'a> {
    pub fn all_cells(self) -> impl Iterator<Item = Cell<'a>> + Clone {
        let Sheet { text, cells, .. } = self.sheet;
        (self.cells.0..self.cells.1).map(move |index| {
            let start = index.checked_sub(1).map_or(0, |before| cells[before].1);
            let (column, end, mark) = cells[index];
            Cell { column, text: &text[start as usize..end as usize], mark }
        })
    }

    /// Those that show something.
    pub fn cells(self) -> impl Iterator<Item = Cell<'a>> + Clone {
        self.all_cells().filter(|cell| cell.mark != Mark::Covered)
    }

    pub fn text(self, column: u32) -> &'a str {
        self.cells().find(|cell| cell.column == column).map_or("", |cell| cell.text)
    }
}

fn trim(cell: &str) -> String {
    // A variation selector or a joiner at the end belongs to the character before it.
    let is_blank = |c: char| {
        c.is_whitespace()
            || is_invisible(c) && !matches!(c, '\u{200D}' | '\u{FE00}'..='\u{FE0F}' | '\u{E0000}'..)
    };
    let trimmed = cell.trim_matches(is_blank);
    // After a space, the reader takes quotes for text.
    let unquoted = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let text = unquoted.filter(|_| cell.starts_with(' ')).unwrap_or(trimmed);
    // Programs write this to keep a spreadsheet from making a number of the text.
    let forced = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    formula::unescape(forced.filter(|inner| !inner.contains('"')).unwrap_or(text))
}
