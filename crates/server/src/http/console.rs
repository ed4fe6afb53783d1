//! Serves the web console, and gives it the server's binds, sessions and writer.

use std::cell::RefCell;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use alder_cluster::Status;
use alder_console::{Host, Notice};
use alder_directory::api::{ApiError, Call, Ticket};
use alder_directory::effect::Operation;
use alder_directory::{Directory, Identity, Login, Requester, Turn, Update, Written};
use alder_model::{Dn, LdapError, ResultCode};
use axum::Extension;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::Response;
use tokio::runtime::Handle;
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::{Refusal, Site, read_body};
use crate::admission::{Place, Work};
use crate::monitor::http::{note_identity, note_operation};

const TIME_FOR_NODES: Duration = Duration::from_secs(10);

pub async fn answer(
    State(site): State<Arc<Site>>,
    Extension(peer): Extension<Requester>,
    Extension(place): Extension<Arc<Place>>,
    request: Request,
) -> Result<Response, Refusal> {
    let (request, body) = request.into_parts();
    if request.uri.path().starts_with("/ipa/") {
        return Err(Refusal::new(StatusCode::NOT_FOUND, "there is no such page; the API is at /ipa/json"));
    }
    if let Some(asset) = alder_console::asset(&request) {
        return Ok(asset.map(Body::from));
    }
    let host = Attendant { site, record: RefCell::default() };
    let is_signed_in = alder_console::is_signed_in(&host, &peer, &request);
    let body = read_body(body, alder_console::body_limit(is_signed_in)).await;
    let work = match (is_signed_in, alder_console::is_slow(request.uri.path())) {
        (true, false) => Work::Page,
        (true, true) => Work::SlowPage,
        (false, _) => Work::SignIn,
    };
    let turn = place.turn(work).await;
    let page = spawn_blocking(move || {
        let body = body.as_deref().map_err(|refusal| (refusal.status, refusal.message.as_str()));
        let page = alder_console::answer(&host, peer, &request, body);
        drop(turn);
        (page, host.record.into_inner())
    });
    let (page, record) = page.await.map_err(|_| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "the page failed"))?;
    note_identity(&record.identity);
    record.operation.into_iter().for_each(|(operation, refusal)| note_operation(&operation, refusal));
    Ok(page.map(Body::from))
}

/// The server's side of one request.
struct Attendant {
    site: Arc<Site>,
    record: RefCell<Record>,
}

/// For the access log.
#[derive(Default)]
struct Record {
    identity: Identity,
    /// The last bind or write, and how it was refused.
    operation: Option<(String, Option<ResultCode>)>,
}

impl Host for Attendant {
    fn directory(&self) -> &Directory {
        &self.site.directory
    }

    fn require_safe_transport(&self, peer: &Requester) -> Result<(), String> {
        self.site.require_safe_transport(peer).map_err(|refusal| refusal.message)
    }

    fn bind(&self, name: &str, password: &str) -> Result<Login, LdapError> {
        // People type their password into the wrong field, so the name is logged only if it is somebody's.
        let snapshot = self.directory().snapshot();
        let state = snapshot.state();
        let dn = state.login_name(name).filter(|dn| state.find(dn).is_some() || *dn == state.settings().root_dn);
        // The page's own turn will do. Waiting for another while it holds that would hold up other addresses.
        let login = Handle::current().block_on(self.site.bind(name, password.into(), None));
        self.recorded("bind", dn.unwrap_or_default().as_str(), login)
            .inspect(|login| self.record.borrow_mut().identity = login.identity.clone())
    }

    fn begin_session(&self, ticket: Ticket) -> Result<String, String> {
        self.site.sessions.begin(ticket, Instant::now()).map_err(|refusal| refusal.message)
    }

    fn resume_session(&self, token: &str) -> Option<Ticket> {
        self.site.resume(token).inspect(|ticket| self.record.borrow_mut().identity = ticket.identity.clone())
    }

    fn end_session(&self, token: &str) {
        self.site.sessions.end(token);
    }

    fn swap_notices(&self, token: &str, notices: Vec<Notice>) -> Vec<Notice> {
        self.site.sessions.swap_notices(token, notices)
    }

    fn keep_form(&self, token: &str, form: String) {
        self.site.sessions.keep_form(token, form);
    }

    fn kept_form(&self, token: &str) -> String {
        self.site.sessions.kept_form(token)
    }

    fn update(&self, update: Update) -> Result<Vec<String>, LdapError> {
        let (operation, dn) = (Operation::asked_by(&update.request), update.request.dn().to_owned());
        self.recorded(operation.name(), &dn, wait(|reply| self.directory().submit_update(update, false, reply)))
    }

    fn call(&self, call: Call, requester: Arc<Requester>) -> Result<serde_json::Value, ApiError> {
        let name = call.arguments.first().and_then(|name| name.as_str()).unwrap_or_default();
        let operation = format!("{} {name}", call.method);
        let outcome = self.directory().call(call, requester);
        let refusal = outcome.as_ref().err().map(|refusal| match refusal {
            ApiError::Access(_) => ResultCode::InsufficientAccessRights,
            _ => ResultCode::UnwillingToPerform,
        });
        self.record.borrow_mut().operation = Some((operation, refusal));
        outcome
    }

    fn cluster(&self) -> Option<(String, Option<Status>)> {
        let node = self.site.node.as_ref()?;
        let status = Handle::current().block_on(timeout(TIME_FOR_NODES, node.status()));
        Some((node.address().to_owned(), status.ok().flatten()))
    }

    fn set_password(&self, requester: &Requester, account: &Dn, old: Option<&str>, new: &str) -> Result<(), LdapError> {
        let (snapshot, old, new) = (self.directory().snapshot(), old.map(Vec::from), Some(new.into()));
        let change = snapshot.state().password_request(Some(account.as_str()), old, new, requester)?;
        let outcome = wait(|reply| self.directory().submit_password(change, requester.clone().into(), false, reply));
        self.recorded("password", account.as_str(), outcome).map(drop)
    }
}

impl Attendant {
    fn recorded<T>(&self, operation: &str, dn: &str, outcome: Result<T, LdapError>) -> Result<T, LdapError> {
        let refusal = outcome.as_ref().err().map(|refusal| refusal.code);
        self.record.borrow_mut().operation = Some((format!("{operation} {dn}"), refusal));
        outcome
    }
}

type Reply<T> = Box<dyn FnOnce(Result<Written<T>, LdapError>) + Send>;

/// Returns the warnings of the write that `submit` queues.
fn wait<T: Send + 'static>(submit: impl FnOnce(Reply<T>) -> Turn) -> Result<Vec<String>, LdapError> {
    let (sender, outcome) = mpsc::channel();
    submit(Box::new(move |outcome| drop(sender.send(outcome))));
    let written = outcome.recv().map_err(|_| LdapError::new(ResultCode::Other, "the write got no answer"))??;
    written.warnings.iter().for_each(|warning| tracing::warn!("{}", warning.escape_debug()));
    Ok(written.warnings)
}
