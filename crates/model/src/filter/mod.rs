//! Search filters (RFC 4511 4.5.1.7).

mod compiled;
mod display;
mod evaluate;
mod in_chain;
mod text;

pub use compiled::{Item, Predicate, Test, UnknownAttribute};
pub use display::escape_value;
pub use evaluate::Truth;
pub use in_chain::{Waypoints, in_chain_definition};
use serde::{Deserialize, Serialize};
pub use text::FilterSyntaxError;

/// How many levels a filter may have, an item counting as one. Everything that walks a filter recurses.
pub const MAX_FILTER_DEPTH: usize = 64;

/// A filter as it was written. Assertion values are bytes.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Filter {
    And(Vec<Filter>),
    Or(Vec<Filter>),
    Not(Box<Filter>),
    Present(String),
    Equal(Assertion),
    Approximate(Assertion),
    GreaterOrEqual(Assertion),
    LessOrEqual(Assertion),
    Substring { attribute: String, parts: Substrings },
    Extensible(ExtensibleMatch),
}

impl Filter {
    pub fn equal(attribute: impl Into<String>, value: impl Into<Vec<u8>>) -> Self {
        Self::Equal(Assertion { attribute: attribute.into(), value: value.into() })
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Assertion {
    pub attribute: String,
    pub value: Vec<u8>,
}

/// The parts of `initial*any*any*last`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Substrings {
    pub initial: Option<Vec<u8>>,
    pub any: Vec<Vec<u8>>,
    pub last: Option<Vec<u8>>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ExtensibleMatch {
    pub attribute: Option<String>,
    pub rule: Option<String>,
    pub value: Vec<u8>,
    /// Whether the values in the entry's name count too.
    pub dn_attributes: bool,
}
