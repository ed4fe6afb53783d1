use askama::Template;
use askama::filters::HtmlSafe;

use crate::cell::Cell;
use crate::link::entry_link;

/// Labels, each with its values. A label without any is left out.
#[derive(Default, Template)]
#[template(path = "parts/facts.html")]
pub struct Facts {
    rows: Vec<(&'static str, Vec<Cell>)>,
}

impl HtmlSafe for Facts {}

impl Facts {
    pub fn texts(self, label: &'static str, texts: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let texts = texts.into_iter().map(|text| text.as_ref().to_owned());
        self.cells(label, texts.filter(|text| !text.is_empty()).map(Cell::Text).collect())
    }

    /// Each DN leads to its entry.
    pub fn entries(self, label: &'static str, dns: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let cell = |dn: &str| Cell::Entry { dn: dn.to_owned(), address: entry_link(dn) };
        self.cells(label, dns.into_iter().map(|dn| cell(dn.as_ref())).collect())
    }

    pub fn cells(mut self, label: &'static str, cells: Vec<Cell>) -> Self {
        self.rows.extend((!cells.is_empty()).then_some((label, cells)));
        self
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }
}
