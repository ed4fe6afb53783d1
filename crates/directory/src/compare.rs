use alder_acl::Requester;
use alder_model::filter::{Assertion, UnknownAttribute};
use alder_model::request::CompareRequest;
use alder_model::{AttrId, Filter, LdapError, ResultCode};

use crate::Snapshot;
use crate::access::Access;

impl Snapshot {
    pub fn compare(&self, request: CompareRequest, requester: &Requester) -> Result<bool, LdapError> {
        let (state, schema) = (self.state(), self.schema());
        let access = Access::new(state, requester);
        let stored = access.find(&state.parse_dn(&request.dn)?)?;
        let absent =
            || LdapError::new(ResultCode::NoSuchAttribute, format_args!("the entry has no {:?}", request.attribute));
        let named = schema.describe(&request.attribute).map_err(|_| absent())?;
        access.require_read(stored, &named)?;

        let family = &schema.attribute(named.id).family;
        let entry = state.view().resolve(stored, &state.view().wanted(|id| family.contains(&id)));
        let is_present = entry.attributes().any(|attribute| named.covers(&attribute.description(), schema));
        // Whether an entry holds a role is a question with an answer, even if it holds none.
        if !is_present && named.id != AttrId::NS_ROLE {
            return Err(absent());
        }
        let equal = Filter::Equal(Assertion { attribute: request.attribute, value: request.value });
        Ok(equal.compile(schema, UnknownAttribute::False).matches(&entry, schema))
    }
}
