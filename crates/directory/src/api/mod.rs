//! FreeIPA's commands for permissions, privileges and roles. HTTP and the command line both end here.
//!
//! A command reads by searches and writes by operations, so it has exactly the rights of its caller.

mod error;
mod grouping;
mod input;
mod login;
mod membership;
mod object;
mod permission;
mod reply;
mod rpc;
mod tree;

use std::sync::Arc;

use alder_acl::Requester;
use alder_model::request::{Modification, ModifyKind, ModifyRequest, WriteRequest};
use alder_model::{Dn, LdapError, RawAttribute, ResultCode};
pub use error::ApiError;
pub use input::VERSION;
use input::{Arguments, Input};
pub use login::Ticket;
use object::Class;
use reply::{Reply, Warning};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use tree::Tree;
pub use tree::types_of;

use crate::order::Order;
use crate::{Directory, Hashes, Write, Written, origin_of};

#[derive(Debug, Serialize, Deserialize)]
pub struct Call {
    pub method: String,
    pub arguments: Vec<Value>,
    pub options: Map<String, Value>,
}

/// One call under way.
struct Api<'a> {
    directory: &'a Directory,
    /// The directory as the call found it.
    tree: Tree,
    warnings: Vec<Warning>,
    /// Whether its commits change nothing but [`Self::tree`].
    is_rehearsal: bool,
}

/// The writes of one commit.
struct Edit<'a> {
    write: &'a mut Write,
    requester: Arc<Requester>,
    suffix: Dn,
}

type Command = fn(&mut Api, Input) -> Result<Reply, ApiError>;

impl Directory {
    /// Blocks until what the call has changed is durable.
    pub fn call(&self, call: Call, requester: Arc<Requester>) -> Result<Value, ApiError> {
        if self.pipeline.leads() || !call.may_write() {
            return self.call_here(call, requester);
        }
        let outcome: Result<Value, Value> = self.forward_json(Order::Call, &call, &requester)?;
        outcome.map_err(ApiError::Relayed)
    }

    /// What [`Self::call`] would answer now. Nothing is written.
    pub fn rehearse_call(&self, call: Call, requester: Arc<Requester>) -> Result<Value, ApiError> {
        self.run_call(call, requester, true)
    }

    pub(crate) fn call_here(&self, call: Call, requester: Arc<Requester>) -> Result<Value, ApiError> {
        self.run_call(call, requester, false)
    }

    fn run_call(&self, call: Call, requester: Arc<Requester>, is_rehearsal: bool) -> Result<Value, ApiError> {
        let (command, arguments) = command(&call.method).ok_or_else(|| ApiError::Command(call.method.clone()))?;
        let mut warnings = Vec::new();
        let mut input = Input::new(call, arguments, &mut warnings)?;
        let tree = Tree::open(self.snapshot(), requester, input.text("suffix")?.as_deref())?;
        let mut api = Api { directory: self, tree, warnings, is_rehearsal };
        Ok(command(&mut api, input)?.into_json(&api.warnings))
    }
}

impl Call {
    fn may_write(&self) -> bool {
        let method = self.method.strip_suffix("/1").unwrap_or(&self.method);
        command(&self.method).is_some()
            && !["_show", "_find"].iter().any(|end| method.ends_with(end))
            && (method != "permission_check" || self.options.contains_key("repair"))
    }
}

