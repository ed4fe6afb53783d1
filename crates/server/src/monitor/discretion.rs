//! How much of a client's text may go into a log: no secret, and no more than a line can bear.

use std::fmt::{self, Display, Write};

use alder_model::filter::{Assertion, ExtensibleMatch, Substrings};
use alder_model::{Filter, Schema};
use serde::Deserialize;

const HIDDEN: &str = "[hidden]";
const MAX_FIELD_BYTES: usize = 2048;
const USUAL_FIELD_BYTES: usize = 64;

/// Shows the parts of one request.
pub struct Discretion<'a> {
    schema: &'a Schema,
    /// Whether the request may hold a secret, which the message of a refusal could quote.
    pub has_met_secret: bool,
}

impl<'a> Discretion<'a> {
    pub fn new(schema: &'a Schema) -> Self {
        Self { schema, has_met_secret: false }
    }

    /// An unknown attribute counts too: it may be a slip for `userPassword`, or another server's name for it.
    pub fn may_be_secret(&mut self, description: &str) -> bool {
        let known = self.schema.find_attribute(description.split(';').next().unwrap_or_default().trim());
        let is_secret = known.is_none_or(|known| known.family.iter().any(|id| self.schema.attribute(*id).is_masked));
        self.has_met_secret |= is_secret;
        is_secret
    }

    /// Text that does not look like a DN is hidden, because people type their password where their name belongs.
    pub fn dn(&mut self, text: &str) -> String {
        let mut names = text.split([',', '+', ';']).map(|part| part.split_once('=').map(|(name, _)| name));
        let is_hidden = match names.next().flatten() {
            Some(first) => self.may_be_secret(first) || names.flatten().any(|name| self.may_be_secret(name)),
            None => !text.is_empty(),
        };
        self.has_met_secret |= is_hidden;
        bounded(if is_hidden { HIDDEN } else { text })
    }

    pub fn filter(&mut self, filter: &Filter) -> String {
        if !self.asserts_secret(filter) {
            return bounded(filter);
        }
        let mut masked = filter.clone();
        self.mask(&mut masked);
        bounded(masked)
    }

    fn asserts_secret(&mut self, filter: &Filter) -> bool {
        use Filter::{And, Approximate, Equal, Extensible, GreaterOrEqual, LessOrEqual, Not, Or, Present, Substring};
        match filter {
            And(terms) | Or(terms) => terms.iter().any(|term| self.asserts_secret(term)),
            Not(term) => self.asserts_secret(term),
            Present(_) => false,
            Equal(item) | Approximate(item) | GreaterOrEqual(item) | LessOrEqual(item) => {
                self.may_be_secret(&item.attribute)
            }
            Substring { attribute, .. } => self.may_be_secret(attribute),
            Extensible(item) => self.may_be_secret(item.attribute.as_deref().unwrap_or_default()),
        }
    }

    fn mask(&mut self, filter: &mut Filter) {
        use Filter::{And, Approximate, Equal, Extensible, GreaterOrEqual, LessOrEqual, Not, Or, Present, Substring};
        if !self.asserts_secret(filter) {
            return;
        }
        match filter {
            And(terms) | Or(terms) => terms.iter_mut().for_each(|term| self.mask(term)),
            Not(term) => self.mask(term),
            Present(_) => {}
            Equal(Assertion { value, .. })
            | Approximate(Assertion { value, .. })
            | GreaterOrEqual(Assertion { value, .. })
            | LessOrEqual(Assertion { value, .. })
            | Extensible(ExtensibleMatch { value, .. }) => *value = HIDDEN.into(),
            Substring { parts, .. } => *parts = Substrings { any: vec![HIDDEN.into()], ..Substrings::default() },
        }
    }
}

/// The method of a call to the JSON API, and none of its arguments.
pub fn command_in(request: &[u8]) -> Option<String> {
    #[derive(Deserialize)]
    struct Call {
        method: String,
    }
    let request = request.strip_prefix("\u{feff}".as_bytes()).unwrap_or(request);
    serde_json::from_slice(request).ok().map(|Call { method }| bounded(method))
}

/// Cut short, and then marked, if it is long.
pub fn bounded(text: impl Display) -> String {
    let mut out = Bounded(String::with_capacity(USUAL_FIELD_BYTES));
    if write!(out, "{text}").is_err() {
        out.0.push('…');
    }
    out.0
}

/// With commas in between.
pub fn listed<'t>(items: impl Iterator<Item = &'t str>) -> String {
    let mut out = Bounded(String::with_capacity(USUAL_FIELD_BYTES));
    let mut pieces = items.flat_map(|item| [",", item]).skip(1);
    if pieces.try_for_each(|piece| out.write_str(piece)).is_err() {
        out.0.push('…');
    }
    out.0
}

struct Bounded(String);

impl Write for Bounded {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let room = MAX_FIELD_BYTES - self.0.len();
        if text.len() <= room {
            return self.0.write_str(text);
        }
        self.0.extend((0..=room).rev().find_map(|end| text.get(..end)));
        Err(fmt::Error)
    }
}
