//! The routes of FreeIPA's JSON API.

use std::sync::Arc;
use std::time::Instant;

use alder_directory::Requester;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::{Extension, Router};

use super::{Refusal, Site, read_body, require_content_type, sessions};
use crate::admission::Place;

const MAX_CALL_BYTES: usize = 1 << 20;
const MAX_LOGIN_BYTES: usize = 16 << 10;

pub fn routes() -> Router<Arc<Site>> {
    Router::new()
        .route("/ipa/json", post(call))
        .route("/ipa/session/json", post(call))
        .route("/ipa/session/login_password", post(log_in))
        .route("/ipa/session/logout", post(log_out))
}

async fn call(
    State(site): State<Arc<Site>>,
    Extension(peer): Extension<Requester>,
    Extension(place): Extension<Arc<Place>>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Refusal> {
    let requester = site.authenticate(peer, Arc::clone(&place), &headers).await?;
    // A page from elsewhere cannot send this type unless the server agrees to it first, which it never does.
    require_content_type(&headers, "application/json")?;
    let request = read_body(body, MAX_CALL_BYTES).await?.to_vec();
    let response = crate::api::answer(Arc::clone(&site.directory), request, Arc::new(requester), place).await;
    let response = response.ok_or_else(|| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "the call failed"))?;
    Ok(([(header::CONTENT_TYPE, "application/json"), (header::CACHE_CONTROL, "no-store")], response).into_response())
}

async fn log_in(
    State(site): State<Arc<Site>>,
    Extension(peer): Extension<Requester>,
    Extension(place): Extension<Arc<Place>>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Refusal> {
    require_own_origin(&headers)?;
    require_content_type(&headers, "application/x-www-form-urlencoded")?;
    let form = read_body(body, MAX_LOGIN_BYTES).await?;
    let field = |name| form_urlencoded::parse(&form).find(|(key, _)| key == name).map(|(_, value)| value.into_owned());
    let (Some(user), Some(password)) = (field("user"), field("password")) else {
        return Err(Refusal::new(StatusCode::BAD_REQUEST, "the form needs `user` and `password`"));
    };
    let ticket = site.log_in(&peer, place, &user, password.into_bytes()).await?;
    let cookie = sessions::cookie(Some(&site.sessions.begin(ticket, Instant::now())?), peer.ssf > 0);
    Ok([(header::SET_COOKIE, cookie), (header::CACHE_CONTROL, "no-store".to_owned())].into_response())
}

async fn log_out(
    State(site): State<Arc<Site>>,
    Extension(peer): Extension<Requester>,
    headers: HeaderMap,
) -> Result<Response, Refusal> {
    require_own_origin(&headers)?;
    if let Some(token) = sessions::token_in(&headers) {
        site.sessions.end(token);
    }
    Ok([(header::SET_COOKIE, sessions::cookie(None, peer.ssf > 0))].into_response())
}

fn require_own_origin(headers: &HeaderMap) -> Result<(), Refusal> {
    let refusal = || Refusal::new(StatusCode::FORBIDDEN, "the request comes from a page of another site");
    alder_console::is_from_own_page(headers).then_some(()).ok_or_else(refusal)
}
