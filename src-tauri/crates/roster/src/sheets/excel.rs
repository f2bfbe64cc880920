//! From Excel's xlsx, xlsb and xls files to sheets.

use std::{
    collections::HashSet,
    io::{self, Cursor, Read},
};

use calamine::{
    Data, DataRef, Dimensions, Reader, SheetType, SheetVisible, Xls, XlsOptions, Xlsb, Xlsx,
};

use super::{
    merged::{Merge, with_merges},
    number_format,
    package::{Package, unreadable},
    sheet::{Budget, Mark, Sheet},
};

pub const IS_A_DATE: &str = "a cell has become a date or a time; format its column as text";
pub const NOT_CALCULATED: &str = "a cell holds a formula with no stored result; open the file in a spreadsheet, recalculate and save it";

pub const MAX_SHEETS: usize = 1000;
pub const TOO_MANY_SHEETS: &str = "the workbook has more than 1000 sheets";

type Bytes<'a> = Cursor<&'a [u8]>;

pub fn xlsx(
    bytes: &[u8],
    package: &mut Package<'_>,
    budget: &mut Budget,
) -> Result<Vec<Sheet>, String> {
    let bad = |cause| unreadable("an xlsx", cause);
    // Libraries that cannot calculate store 0 for each formula, and ask the spreadsheet to do it.
    let head = package.part("xl/workbook.xml").and_then(|it| io::read_to_string(it.take(1 << 20)));
    let is_uncalculated = head.is_ok_and(|xml| xml.contains("fullCalcOnLoad=\"1\""));
    let workbook = Xlsx::new(Cursor::new(bytes)).map_err(bad)?;
    each_sheet(workbook, budget, |workbook, sheet, name, budget| {
        let mut unknown = HashSet::new();
        let mut cells = workbook.worksheet_cells_reader(name).map_err(bad)?;
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(bad)? {
            let is_missing = cell.value == DataRef::Empty
                || is_uncalculated && cell.value == DataRef::Float(0.0);
            if cell.formula.is_some() && is_missing {
                budget.spend(0, 0)?;
                unknown.insert(cell.pos);
            }
        }
        drop(cells);
        let mut cells = workbook.worksheet_cells_reader(name).map_err(bad)?;
        while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(bad)? {
            let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
            let shown = match cell.get_value() {
                _ if unknown.contains(&cell.get_position()) => {
                    (NOT_CALCULATED.into(), Mark::Unknown)
                }
                value => show(value, Some(format.map_or("General", |it| &it.format_code))),
            };
            push(sheet, cell.get_position(), shown, budget)?;
        }
        drop(cells);
        workbook.merge_cells_by_sheet_name(name).map_err(bad)
    })
}

pub fn xlsb(bytes: &[u8], budget: &mut Budget) -> Result<Vec<Sheet>, String> {
    let bad = |cause| unreadable("an xlsb", cause);
    let workbook = Xlsb::new(Cursor::new(bytes)).map_err(bad)?;
    each_sheet(workbook, budget, |workbook, sheet, name, budget| {
        let mut cells = workbook.worksheet_cells_reader(name).map_err(bad)?;
        while let Some(cell) = cells.next_cell().map_err(bad)? {
            push(sheet, cell.get_position(), show(cell.get_value(), None), budget)?;
        }
        drop(cells);
        workbook.merge_cells_by_sheet_name(name).map_err(bad)
    })
}

pub fn xls(bytes: &[u8], budget: &mut Budget) -> Result<Vec<Sheet>, String> {
    // A locked xlsx file is in the same container as an xls file.
    let bad = |cause| format!("{}, with no password", unreadable("an xls", cause));
    let mut options = XlsOptions::default();
    options.max_cells = budget.limits.cells;
    let workbook = Xls::new_with_options(Cursor::new(bytes), options).map_err(bad)?;
    each_sheet(workbook, budget, |workbook, sheet, name, budget| {
        let range = workbook.worksheet_range(name).map_err(bad)?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            let value = match value {
                Data::Empty => DataRef::Empty,
                Data::String(text) => DataRef::SharedString(text),
                Data::Int(number) => DataRef::Int(*number),
                Data::Float(number) => DataRef::Float(*number),
                Data::Bool(flag) => DataRef::Bool(*flag),
                Data::Error(error) => DataRef::Error(error.clone()),
                _ => DataRef::DateTimeIso(String::new()),
            };
            push(sheet, (top + row as u32, left + column as u32), show(&value, None), budget)?;
        }
        workbook.merge_cells_by_sheet_name(name).map_err(bad)
    })
}

/// `read` fills a visible sheet, and returns its merged cells.
fn each_sheet<'a, W: Reader<Bytes<'a>>>(
    mut workbook: W,
    budget: &mut Budget,
    read: impl Fn(&mut W, &mut Sheet, &str, &mut Budget) -> Result<Vec<Dimensions>, String>,
) -> Result<Vec<Sheet>, String> {
    let merge = |Dimensions { start, end }| Merge {
        rows: (start.0.saturating_add(1), end.0.saturating_add(1)),
        columns: (start.1, end.1),
    };
    let listed = workbook.sheets_metadata().to_vec();
    if listed.len() > MAX_SHEETS {
        return Err(TOO_MANY_SHEETS.into());
    }
    let sheet = |listed: calamine::Sheet| match (listed.visible, listed.typ) {
        (SheetVisible::Visible, SheetType::WorkSheet) => with_merges(budget, |budget| {
            let mut sheet = Sheet::named(&listed.name);
            let merges = read(&mut workbook, &mut sheet, &listed.name, budget)?;
            Ok((sheet, merges.into_iter().map(merge).collect()))
        }),
        (SheetVisible::Visible, _) => Ok(Sheet::named(&listed.name)),
        _ => Ok(Sheet::hidden(&listed.name)),
    };
    listed.into_iter().map(sheet).collect()
}

fn push(
    sheet: &mut Sheet,
    (row, column): (u32, u32),
    (text, mark): (String, Mark),
    budget: &mut Budget,
) -> Result<(), String> {
    sheet.push_raw((row.saturating_add(1), column), &text, mark, budget)
}

fn show(value: &DataRef<'_>, format: Option<&str>) -> (String, Mark) {
    let text = |text: &str| (number_format::text(text, format.unwrap_or_default()), Mark::Text);
    match value {
        DataRef::Empty => (String::new(), Mark::Text),
        DataRef::String(value) => text(value),
        DataRef::SharedString(value) => text(value),
        DataRef::Int(number) => show_number(*number as f64, format),
        DataRef::Float(number) => show_number(*number, format),
        DataRef::Bool(flag) => (flag.to_string(), Mark::Text),
        DataRef::Error(error) => (format!("a cell holds the error {error}"), Mark::Unknown),
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => {
            (IS_A_DATE.into(), Mark::Unknown)
        }
    }
}

pub fn show_number(number: f64, format: Option<&str>) -> (String, Mark) {
    match format {
        // A spreadsheet keeps 15 digits.
        _ if number.abs() >= 1e15 => (
            format!(
                "the spreadsheet has rounded {number:E}; format its column as text, and type it again"
            ),
            Mark::Unknown,
        ),
        Some(format) => (number_format::number(number, format), Mark::Text),
        None => (number.to_string(), Mark::BareNumber),
    }
}
