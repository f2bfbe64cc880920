//! Importing directory files from a console.

use std::sync::Arc;

use axum::{Json, extract::State};
use base64::{Engine, engine::general_purpose::STANDARD};
use encoding_rs::Encoding;
use iwf::{Directory, Entry};
use jiff::Timestamp;
use roster::{Changes, File, Problems, Unlisted};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    extract::Body,
    guard::Caller,
    problem::{Error, Result},
    state::Shared,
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
    /// Remove what the files do not list, of the kinds that they hold.
    #[serde(default)]
    replace: bool,
    /// Only say what would change.
    #[serde(default)]
    preview: bool,
}

#[derive(Deserialize, ToSchema)]
struct Upload {
    name: String,
    base64: String,
}

#[derive(Default, Serialize, ToSchema)]
pub(super) struct ImportReport {
    /// What each file was taken for.
    files: Vec<String>,
    counts: Vec<ImportCount>,
    /// The first 200 changes of each kind.
    changes: Vec<String>,
    /// The first 200. Only a preview has any: an import with problems is answered with 400.
    problems: Vec<ImportProblem>,
    problem_count: usize,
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
    fn files(self) -> Result<Vec<File>> {
        let encoding = |label: String| {
            Encoding::for_label(label.as_bytes())
                .ok_or_else(|| Error::Invalid(format!("there is no encoding {label:?}")))
        };
        let legacy_encoding =
            self.encoding.filter(|label| !label.is_empty()).map(encoding).transpose()?;
        let file = |Upload { name, base64 }| match STANDARD.decode(base64) {
            Ok(content) => {
                Ok(File { name: name.chars().take(200).collect(), content, legacy_encoding })
            }
            Err(cause) => Err(Error::Invalid(format!("{name} is not base64: {cause}"))),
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

/// Imports CSV and xlsx files, all or nothing, or says what that would change.
#[utoipa::path(post, path = "/api/import", request_body = Import, responses((status = OK, body = ImportReport)))]
pub(super) async fn import(
    Caller(api, desk): Caller,
    Body(request): Body<Import>,
) -> Result<Json<ImportReport>> {
    let busy = |_| Error::Conflict("another import is under way".into());
    let _permit = api.import_permit.try_acquire().map_err(busy)?;
    let (is_preview, unlisted) =
        (request.preview, if request.replace { Unlisted::Remove } else { Unlisted::Keep });
    let (files, state) = (api.run_blocking(|| request.files()).await??, Arc::clone(&api));
    *api.import_progress.lock() = (0, 0);
    let work = move |old: &Directory| {
        let imported = roster::import(old, &files, unlisted, |done, rows| {
            *state.import_progress.lock() = (done, rows)
        })?;
        Ok::<_, Problems>((Changes::between(old, &imported.directory), imported))
    };

    if is_preview {
        let current = api.engine.directory.get().await;
        let report = move || {
            work(&current).map_or_else(ImportReport::refusing, |(changes, imported)| {
                ImportReport::of(imported.summary, changes)
            })
        };
        return Ok(Json(api.run_blocking(report).await?));
    }
    let applied = api.engine.directory.change(move |old| {
        let (changes, imported) = work(old)
            .map_err(|problems| Error::Invalid(format!("nothing was imported\n{problems}")))?;
        let (by, text) = (&desk.operator.name, imported.record(&changes));
        let entry = Entry::general(Timestamp::now(), Some(by), "directory-imported", text);
        Ok((imported.directory, entry, Json(ImportReport::of(imported.summary, changes))))
    });
    applied.await
}

/// How far the latest import has got.
#[utoipa::path(get, path = "/api/import", responses((status = OK, body = ImportProgress)))]
pub(super) async fn progress(State(api): Shared) -> Json<ImportProgress> {
    let (done, rows) = *api.import_progress.lock();
    Json(ImportProgress { done, rows })
}
