//! Every route, under the role that it needs.

mod adhoc;
pub(crate) mod alerts;
mod criteria;
mod desk;
mod directory;
mod download;
mod drill;
pub(crate) mod emergencies;
mod gateway;
mod groups;
mod health;
mod history;
mod import;
mod map;
mod metrics;
mod operators;
mod positions;
mod settings;
mod signalling;

use std::sync::Arc;

use axum::{
    Json, Router,
    extract::DefaultBodyLimit,
    http::StatusCode,
    middleware::{from_fn, from_fn_with_state},
    routing::any,
};
use store::Role;
use utoipa::{
    OpenApi,
    openapi::{
        self, Content, PathItem, Ref, RefOr, ResponseBuilder,
        path::Operation,
        security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme},
    },
};
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::{
    guard::{protect, require},
    problem::{Error, Problem},
    state::ApiState,
};

/// One line for each path, with the handlers of its methods.
macro_rules! paths {
    ($($($handler:path),+;)+) => { OpenApiRouter::new()$(.routes(routes!($($handler),+)))+ };
}

fn table() -> [(Option<Role>, OpenApiRouter<Arc<ApiState>>); 5] {
    let anyone = paths![
        health::ready;
        desk::current, desk::sign_in, desk::sign_out;
        desk::set_up;
        drill::join;
    ];
    let dispatcher = paths![
        alerts::list;
        alerts::get;
        alerts::members;
        alerts::timeline;
        alerts::acknowledge;
        alerts::add_note;
        alerts::cancel;
        alerts::hand_over;
        alerts::cap;
        emergencies::list;
        emergencies::get;
        emergencies::members;
        emergencies::timeline;
        emergencies::acknowledge;
        emergencies::hand_over;
        history::search;
        history::summary;
        signalling::of_alert;
        signalling::pcap_of_alert;
        signalling::of_emergency;
        signalling::pcap_of_emergency;
        signalling::of_all;
        signalling::pcap_of_all;
        adhoc::raise;
        adhoc::preview;
        criteria::list;
        map::settings;
        map::tile;
        map::surroundings;
        groups::list;
        desk::events;
        desk::silence;
        health::get;
        health::rejected;
        metrics::get;
        drill::get;
        drill::order;
        drill::set_core;
        document;
    ];
    let supervisor = paths![
        groups::end_emergency;
        history::export;
        emergencies::end;
        emergencies::close_here;
        alerts::close_here;
    ];
    let import = paths![import::import, import::progress;];
    let area = paths![criteria::read_area;];
    let admin = paths![
        directory::search, directory::add, directory::set, directory::remove;
        directory::export;
        directory::template;
        import::undo;
        alerts::test;
        settings::get, settings::change;
        operators::change, operators::remove;
        operators::tokens, operators::issue_token;
        operators::revoke_token;
        operators::changes;
        operators::list, operators::add;
        criteria::save, criteria::remove;
        criteria::versions;
        criteria::trial;
        criteria::vocabulary;
    ];
    let gateway = paths![
        positions::report;
        gateway::take, gateway::stream;
    ];
    [
        (None, anyone),
        (Some(Role::Dispatcher), dispatcher),
        (Some(Role::Supervisor), supervisor),
        (
            Some(Role::Admin),
            admin
                .merge(import.layer(DefaultBodyLimit::max(import::MAX_BODY_BYTES)))
                .merge(area.layer(DefaultBodyLimit::max(criteria::MAX_AREA_BODY_BYTES))),
        ),
        (Some(Role::Gateway), gateway),
    ]
}

pub(crate) fn router(api: &Arc<ApiState>) -> Router {
    let guarded = table().into_iter().map(|(role, routes)| match role {
        Some(role) => {
            Router::from(routes).route_layer(from_fn_with_state((api.clone(), role), require))
        }
        None => routes.into(),
    });
    guarded
        .fold(Router::new(), Router::merge)
        .route("/api/{*rest}", any(async || Error::NotFound("route")))
        .method_not_allowed_fallback(async || Error::WrongMethod)
        .layer(from_fn(protect))
        .with_state(api.clone())
}

#[derive(OpenApi)]
#[openapi(
    info(title = "Tocsin", description = "Each operation is tagged with the role that it needs."),
    components(schemas(Problem))
)]
struct Document;

pub fn openapi() -> openapi::OpenApi {
    let problem = ResponseBuilder::new()
        .description("A problem")
        .content("application/problem+json", Content::new(Some(Ref::from_schema_name("Problem"))))
        .build();
    let mut document = Document::openapi();
    for (role, routes) in table() {
        let mut part = routes.into_openapi();
        for (path, item) in &mut part.paths.paths {
            let PathItem { get, post, put, delete, .. } = item;
            for (method, operation) in
                [("get", get), ("post", post), ("put", put), ("delete", delete)]
            {
                let Some(operation) = operation else { continue };
                operation.operation_id = Some(operation_id(method, path));
                operation.tags = Some(vec![role.map_or("anyone".into(), |role| role.to_string())]);
                operation.security = role.map(|_| vec![SecurityRequirement::new("token", [""; 0])]);
                describe_responses(operation);
                operation.responses.responses.insert("default".into(), problem.clone().into());
            }
        }
        document.merge(part);
    }
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("token", bearer);
    document
}

/// Such as `get_alerts_by_id_timeline`. It lasts as long as the route, whatever its handler is called.
fn operation_id(method: &str, path: &str) -> String {
    let path = path.trim_start_matches("/api").replace('{', "by_").replace('}', "");
    method.to_owned() + &path.replace(['/', '-', '.'], "_")
}

/// OpenAPI requires a description of each.
fn describe_responses(operation: &mut Operation) {
    for (status, response) in &mut operation.responses.responses {
        if let RefOr::T(response) = response
            && response.description.is_empty()
        {
            let reason = status.parse().ok().as_ref().and_then(StatusCode::canonical_reason);
            response.description = reason.unwrap_or("The answer").into();
        }
    }
}

/// This document.
#[utoipa::path(get, path = "/api/openapi.json", responses((status = OK)))]
async fn document() -> Json<openapi::OpenApi> {
    Json(openapi())
}
