//! Which controls go with which operations (RFC 4511 4.1.11).

use alder_model::request::WriteRequest;
use alder_model::{LdapError, ResultCode};
use alder_protocol::{Control, Request, oid};

type Fits = fn(&Request) -> bool;

const SUPPORTED: &[(&str, Fits)] = &[
    (oid::PAGED_RESULTS, is_search),
    (oid::REAL_ATTRIBUTES_ONLY, is_search),
    (oid::VIRTUAL_ATTRIBUTES_ONLY, is_search),
    (oid::EFFECTIVE_RIGHTS, is_search),
    (oid::RELAX_RULES, |request| matches!(request, Request::Write(WriteRequest::Delete { .. }))),
    (oid::PROXIED_AUTHORIZATION, |request| {
        matches!(request, Request::Search(_) | Request::Compare(_) | Request::Write(_)) || is_password_modify(request)
    }),
    // Libraries that once were told to send it do so with every request.
    (oid::PASSWORD_POLICY, |_| true),
];

fn is_search(request: &Request) -> bool {
    matches!(request, Request::Search(_))
}

fn is_password_modify(request: &Request) -> bool {
    matches!(request, Request::Extended(request) if request.oid == oid::PASSWORD_MODIFY)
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

    pub fn relaxes_rules(&self) -> Result<bool, LdapError> {
        match self.get(oid::RELAX_RULES) {
            Some(Control { value: Some(value), .. }) if !value.is_empty() => {
                Err(LdapError::new(ResultCode::ProtocolError, "the Relax Rules control takes no value"))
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
