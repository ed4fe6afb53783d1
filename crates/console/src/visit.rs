use std::sync::Arc;

use alder_directory::{Requester, Snapshot, State, Update};
use alder_model::control::{TargetControls, WriteControls};
use alder_model::request::WriteRequest;
use alder_model::{Dn, LdapError, Schema};

use crate::Host;
use crate::form::Form;
use crate::session::Csrf;

/// One request for a page. If it is a POST, its token has been checked.
pub struct Visit<'a> {
    pub host: &'a dyn Host,
    /// The directory as the request found it.
    pub snapshot: Arc<Snapshot>,
    /// Anonymous only on the pages for signing in.
    pub requester: Arc<Requester>,
    pub form: Form,
    pub csrf: Csrf,
}

impl Visit<'_> {
    pub fn state(&self) -> State<'_> {
        self.snapshot.state()
    }

    pub fn schema(&self) -> &Schema {
        self.snapshot.schema()
    }

    pub fn own_dn(&self) -> Dn {
        self.requester.identity.dn().cloned().unwrap_or_default()
    }

    /// The name in a field.
    pub fn dn(&self, field: &str) -> Result<Dn, LdapError> {
        self.state().parse_dn(self.form.get(field))
    }

    /// Returns the warnings. A referral counts as an ordinary entry, as it does for reading.
    pub fn write(&self, request: WriteRequest) -> Result<Vec<String>, LdapError> {
        let target = TargetControls { manages_referrals: true, ..TargetControls::default() };
        let controls = WriteControls { target, ..WriteControls::default() };
        self.host.update(Update { request, controls, requester: Arc::clone(&self.requester) })
    }
}
