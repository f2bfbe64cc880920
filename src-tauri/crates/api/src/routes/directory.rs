//! Users, groups and members, in the columns and words of the directory files.

use std::collections::BTreeMap;

use axum::{Json, extract::State, http::StatusCode, response::Response};
use iwf::{Difference, Directory, Entry, IndexedDirectory};
use jiff::Timestamp;
use mcptt::{GroupId, UserId, text::fold};
use roster::{Changes, Kind};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{
    download::{CSV, download},
    import::site_options,
};
use crate::{
    access::desks::Desk,
    extract::{Body, Path, Query},
    guard::Caller,
    problem::{Error, Result},
    state::{ApiState, Shared},
};

const ROWS_PER_PAGE: usize = 100;

/// Cells by column.
type Row = BTreeMap<String, String>;

/// `radios` are the users who have one.
#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Table {
    Users,
    Groups,
    Members,
    Radios,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Filter {
    /// Words that a row must all have, in any letter case.
    q: Option<String>,
    skip: Option<usize>,
}

/// `id`, or for a member `group` and `user`.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Key {
    id: Option<String>,
    group: Option<String>,
    user: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct DirectoryPage {
    /// How many rows match.
    total: usize,
    /// Up to 100. A member also has `group_name` and `user_name`.
    rows: Vec<BTreeMap<String, String>>,
}

impl Table {
    fn kind(self) -> Kind {
        match self {
            Self::Users | Self::Radios => Kind::Users,
            Self::Groups => Kind::Groups,
            Self::Members => Kind::Members,
        }
    }

    fn search(self, directory: &Directory, Filter { q, skip }: Filter) -> DirectoryPage {
        let (words, mut headings) = (fold(&q.unwrap_or_default()), self.kind().headings());
        headings.extend(["group_name", "user_name"].map(String::from));
        let radio =
            headings.iter().position(|heading| heading == "radio").filter(|_| self == Self::Radios);
        let mut page = DirectoryPage { total: 0, rows: Vec::new() };
        for mut cells in self.kind().rows(directory) {
            if self == Self::Members {
                let group =
                    cells[0].parse().ok().and_then(|id| directory.groups.get(&id)?.name.clone());
                let user =
                    cells[1].parse().ok().and_then(|id| directory.users.get(&id)?.name.clone());
                cells.extend([group, user].map(Option::unwrap_or_default));
            }
            let text = if words.is_empty() { String::new() } else { fold(&cells.join("\n")) };
            if radio.is_none_or(|radio| !cells[radio].is_empty())
                && words.split_whitespace().all(|word| text.contains(word))
            {
                if page.total >= skip.unwrap_or(0) && page.rows.len() < ROWS_PER_PAGE {
                    page.rows.push(headings.iter().cloned().zip(cells).collect());
                }
                page.total += 1;
            }
        }
        page
    }

    /// Takes an entry out, with its memberships. None if there was no such entry.
    fn remove(
        self,
        directory: &IndexedDirectory,
        Key { id, group, user }: Key,
    ) -> Option<Difference> {
        let (before, after) = match self {
            Self::Users => {
                let id: UserId = id?.parse().ok()?;
                let groups = directory.groups.iter().filter(|(_, it)| it.members.contains_key(&id));
                let groups: Vec<_> = groups.map(|(id, _)| id).collect();
                (directory.excerpt([&id], groups.clone()), directory.excerpt([], groups))
            }
            Self::Radios => {
                let before = directory.excerpt([&id?.parse().ok()?], []);
                let mut after = before.clone();
                after.users.values_mut().for_each(|user| user.radio = None);
                (before, after)
            }
            Self::Groups => {
                let id: GroupId = id?.parse().ok()?;
                let members = directory.groups.get(&id)?.members.keys();
                (directory.excerpt(members.clone(), [&id]), directory.excerpt(members, []))
            }
            Self::Members => {
                let before = directory.excerpt([&user?.parse().ok()?], [&group?.parse().ok()?]);
                let mut after = before.clone();
                after.groups.values_mut().for_each(|group| group.members.clear());
                (before, after)
            }
        };
        Some(Difference::between(&before, &after)).filter(|difference| !difference.is_empty())
    }
}

