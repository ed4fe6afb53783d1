use askama::Template;
use askama::filters::HtmlSafe;

/// The foot of a list.
#[derive(Template)]
#[template(path = "parts/pager.html")]
pub struct Pager {
    pub summary: String,
    /// With its label and its address.
    pub back: Option<(&'static str, String)>,
    pub next: Option<String>,
}

impl HtmlSafe for Pager {}
