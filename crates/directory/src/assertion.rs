//! The assertion control (RFC 4528). It learns no more of an entry than a search with its filter would.

use alder_acl::EntryAccess;
use alder_model::filter::Truth;
use alder_model::{Dn, Entry, Filter, LdapError, ResultCode};

use crate::access::Access;
use crate::search::Cost;

impl Access<'_> {
    /// It fails alike for an entry that is missing, hidden or different.
    pub fn require_assertion(&self, assertion: &Filter, dn: &Dn) -> Result<(), LdapError> {
        let stored = self.state().find(dn).ok_or_else(failure)?;
        let (view, rights) = (self.state().view(), self.on(stored));
        if !rights.is_visible() {
            return Err(failure());
        }
        self.require_true(assertion, &view.resolve(stored, &view.wanted(|_| true)), &rights)
    }

    pub fn require_assertion_on_new(&self, assertion: &Filter, entry: &Entry) -> Result<(), LdapError> {
        self.require_true(assertion, entry, &self.on_new(entry))
    }

    fn require_true(&self, assertion: &Filter, entry: &Entry, rights: &EntryAccess) -> Result<(), LdapError> {
        let schema = self.state().schema();
        let predicate = assertion.compile(schema, self.state().settings().unknown_filter_attribute);
        Cost::of(&predicate, &[], schema).map(|cost| cost.on(entry, rights)).transpose()?;
        let truth = predicate.evaluate(entry, schema, &mut |named| rights.may_search(named));
        (truth == Truth::True).then_some(()).ok_or_else(failure)
    }
}

/// Whether a refusal comes before a failed assertion, which would otherwise tell a hidden entry from a missing one.
pub fn outranks_failure(refusal: &LdapError) -> bool {
    matches!(refusal.code, ResultCode::InsufficientAccessRights | ResultCode::NoSuchObject | ResultCode::Referral)
}

fn failure() -> LdapError {
    LdapError::new(ResultCode::AssertionFailed, "the assertion is not true of the entry")
}