#[utoipa::path(get, path = "/api/directory/{table}", params(("table" = inline(Table), Path), Filter), responses((status = OK, body = DirectoryPage)))]
pub(super) async fn search(
    State(api): Shared,
    Path(table): Path<Table>,
    Query(filter): Query<Filter>,
) -> Result<Json<DirectoryPage>> {
    let directory = api.engine.directory.get().await;
    Ok(Json(api.run_blocking(move || table.search(&directory, filter)).await?))
}

/// A file that imports back unchanged.
#[utoipa::path(get, path = "/api/directory/{table}/csv", params(("table" = inline(Table), Path)), responses((status = OK, body = String, content_type = "text/csv")))]
pub(super) async fn export(State(api): Shared, Path(table): Path<Table>) -> Result<Response> {
    let (directory, kind) = (api.engine.directory.get().await, table.kind());
    let file = api.run_blocking(move || kind.to_csv(&directory)).await?;
    Ok(download(&format!("{kind}.csv"), CSV, file.map_err(Error::unavailable)?))
}

/// A file with only the headings, to be filled in.
#[utoipa::path(get, path = "/api/directory/{table}/template", params(("table" = inline(Table), Path)), responses((status = OK, body = String, content_type = "text/csv")))]
pub(super) async fn template(Path(table): Path<Table>) -> Result<Response> {
    let kind = table.kind();
    Ok(download(&format!("{kind}.csv"), CSV, kind.template().map_err(Error::unavailable)?))
}

/// Adds an entry, from its cells by column. If it is there already, the answer is 409.
#[utoipa::path(post, path = "/api/directory/{table}", params(("table" = inline(Table), Path)), request_body = BTreeMap<String, String>, responses((status = NO_CONTENT)))]
pub(super) async fn add(
    Caller(api, desk): Caller,
    Path(table): Path<Table>,
    Body(row): Body<Row>,
) -> Result<StatusCode> {
    let size = |directory: &Directory| {
        directory.users.len()
            + directory.groups.values().map(|group| 1 + group.members.len()).sum::<usize>()
    };
    let options = site_options(&api);
    change(&api, &desk, move |old| {
        let edit = roster::edit_entry(old, table.kind(), &row, &options).map_err(Error::Invalid)?;
        (size(&edit.after) > size(&edit.before))
            .then_some(edit)
            .ok_or_else(|| Error::Conflict("this is in the directory already".into()))
    })
    .await
}

/// Adds or changes an entry. A column that is left out stays as it is.
#[utoipa::path(put, path = "/api/directory/{table}", params(("table" = inline(Table), Path)), request_body = BTreeMap<String, String>, responses((status = NO_CONTENT)))]
pub(super) async fn set(
    Caller(api, desk): Caller,
    Path(table): Path<Table>,
    Body(row): Body<Row>,
) -> Result<StatusCode> {
    let options = site_options(&api);
    change(&api, &desk, move |old| {
        roster::edit_entry(old, table.kind(), &row, &options).map_err(Error::Invalid)
    })
    .await
}

/// Removes an entry and its memberships. From `radios`, it takes the radio and leaves the user.
#[utoipa::path(delete, path = "/api/directory/{table}", params(("table" = inline(Table), Path), Key), responses((status = NO_CONTENT)))]
pub(super) async fn remove(
    Caller(api, desk): Caller,
    Path(table): Path<Table>,
    Query(key): Query<Key>,
) -> Result<StatusCode> {
    change(&api, &desk, move |old| table.remove(old, key).ok_or(Error::NotFound("entry"))).await
}

async fn change(
    api: &ApiState,
    desk: &Desk,
    make: impl FnOnce(&IndexedDirectory) -> Result<Difference> + Send + 'static,
) -> Result<StatusCode> {
    let by = desk.name();
    let changed = api.engine.directory.edit(move |old| {
        let difference = make(old)?;
        let changes = Changes::between(&difference.before, &difference.after);
        let text = match changes.lines.as_slice() {
            [] => "Directory saved with no change".into(),
            [only] => only.clone(),
            [first, ..] => format!("{first} ({changes})"),
        };
        Ok((difference, Entry::general(Timestamp::now(), Some(&by), "directory-edited", text)))
    });
    changed.await.map(|()| StatusCode::NO_CONTENT)
}
