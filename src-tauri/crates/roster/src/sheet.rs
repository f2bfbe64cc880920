//! From text to rows of cells: finds the separator and the header.

use std::iter;

use csv::{ReaderBuilder, StringRecord};

use crate::formula;

/// How many rows of title may stand above the header.
const MAX_PREAMBLE: usize = 20;
const SEPARATORS: [u8; 4] = *b",;\t|";

pub struct Row {
    pub number: usize,
    pub cells: Vec<String>,
    /// What is wrong with it, and in which column if not in all.
    pub fault: Option<(Option<usize>, String)>,
}

pub struct Sheet {
    pub header: Row,
    pub rows: Vec<Row>,
}

/// The header is the first row with a cell that `is_key`. Its separator is the one that splits it most.
pub fn read(text: &str, is_key: fn(&str) -> bool) -> Option<Sheet> {
    let width = |separator| Some(header(rows(text, separator), is_key)?.cells.len());
    let separator = SEPARATORS.into_iter().rev().max_by_key(|&separator| width(separator))?;
    of_rows(rows(text, separator), is_key)
}

pub fn of_rows(mut rows: impl Iterator<Item = Row>, is_key: fn(&str) -> bool) -> Option<Sheet> {
    Some(Sheet { header: header(&mut rows, is_key)?, rows: rows.collect() })
}

fn header(rows: impl Iterator<Item = Row>, is_key: fn(&str) -> bool) -> Option<Row> {
    rows.take(MAX_PREAMBLE + 1).find(|row| row.cells.iter().any(|cell| is_key(cell)))
}

/// The rows that are not empty, with their cells trimmed.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let mut builder = ReaderBuilder::new();
    let mut reader =
        builder.delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (mut record, mut number) = (StringRecord::new(), 0);
    let all = iter::from_fn(move || {
        let start = reader.position().byte() as usize;
        reader.read_record(&mut record).ok().filter(|&found| found)?;
        let source = &text[start..reader.position().byte() as usize];
        // The reader passes over empty lines, which a spreadsheet counts.
        number += 1 + source.len() - source.trim_start_matches('\n').len();
        let spans_lines = record.as_slice().contains('\n');
        // The reader takes the rows below into such a cell, without an error.
        let has_open_quote = spans_lines && !are_quotes_closed(source, separator.into());
        let fault = has_open_quote.then(|| (None, "a quote is left open".into()));
        Some(Row { number, cells: record.iter().map(trim).collect(), fault })
    });
    all.filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
}

/// Whether quotes come in pairs, and each closing one ends its cell or is doubled.
fn are_quotes_closed(source: &str, separator: char) -> bool {
    let mut after_closing = source.split('"').skip(2).step_by(2);
    source.matches('"').count().is_multiple_of(2)
        && after_closing.all(|rest| {
            rest.is_empty() || rest.trim_start_matches(' ').starts_with([separator, '\n'])
        })
}

pub fn trim(cell: &str) -> String {
    let trimmed = cell.trim_matches(|c: char| c.is_whitespace() || "\u{FEFF}\u{200B}".contains(c));
    // After a space, the reader takes quotes for text.
    let unquoted = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    formula::unescape(unquoted.filter(|_| cell.starts_with(' ')).unwrap_or(trimmed))
}
