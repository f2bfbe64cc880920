//! From an xlsx file to rows of cells.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use crate::sheet::{Row, trim};

const MAX_UNPACKED_BYTES: u64 = 512 << 20;
const MAX_COLUMNS: usize = 256;

pub fn is_xlsx(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// The name and the rows of each sheet that is not hidden.
pub fn sheets(bytes: &[u8]) -> Result<Vec<(String, Vec<Row>)>, String> {
    let unreadable = |cause: String| {
        format!("this cannot be read as an xlsx workbook ({cause}); save it as xlsx or CSV")
    };
    if unpacked_size(bytes).map_err(|error| unreadable(error.to_string()))? > MAX_UNPACKED_BYTES {
        return Err("the workbook unpacks to more than 512 MiB".into());
    }
    read(bytes).map_err(|error| unreadable(error.to_string()))
}

/// By unpacking it, since the sizes that an archive states may be false.
fn unpacked_size(bytes: &[u8]) -> io::Result<u64> {
    let (mut archive, mut size) = (ZipArchive::new(Cursor::new(bytes))?, 0);
    for index in 0..archive.len() {
        let mut file = archive.by_index(index)?.take(MAX_UNPACKED_BYTES + 1 - size);
        size += io::copy(&mut file, &mut io::sink())?;
    }
    Ok(size)
}

fn read(bytes: &[u8]) -> Result<Vec<(String, Vec<Row>)>, calamine::XlsxError> {
    let mut workbook = Xlsx::new(Cursor::new(bytes))?;
    let visible = workbook.sheets_metadata().iter().filter(|sheet| {
        sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet
    });
    let names: Vec<_> = visible.map(|sheet| sheet.name.clone()).collect();
    let mut sheets = Vec::new();
    for name in names {
        let (mut cells, mut rows) = (workbook.worksheet_cells_reader(&name)?, Vec::<Row>::new());
        while let Some(cell) = cells.next_cell()? {
            let (row, column) = cell.get_position();
            let (number, column) = (row as usize + 1, (column as usize).min(MAX_COLUMNS));
            let text = text(cell.get_value());
            if text.as_ref().is_ok_and(String::is_empty) {
                continue;
            }
            if rows.last().is_none_or(|last| last.number != number) {
                rows.push(Row { number, cells: Vec::new(), fault: None });
            }
            let Some(row) = rows.last_mut() else { continue };
            row.cells.resize(row.cells.len().max(column + 1), String::new());
            row.cells[column] = text.clone().unwrap_or_else(|cause| cause);
            row.fault = row.fault.take().or(text.err().map(|cause| (Some(column), cause)));
        }
        sheets.push((name, rows));
    }
    Ok(sheets)
}

fn text(value: &DataRef<'_>) -> Result<String, String> {
    match value {
        DataRef::Empty => Ok(String::new()),
        DataRef::String(text) => Ok(trim(&text.replace("\r\n", "\n"))),
        DataRef::SharedString(text) => Ok(trim(&text.replace("\r\n", "\n"))),
        DataRef::Int(number) => Ok(number.to_string()),
        DataRef::Float(number) => Ok(number.to_string()),
        DataRef::Bool(flag) => Ok(flag.to_string()),
        DataRef::Error(error) => Err(format!("a cell holds the error {error}")),
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => {
            Err("a cell has become a date or a time; format its column as text".into())
        }
    }
}
