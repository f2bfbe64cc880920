use std::collections::BTreeMap;

use futures_util::TryStreamExt;
use iwf::{Directory, Group, User};
use mcptt::{GroupId, UserId};
use sqlx::SqliteConnection;

use crate::{
    database::Store,
    error::Result,
    table::{parse, parse_optional, row, text, word},
};

/// Rises with every change to the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, sqlx::Type)]
#[sqlx(transparent)]
pub struct DirectoryVersion(i64);

row!(#[derive(serde::Deserialize)] UserRow in "users" {
    id: String,
    name: Option<String>,
    organisation: Option<String>,
    radio: Option<String>,
    server: Option<String>,
    rights: String,
    tags: String,
});

row!(#[derive(serde::Deserialize)] GroupRow in "groups" {
    id: String,
    name: Option<String>,
    controller: Option<String>,
    talkgroups: String,
    allows_emergency: bool,
    emergency_timeout_s: Option<u32>,
    trusted_temporary: bool,
});

row!(#[derive(serde::Deserialize)] MemberRow in "members" {
    group_id: String,
    user_id: String,
    membership: String,
});

impl UserRow {
    pub fn new(id: &UserId, user: &User) -> Self {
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

    pub fn read(self) -> Result<(UserId, User)> {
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
    pub fn new(id: &GroupId, group: &Group) -> Self {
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

    pub fn read(self) -> Result<(GroupId, Group)> {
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

pub(crate) fn member_rows(directory: &Directory) -> Vec<MemberRow> {
    let rows = directory.groups.iter().flat_map(|(group_id, group)| {
        group.members.iter().map(|(user, &membership)| MemberRow {
            group_id: group_id.to_string(),
            user_id: user.to_string(),
            membership: word(membership),
        })
    });
    rows.collect()
}
