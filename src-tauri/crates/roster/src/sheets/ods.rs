//! From an OpenDocument spreadsheet to sheets.
//!
//! calamine reads these too, but without merged cells and shown text, and with every repeated cell
//! in memory.

use std::{collections::BTreeSet, io::BufReader};

use quick_xml::{
    Reader,
    escape::unescape,
    events::{BytesStart, Event},
};

use super::{
    excel::{IS_A_DATE, MAX_SHEETS, NOT_CALCULATED, TOO_MANY_SHEETS, show_number},
    merged::{Merge, with_merges},
    package::{Package, unreadable},
    sheet::{Budget, MAX_CELL_BYTES, Mark, Sheet},
};

struct Document<R> {
    xml: Reader<BufReader<R>>,
    buffer: Vec<u8>,
}

pub fn read(package: &mut Package<'_>, budget: &mut Budget) -> Result<Vec<Sheet>, String> {
    let mut xml = Reader::from_reader(BufReader::new(package.part("content.xml").map_err(bad)?));
    xml.config_mut().expand_empty_elements = true;
    let mut document = Document { xml, buffer: Vec::new() };
    let (mut sheets, mut hiding, mut style) = (Vec::new(), BTreeSet::new(), None);
    while let Some(tag) = document.next_within("document-content")? {
        match tag.local_name().into_inner() {
            "style" => style = attribute(&tag, "name"),
            "table-properties" if attribute(&tag, "display").as_deref() == Some("false") => {
                hiding.extend(style.take())
            }
            "table" if sheets.len() == MAX_SHEETS => return Err(TOO_MANY_SHEETS.into()),
            "table" => {
                let name = attribute(&tag, "name").unwrap_or_default();
                sheets.push(match attribute(&tag, "style-name") {
                    Some(style) if hiding.contains(&style) => Sheet::hidden(&name),
                    _ => with_merges(budget, |budget| document.table(&name, budget))?,
                });
            }
            _ => {}
        }
    }
    Ok(sheets)
}

impl<R: std::io::Read> Document<R> {
    fn next(&mut self) -> Result<Event<'_>, String> {
        self.buffer.clear();
        match self.xml.read_event_into(&mut self.buffer).map_err(bad)? {
            Event::Eof => Err(bad("it is cut short")),
            event => Ok(event),
        }
    }

    /// The next start tag, at any depth, before this element ends.
    fn next_within(&mut self, parent: &str) -> Result<Option<BytesStart<'static>>, String> {
        loop {
            match self.next()? {
                Event::Start(tag) => return Ok(Some(tag.into_owned())),
                Event::End(tag) if tag.local_name().into_inner() == parent => return Ok(None),
                _ => {}
            }
        }
    }

    fn table(&mut self, name: &str, budget: &mut Budget) -> Result<(Sheet, Vec<Merge>), String> {
        let (mut sheet, mut merges, mut row) = (Sheet::named(name), Vec::new(), 1u32);
        while let Some(tag) = self.next_within("table")? {
            if tag.local_name().into_inner() != "table-row" {
                continue;
            }
            let (mut cells, mut column) = (Vec::new(), 0u32);
            while let Some(cell) = self.next_within("table-row")? {
                let end = column.saturating_add(count(&cell, "number-columns-repeated"));
                let (text, mark) = value(&cell, self.shown_text()?);
                let spans =
                    [count(&cell, "number-rows-spanned"), count(&cell, "number-columns-spanned")];
                if !text.is_empty() && cell.local_name().into_inner() == "table-cell" {
                    budget.spend(0, 0)?;
                    let [down, across] = spans.map(|span| span - 1);
                    merges.extend((spans != [1, 1]).then(|| Merge {
                        rows: (row, row.saturating_add(down)),
                        columns: (column, column.saturating_add(across)),
                    }));
                    cells.push((column..end, text, mark));
                }
                column = end;
            }
            let end = row.saturating_add(count(&tag, "number-rows-repeated"));
            for row in (row..end).take_while(|_| !cells.is_empty()) {
                for (columns, text, mark) in &cells {
                    for column in columns.clone() {
                        // Counted even if it is blank, or a small file could take hours.
                        budget.spend(0, 0)?;
                        sheet.push_raw((row, column), text, *mark, budget)?;
                    }
                }
            }
            row = end;
        }
        Ok((sheet, merges))
    }

    /// Reads to the end of a cell. `None` if it has no paragraph. A comment or a drawing in it is not its text.
    fn shown_text(&mut self) -> Result<Option<String>, String> {
        let (mut text, mut depth, mut is_in_paragraph) = (String::new(), 0, false);
        loop {
            let piece = match self.next()? {
                Event::Start(tag) => {
                    depth += 1;
                    match tag.local_name().into_inner() {
                        name if depth == 1 => {
                            is_in_paragraph = name == "p";
                            "\n".into()
                        }
                        "s" => " ".repeat(count(&tag, "c").min(100) as usize),
                        "tab" => "\t".into(),
                        "line-break" => "\n".into(),
                        _ => continue,
                    }
                }
                Event::End(_) if depth == 0 => {
                    return Ok((!text.is_empty()).then(|| text.trim().into()));
                }
                Event::End(_) => {
                    depth -= 1;
                    continue;
                }
                Event::Text(piece) => piece.into_inner().into_owned(),
                Event::GeneralRef(name) => unescape(&format!("&{};", &*name)).map_err(bad)?.into(),
                _ => continue,
            };
            if is_in_paragraph && depth > 0 && text.len() < MAX_CELL_BYTES {
                text += &piece;
            }
        }
    }
}

fn value(cell: &BytesStart<'_>, shown: Option<String>) -> (String, Mark) {
    let (is_blank, shown) = (shown.is_none(), shown.unwrap_or_default());
    let unknown = |cause: &str| (cause.to_owned(), Mark::Unknown);
    let number = attribute(cell, "value").and_then(|value| value.parse::<f64>().ok());
    let is_error = cell
        .try_get_attribute("calcext:value-type")
        .ok()
        .flatten()
        .is_some_and(|it| it.value == "error");
    match (attribute(cell, "value-type").as_deref(), number) {
        _ if is_error => unknown(&format!("a cell holds the error {shown}")),
        (Some("date" | "time"), _) => unknown(IS_A_DATE),
        (Some("boolean"), _) => (attribute(cell, "boolean-value").unwrap_or(shown), Mark::Text),
        (Some("float" | "percentage" | "currency"), Some(number)) => {
            // Shown text that holds every digit comes from a format that pads or adds to them.
            match show_number(number, Some("General")) {
                (exact, Mark::Text) if shown.contains(&exact) && !is_decimal(&shown) => {
                    (shown, Mark::Text)
                }
                exact => exact,
            }
        }
        _ if is_blank && attribute(cell, "formula").is_some() => unknown(NOT_CALCULATED),
        _ => (shown, Mark::Text),
    }
}

fn is_decimal(text: &str) -> bool {
    text.contains(['.', ',']) && text.chars().all(|c| c.is_ascii_digit() || ".,E+".contains(c))
}

fn attribute(tag: &BytesStart<'_>, name: &str) -> Option<String> {
    let found = tag.attributes().flatten().find(|it| it.key.local_name().into_inner() == name)?;
    unescape(&found.value).ok().map(Into::into)
}

fn count(tag: &BytesStart<'_>, name: &str) -> u32 {
    attribute(tag, name).and_then(|text| text.parse().ok()).unwrap_or(1).max(1)
}

fn bad(cause: impl ToString) -> String {
    unreadable("an ods", cause)
}
