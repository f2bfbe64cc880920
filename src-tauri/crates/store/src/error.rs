use std::io;

use sqlx::migrate::MigrateError;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Sql(String),
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("a newer version of Tocsin wrote this database; upgrade, or restore a backup")]
    TooNew,
    #[error("it is damaged ({0}); restore a backup with `tocsin restore`")]
    Damaged(String),
    #[error("it is the database of another program; move it away, or use another folder")]
    Foreign,
    #[error("this is the only admin")]
    LastAdmin,
    #[error("the database holds a value that cannot be read: {0}")]
    BadValue(String),
    #[error("the directory was changed meanwhile; try again")]
    DirectoryChanged,
    #[error("it holds no PNG, JPEG or WebP tiles; vector tiles must be rendered first")]
    NoPictures,
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        match error {
            sqlx::Error::Database(error) if is_damage(error.code().as_deref()) => {
                Self::Damaged(error.message().to_owned())
            }
            sqlx::Error::Database(error) => Self::Sql(error.message().to_owned()),
            other => Self::Sql(other.to_string()),
        }
    }
}

/// SQLITE_CORRUPT or SQLITE_NOTADB.
fn is_damage(code: Option<&str>) -> bool {
    code.and_then(|code| code.parse::<u32>().ok())
        .is_some_and(|code| matches!(code & 0xFF, 11 | 26))
}

impl From<MigrateError> for Error {
    fn from(error: MigrateError) -> Self {
        match error {
            MigrateError::VersionMissing(_) => Self::TooNew,
            MigrateError::Execute(error) => error.into(),
            other => Self::Sql(other.to_string()),
        }
    }
}
