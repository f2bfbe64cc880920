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
pub(crate) mod import;
mod map;
mod metrics;
mod operators;
pub(crate) mod positions;
pub(crate) mod settings;
mod signalling;

use axum::{
    Json, Router,
    extract::DefaultBodyLimit,
    middleware::{from_fn, from_fn_with_state},
    routing::any,
};
use store::Role;
use utoipa::{
    OpenApi,
    openapi::{
        self, Content, Ref, ResponseBuilder,
        security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme},
    },
};
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::{
    Api,
    access::{protect, require},
    problem::{Error, Problem},
};

fn table() -> [(Option<Role>, OpenApiRouter<Api>); 5] {
    let anyone = OpenApiRouter::new()
        .routes(routes!(health::ready))
        .routes(routes!(desk::current, desk::sign_in, desk::sign_out))
        .routes(routes!(desk::set_up))
        .routes(routes!(drill::join));
    let dispatcher = OpenApiRouter::new()
        .routes(routes!(alerts::list))
        .routes(routes!(alerts::get))
        .routes(routes!(alerts::members))
        .routes(routes!(alerts::timeline))
        .routes(routes!(alerts::acknowledge))
        .routes(routes!(alerts::add_note))
        .routes(routes!(alerts::cancel))
        .routes(routes!(alerts::hand_over))
        .routes(routes!(alerts::cap))
        .routes(routes!(emergencies::list))
        .routes(routes!(emergencies::get))
        .routes(routes!(emergencies::timeline))
        .routes(routes!(emergencies::acknowledge))
        .routes(routes!(emergencies::hand_over))
        .routes(routes!(history::search))
        .routes(routes!(history::summary))
        .routes(routes!(signalling::of_alert))
        .routes(routes!(signalling::pcap_of_alert))
        .routes(routes!(signalling::of_emergency))
        .routes(routes!(signalling::pcap_of_emergency))
        .routes(routes!(signalling::of_all))
        .routes(routes!(signalling::pcap_of_all))
        .routes(routes!(adhoc::raise))
        .routes(routes!(adhoc::preview))
        .routes(routes!(criteria::list))
        .routes(routes!(map::settings))
        .routes(routes!(map::tile))
        .routes(routes!(map::surroundings))
        .routes(routes!(groups::list))
        .routes(routes!(desk::events))
        .routes(routes!(desk::silence))
        .routes(routes!(health::get))
        .routes(routes!(health::rejected))
        .routes(routes!(metrics::get))
        .routes(routes!(drill::get))
        .routes(routes!(drill::order))
        .routes(routes!(drill::set_core))
        .routes(routes!(document));
    let supervisor = OpenApiRouter::new()
        .routes(routes!(groups::end_emergency))
        .routes(routes!(history::export))
        .routes(routes!(emergencies::end))
        .routes(routes!(emergencies::close_here))
        .routes(routes!(alerts::close_here));
    let admin = OpenApiRouter::new()
        .routes(routes!(import::import, import::progress))
        .layer(DefaultBodyLimit::max(import::MAX_BODY_BYTES))
        .routes(routes!(directory::search, directory::add, directory::set, directory::remove))
        .routes(routes!(directory::export))
        .routes(routes!(alerts::test))
        .routes(routes!(settings::get, settings::change))
        .routes(routes!(operators::change, operators::remove))
        .routes(routes!(operators::tokens, operators::issue_token))
        .routes(routes!(operators::revoke_token))
        .routes(routes!(operators::changes))
        .routes(routes!(operators::list, operators::add))
        .routes(routes!(criteria::save, criteria::remove))
        .routes(routes!(criteria::versions))
        .routes(routes!(criteria::trial))
        .routes(routes!(criteria::vocabulary));
    let gateway = OpenApiRouter::new()
        .routes(routes!(positions::report))
        .routes(routes!(gateway::take, gateway::stream));
    [
        (None, anyone),
        (Some(Role::Dispatcher), dispatcher),
        (Some(Role::Supervisor), supervisor),
        (Some(Role::Admin), admin),
        (Some(Role::Gateway), gateway),
    ]
}

pub(crate) fn router(api: &Api) -> Router {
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
        let items = part.paths.paths.values_mut();
        for operation in
            items.flat_map(|i| [&mut i.get, &mut i.post, &mut i.put, &mut i.delete]).flatten()
        {
            // Handlers in different files share names, so these would not be unique.
            operation.operation_id = None;
            operation.tags = Some(vec![role.map_or("anyone".into(), |role| role.to_string())]);
            operation.security = role.map(|_| vec![SecurityRequirement::new("token", [""; 0])]);
            operation.responses.responses.insert("default".into(), problem.clone().into());
        }
        document.merge(part);
    }
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("token", bearer);
    document
}

/// This document.
#[utoipa::path(get, path = "/api/openapi.json", responses((status = OK)))]
async fn document() -> Json<openapi::OpenApi> {
    Json(openapi())
}
