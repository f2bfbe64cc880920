//! Merges users and groups. Whatever one of the spellings was allowed stays allowed.

use std::{collections::BTreeMap, fmt::Display};

use iwf::Rights;
use mcptt::{Identity, text::is_invisible};
use sqlx::{AssertSqlSafe, FromRow, SqliteConnection, sqlite::SqliteRow};

use crate::{
    directory::{GroupRow, UserRow},
    error::Result,
    table::{Row, delete, put},
};

pub(super) fn spelling(stored: &str) -> String {
    stored.parse::<Identity>().map_or_else(|_| stored.into(), |identity| identity.to_string())
}

trait Merge: Row + for<'r> FromRow<'r, SqliteRow> + Send + Unpin {
    fn id(&mut self) -> &mut String;
    /// Adds to `dropped` the values of the other that cannot be kept.
    fn absorb(&mut self, other: Self, dropped: &mut Vec<String>);
}

/// Returns a report of each merge.
pub(super) async fn merge(db: &mut SqliteConnection) -> Result<Vec<String>> {
    Ok([merge_rows::<UserRow>(db).await?, merge_rows::<GroupRow>(db).await?].concat())
}

async fn merge_rows<R: Merge>(db: &mut SqliteConnection) -> Result<Vec<String>> {
    let all =
        sqlx::query_as::<_, R>(AssertSqlSafe(format!("SELECT * FROM {} ORDER BY id", R::TABLE)));
    let mut alike = BTreeMap::<_, Vec<_>>::new();
    for mut row in all.fetch_all(&mut *db).await? {
        alike.entry(spelling(row.id())).or_default().push((row.id().clone(), row));
    }
    alike.retain(|id, rows| rows.iter().any(|(old, _)| old != id));

    let (mut gone, mut merged, mut reports) = (Vec::new(), Vec::new(), Vec::new());
    for (id, mut rows) in alike {
        rows.sort_by_key(|(old, _)| *old != id);
        let spellings: Vec<_> = rows.iter().map(|(old, _)| visibly(old)).collect();
        gone.extend(rows.iter().map(|(old, _)| [old.clone()]));
        let (mut rows, mut dropped) = (rows.into_iter().map(|(_, row)| row), Vec::new());
        let Some(mut kept) = rows.next() else { continue };
        rows.for_each(|other| kept.absorb(other, &mut dropped));
        if spellings.len() > 1 {
            let (table, spellings) = (R::TABLE, spellings.join(" and "));
            let dropped: String = dropped.iter().map(|it| format!("; {it} was dropped")).collect();
            reports.push(format!("The {table} {spellings} were merged into {id}{dropped}"));
        }
        *kept.id() = id;
        merged.push(kept);
    }
    delete::<R, 1>(db, &gone).await?;
    put(db, &merged).await?;
    Ok(reports)
}

/// Shows how two spellings differ that would look alike.
fn visibly(identity: &str) -> String {
    let show = |c: char| match c {
        _ if is_invisible(c) || !c.is_ascii() && !c.is_alphanumeric() => {
            format!("[U+{:04X}]", u32::from(c))
        }
        _ => c.into(),
    };
    identity.chars().map(show).collect()
}

impl Merge for UserRow {
    fn id(&mut self) -> &mut String {
        &mut self.id
    }

    fn absorb(&mut self, other: Self, dropped: &mut Vec<String>) {
        dropped.extend(fill(&mut self.name, other.name, "name"));
        dropped.extend(fill(&mut self.organisation, other.organisation, "organisation"));
        dropped.extend(fill(&mut self.radio, other.radio, "radio"));
        dropped.extend(fill(&mut self.server, other.server, "server"));
        self.tags = union(&self.tags, &other.tags);
        let rights = union(&self.rights, &other.rights).replace("none", "");
        if let Some(Ok(rights)) = (!rights.trim().is_empty()).then(|| rights.parse::<Rights>()) {
            self.rights = rights.to_string();
        }
    }
}

impl Merge for GroupRow {
    fn id(&mut self) -> &mut String {
        &mut self.id
    }

    fn absorb(&mut self, other: Self, dropped: &mut Vec<String>) {
        dropped.extend(fill(&mut self.name, other.name, "name"));
        dropped.extend(fill(&mut self.controller, other.controller, "controller"));
        dropped.extend(fill(&mut self.emergency_timeout_s, other.emergency_timeout_s, "time-out"));
        self.talkgroups = union(&self.talkgroups, &other.talkgroups);
        self.allows_emergency |= other.allows_emergency;
        self.trusted_temporary |= other.trusted_temporary;
    }
}

/// Takes the other value if there is none yet. Names it if it differs and is lost.
fn fill<T: PartialEq + Display>(
    own: &mut Option<T>,
    other: Option<T>,
    what: &str,
) -> Option<String> {
    match own {
        Some(own) => other.filter(|other| other != own).map(|lost| format!("the {what} “{lost}”")),
        None => {
            *own = other;
            None
        }
    }
}

fn union(own: &str, other: &str) -> String {
    let mut words: Vec<_> = own.split_whitespace().collect();
    words.extend(other.split_whitespace().filter(|word| !own.split(' ').any(|it| it == *word)));
    words.join(" ")
}
