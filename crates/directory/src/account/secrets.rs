//! Which parts of a request are passwords.

use alder_model::request::WriteRequest;
use alder_model::{AttrId, RawAttribute, Schema};

use super::PasswordPolicy;
use crate::State;
use crate::password::{self, Scheme};

/// The attributes whose values are hashed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Secret {
    UserPassword,
    RootPassword,
}

impl Secret {
    fn of(description: &str, schema: &Schema) -> Option<Self> {
        let found =
            schema.find_attribute(description).or_else(|| schema.find_attribute(description.split_once(';')?.0))?;
        match found.id {
            AttrId::USER_PASSWORD => Some(Self::UserPassword),
            _ => (found.is_secret && found.name() == "nsslapd-rootpw").then_some(Self::RootPassword),
        }
    }
}

pub fn holds_passwords(attribute: &RawAttribute, schema: &Schema) -> bool {
    Secret::of(&attribute.name, schema).is_some()
}

pub fn is_user_password(attribute: &RawAttribute, schema: &Schema) -> bool {
    Secret::of(&attribute.name, schema) == Some(Secret::UserPassword)
}

/// `None` for an attribute that holds no passwords.
pub fn scheme_for(description: &str, policy: &PasswordPolicy, state: State) -> Option<Scheme> {
    Secret::of(description, state.schema()).map(|secret| match secret {
        Secret::UserPassword => policy.scheme,
        Secret::RootPassword => state.settings().root_password_scheme,
    })
}

/// Whether the request may have questions for the hashing pool.
pub fn has_clear_passwords(request: &WriteRequest, schema: &Schema) -> bool {
    match request {
        WriteRequest::Add(entry) => count_clear(entry.attributes.iter(), schema) > 0,
        WriteRequest::Modify(request) => count_clear(request.changes.iter().map(|c| &c.attribute), schema) > 0,
        WriteRequest::Delete { .. } | WriteRequest::Rename(_) => false,
    }
}

pub(super) fn count_clear<'r>(attributes: impl Iterator<Item = &'r RawAttribute>, schema: &Schema) -> usize {
    let values = attributes.filter(|attribute| holds_passwords(attribute, schema)).flat_map(|found| &found.values);
    values.filter(|value| !password::is_hashed(value)).count()
}
