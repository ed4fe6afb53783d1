use askama::Template;
use askama::filters::HtmlSafe;

/// Links to the pages that belong together.
#[derive(Template)]
#[template(path = "parts/tabs.html")]
pub struct Tabs {
    /// What a screen reader calls them.
    pub label: &'static str,
    /// Each with its name and its address.
    pub tabs: Vec<(&'static str, String)>,
    pub current: &'static str,
}

impl HtmlSafe for Tabs {}
