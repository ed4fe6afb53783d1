//! The console's cookies, and the token that ties a form to one of them.

use alder_directory::Requester;
use askama::Template;
use askama::filters::HtmlSafe;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use http::{HeaderMap, StatusCode, header};
use subtle::ConstantTimeEq;

use crate::digest::digest;
use crate::form::Form;
use crate::reply::Problem;

#[derive(Clone, Copy)]
pub struct Cookie {
    name: &'static str,
    is_tls: bool,
}

impl Cookie {
    pub fn of_session(peer: &Requester) -> Self {
        Self { name: "alder_session", is_tls: peer.ssf > 0 }
    }

    /// It holds a random value for the sign-in form, so that no other site can sign a browser in.
    pub fn of_visitor(peer: &Requester) -> Self {
        Self { name: "alder_visitor", is_tls: peer.ssf > 0 }
    }

    pub fn read(self, headers: &HeaderMap) -> Option<&str> {
        let lines = headers.get_all(header::COOKIE).into_iter().filter_map(|value| value.to_str().ok());
        let mut pairs = lines.flat_map(|line| line.split(';')).filter_map(|pair| pair.trim().split_once('='));
        pairs.find(|(name, _)| name.strip_prefix(self.prefix()) == Some(self.name)).map(|(_, value)| value)
    }

    /// The value of `Set-Cookie`. The cookie lasts until the browser closes; `None` removes it.
    pub fn set(self, value: Option<&str>) -> String {
        let (prefix, name, secure) = (self.prefix(), self.name, if self.is_tls { "; Secure" } else { "" });
        let end = if value.is_some() { "" } else { "; Max-Age=0" };
        format!("{prefix}{name}={}; Path=/; HttpOnly; SameSite=Strict{secure}{end}", value.unwrap_or_default())
    }

    /// A browser takes a cookie with this prefix from no other host, and never over plain HTTP.
    fn prefix(self) -> &'static str {
        if self.is_tls { "__Host-" } else { "" }
    }
}

pub fn random_secret() -> Result<String, Problem> {
    let mut secret = [0; 32];
    getrandom::fill(&mut secret).map_err(|cause| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, cause))?;
    Ok(BASE64_URL_SAFE_NO_PAD.encode(secret))
}

/// The hidden field that every form which posts must have.
#[derive(Template)]
#[template(ext = "html", source = r#"<input type="hidden" name="csrf" value="{{ token }}">"#)]
pub struct Csrf {
    token: String,
}

impl HtmlSafe for Csrf {}

impl Csrf {
    pub const FIELD: &str = "csrf";

    /// The page gives away nothing of the cookie's `secret`.
    pub fn of(secret: &str) -> Self {
        Self { token: digest([Self::FIELD, secret]) }
    }

    pub fn is_in(&self, form: &Form) -> bool {
        form.get(Self::FIELD).as_bytes().ct_eq(self.token.as_bytes()).into()
    }
}
