//! The one-time code for creating the first admin.

use std::{
    fs::{self, OpenOptions},
    io::{self, Write},
    path::PathBuf,
};

use super::secret;

/// 80 bits, in groups that can be read out.
const GROUPS: usize = 5;
const DIGITS_IN_GROUP: usize = 4;

/// The one-time code, and the file that keeps it for the server's own user.
#[derive(Clone)]
pub struct SetUpCode {
    code: String,
    file: PathBuf,
}

impl SetUpCode {
    pub fn generate(file: PathBuf) -> io::Result<Self> {
        let digits = secret::generate().map_err(|error| io::Error::other(error.to_string()))?;
        let groups = (0..GROUPS).map(|nth| &digits[nth * DIGITS_IN_GROUP..][..DIGITS_IN_GROUP]);
        Ok(Self { code: groups.collect::<Vec<_>>().join("-"), file })
    }

    pub fn as_str(&self) -> &str {
        &self.code
    }

    /// Writes a new file, so that one left with wider permissions is not reused.
    pub fn save(&self) -> io::Result<()> {
        self.remove_file();
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        writeln!(options.write(true).create_new(true).open(&self.file)?, "{}", self.code)
    }

    /// A file that stays does no harm: the code is worthless once there is an admin.
    pub(crate) fn remove_file(&self) {
        let _ = fs::remove_file(&self.file);
    }

    pub(crate) fn matches(&self, typed: &str) -> bool {
        let digest = |code: &str| {
            let digits = code.replace(|c: char| c == '-' || c.is_whitespace(), "");
            secret::digest(&digits.to_ascii_lowercase())
        };
        digest(typed) == digest(&self.code)
    }
}
