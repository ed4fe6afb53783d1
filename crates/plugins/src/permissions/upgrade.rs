//! From a hand-written ACI to the values of a permission that grants the same.

use std::collections::BTreeSet;

use alder_acl::Right;
use alder_acl::syntax::{self, Aci, Clause, Effect, Rule, Subject, SubjectKind, Test, Text};
use alder_model::{Dn, Filter, LdapError, ResultCode, Schema};

use super::aci::identity;
use super::permission::V2_FLAGS;
use super::{BindRule, Permission, RIGHTS};

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum NotConvertible {
    #[error("it has no ACI")]
    NoAci,
    #[error("it has more than one ACI")]
    SeveralAcis,
    #[error("its ACI must have exactly one `allow` and no `deny`")]
    NotOneAllow,
    #[error("its ACI grants `{0}`")]
    Right(Right),
    #[error("its ACI must be for the permission's own members, or for `all`, `anyone` or `self`")]
    BindRule,
    #[error("its ACI has `targattrfilters`")]
    ValueFilters,
    #[error("its ACI has a target with `!=`")]
    Negation,
    #[error("its ACI has a macro")]
    Macro,
    #[error("the filter of its ACI is invalid")]
    Filter,
    #[error("its ACI grants `add` with an empty `targetattr`, and without that it would grant setting passwords too")]
    EmptyAttributeList,
    #[error("with `objectClass` it would also grant reading createtimestamp, entryusn and modifytimestamp")]
    AutomaticAttributes,
}

impl From<NotConvertible> for LdapError {
    fn from(cause: NotConvertible) -> Self {
        Self::new(ResultCode::UnwillingToPerform, format_args!("cannot upgrade the old-style permission: {cause}"))
    }
}

impl Permission {
    /// The V2 permission that this old-style one becomes. `acis` are all values of `aci` on its location.
    pub fn upgraded<'a>(
        &self,
        acis: impl IntoIterator<Item = &'a [u8]>,
        schema: &Schema,
    ) -> Result<Self, NotConvertible> {
        Ok(Self { flags: V2_FLAGS.map(String::from).into(), has_v2_class: true, ..self.converted(acis, schema)? })
    }

    /// As [`Self::upgraded`], but with its flags and class as they are, for showing it.
    pub fn converted<'a>(
        &self,
        acis: impl IntoIterator<Item = &'a [u8]>,
        schema: &Schema,
    ) -> Result<Self, NotConvertible> {
        let mut own = acis.into_iter().filter(|aci| self.is_named_by(aci));
        let aci = own.next().and_then(|aci| str::from_utf8(aci).ok()?.parse().ok());
        let Aci { targets, permissions, .. } = aci.ok_or(NotConvertible::NoAci)?;
        if own.next().is_some() {
            return Err(NotConvertible::SeveralAcis);
        }
        let [syntax::Permission { effect: Effect::Allow, rights, rule, .. }] = permissions.as_slice() else {
            return Err(NotConvertible::NotOneAllow);
        };
        let named = Right::EVERY.into_iter().filter(|right| rights.names(*right));
        if let Some(right) = named.clone().find(|right| !RIGHTS.contains(&right.name())) {
            return Err(NotConvertible::Right(right));
        }
        if targets.targattrfilters.is_some() {
            return Err(NotConvertible::ValueFilters);
        }
        let attributes = positive(targets.targetattr)?;
        if attributes.as_ref().is_some_and(Vec::is_empty) && rights.contains(Right::Add) {
            return Err(NotConvertible::EmptyAttributeList);
        }
        let converted = Self {
            rights: named.map(Right::name).chain(rights.all.then_some("all")).map(String::from).collect(),
            bind_rule: Some(self.bind_rule_of(rule, schema).ok_or(NotConvertible::BindRule)?.name().to_owned()),
            location: Some(self.location.clone().unwrap_or_else(|| self.suffix.to_string())),
            default_attributes: Vec::new(),
            included_attributes: attributes.into_iter().flatten().map(|name| name.text).collect(),
            excluded_attributes: Vec::new(),
            filters: plain(targets.targetfilter)?.iter().map(|text| strict_filter(text)).collect::<Result<_, _>>()?,
            target: plain(targets.target)?,
            target_to: plain(targets.target_to)?,
            target_from: plain(targets.target_from)?,
            ..self.clone()
        };
        let listed: BTreeSet<_> = converted.included_attributes.iter().map(|name| identity(name, schema)).collect();
        if converted.effective_attributes(schema).len() > listed.len() {
            return Err(NotConvertible::AutomaticAttributes);
        }
        Ok(converted)
    }

    fn bind_rule_of(&self, rule: &Rule<Test>, schema: &Schema) -> Option<BindRule> {
        let Rule::Test(Clause { negated: false, value: Test::Subjects(kind, subjects), .. }) = rule else {
            return None;
        };
        match (kind, subjects.as_slice()) {
            (SubjectKind::User, [Subject::All]) => Some(BindRule::All),
            (SubjectKind::User, [Subject::Anyone]) => Some(BindRule::Anonymous),
            (SubjectKind::User, [Subject::Itself]) => Some(BindRule::Itself),
            (SubjectKind::Group, [Subject::Name(Text { text, .. })]) if !has_macro(text) && !text.contains('*') => {
                (Dn::parse(text, schema).ok()? == self.dn).then_some(BindRule::Permission)
            }
            _ => None,
        }
    }
}

fn positive<T>(clause: Option<Clause<T>>) -> Result<Option<T>, NotConvertible> {
    match clause {
        Some(Clause { negated: true, .. }) => Err(NotConvertible::Negation),
        clause => Ok(clause.map(|clause| clause.value)),
    }
}

fn plain(clause: Option<Clause<Text>>) -> Result<Option<String>, NotConvertible> {
    match positive(clause)? {
        Some(Text { text, .. }) if has_macro(&text) => Err(NotConvertible::Macro),
        value => Ok(value.map(|value| value.text)),
    }
}

fn has_macro(text: &str) -> bool {
    text.contains("($") || text.contains("[$")
}

/// A filter keeps its spelling unless it uses a liberty that only ACIs allow.
fn strict_filter(text: &str) -> Result<String, NotConvertible> {
    let filter = Filter::parse_lenient(text).map_err(|_| NotConvertible::Filter)?;
    let enclosed = if text.starts_with('(') { text.to_owned() } else { format!("({text})") };
    Ok(if enclosed.parse().as_ref() == Ok(&filter) { enclosed } else { filter.to_string() })
}
