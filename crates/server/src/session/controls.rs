//! Which controls go with which operations (RFC 4511 4.1.11).

use alder_model::control::{TargetControls, WriteControls};
use alder_model::request::WriteRequest;
use alder_model::{LdapError, ResultCode};
use alder_protocol::{Control, Request, control, oid};

type Fits = fn(&Request) -> bool;

const SUPPORTED: &[(&str, Fits)] = &[
    (oid::PAGED_RESULTS, is_search),
    (oid::REAL_ATTRIBUTES_ONLY, is_search),
    (oid::VIRTUAL_ATTRIBUTES_ONLY, is_search),
    (oid::EFFECTIVE_RIGHTS, is_search),
    (oid::SORT, is_search),
    (oid::LIST_VIEW, is_search),
    (oid::DEREFERENCE, is_search),
    (oid::MATCHED_VALUES, is_search),
    (oid::SUBENTRIES, is_search),
    (oid::SYNC_REQUEST, is_search),
    (oid::PERSISTENT_SEARCH, is_search),
    (oid::ASSERTION, has_target),
    (oid::MANAGE_DSA_IT, |request| has_target(request) || is_extended(request, oid::PASSWORD_MODIFY)),
    (oid::PRE_READ, |request| is_write(request) && !matches!(request, Request::Write(WriteRequest::Add(_)))),
    (oid::POST_READ, |request| is_write(request) && !is_delete(request)),
    (oid::PERMISSIVE_MODIFY, |request| matches!(request, Request::Write(WriteRequest::Modify(_)))),
    (oid::TREE_DELETE, is_delete),
    (oid::TRANSACTION, is_write),
    (oid::RELAX_RULES, is_delete),
    (oid::PROXIED_AUTHORIZATION, |request| {
        has_target(request)
            || is_extended(request, oid::PASSWORD_MODIFY)
            || is_extended(request, oid::START_TRANSACTION)
            || is_extended(request, oid::WHO_AM_I)
    }),
    (oid::NO_OP, is_update),
    (oid::NO_OP_OF_OPENLDAP, is_update),
    // Libraries that once were told to send it do so with every request.
    (oid::PASSWORD_POLICY, |_| true),
];

fn is_search(request: &Request) -> bool {
    matches!(request, Request::Search(_))
}

fn is_write(request: &Request) -> bool {
    matches!(request, Request::Write(_))
}

fn is_update(request: &Request) -> bool {
    is_write(request) || is_extended(request, oid::PASSWORD_MODIFY)
}

fn is_delete(request: &Request) -> bool {
    matches!(request, Request::Write(WriteRequest::Delete { .. }))
}

fn has_target(request: &Request) -> bool {
    matches!(request, Request::Search(_) | Request::Compare(_) | Request::Write(_))
}

fn is_extended(request: &Request, oid: &str) -> bool {
    matches!(request, Request::Extended(request) if request.oid == oid)
}

pub fn supported() -> impl Iterator<Item = &'static str> {
    SUPPORTED.iter().map(|(oid, _)| *oid).chain([oid::PASSWORD_EXPIRED, oid::PASSWORD_EXPIRING])
}

/// The controls of a request that apply to it.
#[derive(Debug, Default)]
pub struct Controls(Vec<Control>);

impl Controls {
    pub fn get(&self, oid: &str) -> Option<&Control> {
        self.0.iter().find(|control| control.oid == oid)
    }

    /// The value of a control, if it is there.
    pub fn parse<T>(&self, oid: &str, parse: fn(&Control) -> Result<T, LdapError>) -> Result<Option<T>, LdapError> {
        self.get(oid).map(parse).transpose()
    }

    /// The bytes in their values.
    pub fn size(&self) -> usize {
        self.0.iter().flat_map(|control| &control.value).map(Vec::len).sum()
    }

    pub fn on_target(&self) -> Result<TargetControls, LdapError> {
        Ok(TargetControls {
            assertion: self.parse(oid::ASSERTION, control::assertion)?,
            manages_referrals: self.has_flag(oid::MANAGE_DSA_IT, "ManageDsaIT")?,
        })
    }

    pub fn on_write(&self) -> Result<WriteControls, LdapError> {
        Ok(WriteControls {
            target: self.on_target()?,
            pre_read: self.parse(oid::PRE_READ, control::attributes_to_read)?,
            post_read: self.parse(oid::POST_READ, control::attributes_to_read)?,
            is_permissive: self.has_flag(oid::PERMISSIVE_MODIFY, "permissive modify")?,
            deletes_tree: self.has_flag(oid::TREE_DELETE, "tree delete")?,
            relaxes_rules: self.has_flag(oid::RELAX_RULES, "Relax Rules")?,
        })
    }

    pub fn is_no_op(&self) -> Result<bool, LdapError> {
        Ok(self.has_flag(oid::NO_OP, "No-Op")? || self.has_flag(oid::NO_OP_OF_OPENLDAP, "No-Op")?)
    }

    fn has_flag(&self, oid: &str, name: &str) -> Result<bool, LdapError> {
        match self.get(oid) {
            Some(Control { value: Some(value), .. }) if !value.is_empty() => {
                Err(LdapError::new(ResultCode::ProtocolError, format_args!("the {name} control takes no value")))
            }
            control => Ok(control.is_some()),
        }
    }
}

/// One that is unknown, or does not fit the operation, is refused if it is critical and dropped if not.
pub fn accept(given: Vec<Control>, request: &Request) -> Result<Controls, LdapError> {
    let mut accepted = Controls::default();
    for control in given {
        if accepted.get(&control.oid).is_some() {
            return Err(LdapError::new(
                ResultCode::ProtocolError,
                format_args!("the control {} is given twice", control.oid),
            ));
        } else if control.oid == oid::PROXIED_AUTHORIZATION && !control.critical {
            // Were it ignored, the operation would run with the rights of the one who is bound.
            return Err(LdapError::new(
                ResultCode::ProtocolError,
                "the proxied authorization control must be critical",
            ));
        } else if SUPPORTED.iter().any(|(oid, fits)| *oid == control.oid && fits(request)) {
            accepted.0.push(control);
        } else if control.critical && *request != Request::Unbind {
            let message = format_args!("the critical control {:?} is not supported on this operation", control.oid);
            return Err(LdapError::new(ResultCode::UnavailableCriticalExtension, message));
        }
    }
    Ok(accepted)
}
