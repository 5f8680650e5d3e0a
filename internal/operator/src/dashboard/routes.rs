//! The HTTP side: the page's files, the state and the changes.

use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use serde::Serialize;
use tokio::sync::watch;

use super::access::{Access, Gate};
use super::board::CellView;
use super::feed::News;
use super::page;
use super::settings::Change;
use crate::Error;

const VERSION: u32 = 1;
const JSON: &str = "application/json";
const MAX_BODY_BYTES: usize = 4096;

struct Server {
    gate: Gate,
    news: watch::Receiver<News>,
    spell: fn(&str) -> String,
}

type Shared = State<Arc<Server>>;

pub(super) fn router(gate: Gate, news: watch::Receiver<News>, spell: fn(&str) -> String) -> Router {
    let server = Arc::new(Server { gate, news, spell });
    let mut router = Router::new().route("/api/state", get(state)).route("/api/change", post(change));
    for &(path, media_type, text) in page::FILES {
        router = router.route(path, get(([(CONTENT_TYPE, media_type)], text)));
    }
    let guard = middleware::from_fn_with_state(server.clone(), guard);
    router.layer(DefaultBodyLimit::max(MAX_BODY_BYTES)).layer(guard).with_state(server)
}

async fn guard(State(server): Shared, request: Request, next: Next) -> impl IntoResponse {
    let response = match server.gate.admit(request.headers()) {
        Ok(()) => next.run(request).await,
        Err(reason) => (StatusCode::FORBIDDEN, reason).into_response(),
    };
    (
        [(CONTENT_SECURITY_POLICY, page::POLICY), (X_CONTENT_TYPE_OPTIONS, "nosniff"), (CACHE_CONTROL, "no-store")],
        response,
    )
}

fn json(reply: &impl Serialize) -> Response {
    ([(CONTENT_TYPE, JSON)], serde_json::to_vec(reply).expect("a reply has only plain data")).into_response()
}

#[derive(Serialize)]
struct StateReply<'a> {
    version: u32,
    access: Access,
    cell: Option<&'a CellView>,
    problem: Option<String>,
}

async fn state(State(server): Shared, headers: HeaderMap) -> Response {
    let news = server.news.borrow().clone();
    let (cell, problem) = match &news {
        News::Live(_, cell) => (Some(&**cell), None),
        News::Lost(problem) => (None, Some((server.spell)(problem))),
    };
    json(&StateReply { version: VERSION, access: server.gate.access(&headers), cell, problem })
}

#[derive(Serialize)]
struct ChangeReply {
    frame: u64,
}

async fn change(State(server): Shared, headers: HeaderMap, body: Bytes) -> Result<Response, (StatusCode, String)> {
    let forbidden = |reason: &str| Err((StatusCode::FORBIDDEN, (server.spell)(reason)));
    match server.gate.access(&headers) {
        Access::Granted => {}
        Access::NeedsToken => return forbidden("the controls need the dashboard's token"),
        Access::ReadOnly => return forbidden("beyond loopback the controls need a token: start with `new-token`"),
    }
    // No form can send this type, and another site's script cannot without asking first.
    if !headers.get(CONTENT_TYPE).is_some_and(|media_type| media_type.as_bytes().starts_with(JSON.as_bytes())) {
        return Err((StatusCode::UNSUPPORTED_MEDIA_TYPE, format!("a change must be sent as {JSON}")));
    }
    let unreadable = |error| (StatusCode::BAD_REQUEST, format!("cannot read the JSON: {error}"));
    let change: Change = serde_json::from_slice(&body).map_err(unreadable)?;
    let failed = |error: Error| {
        let code = if error.is_input() { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::SERVICE_UNAVAILABLE };
        (code, (server.spell)(&error.to_string()))
    };
    let change = change.into_request().map_err(failed)?;
    let client = match &*server.news.borrow() {
        News::Live(client, _) => client.clone(),
        News::Lost(problem) => return Err((StatusCode::SERVICE_UNAVAILABLE, (server.spell)(problem))),
    };
    Ok(json(&ChangeReply { frame: client.change(change).await.map_err(failed)? }))
}
