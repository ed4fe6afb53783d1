//! What every request passes through: the transport, the session and the form's token, then its page.

use std::sync::Arc;

use alder_directory::{AuthMethod, Requester};
use http::request::Parts;
use http::{HeaderMap, Method, StatusCode, header};

use crate::form::Form;
use crate::frame::{self, Frame};
use crate::link::link;
use crate::pages::{sign_in, status};
use crate::reply::{Notice, Outcome, Problem, Reply};
use crate::session::{Cookie, Csrf, random_secret};
use crate::visit::Visit;
use crate::{Host, Response, kept, routes};

const MAX_FORM_BYTES: usize = 4 << 20;
const MAX_SIGN_IN_BYTES: usize = 64 << 10;

/// What was sent, or why it could not be read.
pub type Body<'a> = Result<&'a [u8], (StatusCode, &'a str)>;

struct Gate<'a> {
    host: &'a dyn Host,
    request: &'a Parts,
    /// Anonymous unless there is a session.
    requester: Requester,
    session: Option<&'a str>,
    cookies: Vec<String>,
}

/// It never blocks. `peer` describes the connection.
pub fn is_signed_in(host: &dyn Host, peer: &Requester, request: &Parts) -> bool {
    Gate::new(host, peer.clone(), request).session.is_some()
}

pub fn body_limit(is_signed_in: bool) -> usize {
    if is_signed_in { MAX_FORM_BYTES } else { MAX_SIGN_IN_BYTES }
}

pub fn answer(host: &dyn Host, peer: Requester, request: &Parts, body: Body) -> Response {
    let mut gate = Gate::new(host, peer, request);
    let reply = gate.admit(body).and_then(|reply| gate.follow(reply));
    let mut response = reply.unwrap_or_else(|problem| gate.frame().around(problem.into_page()));
    for cookie in gate.cookies.iter().filter_map(|cookie| cookie.parse().ok()) {
        response.headers_mut().append(header::SET_COOKIE, cookie);
    }
    response
}

impl<'a> Gate<'a> {
    fn new(host: &'a dyn Host, peer: Requester, request: &'a Parts) -> Self {
        let token = Cookie::of_session(&peer).read(&request.headers);
        let token = token.filter(|_| host.require_safe_transport(&peer).is_ok());
        let (session, requester) = match token.and_then(|token| host.resume_session(token)) {
            Some(ticket) => (token, Requester { identity: ticket.identity, method: AuthMethod::Simple, ..peer }),
            None => (None, peer),
        };
        Self { host, request, requester, session, cookies: Vec::new() }
    }

    fn admit(&mut self, body: Body) -> Outcome {
        let Parts { method, uri, headers, .. } = self.request;
        let handler = routes::find(method, uri.path())?;
        let forbidden = |message: &str| Problem::new(StatusCode::FORBIDDEN, message);
        self.host.require_safe_transport(&self.requester).map_err(|cause| forbidden(&cause))?;
        let secret = match self.session {
            _ if routes::is_public(uri.path()) => self.visitor_secret()?,
            Some(token) => token.to_owned(),
            None => return self.ask_to_sign_in(body),
        };
        let body = body.map_err(|(status, message)| Problem::new(status, message))?;
        let (mut form, csrf) = (Form::parse(uri.query().unwrap_or_default(), body)?, Csrf::of(&secret));
        let session = self.session.filter(|_| !routes::is_public(uri.path()));
        if method == Method::POST && !(is_from_own_page(headers) && csrf.is_in(&form)) {
            // The form is from before a sign-in in another tab.
            let refusal = || forbidden("the form is out of date, or comes from another site; load it again");
            let (token, kept) = session.zip(self.worth_keeping(&form)).ok_or_else(refusal)?;
            self.host.keep_form(token, kept);
            return Ok(Reply::Redirect { to: kept::address(uri.path()), notices: vec![kept::notice()] });
        }
        if let Some(token) = session.filter(|_| method != Method::POST && form.has(kept::FIELD)) {
            form = Form::parse("", &kept::decode(&self.host.kept_form(token)))?;
        }
        self.visit(handler, form, csrf)
    }

    fn visit(&self, handler: routes::Handler, form: Form, csrf: Csrf) -> Outcome {
        let (snapshot, requester) = (self.host.directory().snapshot(), Arc::new(self.requester.clone()));
        handler(&Visit { host: self.host, snapshot, requester, form, csrf })
    }

