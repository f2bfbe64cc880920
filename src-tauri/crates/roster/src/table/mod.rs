//! From sheets to tables: where the headings are, what they mean, and which rows are entries.

pub mod cells;
mod header;
mod headings;
mod layout;
mod rows;

use mcptt::text::fold;

use self::{
    header::{Header, looks_like_data},
    headings::Heading,
    layout::Names,
};
pub use self::{layout::Holds, rows::Content};
use crate::{
    kind::Column,
    options::Options,
    problem::Fault,
    report::{ColumnReport, TableReport},
    sheets::{self, Budget, File, Mark, Row, Sheet},
};

const HEADINGS_NAMED: usize = 50;
const HELP_SHEETS: [&str; 9] = [
    "help",
    "notes",
    "instructions",
    "readme",
    "read me",
    "legend",
    "about",
    "example",
    "examples",
];

pub struct Table {
    /// What messages call it.
    pub name: String,
    pub holds: Holds,
    /// What its author may not have meant.
    pub notes: Vec<String>,
    sheet: Sheet,
    header: Header,
}

pub enum Found {
    Table(Box<Table>),
    /// A sheet of notes, or a hidden or empty one.
    Unused {
        name: String,
        why: &'static str,
    },
    /// A sheet that may hold entries, under headings that are not known.
    Skipped {
        name: String,
        why: String,
    },
    Refused {
        name: String,
        fault: Fault,
    },
}

/// What each sheet of a file is. `reports` gains the columns of those that may be tables.
pub fn all_in(
    file: &File,
    options: &Options,
    budget: &mut Budget,
    reports: &mut Vec<TableReport>,
) -> Vec<Found> {
    let score = |sheet: &Sheet| {
        let header = Header::find(sheet, &options.columns);
        (if header.has_key() { header.known() } else { 0 }, header.headings.len())
    };
    let sheets = match sheets::read(file, budget, score) {
        Ok(sheets) => sheets,
        Err(fault) => return vec![Found::Refused { name: file.name.clone(), fault }],
    };
    let sheets: Vec<_> =
        sheets.into_iter().map(|it| (Header::find(&it, &options.columns), it)).collect();
    let is_help = |sheet: &Sheet| {
        sheet.name.as_ref().is_some_and(|name| HELP_SHEETS.contains(&fold(name).as_str()))
    };
    let tables =
        sheets.iter().filter(|(header, sheet)| header.has_key() && !is_help(sheet)).count();
    if sheets.iter().all(|(header, _)| !header.has_key()) {
        reports.extend(
            sheets.iter().map(|(header, sheet)| report(name_of(file, sheet), header, sheet)),
        );
        let widest = sheets.iter().map(|(header, _)| header).max_by_key(|it| it.headings.len());
        return vec![Found::Refused { name: file.name.clone(), fault: no_header(widest).into() }];
    }

    let found = |(mut header, sheet): (Header, Sheet)| {
        let name = name_of(file, &sheet);
        let has_data =
            || sheet.rows_from(0).take(100).flat_map(Row::cells).any(|it| looks_like_data(it.text));
        let why = match () {
            () if sheet.is_hidden => "it is hidden",
            () if sheet.row_count() == 0 => "it is empty",
            () if is_help(&sheet) && tables > 0 && header.has_key() && has_data() => {
                return Found::Skipped { name, why: "its name says that it holds notes".into() };
            }
            () if is_help(&sheet) && tables > 0 => "it holds notes",
            () if header.has_key() => "",
            () if header.headings.len() < 2 && !has_data() => "it holds notes",
            () => {
                reports.push(report(name.clone(), &header, &sheet));
                return Found::Skipped { name, why: no_header(Some(&header)) };
            }
        };
        if !why.is_empty() {
            return Found::Unused { name, why };
        }
        let mut notes = Vec::from_iter(sheet.note.clone());
        let names = Names::new(&file.name, sheet.name.as_deref(), tables);
        let settled = layout::settle(&mut header, &sheet, &names, options, &mut notes);
        reports.push(report(name.clone(), &header, &sheet));
        match settled {
            Ok(holds) => Found::Table(Table { name, holds, notes, sheet, header }.into()),
            Err(cause) => {
                let cause = format!("{cause} ({})", found_headings(&header));
                Found::Refused { name, fault: Fault { row: header.row, cause } }
            }
        }
    };
    sheets.into_iter().map(found).collect()
}

