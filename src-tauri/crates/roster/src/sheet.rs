//! From text to rows of cells: finds the separator and the header.

use std::iter;

use csv::{ReaderBuilder, StringRecord};

use crate::formula;

/// How many rows of title may stand above the header.
const MAX_PREAMBLE: usize = 20;
const SEPARATORS: [u8; 4] = *b",;\t|";

pub(crate) struct Row {
    pub number: usize,
    pub cells: Vec<String>,
    /// What is wrong with it, and in which column if not in all.
    pub fault: Option<(Option<usize>, String)>,
}

pub(crate) struct Sheet {
    pub header: Row,
    pub rows: Vec<Row>,
}

/// The header is the first row with a cell that `is_key`. Its separator is the one that splits it most.
pub(crate) fn read(text: &str, is_key: impl Fn(&str) -> bool) -> Option<Sheet> {
    let header_with = |separator| {
        let mut top = rows(text, separator).take(MAX_PREAMBLE + 1).enumerate();
        let (index, header) = top.find(|(_, row)| row.cells.iter().any(|cell| is_key(cell)))?;
        Some((header.cells.len(), separator, index))
    };
    let (_, separator, index) =
        SEPARATORS.into_iter().rev().filter_map(header_with).max_by_key(|h| h.0)?;
    let mut rows = rows(text, separator).skip(index);
    Some(Sheet { header: rows.next()?, rows: rows.collect() })
}

/// The same for rows that are split already.
pub(crate) fn of_rows(mut rows: Vec<Row>, is_key: impl Fn(&str) -> bool) -> Option<Sheet> {
    let index = rows
        .iter()
        .take(MAX_PREAMBLE + 1)
        .position(|row| row.cells.iter().any(|cell| is_key(cell)))?;
    let mut rows = rows.drain(index..);
    Some(Sheet { header: rows.next()?, rows: rows.collect() })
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
        // The reader takes the rows below into such a cell, and says nothing.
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

pub(crate) fn trim(cell: &str) -> String {
    let trimmed = cell.trim_matches(|c: char| c.is_whitespace() || "\u{FEFF}\u{200B}".contains(c));
    // After a space, the reader takes quotes for text.
    let unquoted = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    formula::restore(unquoted.filter(|_| cell.starts_with(' ')).unwrap_or(trimmed))
}
