//! From text to rows of cells: finds the separator and the header.

use csv::ReaderBuilder;

/// How many rows of title may stand above the header.
const MAX_PREAMBLE: usize = 20;
const SEPARATORS: [u8; 4] = *b",;\t|";

pub(crate) struct Row {
    pub number: usize,
    pub cells: Vec<String>,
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

/// The rows that are not empty, with their cells trimmed.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader = ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut lines_inside_cells = 0;
    let numbered = reader.into_records().flatten().map(move |record| {
        // The reader counts lines, and puts a record at the first of any empty lines above it.
        let (line, byte) =
            record.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        let empty_lines = text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        let number = line + empty_lines - lines_inside_cells;
        lines_inside_cells += record.as_slice().matches('\n').count();
        Row { number, cells: record.iter().map(trim).collect() }
    });
    numbered.filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
}

fn trim(cell: &str) -> String {
    let trimmed = cell.trim_matches(|c: char| c.is_whitespace() || "\u{FEFF}\u{200B}".contains(c));
    // After a space, the reader takes quotes for text.
    let unquoted = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    unquoted.filter(|_| cell.starts_with(' ')).unwrap_or(trimmed).to_owned()
}
