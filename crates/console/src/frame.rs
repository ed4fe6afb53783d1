//! What surrounds every page: the layout, and the headers.

use alder_model::Dn;
use askama::Template;
use http::{HeaderValue, StatusCode, header};

use crate::reply::{Notice, Page};
use crate::routes::{SECTIONS, STATUS};
use crate::session::Csrf;
use crate::{Response, assets};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

const HEADERS: [(&str, &str); 7] = [
    ("content-security-policy", POLICY),
    ("cache-control", "no-store"),
    ("x-content-type-options", "nosniff"),
    ("x-frame-options", "DENY"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
];

const HTML: &str = "text/html; charset=utf-8";

pub struct Frame<'a> {
    pub path: &'a str,
    pub signed_in: Option<(&'a Dn, Csrf)>,
    pub offers_status: bool,
    pub notices: Vec<Notice>,
}

#[derive(Template)]
#[template(path = "layout.html")]
struct Layout<'a> {
    frame: Frame<'a>,
    page: Page,
    version: &'a str,
}

impl Frame<'_> {
    pub fn around(self, page: Page) -> Response {
        response(page.status, HTML, Layout { frame: self, page, version: &assets::VERSION }.to_string().into())
    }

    /// Each with its path, its name, and whether the page is in it.
    fn sections(&self) -> impl Iterator<Item = (&str, &str, bool)> {
        let offered = SECTIONS.iter().filter(|(path, _)| *path != STATUS || self.offers_status);
        offered.map(|(path, name)| (*path, *name, self.path.starts_with(path)))
    }
}

pub fn response(status: StatusCode, content_type: &'static str, body: Vec<u8>) -> Response {
    let mut response = Response::new(body);
    *response.status_mut() = status;
    for (name, value) in HEADERS.into_iter().chain([("content-type", content_type)]) {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

pub fn redirect(to: &str) -> Response {
    let mut response = response(StatusCode::SEE_OTHER, HTML, Vec::new());
    response.headers_mut().insert(header::LOCATION, to.parse().unwrap_or(HeaderValue::from_static("/")));
    response
}

/// Whatever the content is, a browser saves it and never shows it.
pub fn download(file_name: &str, content: Vec<u8>) -> Response {
    let file_name = file_name.replace(|letter: char| !letter.is_ascii_alphanumeric() && letter != '.', "-");
    let disposition = format!("attachment; filename=\"{file_name}\"").parse();
    let mut response = response(StatusCode::OK, "application/octet-stream", content);
    let disposition = disposition.unwrap_or(HeaderValue::from_static("attachment"));
    response.headers_mut().insert(header::CONTENT_DISPOSITION, disposition);
    response
}
