use std::fmt;

const MAX_SHOWN: usize = 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub file: String,
    /// Counted as a spreadsheet does, from 1.
    pub row: Option<usize>,
    pub cause: String,
}

/// Everything that is wrong with a set of files, one line each.
#[derive(Clone, Debug, Default, PartialEq, Eq, thiserror::Error)]
pub struct Problems(pub Vec<Problem>);

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines: Vec<_> = (self.0.iter().take(MAX_SHOWN))
            .map(|Problem { file, row, cause }| match row {
                Some(row) => format!("{file}, row {row}: {cause}"),
                None => format!("{file}: {cause}"),
            })
            .collect();
        if self.0.len() > MAX_SHOWN {
            lines.push(format!("and {} more", self.0.len() - MAX_SHOWN));
        }
        f.write_str(&lines.join("\n"))
    }
}

/// A problem whose file is not named yet.
#[derive(Debug)]
pub(crate) struct Fault {
    pub row: Option<usize>,
    pub cause: String,
}

impl Fault {
    pub fn in_file(self, file: &str) -> Problem {
        Problem { file: file.into(), row: self.row, cause: self.cause }
    }
}

impl From<String> for Fault {
    fn from(cause: String) -> Self {
        Self { row: None, cause }
    }
}
