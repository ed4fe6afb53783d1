//! Turning the clear passwords of a request into hashes, before it reaches the writer.

use alder_model::request::{ModifyKind, WriteRequest};
use alder_model::{AttrId, Dn, LdapError, RawAttribute, ResultCode};

use crate::Snapshot;
use crate::password::{self, Scheme};

/// Each one takes a core for a while, and the requester's rights are not yet known.
const MAX_CLEAR_PASSWORDS: usize = 16;

impl Snapshot {
    /// Whether the request must go through [`Self::hash_passwords`], which belongs on the hashing pool.
    pub fn has_clear_passwords(&self, request: &WriteRequest) -> bool {
        self.count_clear_passwords(request) > 0
    }

    /// A clear password that is to be deleted becomes the stored hash that it matches.
    pub fn hash_passwords(&self, mut request: WriteRequest) -> Result<WriteRequest, LdapError> {
        if self.count_clear_passwords(&request) > MAX_CLEAR_PASSWORDS {
            let message = format_args!("one request may hold at most {MAX_CLEAR_PASSWORDS} clear passwords");
            return Err(LdapError::new(ResultCode::AdminLimitExceeded, message));
        }
        match &mut request {
            WriteRequest::Add(entry) => entry.attributes.iter_mut().try_for_each(|given| self.hash_values(given))?,
            WriteRequest::Modify(request) => {
                for change in &mut request.changes {
                    match change.kind {
                        ModifyKind::Delete => self.find_stored(&request.dn, &mut change.attribute),
                        _ => self.hash_values(&mut change.attribute)?,
                    }
                }
            }
            WriteRequest::Delete { .. } | WriteRequest::Rename(_) => {}
        }
        Ok(request)
    }

    /// Hashes the attribute's clear values, if it holds passwords.
    pub fn hash_values(&self, attribute: &mut RawAttribute) -> Result<(), LdapError> {
        let Some(scheme) = self.scheme_for(&attribute.name) else { return Ok(()) };
        let given = attribute.values.clone();
        for (position, clear) in given.iter().enumerate().filter(|(_, value)| !password::is_hashed(value)) {
            attribute.values[position] = match given[..position].iter().position(|earlier| earlier == clear) {
                // The same password twice stays the same value twice, and is refused as that.
                Some(earlier) => attribute.values[earlier].clone(),
                None => password::hash(clear, scheme, self.settings().password_iterations)
                    .map_err(|cause| LdapError::new(ResultCode::ConstraintViolation, cause))?,
            };
        }
        Ok(())
    }

    fn find_stored(&self, dn: &str, attribute: &mut RawAttribute) {
        let entry = Dn::parse(dn, self.schema()).ok().and_then(|dn| self.state().find(&dn));
        let Some(entry) = entry.filter(|_| self.scheme_for(&attribute.name).is_some()) else { return };
        for value in attribute.values.iter_mut().filter(|value| !password::is_hashed(value)) {
            let mut stored = entry.values_named(&attribute.name, self.schema());
            if let Some(stored) = stored.find(|stored| password::verify(value, stored.raw)) {
                *value = stored.raw.to_vec();
            }
        }
    }

    fn count_clear_passwords(&self, request: &WriteRequest) -> usize {
        let count = |attribute: &RawAttribute| match self.scheme_for(&attribute.name) {
            Some(_) => attribute.values.iter().filter(|value| !password::is_hashed(value)).count(),
            None => 0,
        };
        match request {
            WriteRequest::Add(entry) => entry.attributes.iter().map(count).sum(),
            WriteRequest::Modify(request) => request.changes.iter().map(|change| count(&change.attribute)).sum(),
            WriteRequest::Delete { .. } | WriteRequest::Rename(_) => 0,
        }
    }

    /// `None` for an attribute that holds no passwords.
    pub(crate) fn scheme_for(&self, description: &str) -> Option<Scheme> {
        let attribute = self.schema().find_attribute(description.split(';').next()?)?;
        match attribute.id {
            AttrId::USER_PASSWORD => Some(self.settings().password_scheme),
            _ => (attribute.name() == "nsslapd-rootpw").then_some(self.settings().root_password_scheme),
        }
    }
}
