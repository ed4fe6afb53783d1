//! Filters, evaluated on one entry at a time (RFC 4511, 4.5.1.7).

use std::fmt;

use super::Entry;
use super::schema::{self, Syntax};

#[derive(Debug, Clone)]
pub enum Filter {
    And(Vec<Filter>),
    Or(Vec<Filter>),
    Not(Box<Filter>),
    Item(String, Test),
}

#[derive(Debug, Clone)]
pub enum Test {
    Present,
    Equal(String),
    AtLeast(String),
    AtMost(String),
    /// What stands between the stars. The first and the last may be empty.
    Substrings(Vec<String>),
}

impl Filter {
    pub fn equal(attribute: &str, value: &str) -> Self {
        Self::Item(attribute.to_owned(), Test::Equal(value.to_owned()))
    }

    /// `None` is Undefined.
    pub fn evaluate(&self, entry: &Entry) -> Option<bool> {
        let decided_by = |decisive: bool, terms: &[Self]| {
            let results: Vec<_> = terms.iter().map(|term| term.evaluate(entry)).collect();
            if results.contains(&Some(decisive)) {
                Some(decisive)
            } else {
                (!results.contains(&None)).then_some(!decisive)
            }
        };
        match self {
            Self::And(terms) => decided_by(false, terms),
            Self::Or(terms) => decided_by(true, terms),
            Self::Not(term) => term.evaluate(entry).map(|result| !result),
            Self::Item(asked, test) => {
                let passes = test.on(asked)?;
                let attributes = entry.attributes().filter(|attribute| schema::covers(asked, attribute));
                Some(attributes.flat_map(|attribute| entry.values(attribute)).any(passes))
            }
        }
    }

    pub fn asks_for_subentries(&self) -> bool {
        match self {
            Self::And(terms) | Self::Or(terms) => terms.iter().any(Self::asks_for_subentries),
            Self::Item(asked, Test::Equal(class)) => {
                asked == "objectClass" && class.eq_ignore_ascii_case("ldapSubEntry")
            }
            Self::Not(_) | Self::Item(..) => false,
        }
    }
}

type Check<'a> = Box<dyn Fn(&str) -> bool + 'a>;

impl Test {
    /// The test of a value in normal form, unless the item is Undefined.
    fn on(&self, attribute: &str) -> Option<Check<'_>> {
        let is_number = schema::syntax(attribute)? == Syntax::Integer;
        let compared_with = |asserted: &str| {
            let normal = schema::is_valid(attribute, asserted).then(|| schema::normal(attribute, asserted))?;
            let number = |text: &str| text.parse::<i64>().unwrap();
            Some(move |value: &str| if is_number { number(value).cmp(&number(&normal)) } else { value.cmp(&normal) })
        };
        Some(match self {
            Self::Present => Box::new(|_| true),
            Self::Equal(asserted) => {
                let order = compared_with(asserted)?;
                Box::new(move |value| order(value).is_eq())
            }
            Self::AtLeast(asserted) => {
                let order = compared_with(asserted)?;
                Box::new(move |value| order(value).is_ge())
            }
            Self::AtMost(asserted) => {
                let order = compared_with(asserted)?;
                Box::new(move |value| order(value).is_le())
            }
            Self::Substrings(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| widened(&schema::normal_part(attribute, part))).collect();
                Box::new(move |value| has_substrings(&widened(value), &parts))
            }
        })
    }
}

/// RFC 4518 doubles the spaces between words, so that the parts on both sides of a star can each have one.
fn widened(text: &str) -> String {
    text.replacen(text.trim(), &text.trim().replace(' ', "  "), 1)
}

fn has_substrings(value: &str, parts: &[String]) -> bool {
    let [first, inner @ .., last] = parts else { panic!("a substring filter has a star") };
    let rest = value.strip_prefix(first.trim_start());
    let rest = inner.iter().fold(rest, |rest, part| Some(rest?.split_once(part.as_str())?.1));
    rest.is_some_and(|rest| rest.ends_with(last.trim_end()))
}

/// RFC 4515. No value here needs an escape.
impl fmt::Display for Filter {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let all = |terms: &[Self]| terms.iter().map(Self::to_string).collect::<String>();
        match self {
            Self::And(terms) => write!(out, "(&{})", all(terms)),
            Self::Or(terms) => write!(out, "(|{})", all(terms)),
            Self::Not(term) => write!(out, "(!{term})"),
            Self::Item(attribute, Test::Present) => write!(out, "({attribute}=*)"),
            Self::Item(attribute, Test::Equal(value)) => write!(out, "({attribute}={value})"),
            Self::Item(attribute, Test::AtLeast(value)) => write!(out, "({attribute}>={value})"),
            Self::Item(attribute, Test::AtMost(value)) => write!(out, "({attribute}<={value})"),
            Self::Item(attribute, Test::Substrings(parts)) => write!(out, "({attribute}={})", parts.join("*")),
        }
    }
}
