//! The values of the extended operations for transactions (RFC 5805).

use alder_model::LdapError;

use crate::ber::{BOOLEAN, INTEGER, OCTET_STRING, Problem, Reader, SEQUENCE, Writer};
use crate::control::write_control;
use crate::{Control, MessageId};

#[derive(Debug)]
pub struct EndTransaction<'a> {
    /// If not, the transaction is aborted.
    pub commits: bool,
    pub identifier: &'a [u8],
}

impl<'a> EndTransaction<'a> {
    pub fn parse(value: Option<&'a [u8]>) -> Result<Self, LdapError> {
        const WHAT: &str = "the value of End Transaction";
        let mut fields = Reader::sole(value.ok_or(Problem::Missing.of(WHAT))?, SEQUENCE, WHAT)?;
        let commits = fields.optional(BOOLEAN, "the choice to commit", Reader::boolean)?.unwrap_or(true);
        Ok(Self { commits, identifier: fields.last(OCTET_STRING, "the transaction's identifier")? })
    }
}

/// The response value that names the update for which a commit failed.
pub fn failed_update(id: MessageId) -> Vec<u8> {
    let mut value = Vec::new();
    Writer::new(&mut value).nested(SEQUENCE, |fields| fields.integer(INTEGER, id.into()));
    value
}

/// The response value that carries the response controls of a commit's updates.
pub fn update_controls(updates: &[(MessageId, Vec<Control>)]) -> Vec<u8> {
    let mut value = Vec::new();
    Writer::new(&mut value).nested(SEQUENCE, |fields| {
        fields.nested(SEQUENCE, |list| {
            for (id, controls) in updates {
                list.nested(SEQUENCE, |update| {
                    update.integer(INTEGER, (*id).into());
                    update.nested(SEQUENCE, |list| controls.iter().for_each(|control| write_control(list, control)));
                });
            }
        });
    });
    value
}
