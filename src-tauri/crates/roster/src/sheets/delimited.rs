//! From CSV text to a sheet, with the separator that makes a table of it.

use csv_core::{ReadFieldResult, ReaderBuilder};

use super::sheet::{Budget, MAX_CELL_BYTES, Mark, Sheet};
use crate::problem::Fault;

pub const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

/// The separator is chosen by this much of the file.
const SAMPLE_ROWS: usize = 30;
const SAMPLE_BYTES: usize = 4 << 20;

pub fn read(
    text: &str,
    budget: &mut Budget,
    score: impl Fn(&Sheet) -> (usize, usize),
) -> Result<Sheet, Fault> {
    let sample = &text[..text.floor_char_boundary(SAMPLE_BYTES)];
    let trial = |&separator: &char| {
        let mut sheet = Sheet::default();
        // What is wrong with the file is said when all of it is read.
        let _ = split(sample, separator, SAMPLE_ROWS, &mut sheet, &mut budget.clone());
        score(&sheet)
    };
    let separator = SEPARATORS.into_iter().rev().max_by_key(trial).unwrap_or(',');
    let mut sheet = Sheet::default();
    split(text, separator, usize::MAX, &mut sheet, budget).map(|()| sheet)
}

/// Field by field, so that a row of empty ones takes no memory.
fn split(
    text: &str,
    separator: char,
    max_rows: usize,
    sheet: &mut Sheet,
    budget: &mut Budget,
) -> Result<(), Fault> {
    let mut reader = ReaderBuilder::new().delimiter(separator as u8).build();
    let (mut field, mut excess) = ([0; MAX_CELL_BYTES], [0; 1024]);
    let (mut start, mut at, mut length) = (0, 0, 0);
    let (mut row, mut column) = (1u32, 0u32);
    while sheet.row_count() <= max_rows {
        let is_full = length == field.len();
        let output = if is_full { &mut excess[..] } else { &mut field[length..] };
        let (result, read, written) = reader.read_field(&text.as_bytes()[at..], output);
        (at, length) = (at + read, if is_full { length } else { length + written });
        let record_end = match result {
            ReadFieldResult::Field { record_end } => record_end,
            ReadFieldResult::End => break,
            ReadFieldResult::InputEmpty | ReadFieldResult::OutputFull => continue,
        };
        let mut source = &text[start..at];
        if column == 0 {
            // The reader passes over empty lines, which a spreadsheet counts.
            let content = source.trim_start_matches('\n');
            (row, source) = (row.saturating_add((source.len() - content.len()) as u32), content);
        }
        let fault = |cause: String| Fault { row: Some(row as usize), cause };
        if is_left_open(source, separator) {
            return Err(fault("a quote is left open".into()));
        }
        if length > 0 {
            let value = String::from_utf8_lossy(&field[..length]);
            sheet.push_raw((row, column), &value, Mark::Text, budget).map_err(fault)?;
        }
        (row, column) = if record_end { (row.saturating_add(1), 0) } else { (row, column + 1) };
        (start, length) = (at, 0);
    }
    Ok(())
}

/// The reader takes the rest of the file, or all up to the next quote, into such a cell.
fn is_left_open(source: &str, separator: char) -> bool {
    let Some(quoted) = source.strip_prefix('"') else { return false };
    let mut quotes = quoted.match_indices('"').map(|(at, _)| at).peekable();
    while let Some(at) = quotes.next() {
        if quotes.next_if_eq(&(at + 1)).is_none() {
            let (inside, after) =
                (&quoted[..at], quoted[at + 1..].trim_end_matches([separator, '\n']));
            return inside.contains(['\n', separator]) && !after.trim().is_empty();
        }
    }
    true
}
