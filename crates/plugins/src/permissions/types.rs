//! Names for the kinds of object that a permission may be about. They are shorthand for clients, and no ACI uses them.

use alder_model::{Dn, Schema};

use super::{literal_target, tidy_target};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ObjectType {
    /// In lower case.
    pub name: String,
    /// The attribute in the RDN of its objects.
    pub naming_attribute: String,
    /// Their parent, which need not exist.
    pub container: Dn,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum MalformedType {
    #[error("`alderPermType` must be `NAME ATTRIBUTE=*,CONTAINER`, not {0:?}")]
    Form(String),
    #[error("`alderPermType` defines `{0}` twice")]
    Repeated(String),
}

/// The name, the naming attribute, the container in FreeIPA's tree, and the filter that later FreeIPA uses.
const BUILT_IN: [(&str, &str, &str, &str); 10] = [
    ("user", "uid", "cn=users,cn=accounts", "(objectclass=posixaccount)"),
    ("group", "cn", "cn=groups,cn=accounts", "(|(objectclass=ipausergroup)(objectclass=posixgroup))"),
    ("host", "fqdn", "cn=computers,cn=accounts", "(objectclass=ipahost)"),
    ("hostgroup", "cn", "cn=hostgroups,cn=accounts", "(objectclass=ipahostgroup)"),
    ("service", "krbprincipalname", "cn=services,cn=accounts", "(objectclass=ipaservice)"),
    ("netgroup", "ipauniqueid", "cn=ng,cn=alt", "(objectclass=ipanisnetgroup)"),
    ("dnsrecord", "idnsname", "cn=dns", "(objectclass=idnsrecord)"),
    ("permission", "cn", "cn=permissions,cn=pbac", "(objectclass=ipapermission)"),
    ("privilege", "cn", "cn=privileges,cn=pbac", "(objectclass=groupofnames)"),
    ("role", "cn", "cn=roles,cn=accounts", "(objectclass=groupofnames)"),
];

/// For a tree that lacks FreeIPA's containers.
const PLAIN_CONTAINERS: [(&str, &str); 2] = [("user", "ou=people"), ("group", "ou=groups")];

/// The `configured` types, then the built-in ones of a suffix that they do not override.
pub fn object_types(
    configured: &[ObjectType],
    suffix: &Dn,
    exists: impl Fn(&Dn) -> bool,
    schema: &Schema,
) -> Vec<ObjectType> {
    let in_suffix = |text| Dn::parse(text, schema).unwrap_or_default().under(suffix);
    let remaining = BUILT_IN.into_iter().filter(|(name, ..)| configured.iter().all(|own| own.name != *name));
    let built_in = remaining.map(|(name, attribute, container, _)| {
        let container = match PLAIN_CONTAINERS.into_iter().find(|(plain_type, _)| *plain_type == name) {
            Some((_, plain)) if !exists(&in_suffix(container)) => plain,
            _ => container,
        };
        ObjectType { name: name.to_owned(), naming_attribute: attribute.to_owned(), container: in_suffix(container) }
    });
    configured.iter().cloned().chain(built_in).collect()
}

impl ObjectType {
    /// The attribute of the plugin's entry that adds or overrides types.
    pub const SETTING: &str = "alderPermType";

    /// Reads the values of [`Self::SETTING`].
    pub fn configured<'a>(
        values: impl IntoIterator<Item = &'a [u8]>,
        schema: &Schema,
    ) -> Result<Vec<Self>, MalformedType> {
        let mut types: Vec<Self> = Vec::new();
        for text in values.into_iter().map(String::from_utf8_lossy) {
            let next = Self::parse(&text, schema).ok_or_else(|| MalformedType::Form(text.to_string()))?;
            if types.iter().any(|earlier| earlier.name == next.name) {
                return Err(MalformedType::Repeated(next.name));
            }
            types.push(next);
        }
        Ok(types)
    }

    fn parse(text: &str, schema: &Schema) -> Option<Self> {
        let (name, pattern) = text.trim().split_once(' ')?;
        let pattern = tidy_target(pattern, schema).ok()?;
        let (attribute, container) = pattern.split_once("=*,")?;
        let is_word = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        (is_word(name) && is_word(attribute) && !container.contains('*')).then_some(Self {
            name: name.to_ascii_lowercase(),
            naming_attribute: attribute.to_owned(),
            container: Dn::parse(container, schema).ok()?,
        })
    }

    /// The value of `ipaPermTarget` that covers all objects of the type.
    pub fn target(&self) -> String {
        format!("{}=*,{}", self.naming_attribute, literal_target(&self.container))
    }

    /// The filter by which later versions of FreeIPA express the type, in place of a target.
    pub fn filter(&self) -> Option<&'static str> {
        BUILT_IN.into_iter().find(|(name, ..)| *name == self.name).map(|(.., filter)| filter)
    }
}
