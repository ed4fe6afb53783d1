//! What makes a permission valid.

use alder_acl::AciError;
use alder_model::dn::DnError;
use alder_model::filter::FilterSyntaxError;
use alder_model::{Dn, Filter, LdapError, ResultCode, Schema};

use super::{BindRule, Kind, Permission, RIGHTS, attribute, tidy_target};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Invalid {
    #[error("the flag V2 needs SYSTEM, and MANAGED needs both")]
    Flags,
    #[error("a permission is named by a single `cn`")]
    Rdn,
    #[error("{0:?} cannot name a permission: use ASCII letters, digits, inner spaces and `-_.:/`")]
    Name(String),
    #[error("{0:?} is neither `*` nor an attribute of the schema")]
    Attribute(String),
    #[error("each value of `ipaPermTargetFilter` must be one filter in parentheses: {0}")]
    Filter(FilterSyntaxError),
    #[error("`{0}` is not a DN: {1}")]
    NotADn(&'static str, DnError),
    #[error("`{0}` cannot be the empty DN")]
    EmptyTarget(&'static str),
    #[error("`ipaPermTarget` must be at or below the location, {0:?}")]
    TargetOutside(Dn),
    #[error("its ACI would be invalid: {0}")]
    Aci(AciError),
    #[error("{0:?} is not a right: use read, search, compare, write, add, delete, all or moddn")]
    Right(String),
    #[error("{0:?} is not a bind rule type: use permission, all, anonymous or self")]
    BindRule(String),
    #[error("the location {0:?} does not exist")]
    MissingLocation(Dn),
    #[error("a permission needs an attribute, a target or a filter")]
    NoTarget,
    #[error("only a managed permission has default or excluded attributes")]
    NotManaged,
    #[error("excluded attributes cannot be combined with `*`")]
    ExcludedBesideWildcard,
    #[error("only a permission with the bind rule type `permission` can have members")]
    Members,
    #[error("a permission needs `ipaPermRight`")]
    NoRight,
    #[error("the flag V2 needs the class `ipaPermissionV2`")]
    NoClass,
}

impl From<Invalid> for LdapError {
    fn from(cause: Invalid) -> Self {
        Self::new(cause.code(), cause)
    }
}

impl Invalid {
    pub fn code(&self) -> ResultCode {
        match self {
            Self::Rdn | Self::Name(_) => ResultCode::NamingViolation,
            Self::Attribute(_)
            | Self::Filter(_)
            | Self::NotADn(..)
            | Self::EmptyTarget(_)
            | Self::TargetOutside(_)
            | Self::Aci(_) => ResultCode::InvalidAttributeSyntax,
            Self::Flags
            | Self::Right(_)
            | Self::BindRule(_)
            | Self::MissingLocation(_)
            | Self::NoTarget
            | Self::NotManaged
            | Self::ExcludedBesideWildcard
            | Self::Members => ResultCode::ConstraintViolation,
            Self::NoRight | Self::NoClass => ResultCode::ObjectClassViolation,
        }
    }
}

impl Permission {
    /// The first thing wrong with it. An old-style or locked permission may hold anything.
    pub fn check(&self, has_members: bool, exists: impl Fn(&Dn) -> bool, schema: &Schema) -> Result<(), Invalid> {
        match self.kind() {
            Kind::OldStyle | Kind::Locked => return Ok(()),
            Kind::Inconsistent => return Err(Invalid::Flags),
            Kind::V2 | Kind::Managed => {}
        }
        match self.aci(schema) {
            // What the schema demands is told last.
            Ok(_) | Err(Invalid::NoRight) => {}
            Err(cause) => return Err(cause),
        }
        let location = self.location(schema)?;
        let has_exclusions = !self.excluded_attributes.is_empty();
        let has_targets = self.targets().iter().any(Option::is_some) || !self.filters.is_empty();
        if location != self.dn && !exists(&location) {
            Err(Invalid::MissingLocation(location))
        } else if !has_targets && self.listed_attributes().next().is_none() {
            Err(Invalid::NoTarget)
        } else if self.kind() != Kind::Managed && (has_exclusions || !self.default_attributes.is_empty()) {
            Err(Invalid::NotManaged)
        } else if has_exclusions && self.listed_attributes().any(|name| name == "*") {
            Err(Invalid::ExcludedBesideWildcard)
        } else if has_members && !self.takes_members() {
            Err(Invalid::Members)
        } else if self.rights.is_empty() {
            Err(Invalid::NoRight)
        } else if !self.has_v2_class {
            Err(Invalid::NoClass)
        } else {
            Ok(())
        }
    }

    /// Members of a permission that is granted to everybody would only mislead.
    pub fn takes_members(&self) -> bool {
        !self.kind().is_generated() || self.bind_rule() == Ok(BindRule::Permission)
    }

    pub(super) fn valid_name(&self, schema: &Schema) -> Result<String, Invalid> {
        let is_cn = |name: &str| schema.find_attribute(name).is_some_and(|known| known.name() == "cn");
        if !matches!(self.dn.rdn_values().as_slice(), [part] if is_cn(&part.name)) {
            return Err(Invalid::Rdn);
        }
        let name = self.name();
        let is_plain = name.chars().all(|character| character.is_ascii_alphanumeric() || " -_.:/".contains(character));
        if is_plain && !name.is_empty() && name.trim() == name { Ok(name) } else { Err(Invalid::Name(name)) }
    }

    pub(super) fn check_attribute_names(&self, schema: &Schema) -> Result<(), Invalid> {
        let is_option = |text: &str| {
            !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_'))
        };
        let is_defined = |text: &str| {
            let mut parts = text.split(';');
            parts.next().and_then(|name| schema.find_attribute(name)).is_some() && parts.all(is_option)
        };
        let unknown = self.listed_attributes().find(|name| *name != "*" && !is_defined(name));
        unknown.map_or(Ok(()), |name| Err(Invalid::Attribute(name.clone())))
    }

    pub(super) fn check_filters(&self) -> Result<(), Invalid> {
        self.filters.iter().try_for_each(|filter| filter.parse::<Filter>().map(drop).map_err(Invalid::Filter))
    }

    /// In their tidy form.
    pub(super) fn valid_targets(&self, schema: &Schema) -> Result<[Option<String>; 3], Invalid> {
        let tidy = |name, text: &Option<String>| match text.as_ref().map(|text| tidy_target(text, schema)) {
            Some(Ok(tidy)) if tidy.is_empty() => Err(Invalid::EmptyTarget(name)),
            outcome => outcome.transpose().map_err(|cause| Invalid::NotADn(name, cause)),
        };
        let targets = [
            tidy(attribute::TARGET, &self.target)?,
            tidy(attribute::TARGET_TO, &self.target_to)?,
            tidy(attribute::TARGET_FROM, &self.target_from)?,
        ];
        let location = self.location(schema)?;
        match self.target.as_ref().map(|text| Dn::parse(text, schema)) {
            Some(Ok(target)) if !target.is_within(&location) => Err(Invalid::TargetOutside(location)),
            _ => Ok(targets),
        }
    }

    pub(super) fn check_rights(&self) -> Result<(), Invalid> {
        let unknown = self.rights.iter().find(|right| !RIGHTS.iter().any(|known| known.eq_ignore_ascii_case(right)));
        unknown.map_or(Ok(()), |right| Err(Invalid::Right(right.clone())))
    }

    fn listed_attributes(&self) -> impl Iterator<Item = &String> {
        self.default_attributes.iter().chain(&self.included_attributes).chain(&self.excluded_attributes)
    }
}