fn name_of(file: &File, sheet: &Sheet) -> String {
    sheet
        .name
        .as_ref()
        .map_or_else(|| file.name.clone(), |name| format!("{}, sheet {name}", file.name))
}

fn no_header(header: Option<&Header>) -> String {
    match header.filter(|header| !header.headings.is_empty()) {
        None => "no header found, because it is empty".into(),
        Some(header) => format!(
            "no header found with an id, a radio, a talkgroup, or a group and a user; {}. Say what they mean, \
             in the console or as in --column \"{}=id\"",
            found_headings(header),
            header.headings[0].text
        ),
    }
}

fn found_headings(header: &Header) -> String {
    let what = if header.row.is_some() {
        "its headings are"
    } else {
        "its columns have no headings, and are called"
    };
    format!("{what} {}", quoted(header.headings.iter()))
}

fn quoted<'a>(mut headings: impl Iterator<Item = &'a Heading>) -> String {
    let named: Vec<_> =
        headings.by_ref().take(HEADINGS_NAMED).map(|it| format!("{:?}", it.text)).collect();
    match headings.count() {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    }
}

fn report(name: String, header: &Header, sheet: &Sheet) -> TableReport {
    let column = |heading: &Heading| {
        let mut cells = sheet.rows_from(header.body).take(20).map(|row| row.text(heading.column));
        ColumnReport {
            heading: heading.text.clone(),
            meaning: heading.meaning.map(|column| column.to_string()),
            example: cells
                .find(|text| !text.is_empty())
                .unwrap_or_default()
                .chars()
                .take(60)
                .collect(),
        }
    };
    TableReport { name, columns: header.headings.iter().map(column).collect() }
}

impl Table {
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.sheet.rows_from(self.header.body)
    }

    pub fn row_count(&self) -> usize {
        self.sheet.row_count() - self.header.body
    }

    pub fn found_headings(&self) -> String {
        found_headings(&self.header)
    }

    /// Whether its entries are known by their numbers alone, as in a radio's own lists.
    pub fn is_by_number(&self) -> bool {
        !self.header.headings.iter().any(|it| it.meaning.is_some_and(Column::is_identity))
    }

    /// What was not used, or may have been misread, beside its rows.
    pub fn remarks(&self) -> Vec<String> {
        let mut remarks = self.notes.clone();
        let unused = self.header.headings.iter().filter(|it| it.meaning.is_none());
        match unused.clone().count() {
            0 => {}
            1 => remarks.push(format!("ignored the column {}", quoted(unused))),
            _ => remarks.push(format!("ignored the columns {}", quoted(unused))),
        }
        let mut above = self.sheet.rows_from(0).take(self.header.body.saturating_sub(1));
        let lost = above
            .find(|row| row.cells().any(|it| looks_like_data(it.text) && it.text.contains(':')));
        remarks.extend(
            lost.map(|row| format!("ignored row {}, which is above the headings", row.number)),
        );

        let is_bare = |row: &Row<'_>| {
            let is_text = |column: Column| column.is_identity() || column == Column::Name;
            row.cells().any(|it| {
                it.mark == Mark::BareNumber && self.meaning(it.column).is_some_and(is_text)
            })
        };
        remarks.extend(self.rows().find(is_bare).map(|Row { number, .. }| {
            format!("check row {number}: a number was taken without its format, such as leading zeros; xlsx keeps them")
        }));
        remarks
    }

    fn heading(&self, column: u32) -> Option<&Heading> {
        self.header.headings.iter().find(|heading| heading.column == column)
    }

    fn meaning(&self, column: u32) -> Option<Column> {
        self.heading(column)?.meaning
    }
}
