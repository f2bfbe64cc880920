//! From the bytes of a file to sheets of cells, as a spreadsheet would show them.

mod delimited;
mod encoding;
mod excel;
mod merged;
mod number_format;
mod ods;
mod package;
mod sheet;

use encoding_rs::Encoding;

use self::package::Package;
pub use self::{
    delimited::SEPARATORS,
    encoding::unix_newlines,
    package::text_of,
    sheet::{Budget, Cell, Mark, Row, Sheet},
};
use crate::problem::Fault;

pub struct File {
    pub name: String,
    pub content: Vec<u8>,
    /// The encoding to read it in if it is not Unicode.
    pub legacy_encoding: Option<&'static Encoding>,
}

/// `score` says how much a sheet looks like a table, which tells the separator of a text file.
pub fn read(
    file: &File,
    budget: &mut Budget,
    score: impl Fn(&Sheet) -> (usize, usize),
) -> Result<Vec<Sheet>, Fault> {
    let bytes = file.content.as_slice();
    if bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Ok(excel::xls(bytes, budget)?);
    }
    if let Some(mut package) = Package::open(bytes, budget.limits)? {
        return Ok(match () {
            () if package.has("content.xml") => ods::read(&mut package, budget)?,
            () if package.has("xl/workbook.bin") => excel::xlsb(bytes, budget)?,
            () => excel::xlsx(bytes, &mut package, budget)?,
        });
    }
    let (text, note) = encoding::decode(bytes, file.legacy_encoding)?;
    let mut sheet = delimited::read(&text, budget, score)?;
    sheet.note = note;
    Ok(vec![sheet])
}
