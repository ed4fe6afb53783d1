use std::collections::BTreeSet;

use alder_model::{Dn, Entry, RawAttribute, RawEntry, Schema};

use super::Invalid;

/// The values of a permission entry as they are stored, valid or not. [`Self::check`] tells which.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Permission {
    pub dn: Dn,
    /// The suffix that holds the entry.
    pub suffix: Dn,
    pub flags: Vec<String>,
    pub has_v2_class: bool,
    pub rights: Vec<String>,
    pub bind_rule: Option<String>,
    pub location: Option<String>,
    pub default_attributes: Vec<String>,
    pub included_attributes: Vec<String>,
    pub excluded_attributes: Vec<String>,
    pub filters: Vec<String>,
    pub target: Option<String>,
    pub target_to: Option<String>,
    pub target_from: Option<String>,
}

/// What the flags make of a permission.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// No flags. Its ACI is written by hand.
    OldStyle,
    V2,
    /// A V2 permission of which only a part may change.
    Managed,
    /// `SYSTEM` alone, or an unknown flag. Its ACI is never touched.
    Locked,
    /// `V2` or `MANAGED` without the flags that must come with it.
    Inconsistent,
}

/// To whom a permission grants its rights.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BindRule {
    /// Its members.
    Permission,
    All,
    Anonymous,
    Itself,
}

pub const RIGHTS: [&str; 8] = ["read", "search", "compare", "write", "add", "delete", "all", "moddn"];

pub(super) const V2_FLAGS: [&str; 2] = ["SYSTEM", "V2"];

const CONTAINER: &str = "cn=permissions,cn=pbac";

pub mod attribute {
    pub const FLAGS: &str = "ipaPermissionType";
    pub const RIGHT: &str = "ipaPermRight";
    pub const BIND_RULE: &str = "ipaPermBindRuleType";
    pub const LOCATION: &str = "ipaPermLocation";
    pub const DEFAULT: &str = "ipaPermDefaultAttr";
    pub const INCLUDED: &str = "ipaPermIncludedAttr";
    pub const EXCLUDED: &str = "ipaPermExcludedAttr";
    pub const FILTER: &str = "ipaPermTargetFilter";
    pub const TARGET: &str = "ipaPermTarget";
    pub const TARGET_TO: &str = "ipaPermTargetTo";
    pub const TARGET_FROM: &str = "ipaPermTargetFrom";
}

pub mod class {
    pub const PERMISSION: &str = "ipaPermission";
    pub const V2: &str = "ipaPermissionV2";
}

impl Permission {
    /// `None` unless the entry has the class and stands in the container of one of the suffixes.
    pub fn from_raw(entry: &RawEntry, suffixes: &[Dn], schema: &Schema) -> Option<Self> {
        Self::read(&Dn::parse(&entry.dn, schema).ok()?, suffixes, |name| entry.values(name).map(lossy).collect())
    }

    /// As [`Self::from_raw`]. Of an entry outside the containers it reads only the name.
    pub fn from_entry(entry: &Entry, suffixes: &[Dn], schema: &Schema) -> Option<Self> {
        Self::read(entry.dn(), suffixes, |name| {
            let values = entry.values_named(name, schema);
            // A class may be stored by its OID.
            values.map(|value| lossy(if name == "objectClass" { value.normal } else { value.raw })).collect()
        })
    }

    fn read(dn: &Dn, suffixes: &[Dn], values: impl Fn(&str) -> Vec<String>) -> Option<Self> {
        let (suffix, classes) = (suffix_of(dn, suffixes)?, values("objectClass"));
        let has_class = |wanted: &str| classes.iter().any(|class| class.eq_ignore_ascii_case(wanted));
        let single = |name| values(name).into_iter().next();
        (has_class(class::PERMISSION) || has_class(class::V2)).then(|| Self {
            dn: dn.clone(),
            suffix: suffix.clone(),
            flags: values(attribute::FLAGS),
            has_v2_class: has_class(class::V2),
            rights: values(attribute::RIGHT),
            bind_rule: single(attribute::BIND_RULE),
            location: single(attribute::LOCATION),
            default_attributes: values(attribute::DEFAULT),
            included_attributes: values(attribute::INCLUDED),
            excluded_attributes: values(attribute::EXCLUDED),
            filters: values(attribute::FILTER),
            target: single(attribute::TARGET),
            target_to: single(attribute::TARGET_TO),
            target_from: single(attribute::TARGET_FROM),
        })
    }

