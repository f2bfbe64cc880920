//! From rows of cells to named columns: what kind of file this is, and what each cell means.

use std::{collections::BTreeMap, fmt::Display, str::FromStr};

use encoding_rs::Encoding;

use crate::{
    kind::{Column, Kind},
    sheet::{self, Row, Sheet},
    text, workbook,
};

const MAX_CELL_CHARS: usize = 1000;
const QUOTE_HINT: &str = "quote a cell that holds the separator";

pub struct File {
    pub name: String,
    pub content: Vec<u8>,
    /// The encoding to read it in if it is not Unicode.
    pub legacy_encoding: Option<&'static Encoding>,
}

fn is_key(heading: &str) -> bool {
    matches!(column(heading), Some(Column::Id | Column::Group | Column::User))
}

fn column(heading: &str) -> Option<Column> {
    heading.replace([' ', '-'], "_").parse().ok()
}

/// The row, if it is known, and the cause.
pub type TableError = (Option<usize>, String);

pub struct Table {
    pub kind: Kind,
    columns: Vec<Option<Column>>,
    /// Columns of the user's own, such as remarks: the index and heading of each.
    ignored: Vec<(usize, String)>,
    pub rows: Vec<Row>,
}

impl Table {
    /// The tables in a file, each with the name that messages call it by.
    pub fn all_in(
        File { name, content, legacy_encoding }: &File,
    ) -> Vec<(String, Result<Self, TableError>)> {
        let no_header =
            || (None, "no header found; it needs an id column, or group and user columns".into());
        if !workbook::is_xlsx(content) {
            let sheet = text::decode(content, *legacy_encoding)
                .and_then(|text| sheet::read(&text, is_key).ok_or_else(no_header));
            return vec![(name.clone(), sheet.and_then(Self::of))];
        }
        let sheets = match workbook::sheets(content) {
            Ok(sheets) => sheets,
            Err(cause) => return vec![(name.clone(), Err((None, cause)))],
        };
        // A workbook may have sheets of notes beside its tables.
        let table = |(title, rows): (_, Vec<_>)| {
            Some((
                format!("{name}, sheet {title}"),
                Self::of(sheet::of_rows(rows.into_iter(), is_key)?),
            ))
        };
        let tables: Vec<_> = sheets.into_iter().filter_map(table).collect();
        if tables.is_empty() { vec![(name.clone(), Err(no_header()))] } else { tables }
    }

    /// One row of this kind, with its cells by heading.
    pub fn single(kind: Kind, cells: &BTreeMap<String, String>) -> Result<Self, String> {
        let known = |heading: &String| {
            column(heading)
                .filter(|column| kind.columns().contains(column))
                .map(Some)
                .ok_or_else(|| format!("{kind} have no {heading:?}"))
        };
        let columns = cells.keys().map(known).collect::<Result<_, _>>()?;
        let tidy = |cell: &String| text::unix_newlines(cell.trim());
        let row = Row { number: 1, cells: cells.values().map(tidy).collect(), fault: None };
        Ok(Self { kind, columns, ignored: Vec::new(), rows: vec![row] })
    }

    fn of(Sheet { header, rows }: Sheet) -> Result<Self, TableError> {
        let columns: Vec<_> = header.cells.iter().map(|heading| column(heading)).collect();
        let kind = Kind::of(&columns);

        let fault = |cause| Err((Some(header.number), cause));
        let (known, mut ignored) = (kind.headings(), Vec::new());
        for (index, (heading, column)) in header.cells.iter().zip(&columns).enumerate() {
            // A misspelt `rights` or `emergency` must not quietly give the default.
            let resembles = |name: &String| {
                strsim::osa_distance(name, &heading.to_lowercase()) <= name.len() / 3
            };
            match column {
                Some(_) if columns[..index].contains(column) => {
                    return fault(format!("the column {heading:?} is there twice"));
                }
                Some(column) if kind.columns().contains(column) => {}
                None if heading.is_empty() => {}
                None if !known.iter().any(resembles) => ignored.push((index, heading.clone())),
                _ => {
                    let all = known.join(", ");
                    return fault(format!(
                        "unknown column {heading:?}; a file of {kind} has {all}"
                    ));
                }
            }
        }
        if let Some(key) = kind.keys().iter().find(|&&key| !columns.contains(&Some(key))) {
            return fault(format!("a file of {kind} needs the column {key}"));
        }
        Ok(Self { kind, columns, ignored, rows })
    }

