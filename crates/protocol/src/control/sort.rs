//! Server-side sort (RFC 2891) and Virtual List View (draft-ietf-ldapext-ldapv3-vlv).

use alder_model::control::{ListPosition, ListTarget, ListView, SortKey};
use alder_model::{LdapError, ResultCode};

use super::{Control, list_of, response};
use crate::ber::{ENUMERATED, INTEGER, OCTET_STRING, Problem, Reader, SEQUENCE, constructed, context};
use crate::oid;

const MAX_SORT_KEYS: usize = 16;

const ORDERING_RULE: u8 = context(0);
const REVERSE_ORDER: u8 = context(1);
const BY_OFFSET: u8 = constructed(context(0));
const BY_VALUE: u8 = context(1);

pub fn sort_keys(control: &Control) -> Result<Vec<SortKey>, LdapError> {
    let keys = list_of(control.sequence("the value of the sort control")?, MAX_SORT_KEYS, "sort keys", |list| {
        let mut fields = list.nested(SEQUENCE, "a sort key")?;
        let attribute = fields.string(OCTET_STRING, "the attribute of a sort key")?.to_owned();
        let rule = fields.optional(ORDERING_RULE, "the rule of a sort key", Reader::string)?;
        let is_reversed = fields.optional(REVERSE_ORDER, "the direction of a sort key", Reader::boolean)?;
        fields.finish("a sort key")?;
        // Some clients send an empty name for an absent one.
        let rule = rule.filter(|name| !name.is_empty()).map(String::from);
        Ok(SortKey { attribute, rule, is_reversed: is_reversed.unwrap_or(false) })
    })?;
    if keys.is_empty() { Err(Problem::Missing.of("a sort key").into()) } else { Ok(keys) }
}

pub fn sort_response(result: ResultCode) -> Control {
    response(oid::SORT_RESPONSE, |fields| fields.integer(ENUMERATED, result.number().into()))
}

/// A context id after the target is ignored. The server issues none, as it keeps nothing between views.
pub fn list_view(control: &Control) -> Result<ListView, LdapError> {
    let mut fields = control.sequence("the value of the list view control")?;
    let before = fields.unsigned(INTEGER, "the number of entries before the target")?;
    let after = fields.unsigned(INTEGER, "the number of entries after the target")?;
    let target = match fields.optional(BY_OFFSET, "the target of the list view", Reader::nested)? {
        Some(mut place) => ListTarget::Offset {
            offset: place.unsigned(INTEGER, "the offset of the list view")?,
            length: place.unsigned(INTEGER, "the content count of the list view")?,
        },
        None => ListTarget::Value(fields.bytes(BY_VALUE, "the target of the list view")?.to_vec()),
    };
    Ok(ListView { before, after, target })
}

pub fn list_view_response(ListPosition { target, length }: ListPosition) -> Control {
    response(oid::LIST_VIEW_RESPONSE, |fields| {
        for number in [target, length] {
            fields.integer(INTEGER, i32::try_from(number).unwrap_or(i32::MAX).into());
        }
        fields.integer(ENUMERATED, ResultCode::Success.number().into());
    })
}
