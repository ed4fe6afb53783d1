//! Access decisions as an operation's answers. The decisions themselves are the evaluator's.

use std::sync::Arc;

use alder_acl::{About, EntryAccess, Evaluator, Explanation, Identity, Rename, Requester, Right};
use alder_model::{Dn, Entry, LdapError, ResultCode};
use alder_storage::StoredEntry;

use crate::State;

/// One requester's rights, for one operation.
pub struct Access<'a> {
    state: State<'a>,
    evaluator: Evaluator<'a>,
}

impl<'a> Access<'a> {
    pub fn new(state: State<'a>, requester: &'a Requester) -> Self {
        let evaluator = state.evaluator(requester);
        let is_logged = state.settings().logs_access_decisions && !requester.is_root();
        Self { state, evaluator: if is_logged { evaluator.traced(&log) } else { evaluator } }
    }

    pub fn state(&self) -> State<'a> {
        self.state
    }

    pub fn requester(&self) -> &'a Requester {
        self.evaluator.requester()
    }

    pub fn on_new<'e>(&'e self, entry: &'e Entry) -> EntryAccess<'e, 'a> {
        self.evaluator.on_new(entry)
    }

    pub fn on<'e>(&'e self, entry: &'e StoredEntry) -> EntryAccess<'e, 'a> {
        self.evaluator.on(entry)
    }

    /// The target of an operation that needs `right`.
    pub fn find(&self, dn: &Dn, right: Right) -> Result<&'a Arc<StoredEntry>, LdapError> {
        self.state.find(dn).ok_or_else(|| self.missing(dn, right))
    }

    /// That an entry is missing is told only to someone with `right` on its nearest ancestor. To others it looks hidden.
    pub fn missing(&self, dn: &Dn, right: Right) -> LdapError {
        self.tell_absence_if(dn, |ancestor| ancestor.may_learn_of_absence(right))
    }

    fn tell_absence_if(&self, dn: &Dn, may_learn: impl FnOnce(EntryAccess) -> bool) -> LdapError {
        match self.state.nearest(dn) {
            Some(ancestor) if !may_learn(self.on(ancestor)) => refusal(),
            _ => self.state.no_such_entry(dn),
        }
    }

    pub fn require_add(&self, entry: &Entry) -> Result<(), LdapError> {
        let dn = entry.dn();
        if !self.state.config().is_top(dn) && self.state.data.find_key(dn.parent_key()).is_none() {
            return Err(self.missing(dn, Right::Add));
        }
        require(self.evaluator.on_new(entry).may_add())
    }

    /// Finds the entry that is to be renamed. Without `new_superior` it stays where it is.
    pub fn find_to_rename(
        &self,
        dn: &Dn,
        new_rdn: &Dn,
        new_superior: Option<&Dn>,
        delete_old_rdn: bool,
    ) -> Result<&'a Arc<StoredEntry>, LdapError> {
        let entry = match self.state.find(dn).ok_or_else(|| self.missing_source(dn)) {
            Err(missing) if missing.code != ResultCode::InsufficientAccessRights => return Err(missing),
            entry if self.evaluator.requester().is_root() => return entry,
            entry => entry,
        };
        // A missing destination gets the same answer whether a hidden source exists or not.
        let named = new_superior.map(|superior| self.find(superior, Right::ModDn)).transpose()?;
        let entry = entry?;
        let destination = named.or_else(|| self.state.data.get(entry.parent?)).ok_or_else(refusal)?;
        let rename = Rename { entry, destination, new_rdn, delete_old_rdn };
        require(self.evaluator.may_rename(rename, self.state.settings().rename_rules)).map(|()| entry)
    }

    /// A right to move entries tells nothing about names outside its `target_from`.
    fn missing_source(&self, dn: &Dn) -> LdapError {
        self.tell_absence_if(dn, |ancestor| ancestor.may(Right::ModDn, About::MoveOfMissing(dn)))
    }
}

impl<'a> State<'a> {
    pub fn evaluator(self, requester: &'a Requester) -> Evaluator<'a> {
        Evaluator::new(self.policy(), self.view(), requester)
    }

    /// Who an authzId of the form `dn:DN` is. They need not exist, and an empty name is anonymous.
    pub fn identity_of(self, authorization_id: &str) -> Result<Identity, LdapError> {
        let refuse = |cause: &str| LdapError::new(ResultCode::UnavailableCriticalExtension, cause);
        let name = match authorization_id.split_at_checked(3) {
            Some((scheme, name)) if scheme.eq_ignore_ascii_case("dn:") => name,
            _ => return Err(refuse("the identity in the control must be `dn:` and a DN")),
        };
        Ok(match self.parse_dn(name).map_err(|cause| refuse(&format!("the control holds an {cause}")))? {
            dn if dn.is_root() => Identity::Anonymous,
            dn if dn == self.settings().root_dn => Identity::Root(dn),
            dn => Identity::User(dn),
        })
    }

    /// The requester of an operation with proxied authorization (RFC 4370). The `proxy` right is judged on each entry.
    pub fn proxied(self, bound: &Arc<Requester>, authorization_id: &str) -> Result<Requester, LdapError> {
        // Only this control has a second spelling of anonymous.
        match self.identity_of(if authorization_id.is_empty() { "dn:" } else { authorization_id })? {
            Identity::Root(_) => {
                Err(LdapError::new(ResultCode::UnavailableCriticalExtension, "nobody can act as the root DN"))
            }
            identity => Ok(Requester { proxy: Some(Arc::clone(bound)), ..bound.with_identity(identity) }),
        }
    }

    /// The answer to Who am I? (RFC 4532). It operates on no entry, so `proxy` is judged on that of the assumed identity.
    pub fn authorization_id(self, requester: &Requester) -> Result<String, LdapError> {
        let dn = requester.identity.dn();
        if let Some(bound) = requester.proxy.as_deref().filter(|bound| !bound.is_root()) {
            let entry = dn.and_then(|dn| self.find(dn));
            if !entry.is_some_and(|entry| Access::new(self, bound).on(entry).may(Right::Proxy, About::Entry)) {
                let message = "this needs the `proxy` right on the entry of the identity in the control";
                return Err(LdapError::new(ResultCode::AuthorizationDenied, message));
            }
        }
        Ok(dn.map(|dn| format!("dn:{dn}")).unwrap_or_default())
    }
}

pub fn require(is_allowed: bool) -> Result<(), LdapError> {
    if is_allowed { Ok(()) } else { Err(refusal()) }
}

/// It is the same for every cause, because a more helpful one would tell a hidden entry from a missing one.
fn refusal() -> LdapError {
    LdapError::new(ResultCode::InsufficientAccessRights, "insufficient access")
}

fn log(decision: Explanation) {
    tracing::info!(target: "acl", "acl: {decision}");
}
