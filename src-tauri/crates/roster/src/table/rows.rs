//! Which rows of a table are entries, and of what kind.

use mcptt::text::{fold, same};

use super::{
    Table,
    cells::{Cells, exact_digits, is_rounded},
    header::{self, looks_like_data},
    headings::Heading,
    layout::Holds,
};
use crate::{
    kind::{Column, Kind},
    sheets::{Cell, Mark, Row},
};

const TOTALS: [&str; 10] = [
    "total",
    "totals",
    "subtotal",
    "grand total",
    "sum",
    "count",
    "summe",
    "gesamt",
    "totaal",
    "totale",
];

pub enum Content {
    Entry(Kind, Cells),
    /// What it is instead, such as `a total`.
    Other(&'static str),
}

impl Table {
    pub fn read(&self, row: Row<'_>) -> Result<Content, String> {
        if let Some(other) = self.other_than_entry(row)? {
            return Ok(Content::Other(other));
        }
        row.all_cells().try_for_each(|cell| self.check(cell))?;
        let used =
            self.header.headings.iter().filter_map(|it| Some((it.meaning?, row.text(it.column))));
        let cells = Cells::new(used)?;
        let has_number = cells.number().is_some_and(|number| !number.is_empty());
        let kind = match self.holds {
            // Such as an analogue contact.
            Holds::Contacts(_) if !has_number => {
                return Ok(Content::Other("a contact with no number"));
            }
            Holds::Contacts(_) => match call_type(cells.get(Column::CallType).unwrap_or_default())?
            {
                Some(kind) => kind,
                None => return Ok(Content::Other("an all call")),
            },
            holds => holds.kind().unwrap_or(Kind::Users),
        };
        Ok(Content::Entry(kind, cells))
    }

    fn other_than_entry(&self, row: Row<'_>) -> Result<Option<&'static str>, String> {
        let key = self.header.headings.iter().find(|it| it.is_key());
        let (key, text) = key.map_or((None, ""), |key| (Some(key), row.text(key.column)));
        if !looks_like_data(text) && self.is_headings(row, key, text)? {
            return Ok(Some("headings"));
        }
        let covers_a_column =
            |cell: Cell<'_>| cell.mark == Mark::Covered && self.meaning(cell.column).is_some();
        if row.cells().count() == 1 && row.all_cells().any(covers_a_column) {
            return Ok(Some("a title"));
        }
        Ok(row.cells().next().filter(|first| is_total(first.text, row)).map(|_| "a total"))
    }

    /// `text` is what the row has under the table's `key`.
    fn is_headings(&self, row: Row<'_>, key: Option<&Heading>, text: &str) -> Result<bool, String> {
        let is_repeated =
            |cell: &Cell<'_>| self.heading(cell.column).is_some_and(|it| same(&it.text, cell.text));
        let repeated = row.cells().filter(is_repeated).count();
        // Motorola's lists have a second row of headings, in the user's language.
        if repeated == row.cells().count()
            || repeated > 1 && matches!(self.holds, Holds::Contacts(_))
        {
            return Ok(true);
        }
        let is_key_repeated = key.is_some_and(|key| same(&key.text, text));
        if !is_key_repeated && !text.is_empty() && Heading::new(0, text, &[]).meaning.is_none() {
            return Ok(false);
        }
        let mut known = header::headings(row, &[]);
        known.retain(|it| it.meaning.is_some());
        let is_moved = |it: &Heading| {
            self.heading(it.column)
                .is_none_or(|own| !same(&own.text, &it.text) && own.meaning != it.meaning)
        };
        match known.len() > 1 && known.iter().any(Heading::is_key) {
            true if known.iter().any(is_moved) => {
                Err("another table begins here; give it a sheet or a file of its own".into())
            }
            are_known => Ok(are_known || is_key_repeated && repeated > 1),
        }
    }

    fn check(&self, Cell { column, text, mark }: Cell<'_>) -> Result<(), String> {
        let Some(heading) = self.heading(column) else {
            return match mark {
                Mark::Covered => Ok(()),
                _ => Err(format!(
                    "{text:?} is under no heading; quote a cell that holds the separator"
                )),
            };
        };
        let Some(meaning) = heading.meaning else { return Ok(()) };
        match mark {
            Mark::Unknown => Err(text.into()),
            Mark::Covered => Err(format!("{meaning}: the cell is merged with the one on its left")),
            _ if meaning.is_number() && exact_digits(text).is_some() => Ok(()),
            _ if meaning != Column::EmergencyTimeoutS && is_rounded(text) => Err(format!(
                "{meaning}: {text} is a number that a spreadsheet has rounded; format its column as text, and type it again"
            )),
            _ if is_error_value(text) => Err(format!("{meaning}: the cell holds the error {text}")),
            _ if meaning.is_identity() && holds_a_separator(text) => Err(format!(
                "{meaning}: the separator is ambiguous: {text:?} holds another; use one throughout"
            )),
            _ => Ok(()),
        }
    }
}

/// `None` is an all call.
fn call_type(cell: &str) -> Result<Option<Kind>, String> {
    let text = fold(cell);
    let says = |words: &[&str]| words.iter().any(|word| text.contains(word));
    match () {
        () if says(&["priv", "individual", "einzel"]) => Ok(Some(Kind::Users)),
        () if says(&["group", "grup", "grp"]) => Ok(Some(Kind::Groups)),
        () if text.starts_with("all") || says(&["sammel"]) => Ok(None),
        () => Err(format!("call_type: {cell:?} is not Private Call, Group Call or All Call")),
    }
}

/// Such as `Total`, `Total: 9` or `Total users`, with no identity beside it.
fn is_total(first: &str, row: Row<'_>) -> bool {
    if looks_like_data(first) {
        return false;
    }
    let text = fold(first);
    let rest =
        TOTALS.iter().filter_map(|word| text.strip_prefix(word)).min_by_key(|rest| rest.len());
    let is_count = |text: &str| {
        text.starts_with(|c: char| c.is_ascii_digit() || c == '=') && !text.contains('@')
    };
    let is_label = |rest: &str| {
        let rest = rest.trim_start_matches([':', ' ']);
        rest.is_empty()
            || is_count(rest)
            || ["users", "groups", "members", "radios", "talkgroups", "rows"]
                .iter()
                .any(|it| rest.starts_with(it))
    };
    rest.is_some_and(|rest| !rest.starts_with(char::is_alphanumeric) && is_label(rest))
        && row.cells().skip(1).all(|cell| cell.mark == Mark::Unknown || is_count(cell.text))
}

/// As a spreadsheet writes it in CSV. A column too narrow for its number is written `####`.
fn is_error_value(cell: &str) -> bool {
    matches!(
        cell,
        "#N/A" | "#REF!" | "#NAME?" | "#VALUE!" | "#DIV/0!" | "#NUM!" | "#NULL!" | "#SPILL!"
    ) || cell.len() > 3 && cell.bytes().all(|byte| byte == b'#')
}

/// A row with another separator than its header is one long identity, which may well be valid.
fn holds_a_separator(identity: &str) -> bool {
    let tail = identity.split_once('@').map_or(identity, |(_, host)| host);
    let is_parameter = |part: &str| part.contains('=') || matches!(part, "lr" | "ob" | "gr");
    tail.contains([',', '|']) || !tail.split(';').skip(1).all(is_parameter)
}
