//! Importing directory files from a console.

use std::{collections::BTreeMap, sync::Arc};

use axum::{
    Json,
    extract::{FromRequest, Request, State},
};
use base64::{Engine, engine::general_purpose::STANDARD};
use encoding_rs::Encoding;
use iwf::{Directory, Entry};
use jiff::Timestamp;
use roster::{Changes, ColumnMeaning, File, Limits, Options, Outcome, Problems, Unlisted};
use serde::{Deserialize, Serialize};
use store::ChangeKind;
use utoipa::{IntoParams, ToSchema};

use crate::{
    extract::{Query, RawBody},
    guard::Caller,
    problem::{Error, Result},
    state::{ApiState, Shared},
};

pub(super) const MAX_BODY_BYTES: usize = 96 << 20;
const PROBLEMS_SHOWN: usize = 200;

/// Both are 0 while the files are being read. Once they are equal, the result is being stored.
#[derive(Serialize, ToSchema)]
pub(super) struct ImportProgress {
    done: usize,
    rows: usize,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct Import {
    files: Vec<Upload>,
    /// Of files that are not Unicode, such as `windows-1252`.
    encoding: Option<String>,
    /// The radio system of numbers that name none, such as `dmr`.
    system: Option<String>,
    /// What headings mean, such as `{"Call sign": "name", "Remarks": "ignore"}`.
    #[serde(default)]
    columns: BTreeMap<String, String>,
    /// Remove what the files do not list, of the kinds that they hold.
    #[serde(default)]
    replace: bool,
    /// Only say what would change.
    #[serde(default)]
    preview: bool,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct Upload {
    name: String,
    base64: String,
}

impl Upload {
    pub fn content(&self) -> Result<Vec<u8>> {
        let not_base64 = |cause| Error::Invalid(format!("{} is not base64: {cause}", self.name));
        STANDARD.decode(&self.base64).map_err(not_base64)
    }
}

#[derive(Default, Serialize, ToSchema)]
pub(super) struct ImportReport {
    /// What each file was taken for.
    files: Vec<String>,
    /// The columns that were found, even in a file that has problems.
    tables: Vec<ImportTable>,
    /// The configured radio systems.
    systems: Vec<String>,
    counts: Vec<ImportCount>,
    /// The first 200 changes of each kind.
    changes: Vec<String>,
    /// The first 200. Only a preview has any: an import with problems is answered with 400.
    problems: Vec<ImportProblem>,
    /// Reading stops at 1,000.
    problem_count: usize,
}

#[derive(Serialize, ToSchema)]
struct ImportTable {
    name: String,
    columns: Vec<ImportColumn>,
}

#[derive(Serialize, ToSchema)]
struct ImportColumn {
    heading: String,
    /// A column of the directory, or `ignore`.
    meaning: String,
    example: String,
}

#[derive(Serialize, ToSchema)]
struct ImportCount {
    kind: String,
    added: usize,
    changed: usize,
    removed: usize,
}

#[derive(Serialize, ToSchema)]
struct ImportProblem {
    file: String,
    #[schema(required)]
    row: Option<usize>,
    cause: String,
}

impl Import {
    fn options(&self, api: &ApiState) -> Result<Options> {
        let mut options = site_options(api);
        let columns =
            self.columns.iter().map(|(heading, meaning)| ColumnMeaning::new(heading, meaning));
        options.columns = columns.collect::<Result<_, _>>().map_err(Error::Invalid)?;
        options.system = self.system.clone().filter(|name| !name.is_empty());
        options.unlisted = if self.replace { Unlisted::Remove } else { Unlisted::Keep };
        Ok(options)
    }

    fn files(self) -> Result<Vec<File>> {
        let encoding = |label: String| {
            Encoding::for_label(label.as_bytes())
                .ok_or_else(|| Error::Invalid(format!("there is no encoding {label:?}")))
        };
        let legacy_encoding =
            self.encoding.filter(|label| !label.is_empty()).map(encoding).transpose()?;
        let file = |upload: Upload| {
            let name = upload.name.chars().take(200).collect();
            Ok(File { name, content: upload.content()?, legacy_encoding })
        };
        self.files.into_iter().map(file).collect()
    }
}

impl ImportReport {
    fn of(files: Vec<String>, Changes { counts, lines }: Changes) -> Self {
        let count = |roster::Count { kind, added, changed, removed }| ImportCount {
            kind: kind.to_string(),
            added,
            changed,
            removed,
        };
        let counts = counts.into_iter().map(count).collect();
        Self { files, counts, changes: lines, ..Self::default() }
    }

    fn refusing(Problems(all): Problems) -> Self {
        let problem = |roster::Problem { file, row, cause }| ImportProblem { file, row, cause };
        Self {
            problem_count: all.len(),
            problems: all.into_iter().take(PROBLEMS_SHOWN).map(problem).collect(),
            ..Self::default()
        }
    }
}

impl From<roster::TableReport> for ImportTable {
    fn from(table: roster::TableReport) -> Self {
        let column = |roster::ColumnReport { heading, meaning, example, .. }| ImportColumn {
            heading,
            meaning: meaning.unwrap_or_else(|| "ignore".into()),
            example,
        };
        Self { name: table.name, columns: table.columns.into_iter().map(column).collect() }
    }
}

pub(super) fn site_options(api: &ApiState) -> Options {
    let mut options = Options::default();
    options.domain = api.config.domain.clone();
    options.radio_systems = api.engine.directory.radio_systems.clone();
    options.limits = Limits::SERVER;
    options
}

fn busy<E>(_: E) -> Error {
    Error::Conflict("another import is under way".into())
}

/// Imports CSV files and workbooks, all or nothing, or says what that would change.
#[utoipa::path(post, path = "/api/import", request_body = Import, responses((status = OK, body = ImportReport)))]
pub(super) async fn import(
    Caller(api, desk): Caller,
    request: Request,
) -> Result<Json<ImportReport>> {
    // Taken before the body is read, so that only one is in memory.
    let _permit = api.import_permit.try_acquire().map_err(busy)?;
    let body = RawBody::from_request(request, &()).await?;
    let state = Arc::clone(&api);
    let read = move || {
        let request: Import = body.parse()?;
        Ok::<_, Error>((request.preview, request.options(&state)?, request.files()?))
    };
    let ((is_preview, options, files), state) = (api.run_blocking(read).await??, Arc::clone(&api));
    *api.import_progress.lock() = (0, 0);
    let work = move |old: &Directory| {
        let Outcome { tables, result, .. } =
            roster::import_files(old, &files, &options, |done, rows| {
                *state.import_progress.lock() = (done, rows)
            });
        let tables = tables.into_iter().map(Into::into).collect();
        let systems = options.radio_systems.names().cloned().collect();
        let complete = |report| Json(ImportReport { tables, systems, ..report });
        (result.map(|imported| (Changes::between(old, &imported.directory), imported)), complete)
    };

    if is_preview {
        let current = api.engine.directory.get().await;
        let report = move || match work(&current) {
            (Ok((changes, imported)), complete) => {
                complete(ImportReport::of(imported.summary, changes))
            }
            (Err(problems), complete) => complete(ImportReport::refusing(problems)),
        };
        return api.run_blocking(report).await;
    }
    let applied = api.engine.directory.change(ChangeKind::Import, move |old| {
        let (result, complete) = work(old);
        let (changes, imported) = result
            .map_err(|problems| Error::Invalid(format!("nothing was imported\n{problems}")))?;
        let (by, text) = (&desk.operator.name, imported.record(&changes));
        let entry = Entry::general(Timestamp::now(), Some(by), "directory-imported", text);
        Ok((imported.directory, entry, complete(ImportReport::of(imported.summary, changes))))
    });
    applied.await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Undo {
    /// Only say what would change.
    #[serde(default)]
    preview: bool,
}

/// Puts back what the last import changed, but for entries that were changed again since.
#[utoipa::path(post, path = "/api/import/undo", params(Undo), responses((status = OK, body = ImportReport)))]
pub(super) async fn undo(
    Caller(api, desk): Caller,
    Query(Undo { preview }): Query<Undo>,
) -> Result<Json<ImportReport>> {
    let _permit = api.import_permit.try_acquire().map_err(busy)?;
    let last = api.engine.store().last_import().await?;
    let work = move |old: &Directory| {
        let undone = roster::undo(old, last.read()?).map_err(Error::Conflict)?;
        let entry =
            Entry::general(Timestamp::now(), Some(&desk.name()), "import-undone", undone.record());
        let report = ImportReport::of(Vec::from_iter(undone.kept), undone.changes);
        Ok::<_, Error>((undone.directory, entry, Json(report)))
    };
    if preview {
        let current = api.engine.directory.get().await;
        return api.run_blocking(move || Ok(work(&current)?.2)).await?;
    }
    api.engine.directory.change(ChangeKind::Undo, work).await
}

/// How far the latest import has got.
#[utoipa::path(get, path = "/api/import", responses((status = OK, body = ImportProgress)))]
pub(super) async fn progress(State(api): Shared) -> Json<ImportProgress> {
    let (done, rows) = *api.import_progress.lock();
    Json(ImportProgress { done, rows })
}
