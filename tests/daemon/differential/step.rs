//! An operation and who asks for it. It prints as in a conformance scenario.

use std::fmt::{self, Display, Formatter};

use ldap3::Scope;

use crate::support::ROOT_DN;

#[derive(Clone, PartialEq)]
pub struct Step {
    /// A DN, which is empty for anonymous.
    pub who: String,
    pub dn: String,
    pub operation: Operation,
}

#[derive(Clone, PartialEq)]
pub enum Operation {
    Search { scope: Scope, filter: Filter, attributes: Vec<&'static str> },
    Compare { attribute: &'static str, value: String },
    Add(Vec<(&'static str, String)>),
    Modify(Vec<Change>),
    Rename { new_rdn: String, deletes_old: bool, new_superior: Option<String> },
    Delete,
    Bind { password: &'static str },
}

#[derive(Clone, PartialEq)]
pub struct Change {
    /// `add`, `delete` or `replace`.
    pub kind: &'static str,
    pub attribute: &'static str,
    pub values: Vec<String>,
}

#[derive(Clone, PartialEq)]
pub enum Filter {
    /// An attribute, and the rest of the item.
    Item(&'static str, String),
    Not(Box<Filter>),
    /// `&` or `|`.
    Join(char, Vec<Filter>),
}

impl Step {
    pub fn kind(&self) -> &'static str {
        match self.operation {
            Operation::Search { .. } => "search",
            Operation::Compare { .. } => "compare",
            Operation::Add(_) => "add",
            Operation::Modify(_) => "modify",
            Operation::Rename { new_superior: None, .. } => "rename",
            Operation::Rename { .. } => "move",
            Operation::Delete => "delete",
            Operation::Bind { .. } => "bind",
        }
    }

    pub fn is_write(&self) -> bool {
        !matches!(self.operation, Operation::Search { .. } | Operation::Compare { .. } | Operation::Bind { .. })
    }

    pub fn requester(&self) -> &str {
        match self.who.as_str() {
            "" => "anonymous",
            ROOT_DN => "root",
            user => user,
        }
    }
}

impl Display for Step {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(out, "as {}\n\n{} {}", self.requester(), self.kind().replace("move", "rename"), self.dn)?;
        match &self.operation {
            Operation::Search { scope, filter, attributes } => {
                let scope = ["base", "one", "sub"][*scope as usize];
                writeln!(out, "scope: {scope}\nfilter: {filter}\nattrs: {}", attributes.join(" "))
            }
            Operation::Compare { attribute, value } => writeln!(out, "{attribute}: {value}"),
            Operation::Add(values) => values.iter().try_for_each(|(name, value)| writeln!(out, "{name}: {value}")),
            Operation::Modify(changes) => changes.iter().try_for_each(|Change { kind, attribute, values }| {
                writeln!(out, "{kind}: {attribute}")?;
                values.iter().try_for_each(|value| writeln!(out, "{attribute}: {value}"))
            }),
            Operation::Rename { new_rdn, deletes_old, new_superior } => {
                writeln!(out, "newrdn: {new_rdn}\ndeleteoldrdn: {}", u8::from(*deletes_old))?;
                new_superior.iter().try_for_each(|superior| writeln!(out, "newsuperior: {superior}"))
            }
            Operation::Delete => Ok(()),
            Operation::Bind { password } => writeln!(out, "password: {password}"),
        }
    }
}

impl Display for Filter {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Item(attribute, rest) => write!(out, "({attribute}{rest})"),
            Self::Not(term) => write!(out, "(!{term})"),
            Self::Join(sign, terms) => write!(out, "({sign}{})", terms.iter().map(Self::to_string).collect::<String>()),
        }
    }
}
