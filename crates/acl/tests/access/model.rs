//! Random ACIs, as data for the reference evaluator and as text for the real one.

use std::fmt::{self, Display, Formatter};

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};

pub const ATTRIBUTES: &[&str] = &["cn", "title", "title;lang-fr", "telephoneNumber", "owner", "aci"];
pub const TITLES: &[&str] = &["a", "b"];

#[derive(Debug, Clone)]
pub struct Aci {
    pub target: Option<Negatable<String>>,
    pub from: Option<Negatable<String>>,
    pub to: Option<Negatable<String>>,
    pub attributes: Option<Negatable<Vec<&'static str>>>,
    /// The title that the entry must have.
    pub filter: Option<Negatable<&'static str>>,
    /// The side, and the title that passes.
    pub values: Option<(&'static str, &'static str)>,
    pub permissions: Vec<Permission>,
}

pub type Negatable<T> = (bool, T);

#[derive(Debug, Clone)]
pub struct Permission {
    pub allows: bool,
    pub rights: Vec<&'static str>,
    pub rule: Rule,
}

#[derive(Debug, Clone)]
pub enum Rule {
    And(Box<Rule>, Box<Rule>),
    Or(Box<Rule>, Box<Rule>),
    Not(Box<Rule>),
    Test(Negatable<Test>),
}

#[derive(Debug, Clone)]
pub enum Test {
    /// Keywords, DNs and patterns.
    Users(Vec<String>),
    Groups(Vec<String>),
    Role(String),
    /// A base, and the title of the requester.
    UserSearch(String, &'static str),
    /// A base, and the title of a group.
    GroupSearch(String, &'static str),
    /// A level, and the form after `owner#`.
    Owner(usize, &'static str),
    OwnerMacro,
    SameTitle(&'static str),
    Encrypted,
}

pub fn aci(names: Vec<String>) -> impl Strategy<Value = Aci> {
    let place = || {
        let pattern = select(vec!["cn=*,o=x", "cn=*1*,o=x", "cn=*,cn=*,o=x", "*2,o=x"]).prop_map(String::from);
        option::weighted(0.25, negatable(prop_oneof![2 => select(names.clone()), 1 => pattern]))
    };
    let listed = prop_oneof![Just(vec!["*"]), subsequence([ATTRIBUTES, &["t*"]].concat(), 0..4)];
    let rights = ["read", "search", "compare", "write", "selfwrite", "add", "delete", "moddn", "proxy", "all"];
    let permission = (prop::bool::weighted(0.75), subsequence(rights.to_vec(), 1..6), rule(names.clone()));
    (
        (place(), place(), place()),
        option::weighted(0.8, negatable(listed)),
        option::weighted(0.2, negatable(select(TITLES))),
        option::weighted(0.2, (select(vec!["add", "del"]), select(TITLES))),
        vec(permission.prop_map(|(allows, rights, rule)| Permission { allows, rights, rule }), 1..3),
    )
        .prop_map(|((target, from, to), attributes, filter, values, permissions)| Aci {
            target,
            from,
            to,
            attributes,
            filter,
            values,
            permissions,
        })
}

fn negatable<T: fmt::Debug>(value: impl Strategy<Value = T>) -> impl Strategy<Value = Negatable<T>> {
    (prop::bool::weighted(0.2), value)
}

fn rule(names: Vec<String>) -> impl Strategy<Value = Rule> {
    let name = || select(names.clone());
    let keyword = select(vec!["anyone", "all", "self", "parent", "cn=*1,*"]).prop_map(String::from);
    let test = prop_oneof![
        5 => vec(prop_oneof![name(), keyword], 1..3).prop_map(Test::Users),
        4 => vec(name(), 1..3).prop_map(Test::Groups),
        2 => name().prop_map(Test::Role),
        1 => (name(), select(TITLES)).prop_map(|(base, title)| Test::UserSearch(base, title)),
        1 => (name(), select(TITLES)).prop_map(|(base, title)| Test::GroupSearch(base, title)),
        3 => (0..3usize, select(vec!["USERDN", "GROUPDN", "ROLEDN", "SELFDN"])).prop_map(|(level, form)| Test::Owner(level, form)),
        1 => Just(Test::OwnerMacro),
        1 => select(TITLES).prop_map(Test::SameTitle),
        1 => Just(Test::Encrypted),
    ];
    negatable(test).prop_map(Rule::Test).prop_recursive(2, 4, 2, |inner| {
        prop_oneof![
            (inner.clone(), inner.clone()).prop_map(|(left, right)| Rule::And(left.into(), right.into())),
            (inner.clone(), inner.clone()).prop_map(|(left, right)| Rule::Or(left.into(), right.into())),
            inner.prop_map(|rule| Rule::Not(rule.into())),
        ]
    })
}

fn clause(keyword: &str, negated: bool, value: impl Display) -> String {
    format!(r#"{keyword} {} "{value}""#, if negated { "!=" } else { "=" })
}

impl Display for Aci {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (keyword, place) in [("target", &self.target), ("target_from", &self.from), ("target_to", &self.to)] {
            if let Some((negated, place)) = place {
                write!(
                    f,
                    "({})",
                    clause(keyword, *negated, format!("ldap:///{}", place.to_uppercase().replace(',', " , ")))
                )?;
            }
        }
        if let Some((negated, names)) = &self.attributes {
            write!(f, "({})", clause("targetattr", *negated, names.join(" || ")))?;
        }
        if let Some((negated, title)) = &self.filter {
            write!(f, "({})", clause("targetfilter", *negated, format!("(title={title})")))?;
        }
        if let Some((side, title)) = &self.values {
            write!(f, r#"(targattrfilters = "{side}=title:(title={title})")"#)?;
        }
        f.write_str(r#"(version 3.0; acl "random";"#)?;
        for Permission { allows, rights, rule } in &self.permissions {
            write!(f, " {} ({}) {rule};", if *allows { "allow" } else { "deny" }, rights.join(", "))?;
        }
        f.write_str(")")
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (negated, test) = match self {
            // The right side needs no brackets, because rules group to the right.
            Self::And(left, right) => return write!(f, "({left}) and {right}"),
            Self::Or(left, right) => return write!(f, "({left}) or {right}"),
            Self::Not(rule) => return write!(f, "not ({rule})"),
            Self::Test(test) => test,
        };
        let urls =
            |names: &[String]| names.iter().map(|name| format!("ldap:///{name}")).collect::<Vec<_>>().join(" || ");
        let (keyword, value) = match test {
            Test::Users(names) => ("userdn", urls(names)),
            Test::Groups(names) => ("groupdn", urls(names)),
            Test::Role(name) => ("roledn", format!("ldap:///{name}")),
            Test::UserSearch(base, title) => ("userdn", format!("ldap:///{base}??sub?(title={title})")),
            Test::GroupSearch(base, title) => ("groupdn", format!("ldap:///{base}??sub?(title={title})")),
            Test::Owner(level, form) => ("userattr", format!("parent[{level}].owner#{form}")),
            Test::OwnerMacro => ("groupdn", "ldap:///($attr.owner)".to_owned()),
            Test::SameTitle(title) => ("userattr", format!("title#{title}")),
            Test::Encrypted => ("ssf", "128".to_owned()),
        };
        f.write_str(&clause(keyword, *negated, value))
    }
}
