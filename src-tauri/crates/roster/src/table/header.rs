//! Finding the row of headings in a sheet.

use super::headings::Heading;
use crate::{
    kind::Column,
    options::ColumnMeaning,
    sheets::{Row, Sheet},
};

/// How many rows of title may stand above the header.
const MAX_PREAMBLE: usize = 20;
pub const MAX_HEADINGS: usize = 1000;

pub struct Header {
    /// A list with no headings has none.
    pub row: Option<usize>,
    /// The index of the first row of entries.
    pub body: usize,
    pub headings: Vec<Heading>,
}

impl Header {
    /// With no row of known headings, it is the one that an admin would have to explain.
    pub fn find(sheet: &Sheet, given: &[ColumnMeaning]) -> Self {
        let top = || sheet.rows_from(0).take(MAX_PREAMBLE + 1).zip(1..);
        let header = |(row, body): (Row<'_>, usize)| Self {
            row: Some(row.number),
            body,
            headings: headings(row, given),
        };
        let candidates =
            top().map(|it| (it.0, header(it))).filter(|(row, it)| it.heads(*row, sheet));
        // A title such as `Group,North` has fewer of our words than the header below it.
        let is_sure = |header: &Self| {
            header.known() > 1 || header.headings.iter().any(|it| it.is_our(Column::Id))
        };
        if let Some(found) = candidates.map(|(_, it)| it).min_by_key(|it| !is_sure(it)) {
            return found;
        }
        match top().min_by_key(|(row, _)| std::cmp::Reverse(row.cells().count())) {
            Some((row, body)) if row.cells().any(|cell| looks_like_data(cell.text)) => {
                let width =
                    top().filter_map(|(row, _)| row.cells().last()).map(|it| it.column).max();
                let named = |column| Heading::new(column, &unnamed(row, column), given);
                let columns = (0..=width.unwrap_or(0)).take(MAX_HEADINGS);
                let first =
                    top().find(|(row, _)| row.cells().any(|cell| looks_like_data(cell.text)));
                Self {
                    row: None,
                    body: first.map_or(body, |(_, body)| body) - 1,
                    headings: columns.map(named).collect(),
                }
            }
            Some(widest) => header(widest).without_keys(),
            None => Self { row: None, body: 0, headings: Vec::new() },
        }
    }

    pub fn known(&self) -> usize {
        self.headings.iter().filter(|heading| heading.meaning.is_some()).count()
    }

    pub fn has_key(&self) -> bool {
        self.headings.iter().any(Heading::is_key)
    }

    fn without_keys(mut self) -> Self {
        self.headings.iter_mut().filter(|it| it.is_key()).for_each(|it| it.meaning = None);
        self
    }

    fn heads(&self, row: Row<'_>, sheet: &Sheet) -> bool {
        let Some(key) = self.headings.iter().find(|heading| heading.is_key()) else { return false };
        if self.known() > 1 && !is_legend(row, key, sheet) {
            return true;
        }
        // One of our words in a row of data, such as the call type `Group`, is no heading.
        let is_data = !key.is_our(Column::Id) && row.cells().any(|cell| looks_like_data(cell.text));
        !is_data && !is_legend(row, key, sheet)
    }
}

pub fn headings(row: Row<'_>, given: &[ColumnMeaning]) -> Vec<Heading> {
    row.cells().take(MAX_HEADINGS).map(|cell| Heading::new(cell.column, cell.text, given)).collect()
}

/// A sheet of help lists the headings one below the other.
fn is_legend(row: Row<'_>, key: &Heading, sheet: &Sheet) -> bool {
    let others = sheet.rows_from(0).take(MAX_PREAMBLE).filter(|other| other.number != row.number);
    let is_heading = |other: &Row<'_>| {
        Column::named(other.text(key.column)).is_some_and(|column| Some(column) != key.meaning)
    };
    let listed = others.clone().filter(is_heading).count();
    listed >= 3 || listed > 0 && 2 * listed >= others.count()
}

pub fn looks_like_data(cell: &str) -> bool {
    is_digits(cell) || !cell.contains(' ') && (cell.contains('@') || cell.starts_with("tel:"))
}

pub fn is_digits(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// The name of a column of a list with no headings, such as `#2`. trunk-recorder's older lists are
/// known by a number and its hexadecimal, with the mode before or after the alpha tag.
fn unnamed(row: Row<'_>, column: u32) -> String {
    let hexadecimal = u32::from_str_radix(row.text(1), 16).ok();
    let is_talkgroups =
        hexadecimal.is_some() && hexadecimal == row.text(0).parse().ok() && row.cells().count() > 3;
    let is_mode =
        |text: &str| matches!(text, "A" | "D" | "E" | "M" | "T" | "DE" | "De" | "TE" | "Te");
    match column {
        0 if is_talkgroups => "Decimal".into(),
        2 if is_talkgroups && !is_mode(row.text(2)) => "Alpha Tag".into(),
        3 if is_talkgroups && is_mode(row.text(2)) => "Alpha Tag".into(),
        _ => format!("#{}", column + 1),
    }
}
