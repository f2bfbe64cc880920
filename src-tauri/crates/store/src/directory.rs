use std::collections::BTreeMap;

use futures_util::TryStreamExt;
use iwf::{Directory, Entry, Group, User};
use mcptt::{GroupId, UserId};
use sqlx::SqliteConnection;

use crate::{
    adhoc::PositionRow,
    chain,
    database::Store,
    error::{Error, Result},
    table::{delete, parse, parse_optional, put, row, text, word},
};

/// Rises with every change to the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, sqlx::Type)]
#[sqlx(transparent)]
pub struct DirectoryVersion(i64);

row!(UserRow in "users" {
    id: String,
    name: Option<String>,
    organisation: Option<String>,
    radio: Option<String>,
    server: Option<String>,
    rights: String,
    tags: String,
});

row!(GroupRow in "groups" {
    id: String,
    name: Option<String>,
    controller: Option<String>,
    talkgroups: String,
    allows_emergency: bool,
    emergency_timeout_s: Option<u32>,
    trusted_temporary: bool,
});

row!(MemberRow in "members" {
    group_id: String,
    user_id: String,
    membership: String,
});

impl UserRow {
    fn new(id: &UserId, user: &User) -> Self {
        Self {
            id: id.to_string(),
            name: user.name.clone(),
            organisation: user.organisation.clone(),
            radio: text(&user.radio),
            server: text(&user.server),
            rights: user.rights.to_string(),
            tags: user.tags.join(" "),
        }
    }

    fn read(self) -> Result<(UserId, User)> {
        let user = User {
            name: self.name,
            organisation: self.organisation,
            radio: parse_optional(self.radio)?,
            server: parse_optional(self.server)?,
            rights: parse(&self.rights)?,
            tags: self.tags.split_whitespace().map(str::to_owned).collect(),
        };
        Ok((parse(&self.id)?, user))
    }
}

impl GroupRow {
    fn new(id: &GroupId, group: &Group) -> Self {
        let talkgroups: Vec<_> = group.talkgroups.iter().map(ToString::to_string).collect();
        Self {
            id: id.to_string(),
            name: group.name.clone(),
            controller: text(&group.controller),
            talkgroups: talkgroups.join(" "),
            allows_emergency: group.allows_emergency,
            emergency_timeout_s: group.emergency_timeout_s,
            trusted_temporary: group.trusted_temporary,
        }
    }

    fn read(self) -> Result<(GroupId, Group)> {
        let group = Group {
            name: self.name,
            controller: parse_optional(self.controller)?,
            talkgroups: self.talkgroups.split_whitespace().map(parse).collect::<Result<_, _>>()?,
            allows_emergency: self.allows_emergency,
            emergency_timeout_s: self.emergency_timeout_s,
            trusted_temporary: self.trusted_temporary,
            members: BTreeMap::new(),
        };
        Ok((parse(&self.id)?, group))
    }
}

pub(crate) async fn load(db: &mut SqliteConnection) -> Result<(Directory, DirectoryVersion)> {
    let version =
        sqlx::query_scalar("SELECT saved FROM directory_version").fetch_one(&mut *db).await?;
    let mut directory = Directory::default();
    {
        let mut users = sqlx::query_as::<_, UserRow>("SELECT * FROM users").fetch(&mut *db);
        while let Some(row) = users.try_next().await? {
            directory.users.extend([row.read()?]);
        }
    }
    for row in sqlx::query_as::<_, GroupRow>("SELECT * FROM groups").fetch_all(&mut *db).await? {
        directory.groups.extend([row.read()?]);
    }
    let mut members = sqlx::query_as::<_, MemberRow>("SELECT * FROM members").fetch(db);
    while let Some(row) = members.try_next().await? {
        // Sharing the user's own key keeps one copy of each identity in memory.
        if let Some((user, _)) = directory.users.get_key_value(&parse(&row.user_id)?)
            && let Some(group) = directory.groups.get_mut(&parse(&row.group_id)?)
        {
            group.members.insert(user.clone(), parse(&row.membership)?);
        }
    }
    Ok((directory, version))
}

impl Store {
    pub async fn directory(&self) -> Result<(Directory, DirectoryVersion)> {
        load(&mut *self.readers.begin().await?).await
    }

    /// Changes the directory from `old`, which must still be the stored `version`, to `new`.
    /// The rows are worked out before the write lock is taken, because alerts wait for that lock.
    pub async fn change_directory(
        &self,
        (old, version): (&Directory, DirectoryVersion),
        new: &Directory,
        entry: &Entry,
    ) -> Result<DirectoryVersion> {
        let changed_users = new.users.iter().filter(|(id, user)| old.users.get(*id) != Some(user));
        let mut users: Vec<_> = changed_users.map(|(id, user)| UserRow::new(id, user)).collect();
        users.sort_unstable_by(|a, b| a.id.cmp(&b.id));
        let changed_groups =
            new.groups.iter().filter(|(id, group)| old.groups.get(*id) != Some(group));
        let groups: Vec<_> = changed_groups.map(|(id, group)| GroupRow::new(id, group)).collect();
        let members = members_only_in(new, old);

        let gone_users: Vec<_> =
            old.users.keys().filter(|id| !new.users.contains_key(*id)).map(|id| [id]).collect();
        let gone_groups: Vec<_> =
            old.groups.keys().filter(|id| !new.groups.contains_key(*id)).map(|id| [id]).collect();
        let gone_members: Vec<_> =
            members_only_in(old, new).into_iter().map(|m| [m.group_id, m.user_id]).collect();

        let mut db = self.begin_write().await?;
        let raise =
            "UPDATE directory_version SET saved = saved + 1 WHERE saved = ? RETURNING saved";
        let saved = sqlx::query_scalar(raise).bind(version).fetch_optional(&mut *db).await?;
        let saved = saved.ok_or(Error::DirectoryChanged)?;
        sqlx::query("DELETE FROM identity_merges").execute(&mut *db).await?;
        delete::<UserRow, 1>(&mut db, &gone_users).await?;
        delete::<PositionRow, 1>(&mut db, &gone_users).await?;
        delete::<GroupRow, 1>(&mut db, &gone_groups).await?;
        delete::<MemberRow, 2>(&mut db, &gone_members).await?;
        put(&mut db, &users).await?;
        put(&mut db, &groups).await?;
        put(&mut db, &members).await?;
        chain::commit(db, &[entry]).await.map(|()| saved)
    }

    pub async fn saved_directory_version(&self) -> Result<DirectoryVersion> {
        let query = sqlx::query_scalar("SELECT saved FROM directory_version");
        Ok(query.fetch_one(&self.readers).await?)
    }

    /// The version that the engine last said it uses.
    pub async fn applied_directory_version(&self) -> Result<DirectoryVersion> {
        let query = sqlx::query_scalar("SELECT applied FROM directory_version");
        Ok(query.fetch_one(&self.readers).await?)
    }

    pub async fn mark_directory_applied(&self, version: DirectoryVersion) -> Result<()> {
        self.write(sqlx::query("UPDATE directory_version SET applied = ?").bind(version)).await
    }
}

fn members_only_in(one: &Directory, other: &Directory) -> Vec<MemberRow> {
    let mut rows = Vec::new();
    for (group_id, group) in &one.groups {
        let in_other = |user| other.groups.get(group_id)?.members.get(user);
        let differing = group.members.iter().filter(|&(user, kind)| in_other(user) != Some(kind));
        rows.extend(differing.map(|(user, &membership)| MemberRow {
            group_id: group_id.to_string(),
            user_id: user.to_string(),
            membership: word(membership),
        }));
    }
    rows
}
