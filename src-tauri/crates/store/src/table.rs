//! Writes any number of rows in one statement, by handing SQLite a JSON array.

use std::{fmt::Display, str::FromStr};

use jiff::Timestamp;
use serde::Serialize;
use sqlx::{AssertSqlSafe, SqliteConnection};

use crate::error::{Error, Result};

pub(crate) trait Row: Serialize {
    const TABLE: &str;
    const COLUMNS: &[&str];
}

/// Declares a row whose fields are named after the columns of its table.
macro_rules! row {
    ($(#[$attribute:meta])* $name:ident in $table:literal { $($column:ident: $type:ty,)+ }) => {
        #[derive(sqlx::FromRow)]
        $(#[$attribute])*
        pub(crate) struct $name {
            $(pub $column: $type,)+
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                use serde::ser::SerializeSeq;
                let mut values = serializer.serialize_seq(None)?;
                $(values.serialize_element(&self.$column)?;)+
                values.end()
            }
        }

        impl $crate::table::Row for $name {
            const TABLE: &str = $table;
            const COLUMNS: &[&str] = &[$(stringify!($column)),+];
        }
    };
}
pub(crate) use row;

/// Inserts the rows in order, each replacing any row with its key.
pub(crate) async fn put<R: Row>(db: &mut SqliteConnection, rows: &[R]) -> Result<()> {
    let (table, columns) = (R::TABLE, R::COLUMNS.join(", "));
    let values = values(R::COLUMNS.len());
    run(db, format!("REPLACE INTO {table} ({columns}) SELECT {values} FROM jsonb_each(?)"), rows)
        .await
}

/// Deletes the rows of `R`'s table whose leading columns are one of these tuples.
pub(crate) async fn delete<R: Row, const N: usize>(
    db: &mut SqliteConnection,
    keys: &[[impl Serialize; N]],
) -> Result<()> {
    let (table, columns, values) = (R::TABLE, R::COLUMNS[..N].join(", "), values(N));
    let keys: Vec<_> = keys.iter().map(|key| key.as_slice()).collect();
    let sql =
        format!("DELETE FROM {table} WHERE ({columns}) IN (SELECT {values} FROM jsonb_each(?))");
    run(db, sql, &keys).await
}

/// Runs a statement, made of our own constants only, whose one parameter is the JSON array.
pub(crate) async fn run(
    db: &mut SqliteConnection,
    sql: String,
    items: &[impl Serialize],
) -> Result<()> {
    if !items.is_empty() {
        let json = serde_json::to_string(items).map_err(bad_value)?;
        sqlx::query(AssertSqlSafe(sql)).bind(json).execute(db).await?;
    }
    Ok(())
}

fn values(count: usize) -> String {
    (0..count).map(|index| format!("value->>{index}")).collect::<Vec<_>>().join(", ")
}

pub(crate) fn bad_value(cause: impl Display) -> Error {
    Error::BadValue(cause.to_string())
}

pub(crate) fn parse<T: FromStr<Err: Display>>(text: &str) -> Result<T> {
    text.parse().map_err(|cause| bad_value(format!("{text:?}: {cause}")))
}

pub(crate) fn parse_optional<T: FromStr<Err: Display>>(text: Option<String>) -> Result<Option<T>> {
    text.as_deref().map(parse).transpose()
}

pub(crate) fn time(milliseconds: i64) -> Result<Timestamp> {
    Timestamp::from_millisecond(milliseconds).map_err(bad_value)
}

/// The word that a value of an enum is stored as.
pub(crate) fn word(value: impl Into<&'static str>) -> String {
    value.into().to_owned()
}

pub(crate) fn text(value: &Option<impl ToString>) -> Option<String> {
    value.as_ref().map(ToString::to_string)
}