    /// Another site must not get its text into a form, so the browser has to vouch for the origin.
    fn worth_keeping(&self, form: &Form) -> Option<String> {
        let Parts { method, uri, headers, .. } = self.request;
        let is_own = method == Method::POST && headers.contains_key(header::ORIGIN) && is_from_own_page(headers);
        kept::encode(form).filter(|_| is_own && routes::find(&Method::GET, uri.path()).is_ok())
    }

    fn visitor_secret(&mut self) -> Result<String, Problem> {
        let cookie = Cookie::of_visitor(&self.requester);
        if let Some(secret) = cookie.read(&self.request.headers) {
            return Ok(secret.to_owned());
        }
        random_secret().inspect(|secret| self.cookies.push(cookie.set(Some(secret))))
    }

    fn ask_to_sign_in(&mut self, body: Body) -> Outcome {
        let Parts { method, uri, headers, .. } = self.request;
        let sent = body.ok().and_then(|body| Form::parse(uri.query().unwrap_or_default(), body).ok());
        if let Some(kept) = sent.and_then(|form| self.worth_keeping(&form)) {
            let form = Form::of(&[("ended", "1"), ("next", &kept::address(uri.path())), (kept::FIELD, &kept)]);
            let csrf = Csrf::of(&self.visitor_secret()?);
            return self.visit(sign_in::show, form, csrf);
        }
        let cookie = Cookie::of_session(&self.requester);
        let has_ended = cookie.read(headers).is_some();
        self.cookies.extend(has_ended.then(|| cookie.set(None)));
        let wanted = uri.path_and_query().filter(|_| method != Method::POST && uri.path() != "/");
        let next = wanted.map_or("", |wanted| wanted.as_str());
        Reply::redirect(link(routes::SIGN_IN, &[("ended", if has_ended { "1" } else { "" }), ("next", next)]))
    }

    fn follow(&mut self, reply: Reply) -> Result<Response, Problem> {
        Ok(match reply {
            Reply::Page(page) => self.frame().around(page),
            Reply::Download { file_name, content } => frame::download(&file_name, content),
            Reply::Redirect { to, notices } => self.redirect(self.session, &to, notices),
            Reply::SignedIn { ticket, kept, to, notices } => {
                let token = self.host.begin_session(ticket);
                let token = token.map_err(|cause| Problem::new(StatusCode::SERVICE_UNAVAILABLE, cause))?;
                self.host.keep_form(&token, kept);
                self.replace_session(Some(&token));
                self.redirect(Some(&token), &to, notices)
            }
            Reply::SignedOut => {
                self.replace_session(None);
                frame::redirect(routes::SIGN_IN)
            }
        })
    }

    fn redirect(&self, session: Option<&str>, to: &str, notices: Vec<Notice>) -> Response {
        if let Some(token) = session.filter(|_| !notices.is_empty()) {
            self.host.swap_notices(token, notices);
        }
        frame::redirect(to)
    }

    fn replace_session(&mut self, token: Option<&str>) {
        self.session.take().inspect(|old| self.host.end_session(old));
        self.cookies.push(Cookie::of_session(&self.requester).set(token));
    }

    fn frame(&self) -> Frame<'_> {
        let path = self.request.uri.path();
        let session = self.session.filter(|_| !routes::is_public(path));
        Frame {
            path,
            signed_in: self.requester.identity.dn().zip(session.map(Csrf::of)),
            offers_status: status::is_open_to(&self.requester, self.host.directory().snapshot().state()),
            notices: session.map(|token| self.host.swap_notices(token, Vec::new())).unwrap_or_default(),
        }
    }
}

/// Any page can post a form, but the browser then says whose page it was.
pub fn is_from_own_page(headers: &HeaderMap) -> bool {
    // This holds behind a proxy that rewrites `Host` too.
    if headers.get("sec-fetch-site").is_some_and(|site| site == "same-origin") {
        return true;
    }
    let Some(origin) = headers.get(header::ORIGIN) else { return true };
    let authority = origin.to_str().ok().and_then(|origin| origin.split_once("://")).map(|(_, rest)| rest.as_bytes());
    authority.zip(headers.get(header::HOST)).is_some_and(|(origin, host)| origin.eq_ignore_ascii_case(host.as_bytes()))
}