    /// Every `ipaPerm…` attribute, those without values included.
    pub fn attributes(&self) -> Vec<RawAttribute> {
        let lists = [
            (attribute::FLAGS, self.flags.as_slice()),
            (attribute::RIGHT, &self.rights),
            (attribute::BIND_RULE, self.bind_rule.as_slice()),
            (attribute::LOCATION, self.location.as_slice()),
            (attribute::DEFAULT, &self.default_attributes),
            (attribute::INCLUDED, &self.included_attributes),
            (attribute::EXCLUDED, &self.excluded_attributes),
            (attribute::FILTER, &self.filters),
            (attribute::TARGET, self.target.as_slice()),
            (attribute::TARGET_TO, self.target_to.as_slice()),
            (attribute::TARGET_FROM, self.target_from.as_slice()),
        ];
        lists.map(|(name, values)| RawAttribute::new(name, values.iter().map(String::as_str))).into()
    }

    /// The value in its RDN.
    pub fn name(&self) -> String {
        let value = self.dn.rdn_values().into_iter().flat_map(|part| part.values).next();
        lossy(&value.unwrap_or_default())
    }

    pub fn kind(&self) -> Kind {
        let flags = folded(&self.flags);
        match flags.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [] => Kind::OldStyle,
            ["system", "v2"] => Kind::V2,
            ["managed", "system", "v2"] => Kind::Managed,
            ["v2" | "managed"] | ["managed", "system" | "v2"] => Kind::Inconsistent,
            _ => Kind::Locked,
        }
    }

    /// The entry that holds its ACI.
    pub fn location(&self, schema: &Schema) -> Result<Dn, Invalid> {
        let Some(text) = &self.location else { return Ok(self.suffix.clone()) };
        Dn::parse(text, schema).map_err(|cause| Invalid::NotADn(attribute::LOCATION, cause))
    }

    pub fn bind_rule(&self) -> Result<BindRule, Invalid> {
        let Some(text) = &self.bind_rule else { return Ok(BindRule::Permission) };
        BindRule::EVERY.into_iter().find(|rule| rule.name() == text).ok_or_else(|| Invalid::BindRule(text.clone()))
    }

    /// The three targets, in the order of the ACI.
    pub(super) fn targets(&self) -> [Option<&str>; 3] {
        [&self.target, &self.target_to, &self.target_from].map(Option::as_deref)
    }

    /// With what an add or modify stores in place of missing values.
    #[must_use]
    pub fn with_defaults(mut self) -> Self {
        if self.has_v2_class && self.flags.is_empty() {
            self.flags = V2_FLAGS.map(String::from).into();
        }
        if self.kind().is_generated() {
            self.bind_rule.get_or_insert_with(|| BindRule::Permission.name().to_owned());
            self.location.get_or_insert_with(|| self.suffix.to_string());
        }
        self
    }
}

impl Kind {
    /// Whether the ACI is written from the entry.
    pub fn is_generated(self) -> bool {
        matches!(self, Self::V2 | Self::Managed)
    }
}

impl BindRule {
    pub const EVERY: [Self; 4] = [Self::Permission, Self::All, Self::Anonymous, Self::Itself];

    /// As a value of `ipaPermBindRuleType`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Permission => "permission",
            Self::All => "all",
            Self::Anonymous => "anonymous",
            Self::Itself => "self",
        }
    }
}

/// The parent of the permissions of a suffix.
pub fn container(suffix: &Dn, schema: &Schema) -> Dn {
    Dn::parse(CONTAINER, schema).unwrap_or_default().under(suffix)
}

/// The suffix in whose container an entry of this name stands.
pub fn suffix_of<'a>(dn: &Dn, suffixes: &'a [Dn]) -> Option<&'a Dn> {
    let key = dn.parent_key().strip_prefix(CONTAINER)?.strip_prefix(',')?;
    suffixes.iter().find(|suffix| suffix.key() == key)
}

/// Words whose case does not count, in lower case and in order.
pub(super) fn folded(words: &[String]) -> BTreeSet<String> {
    words.iter().map(|word| word.to_ascii_lowercase()).collect()
}

fn lossy(value: &[u8]) -> String {
    String::from_utf8_lossy(value).into_owned()
}