    /// What the file was taken for, and anything in it that its author may not have meant.
    pub fn summary(&self) -> String {
        let mut parts = vec![format!("{} {}", self.rows.len(), self.kind)];
        parts.extend(self.ignored.iter().map(|(_, name)| format!("ignored the column {name:?}")));

        let id = |row| Cells { columns: &self.columns, cells: row }.get(Column::Id);
        let ids = self.rows.iter().filter_map(|row| Some((row.number, id(&row.cells)?)));
        let (uris, bare): (Vec<_>, Vec<_>) = ids.partition(|(_, id)| id.contains([':', '@']));
        if let Some((row, id)) = bare.first().filter(|_| bare.len() < uris.len()) {
            parts.push(format!("check row {row}: {id:?} was taken for an identity"));
        }
        parts.join("; ")
    }

    pub fn cells<'a>(&'a self, row: &'a Row) -> Result<Cells<'a>, String> {
        let is_ignored = |index| self.ignored.iter().any(|&(ignored, _)| ignored == index);
        if let Some((_, cause)) =
            row.fault.as_ref().filter(|(index, _)| !index.is_some_and(is_ignored))
        {
            return Err(cause.clone());
        }
        for (index, cell) in row.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
            match self.columns.get(index).copied().flatten() {
                None if is_ignored(index) => {}
                None => return Err(format!("{cell:?} is under no heading; {QUOTE_HINT}")),
                Some(column) if cell.chars().count() > MAX_CELL_CHARS => {
                    return Err(format!("{column} is longer than {MAX_CELL_CHARS} characters"));
                }
                Some(_) => {}
            }
        }
        Ok(Cells { columns: &self.columns, cells: &row.cells })
    }
}

pub struct Cells<'a> {
    columns: &'a [Option<Column>],
    cells: &'a [String],
}

impl<'a> Cells<'a> {
    fn get(&self, column: Column) -> Option<&'a str> {
        let index = self.columns.iter().position(|&c| c == Some(column))?;
        Some(self.cells.get(index).map_or("", String::as_str))
    }

    pub fn key<T: FromStr<Err: Display>>(&self, column: Column) -> Result<T, String> {
        parse(self.get(column).unwrap_or_default()).map_err(|cause| format!("{column}: {cause}"))
    }

    /// Sets a field from its cell. A column that the file lacks leaves the field as it is.
    pub fn set<T>(
        &self,
        field: &mut T,
        column: Column,
        read: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<(), String> {
        if let Some(cell) = self.get(column) {
            *field = read(cell).map_err(|cause| format!("{column}: {cause}"))?;
        }
        Ok(())
    }
}

pub fn parse<T: FromStr<Err: Display>>(cell: &str) -> Result<T, String> {
    cell.parse().map_err(|cause: T::Err| cause.to_string())
}

pub fn optional<T: FromStr<Err: Display>>(cell: &str) -> Result<Option<T>, String> {
    (!cell.is_empty()).then(|| parse(cell)).transpose()
}

pub fn list<T: FromStr<Err: Display>>(cell: &str) -> Result<Vec<T>, String> {
    let items = cell.split(|c: char| c.is_whitespace() || c == ',' || c == ';');
    items.filter(|item| !item.is_empty()).map(parse).collect()
}

pub fn yes_or_no(cell: &str) -> Result<Option<bool>, String> {
    match cell.to_lowercase().as_str() {
        "" => Ok(None),
        "yes" | "y" | "true" | "t" | "1" | "1.0" | "on" | "x" | "ja" | "oui" | "si" | "sí"
        | "wahr" | "vrai" => Ok(Some(true)),
        "no" | "n" | "false" | "f" | "0" | "0.0" | "off" | "nein" | "non" | "nee" | "falsch"
        | "faux" => Ok(Some(false)),
        _ => Err(format!("{cell:?} is neither yes nor no")),
    }
}

pub fn seconds(cell: &str) -> Result<Option<u32>, String> {
    // A spreadsheet may write 600 as 600.0 or 6.00E+02.
    let whole = cell.parse::<f64>().map_or_else(|_| cell.into(), |number| number.to_string());
    let seconds =
        optional(&whole).map_err(|_| format!("{cell:?} is not a whole number of seconds"))?;
    Ok(seconds.filter(|&seconds| seconds > 0))
}
