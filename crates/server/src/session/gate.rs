//! What a connection may ask at all, before any access rule is read.

use std::sync::Arc;

use alder_directory::config::AnonymousAccess;
use alder_directory::{Identity, Snapshot};
use alder_model::{LdapError, ResultCode, Scope};
use alder_protocol::{BindRequest, Credentials, Request, oid};

use super::{Peer, Session};

impl Session {
    pub(super) fn admit(&mut self, request: &Request, snapshot: &Snapshot) -> Result<(), LdapError> {
        let security = &snapshot.settings().security;
        let local_ssf = if matches!(self.peer, Peer::Unix { .. }) { security.local_ssf } else { 0 };
        let ssf = local_ssf.max(self.tls_ssf.unwrap_or(0));
        if self.requester.ssf != ssf {
            Arc::make_mut(&mut self.requester).ssf = ssf;
        }
        let is_start_tls = matches!(request, Request::Extended(request) if request.oid == oid::START_TLS);
        if is_start_tls || matches!(request, Request::Unbind | Request::Abandon(_)) {
            return Ok(());
        }

        let is_spared = || security.min_ssf_spares_root_dse && (reads_root_dse(request) || is_anonymous_bind(request));
        // The server's owner can always get in, to undo a setting that nobody else can meet.
        if ssf < security.min_ssf && !is_spared() && !self.peer.owns_the_server() {
            let message = format_args!("the connection's strength is {ssf}, and must be {}; use TLS", security.min_ssf);
            return Err(LdapError::new(ResultCode::UnwillingToPerform, message));
        }
        if matches!(request, Request::Bind(_)) {
            return Ok(());
        }
        if self.requester.identity == Identity::Anonymous {
            match security.anonymous_access {
                AnonymousAccess::On => {}
                AnonymousAccess::RootDse if reads_root_dse(request) => {}
                AnonymousAccess::RootDse | AnonymousAccess::Off => return Err(no_anonymous_access()),
            }
        }
        if self.must_change_password && !changes_a_password(request, snapshot) {
            return Err(LdapError::new(
                ResultCode::UnwillingToPerform,
                "the password was reset, and must be changed first",
            ));
        }
        Ok(())
    }

    /// Whether nobody can listen in. A strength of 1 stands for integrity alone.
    pub(super) fn is_protected(&self) -> bool {
        self.requester.ssf > 1
    }
}

pub(super) fn no_anonymous_access() -> LdapError {
    LdapError::new(ResultCode::InappropriateAuthentication, "anonymous access is not allowed")
}

fn reads_root_dse(request: &Request) -> bool {
    matches!(request, Request::Search(search) if search.base.trim().is_empty() && search.scope == Scope::Base)
}

fn is_anonymous_bind(request: &Request) -> bool {
    matches!(request, Request::Bind(BindRequest { credentials: Credentials::Simple(password), .. }) if password.is_empty())
}

fn changes_a_password(request: &Request, snapshot: &Snapshot) -> bool {
    match request {
        Request::Extended(request) => request.oid == oid::PASSWORD_MODIFY,
        Request::Write(request) => snapshot.changes_user_password(request),
        _ => false,
    }
}
