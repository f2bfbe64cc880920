//! The cells of one row by their meaning, and the values in them.

use std::{fmt::Display, str::FromStr};

use iwf::RadioAddress;
use mcptt::text::{fold, normalise};

use super::header::is_digits;
use crate::kind::Column;

const MAX_CELL_CHARS: usize = 1000;

/// Each column that the table has, with its text.
pub struct Cells(Vec<(Column, String)>);

impl Cells {
    /// Several columns of names or tags are joined. Of others, the first that is filled counts.
    pub fn new<'a>(all: impl Iterator<Item = (Column, &'a str)>) -> Result<Self, String> {
        let mut cells = Vec::<(Column, String)>::new();
        for (column, text) in all {
            if text.chars().count() > MAX_CELL_CHARS {
                return Err(format!("{column} is longer than {MAX_CELL_CHARS} characters"));
            }
            match cells.iter_mut().find(|(known, _)| *known == column) {
                None => cells.push((column, text.into())),
                Some((_, known)) if known.is_empty() => *known = text.into(),
                Some((Column::Name | Column::Tags, known)) => {
                    let has = |whole: &str, part: &str| {
                        format!(" {whole} ").contains(&format!(" {part} "))
                    };
                    if has(text, known) {
                        *known = text.into();
                    } else if !text.is_empty() && !has(known, text) {
                        *known = format!("{known} {text}");
                    }
                }
                Some(_) => {}
            }
        }
        Ok(Self(cells))
    }

    pub fn get(&self, column: Column) -> Option<&str> {
        self.0.iter().find(|(known, _)| *known == column).map(|(_, text)| text.as_str())
    }

    pub fn filled(&self, column: Column) -> Option<&str> {
        self.get(column).filter(|text| !text.is_empty())
    }

    /// The radio or the talkgroups. A contact list has one column for both.
    pub fn number(&self) -> Option<&str> {
        self.filled(Column::Radio).or(self.get(Column::Talkgroup)).or(self.get(Column::Radio))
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

pub fn words(cell: &str) -> impl Iterator<Item = &str> {
    cell.split(|c: char| c.is_whitespace() || c == ',' || c == ';').filter(|word| !word.is_empty())
}

pub fn yes_or_no(cell: &str) -> Result<Option<bool>, String> {
    match fold(cell).as_str() {
        "" => Ok(None),
        "yes" | "y" | "true" | "t" | "1" | "1.0" | "on" | "x" | "ja" | "oui" | "si" | "sí"
        | "wahr" | "vrai" => Ok(Some(true)),
        "no" | "n" | "false" | "f" | "0" | "0.0" | "off" | "nein" | "non" | "nee" | "falsch"
        | "faux" => Ok(Some(false)),
        _ => Err(format!("{cell:?} is neither yes nor no")),
    }
}

pub fn seconds(cell: &str) -> Result<Option<u32>, String> {
    let cell = &*normalise(cell);
    refuse_grouped(cell)?;
    // A spreadsheet may write 600 as 600.0 or 6.00E+02.
    let whole = cell.parse::<f64>().map_or_else(|_| cell.into(), |number| number.to_string());
    let seconds =
        optional(&whole).map_err(|_| format!("{cell:?} is not a whole number of seconds"))?;
    Ok(seconds.filter(|&seconds| seconds > 0))
}

/// Radios or talkgroups, such as `dmr:9 p25:101`. `system` is that of a number that names none.
pub fn addresses(cell: &str, system: Option<&str>) -> Result<Vec<RadioAddress>, String> {
    refuse_grouped(cell)?;
    let address = |word: &str| {
        let exact = exact_digits(word);
        let number = exact.as_deref().or(word.strip_suffix(".0")).unwrap_or(word);
        match system {
            Some(system) if is_digits(number) => parse(&format!("{system}:{number}")),
            None if is_digits(number) => Err(NO_SYSTEM.into()),
            _ => parse(word),
        }
    };
    let tidy = normalise(cell).split(':').map(str::trim).collect::<Vec<_>>().join(":");
    words(&tidy).map(address).collect()
}

pub const NO_SYSTEM: &str =
    "the number names no radio system; choose one in the console, or name it as in --system dmr";

/// `1.000` and `1,001` may each be one number, a fraction or two numbers.
fn refuse_grouped(cell: &str) -> Result<(), String> {
    let groups: Vec<_> = cell.split([',', '.', ' ', '\u{A0}', '\u{202F}', '\'']).collect();
    let is_grouped = matches!(&groups[..], [first, rest @ ..] if !rest.is_empty()
        && (1..=3).contains(&first.len())
        && groups.iter().all(|group| is_digits(group))
        && rest.iter().all(|group| group.len() == 3));
    match is_grouped {
        true => Err(format!(
            "{cell:?} is ambiguous; write a number without separators, and several with semicolons between"
        )),
        false => Ok(()),
    }
}

/// Whether a spreadsheet has put a long number in scientific notation, as in `4.47701E+11`.
pub fn is_rounded(cell: &str) -> bool {
    cell.split_once(['E', 'e']).is_some_and(|(mantissa, exponent)| {
        let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, "0"));
        whole.len() == 1
            && [whole, fraction]
                .into_iter()
                .chain([exponent.strip_prefix('+').unwrap_or("")])
                .all(is_digits)
    })
}

/// The digits of a number in scientific notation that shows them all, as in `9.01E+02`.
pub fn exact_digits(cell: &str) -> Option<String> {
    let (mantissa, exponent) = cell.split_once(['E', 'e']).filter(|_| is_rounded(cell))?;
    let digits = mantissa.replace('.', "");
    let (whole, rest) = digits.split_at_checked(usize::from(exponent.parse::<u8>().ok()?) + 1)?;
    (is_digits(whole) && rest.bytes().all(|digit| digit == b'0')).then(|| whole.into())
}
