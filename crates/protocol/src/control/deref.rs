//! The dereference control (draft-masarati-ldap-deref).

use alder_model::LdapError;
use alder_model::control::{DerefLink, DerefRequest, Dereferenced};

use super::read_entry::{attribute_list, write_attributes};
use super::{Control, list_of, response};
use crate::ber::{OCTET_STRING, SEQUENCE, constructed, context};
use crate::oid;

const MAX_LINKS: usize = 16;
const ATTRIBUTES: u8 = constructed(context(0));

pub fn deref_request(control: &Control) -> Result<DerefRequest, LdapError> {
    let list = control.sequence("the value of the dereference control")?;
    let links = list_of(list, MAX_LINKS, "attributes to dereference", |list| {
        let mut fields = list.nested(SEQUENCE, "a dereference specification")?;
        let attribute = fields.string(OCTET_STRING, "the attribute to dereference")?.to_owned();
        Ok(DerefLink { attribute, wanted: attribute_list(fields.nested(SEQUENCE, "the list of attributes")?)? })
    })?;
    Ok(DerefRequest { links, is_critical: control.critical })
}

pub fn deref_response(targets: &[Dereferenced]) -> Control {
    response(oid::DEREFERENCE, |list| {
        for Dereferenced { attribute, value, attributes } in targets {
            list.nested(SEQUENCE, |fields| {
                fields.string(OCTET_STRING, attribute);
                fields.bytes(OCTET_STRING, value);
                if !attributes.is_empty() {
                    fields.nested(ATTRIBUTES, |list| write_attributes(list, attributes));
                }
            });
        }
    })
}
