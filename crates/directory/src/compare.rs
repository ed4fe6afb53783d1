use alder_acl::{About, Requester, Right};
use alder_model::control::TargetControls;
use alder_model::filter::{Truth, UnknownAttribute};
use alder_model::request::CompareRequest;
use alder_model::{AttrId, Dn, Filter, LdapError, ResultCode};

use crate::access::{Access, require};
use crate::monitor::MONITOR;
use crate::{Snapshot, assertion};

impl Snapshot {
    pub fn compare(
        &self,
        request: CompareRequest,
        controls: &TargetControls,
        requester: &Requester,
    ) -> Result<bool, LdapError> {
        let dn = self.state().parse_dn(&request.dn)?;
        let with_figures = (dn.key() == MONITOR).then(|| self.with_figures()).transpose()?;
        let snapshot = with_figures.as_ref().unwrap_or(self);
        let access = Access::new(snapshot.state(), requester);
        if !controls.manages_referrals {
            access.require_local(&dn, None)?;
        }
        match (snapshot.compare_at(&dn, request, &access), &controls.assertion) {
            (Err(refusal), _) if assertion::outranks_failure(&refusal) => Err(refusal),
            (outcome, Some(assertion)) => access.require_assertion(assertion, &dn).and(outcome),
            (outcome, None) => outcome,
        }
    }

    fn compare_at(&self, dn: &Dn, request: CompareRequest, access: &Access) -> Result<bool, LdapError> {
        let (state, schema) = (self.state(), self.schema());
        let stored = access.find(dn, Right::Read)?;
        let rights = access.on(stored);
        let absent =
            || LdapError::new(ResultCode::NoSuchAttribute, format_args!("the entry has no {:?}", request.attribute));
        let Ok(named) = schema.describe(&request.attribute) else {
            return require(rights.may(Right::Compare, About::Unlisted)).and(Err(absent()));
        };
        require(rights.may_compare(&named))?;

        let family = &schema.attribute(named.id).family;
        let entry = state.view().resolve(stored, &state.view().wanted(|id| family.contains(&id)));
        let is_present = entry
            .attributes()
            .map(|attribute| attribute.description())
            .any(|found| named.covers(&found, schema) && rights.may_compare(&found));
        // Whether an entry holds a role is a question with an answer, even if it holds none.
        if !is_present && named.id != AttrId::NS_ROLE {
            return Err(absent());
        }
        let equal = Filter::equal(request.attribute, request.value);
        let equal = equal.compile(schema, UnknownAttribute::False);
        Ok(equal.evaluate(&entry, schema, &mut |found| rights.may_compare(found)) == Truth::True)
    }
}
