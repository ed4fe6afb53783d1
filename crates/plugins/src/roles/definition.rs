//! Reading one role from its entry.

use alder_model::filter::{FilterSyntaxError, Item, Test, UnknownAttribute};
use alder_model::{AttrId, Dn, Entry, Filter, Predicate, Schema, Value};

use crate::definitions::default_scope;

const MANAGED: &str = "nsManagedRoleDefinition";
const FILTERED: &str = "nsFilteredRoleDefinition";
const NESTED: &str = "nsNestedRoleDefinition";
pub const CLASSES: [&str; 3] = [MANAGED, FILTERED, NESTED];

#[derive(Debug)]
pub struct Role {
    pub dn: Dn,
    /// Only this entry and those below it can hold the role.
    pub scope: Dn,
    pub kind: Kind,
}

#[derive(Debug)]
pub enum Kind {
    Managed,
    Filtered(Predicate),
    Nested(Vec<Dn>),
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum RoleProblem {
    #[error("it defines no role, because it has the classes of more than one kind of role")]
    SeveralKinds,
    #[error("it defines no role, because it has no `nsRoleFilter`")]
    NoFilter,
    #[error("it defines no role, because `nsRoleFilter` does not parse: {0}")]
    BadFilter(FilterSyntaxError),
    #[error("it defines no role, because `nsRoleFilter` tests `nsRole`; a nested role can list other roles")]
    FilterOnRoles,
    #[error("it defines no role, because `nsRoleFilter` tests the value of `{0}`, which is a secret")]
    FilterOnSecret(String),
    #[error("`nsRoleScopeDN` is ignored, because {scope} is not within the suffix {suffix}")]
    ScopeOutsideSuffix { scope: String, suffix: Dn },
    #[error("`nsRoleDN` lists {0}, which is not a role")]
    MissingRole(String),
}

impl Role {
    /// `report` hears of the problems that leave the role standing.
    pub fn read(
        entry: &Entry,
        suffix: &Dn,
        schema: &Schema,
        report: &mut impl FnMut(RoleProblem),
    ) -> Result<Self, RoleProblem> {
        let kind = match CLASSES.map(|class| entry.has_class(class)) {
            [true, false, false] => Kind::Managed,
            [false, true, false] => Kind::Filtered(read_filter(entry, schema)?),
            [false, false, true] => Kind::Nested(read_list(entry, schema, report)),
            _ => return Err(RoleProblem::SeveralKinds),
        };
        let scope = read_scope(entry, suffix, schema, report).unwrap_or_else(|| default_scope(entry.dn(), suffix));
        Ok(Self { dn: entry.dn().clone(), scope, kind })
    }

    pub fn reaches(&self, entry: &Entry) -> bool {
        entry.dn().is_within(&self.scope)
    }

    pub fn filter(&self) -> Option<&Predicate> {
        match &self.kind {
            Kind::Filtered(filter) => Some(filter),
            Kind::Managed | Kind::Nested(_) => None,
        }
    }

    pub fn as_value(&self) -> Value<'_> {
        Value { raw: self.dn.as_str().as_bytes(), normal: self.dn.key().as_bytes() }
    }
}

fn read_filter(entry: &Entry, schema: &Schema) -> Result<Predicate, RoleProblem> {
    let text = entry.values_named("nsRoleFilter", schema).find_map(Value::text).ok_or(RoleProblem::NoFilter)?;
    let filter = Filter::parse_lenient(text).map_err(RoleProblem::BadFilter)?;
    let filter = filter.compile(schema, UnknownAttribute::Compared);
    if filter.attributes(schema).contains(AttrId::NS_ROLE) {
        return Err(RoleProblem::FilterOnRoles);
    }
    let mut secret = None;
    filter.for_each_item(&mut |item| secret = secret.or_else(|| secret_tested_by(item, schema)));
    secret.map_or(Ok(filter), |name| Err(RoleProblem::FilterOnSecret(name.to_owned())))
}

/// The filter passes by access control, so whoever may add a role could read any hash from `nsRole`, bit by bit.
fn secret_tested_by<'a>(item: &Item, schema: &'a Schema) -> Option<&'a str> {
    let is_tested = |id: AttrId| match &item.attribute {
        Some(named) => schema.attribute(named.id).family.contains(&id),
        None => item.is_about(&id.into(), schema),
    };
    let secret = schema.attributes().find(|kind| kind.is_secret && is_tested(kind.id));
    secret.filter(|_| !matches!(item.test, Test::Present)).map(|kind| kind.name())
}

fn read_list(entry: &Entry, schema: &Schema, report: &mut impl FnMut(RoleProblem)) -> Vec<Dn> {
    let parse = |value: Value| Dn::from_value(value.raw, schema).map_err(|_| RoleProblem::MissingRole(shown(value)));
    entry.values_named("nsRoleDN", schema).filter_map(|value| parse(value).map_err(&mut *report).ok()).collect()
}

fn read_scope(entry: &Entry, suffix: &Dn, schema: &Schema, report: &mut impl FnMut(RoleProblem)) -> Option<Dn> {
    let value = entry.values_named("nsRoleScopeDN", schema).next()?;
    let scope = Dn::from_value(value.raw, schema).ok().filter(|scope| scope.is_within(suffix));
    if scope.is_none() {
        report(RoleProblem::ScopeOutsideSuffix { scope: shown(value), suffix: suffix.clone() });
    }
    scope
}

fn shown(value: Value) -> String {
    String::from_utf8_lossy(value.raw).into_owned()
}
