//! Writing a change of the directory.

use iwf::{Difference, Entry};

use crate::{
    adhoc::PositionRow,
    chain,
    database::Store,
    directory::{DirectoryVersion, GroupRow, MemberRow, UserRow, member_rows},
    error::{Error, Result},
    last_import,
    table::{delete, put},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChangeKind {
    Edit,
    /// It becomes the one that can be undone, unless it changes nothing.
    Import,
    Undo,
}

/// The rows are worked out before the write lock is taken, because alerts wait for that lock.
pub struct DirectoryChange {
    users: Vec<UserRow>,
    groups: Vec<GroupRow>,
    members: Vec<MemberRow>,
    gone_users: Vec<[String; 1]>,
    gone_groups: Vec<[String; 1]>,
    gone_members: Vec<[String; 2]>,
    kind: ChangeKind,
    for_undo: Option<String>,
    entry: Entry,
}

impl DirectoryChange {
    pub fn new(difference: &Difference, kind: ChangeKind, entry: Entry) -> Result<Self> {
        let Difference { before, after, .. } = difference;
        let mut users: Vec<_> = after.users.iter().map(|(id, it)| UserRow::new(id, it)).collect();
        users.sort_unstable_by(|a, b| a.id.cmp(&b.id));
        let gone_users = before.users.keys().filter(|id| !after.users.contains_key(*id));
        let gone_groups = before.groups.keys().filter(|id| !after.groups.contains_key(*id));
        let can_be_undone = kind == ChangeKind::Import && !difference.is_empty();
        Ok(Self {
            users,
            groups: after.groups.iter().map(|(id, group)| GroupRow::new(id, group)).collect(),
            members: member_rows(after),
            gone_users: gone_users.map(|id| [id.to_string()]).collect(),
            gone_groups: gone_groups.map(|id| [id.to_string()]).collect(),
            gone_members: member_rows(before)
                .into_iter()
                .map(|m| [m.group_id, m.user_id])
                .collect(),
            kind,
            for_undo: can_be_undone.then(|| last_import::to_json(difference)).transpose()?,
            entry,
        })
    }
}

impl Store {
    /// `version` is that of the directory which the change was worked out from.
    pub async fn save_directory(
        &self,
        change: DirectoryChange,
        version: DirectoryVersion,
    ) -> Result<DirectoryVersion> {
        let mut db = self.begin_write().await?;
        let raise =
            "UPDATE directory_version SET saved = saved + 1 WHERE saved = ? RETURNING saved";
        let saved = sqlx::query_scalar(raise).bind(version).fetch_optional(&mut *db).await?;
        let saved = saved.ok_or(Error::DirectoryChanged)?;
        sqlx::query("DELETE FROM identity_merges").execute(&mut *db).await?;
        delete::<UserRow, 1>(&mut db, &change.gone_users).await?;
        delete::<PositionRow, 1>(&mut db, &change.gone_users).await?;
        delete::<GroupRow, 1>(&mut db, &change.gone_groups).await?;
        delete::<MemberRow, 2>(&mut db, &change.gone_members).await?;
        put(&mut db, &change.users).await?;
        put(&mut db, &change.groups).await?;
        put(&mut db, &change.members).await?;
        if change.for_undo.is_some() || change.kind == ChangeKind::Undo {
            sqlx::query("DELETE FROM last_import").execute(&mut *db).await?;
        }
        if let Some(json) = change.for_undo {
            sqlx::query("INSERT INTO last_import VALUES ($1)").bind(json).execute(&mut *db).await?;
        }
        chain::commit(db, &[&change.entry]).await.map(|()| saved)
    }
}
