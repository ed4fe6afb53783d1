//! ACIs as they were written. The tree needs no schema: DNs, filters and attribute names are still text, macros and
//! wildcards included, and are checked when the ACI is compiled.

mod bind_rule;
mod body;
mod network;
mod scanner;
mod targets;
mod url;

use std::cmp::Ordering;
use std::ops::Range;
use std::str::FromStr;

use alder_model::Scope;
use jiff::civil::Weekday;
pub use network::Network;
pub(crate) use url::stored_search;

use crate::{AciError, Rights};

pub const MAX_ACI_BYTES: usize = 256 * 1024;
/// How many levels a bind rule may have. Everything that walks one recurses.
pub const MAX_RULE_DEPTH: usize = 64;

/// A range of bytes in the text of an ACI.
pub type Span = Range<usize>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Aci {
    pub name: String,
    pub targets: Targets,
    pub permissions: Vec<Permission>,
}

impl FromStr for Aci {
    type Err = AciError;

    fn from_str(text: &str) -> Result<Self, AciError> {
        body::aci(text).map_err(|expected| expected.within(text))
    }
}

/// A piece of an ACI, and the byte at which it starts.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Text {
    pub text: String,
    pub position: usize,
}

/// The DNs and patterns are without their `ldap:///`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Targets {
    pub target: Option<Clause<Text>>,
    pub target_from: Option<Clause<Text>>,
    pub target_to: Option<Clause<Text>>,
    pub targetattr: Option<Clause<Vec<Text>>>,
    pub targetfilter: Option<Clause<Text>>,
    pub targattrfilters: Option<Clause<Vec<ValueFilter>>>,
}

/// A keyword with its operator and value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Clause<T> {
    /// Whether the operator is `!=`.
    pub negated: bool,
    pub value: T,
    pub span: Span,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ValueFilter {
    pub side: Side,
    pub attribute: Text,
    pub filter: Text,
}

/// Whether values come (`add=`) or go (`del=`).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Add,
    Delete,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Permission {
    pub effect: Effect,
    pub rights: Rights,
    pub rule: Rule<Test>,
    pub span: Span,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Effect {
    Allow,
    Deny,
}

/// A bind rule.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Rule<T> {
    And(Vec<Rule<T>>),
    Or(Vec<Rule<T>>),
    Not(Box<Rule<T>>),
    Test(Clause<T>),
}

impl<T> Rule<T> {
    /// Its tests, from left to right.
    pub fn tests(&self) -> Vec<&Clause<T>> {
        match self {
            Self::And(terms) | Self::Or(terms) => terms.iter().flat_map(Self::tests).collect(),
            Self::Not(term) => term.tests(),
            Self::Test(test) => vec![test],
        }
    }

    pub(crate) fn try_map<U, E>(&self, convert: &impl Fn(&T) -> Result<U, E>) -> Result<Rule<U>, E> {
        let each = |terms: &[Self]| terms.iter().map(|term| term.try_map(convert)).collect::<Result<_, _>>();
        Ok(match self {
            Self::And(terms) => Rule::And(each(terms)?),
            Self::Or(terms) => Rule::Or(each(terms)?),
            Self::Not(term) => Rule::Not(Box::new(term.try_map(convert)?)),
            Self::Test(Clause { negated, value, span }) => {
                Rule::Test(Clause { negated: *negated, value: convert(value)?, span: span.clone() })
            }
        })
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Test {
    /// `userdn`, `groupdn` or `roledn`.
    Subjects(SubjectKind, Vec<Subject>),
    UserAttr(UserAttr),
    Connection(Circumstance),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum SubjectKind {
    User,
    Group,
    Role,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Subject {
    Anyone,
    /// Anyone who is not anonymous.
    All,
    /// `self`.
    Itself,
    Parent,
    /// A DN or a pattern.
    Name(Text),
    /// The base and the filter are percent-decoded.
    Search {
        base: Text,
        scope: Scope,
        filter: Text,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UserAttr {
    /// 0 is the entry, 1 its superior.
    pub levels: Vec<u8>,
    pub attribute: Text,
    pub link: Link,
}

/// What follows the `#` of a `userattr`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Link {
    UserDn,
    GroupDn,
    RoleDn,
    SelfDn,
    LdapUrl,
    Value(String),
}

/// A test of how and when a request arrives.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Circumstance {
    Ip(Vec<Network>),
    /// In lower case. A name may start with `*`.
    Dns(Vec<String>),
    AuthMethod(Method),
    Ssf(Comparison, u32),
    /// As `HHMM`.
    TimeOfDay(Comparison, u32),
    DayOfWeek(Vec<Weekday>),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Method {
    None,
    Simple,
    Ssl,
    /// The mechanism is in upper case.
    Sasl(String),
    Ldapi,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
        }
    }
}