fn command(method: &str) -> Option<(Command, Arguments)> {
    use Arguments::{Any, Name, Optional};
    use Class::{Privilege, Role};
    use ModifyKind::{Add, Delete};
    // FreeIPA's own client appends the version of the command.
    Some(match method.strip_suffix("/1").unwrap_or(method) {
        "permission_add" => (permission::add, Name),
        "permission_add_noaci" => (permission::add_without_aci, Name),
        "permission_mod" => (permission::modify, Name),
        "permission_del" => (permission::delete, Name),
        "permission_show" => (permission::show, Name),
        "permission_find" => (permission::find, Optional),
        "permission_upgrade" => (permission::upgrade, Any),
        "permission_check" => (permission::check, Arguments::None),
        "privilege_add" => (|api, input| grouping::add(Privilege, api, input), Name),
        "privilege_mod" => (|api, input| grouping::modify(Privilege, api, input), Name),
        "privilege_del" => (|api, input| grouping::delete(Privilege, api, input), Name),
        "privilege_show" => (|api, input| grouping::show(Privilege, api, input), Name),
        "privilege_find" => (|api, input| grouping::find(Privilege, api, input), Optional),
        "privilege_add_permission" => (|api, input| membership::of(Privilege, Add, api, input), Name),
        "privilege_remove_permission" => (|api, input| membership::of(Privilege, Delete, api, input), Name),
        "role_add" => (|api, input| grouping::add(Role, api, input), Name),
        "role_mod" => (|api, input| grouping::modify(Role, api, input), Name),
        "role_del" => (|api, input| grouping::delete(Role, api, input), Name),
        "role_show" => (|api, input| grouping::show(Role, api, input), Name),
        "role_find" => (|api, input| grouping::find(Role, api, input), Optional),
        "role_add_privilege" => (|api, input| membership::of(Role, Add, api, input), Name),
        "role_remove_privilege" => (|api, input| membership::of(Role, Delete, api, input), Name),
        "role_add_member" => (|api, input| membership::in_role(Add, api, input), Name),
        "role_remove_member" => (|api, input| membership::in_role(Delete, api, input), Name),
        _ => return None,
    })
}

impl Api<'_> {
    /// Makes one commit of all that `work` does, or of nothing. [`Self::tree`] then shows the outcome.
    fn commit<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&mut Edit) -> Result<T, ApiError> + Send + 'static,
    ) -> Result<T, ApiError> {
        let (requester, suffix) = (Arc::clone(&self.tree.requester), self.tree.suffix.clone());
        let origin = origin_of(&requester);
        let perform = move |write: &mut Write| {
            let mut edit = Edit { write, requester, suffix };
            edit.attempt(work).map(|value| (value, edit.tree()))
        };
        let Written { value, warnings } = if self.is_rehearsal {
            let mut write = Write::begin(&self.tree.snapshot, origin);
            Written { value: perform(write.rehearsing(true)), warnings: write.take_warnings() }
        } else {
            self.directory.write(origin, move |write| Ok(perform(write)))?
        };
        let (value, tree) = value?;
        self.tree = tree;
        self.warnings.extend(warnings.into_iter().map(Warning::Write));
        Ok(value)
    }

    /// As [`Self::commit`], but nothing is kept.
    fn rehearse(&self, work: impl FnOnce(&mut Edit) -> Result<(), ApiError>) -> Result<(), ApiError> {
        let (requester, suffix) = (Arc::clone(&self.tree.requester), self.tree.suffix.clone());
        let mut write = Write::begin(&self.tree.snapshot, origin_of(&requester));
        work(&mut Edit { write: &mut write, requester, suffix })
    }
}

impl Edit<'_> {
    /// The directory with every change so far.
    fn tree(&self) -> Tree {
        Tree::new(Arc::new(self.write.snapshot()), Arc::clone(&self.requester), self.suffix.clone())
    }

    fn perform(&mut self, request: WriteRequest) -> Result<(), LdapError> {
        self.write.perform(request, &self.requester, &mut Hashes::default())
    }

    fn modify(
        &mut self,
        dn: &Dn,
        changes: impl IntoIterator<Item = (ModifyKind, RawAttribute)>,
    ) -> Result<(), LdapError> {
        let changes = changes.into_iter().map(|(kind, attribute)| Modification { kind, attribute }).collect();
        self.perform(WriteRequest::Modify(ModifyRequest { dn: dn.to_string(), changes }))
    }

    /// If `work` fails, all that it did is undone.
    fn attempt<T>(&mut self, work: impl FnOnce(&mut Edit) -> Result<T, ApiError>) -> Result<T, ApiError> {
        let (requester, suffix, mut refusal) = (Arc::clone(&self.requester), self.suffix.clone(), None);
        let outcome = self.write.attempt(|write| {
            let outcome = work(&mut Edit { write, requester, suffix });
            outcome.map_err(|cause| LdapError::new(ResultCode::Other, refusal.insert(cause)))
        });
        outcome.map_err(|cause| refusal.unwrap_or_else(|| cause.into()))
    }
}
