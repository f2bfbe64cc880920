//! Directory files to import, and the directory that results.

use std::io::{Cursor, Write};

use base64::{Engine, engine::general_purpose::STANDARD};
use rust_xlsxwriter::{Format, Workbook};
use serde_json::{Value, json};

use super::Site;

/// Sheets by name and CSV text, with numbers and yes or no in a spreadsheet's own types.
pub fn named_workbook(sheets: &[(&str, &str)]) -> Workbook {
    let mut workbook = Workbook::new();
    for (name, text) in sheets {
        let sheet = workbook.add_worksheet().set_name(*name).unwrap();
        for (line, row) in text.lines().zip(0..) {
            for (cell, column) in line.split(',').zip(0..) {
                let time = Format::new().set_num_format("hh:mm");
                match (cell, cell.parse::<f64>()) {
                    (_, Ok(number)) => sheet.write(row, column, number),
                    ("yes" | "no", _) => sheet.write(row, column, cell == "yes"),
                    ("12:00", _) => sheet.write_with_format(row, column, 0.5, &time),
                    _ if cell.starts_with('=') => sheet.write_formula(row, column, cell),
                    _ => sheet.write(row, column, cell),
                }
                .unwrap();
            }
        }
    }
    workbook
}

pub fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    named_workbook(sheets).save_to_buffer().unwrap()
}

pub fn zipped(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn upload(name: &str, content: impl AsRef<[u8]>) -> Value {
    json!({"name": name, "base64": STANDARD.encode(content)})
}

impl Site {
    /// Every row of the directory, as JSON.
    pub fn directory(&self) -> Vec<String> {
        let sql =
            "SELECT json_array(id, name, organisation, radio, server, rights, tags) FROM users
            UNION ALL SELECT json_array(id, name, controller, talkgroups, allows_emergency,
                                        emergency_timeout_s, trusted_temporary) FROM groups
            UNION ALL SELECT json_array(group_id, user_id, membership) FROM members";
        self.database().run(sql).unwrap()
    }

    /// Each user's and group's identity, name, organisation and numbers, where it has them.
    pub fn entries(&self) -> Vec<String> {
        let sql = "SELECT concat_ws('|', id, name, organisation, radio) FROM users
            UNION ALL SELECT concat_ws('|', id, name, talkgroups) FROM groups";
        self.database().run(sql).unwrap()
    }

    /// What an import that must succeed says.
    #[track_caller]
    pub fn load(&self, name: &str, content: impl AsRef<[u8]>, options: &[&str]) -> String {
        self.write(name, content);
        self.run(&[&["import", name], options].concat())
    }

    /// Asserts that an import is refused with these words, and changes nothing.
    #[track_caller]
    pub fn refuses(&self, name: &str, content: impl AsRef<[u8]>, options: &[&str], words: &str) {
        let before = self.directory();
        self.write(name, content);
        let said = self.fail(&[&["import", name], options].concat());
        assert!(said.contains(words), "{said}");
        assert_eq!(self.directory(), before);
    }
}

#[track_caller]
pub fn assert_says(said: &str, words: &[&str]) {
    assert!(words.iter().all(|words| said.contains(words)), "{words:?} in {said}");
}
