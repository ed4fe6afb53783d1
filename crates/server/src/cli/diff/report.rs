use alder_model::Dn;
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde::Serialize;

use crate::cli::counted;
use crate::cli::report::Page;
use crate::listen::ListenUrl;

const MOST_ENTRIES: usize = 100;
const MOST_VALUES: usize = 10;
const MOST_CHARACTERS: usize = 200;

#[derive(Serialize)]
pub struct Report {
    old: String,
    new: String,
    /// `None` is anonymous.
    identity: Option<String>,
    bases: Vec<String>,
    pub old_entries: usize,
    pub new_entries: usize,
    pub differences: Vec<Difference>,
}

#[derive(Serialize)]
pub struct Difference {
    pub dn: String,
    kind: Kind,
    attributes: Vec<Change>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    OnlyOld,
    OnlyNew,
    Differs,
}

#[derive(Serialize)]
pub struct Change {
    pub attribute: String,
    pub only_old: Vec<Shown>,
    pub only_new: Vec<Shown>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Shown {
    Text(String),
    Binary { base64: String },
    Secret { hidden: bool },
}

impl Report {
    pub fn new(urls: [&ListenUrl; 2], identity: Option<&String>, bases: &[Dn]) -> Self {
        let ([old, new], bases) = (urls.map(ListenUrl::to_string), bases.iter().map(Dn::to_string).collect());
        Self { old, new, identity: identity.cloned(), bases, old_entries: 0, new_entries: 0, differences: Vec::new() }
    }

    pub fn show(&self, is_verbose: bool, page: &mut Page) {
        let most = |usual: usize| if is_verbose { usize::MAX } else { usual };
        if !self.differences.is_empty() {
            page.line(0, format!("- only on {}", self.old));
            page.line(0, format!("+ only on {}", self.new));
        }
        for Difference { dn, kind, attributes } in self.differences.iter().take(most(MOST_ENTRIES)) {
            page.heading(match kind {
                Kind::OnlyOld => format!("- dn: {dn}"),
                Kind::OnlyNew => format!("+ dn: {dn}"),
                Kind::Differs => format!("  dn: {dn}"),
            });
            for Change { attribute, only_old, only_new } in attributes {
                for (sign, values) in [('-', only_old), ('+', only_new)] {
                    for value in values.iter().take(most(MOST_VALUES)) {
                        page.line(0, format!("{sign} {attribute}{}", value.after_name(most(MOST_CHARACTERS))));
                    }
                    if let Some(rest @ 1..) = values.len().checked_sub(most(MOST_VALUES)) {
                        page.line(0, format!("{sign} and {rest} more, which --verbose lists"));
                    }
                }
            }
        }
        if let Some(rest @ 1..) = self.differences.len().checked_sub(most(MOST_ENTRIES)) {
            page.heading(format!("And {rest} more, which --verbose lists."));
        }
        page.heading(self.summary());
    }

    fn summary(&self) -> String {
        let seen = self.identity.as_ref().map_or_else(|| "seen anonymously".to_owned(), |dn| format!("seen as {dn}"));
        let count = |kind| self.differences.iter().filter(|difference| difference.kind == kind).count();
        let shared = counted(self.old_entries - count(Kind::OnlyOld), "entry", "entries");
        if self.differences.is_empty() {
            return format!("No difference in {shared}, {seen}.");
        }
        let [differing, old, new] = [Kind::Differs, Kind::OnlyOld, Kind::OnlyNew].map(count);
        format!(
            "Differences in {differing} of {shared} on both, {old} only on the old server and {new} only on the new, {seen}."
        )
    }
}

impl Difference {
    pub fn only_old(dn: &Dn) -> Self {
        Self { dn: dn.to_string(), kind: Kind::OnlyOld, attributes: Vec::new() }
    }

    pub fn only_new(dn: &Dn) -> Self {
        Self { kind: Kind::OnlyNew, ..Self::only_old(dn) }
    }

    pub fn between(dn: &Dn, attributes: Vec<Change>) -> Option<Self> {
        (!attributes.is_empty()).then(|| Self { dn: dn.to_string(), kind: Kind::Differs, attributes })
    }
}

impl Shown {
    pub const HIDDEN: Self = Self::Secret { hidden: true };

    pub fn of(value: &[u8]) -> Self {
        str::from_utf8(value)
            .map_or_else(|_| Self::Binary { base64: BASE64.encode(value) }, |text| Self::Text(text.into()))
    }

    /// As in LDIF.
    fn after_name(&self, most_characters: usize) -> String {
        let (colons, text) = match self {
            Self::Text(text) => (":", text.as_str()),
            Self::Binary { base64 } => ("::", base64.as_str()),
            Self::Secret { .. } => (":", "(hidden)"),
        };
        match text.char_indices().nth(most_characters).and_then(|(end, _)| text.get(..end)) {
            Some(start) => format!("{colons} {start}..."),
            None => format!("{colons} {text}"),
        }
    }
}
