use axum::{
    body::Body,
    http::header::{CONTENT_DISPOSITION, CONTENT_TYPE},
    response::{IntoResponse, Response},
};

pub(super) const CSV: &str = "text/csv; charset=utf-8";

/// A file to be saved. `name` is ours, never a user's text.
pub(super) fn download(name: &str, media_type: &str, content: impl Into<Body>) -> Response {
    let disposition = format!("attachment; filename=\"{name}\"");
    ([(CONTENT_TYPE, media_type), (CONTENT_DISPOSITION, &disposition)], content.into())
        .into_response()
}
