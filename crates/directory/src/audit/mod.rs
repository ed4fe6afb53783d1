//! The inquiries about access control. Their answers are the evaluator's; this is about who may hear them.

mod definitions;
mod explain;
mod explanation;
mod sight;
mod who_can;
mod whole;

use std::sync::Arc;

use alder_acl::audit::World;
pub use alder_acl::audit::{AciRef, Condition, Names, Proviso, diff, lint, who_can::Audience, who_can::Grant};
pub use alder_acl::syntax::Effect;
pub use alder_acl::{Part, Right};
use alder_model::{Description, Editor, LdapError, ResultCode};
use alder_storage::{EntryId, StoredEntry};
pub use explain::{Circumstances, Explain, Method};
pub use explanation::{Clause, Decision, Explained, Ground, Permission};
use serde::{Deserialize, Serialize};
pub use who_can::{WhoCan, WhoCanReport};
pub use whole::{Diff, DiffReport, Lint, LintReport};

use self::sight::Sight;
use crate::State;

/// A right on an entry.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Question {
    pub right: Right,
    pub entry: String,
    pub attribute: Option<String>,
}

impl Question {
    /// For `add` the entry need not exist. It then has only the values of its name.
    fn entry(&self, sight: &Sight) -> Result<Arc<StoredEntry>, LdapError> {
        let (state, dn) = (sight.state, sight.state.parse_dn(&self.entry)?);
        match sight.find(&dn) {
            Err(_) if self.right == Right::Add && dn.depth() > 1 => {
                let (parent, mut editor) = (sight.find(&dn.parent())?, Editor::new(dn.clone(), state.schema()));
                for part in dn.rdn_values() {
                    let attribute = state.schema().describe(&part.name)?;
                    editor.replace(&attribute, &part.values);
                }
                Ok(Arc::new(StoredEntry::new(EntryId(0), Some(parent.id), editor.finish())))
            }
            found => found.cloned(),
        }
    }

    /// Those on any one of which the right is wanted. `read` of an entry is `read` of some user attribute that it has.
    fn attributes(&self, entry: &StoredEntry, sight: &Sight) -> Result<Vec<Description<'static>>, LdapError> {
        let schema = sight.state.schema();
        match &self.attribute {
            Some(_) if self.right.is_on_entries() => {
                Err(unwilling(format!("`{}` is a right on whole entries, so it takes no attribute", self.right)))
            }
            Some(name) => match schema.describe(name)? {
                attribute if attribute.is_defined() => Ok(vec![attribute]),
                _ => Err(unwilling(format!("the schema has no attribute `{name}`"))),
            },
            None if self.right == Right::Read => {
                let present = entry.attributes_where(|id| !schema.attribute(id).is_operational());
                let present = present.map(|attribute| attribute.description().into_owned());
                Ok(present.filter(|attribute| sight.reads(entry, [attribute.id])).collect())
            }
            None => Ok(Vec::new()),
        }
    }
}

impl<'a> State<'a> {
    fn world(self) -> World<'a> {
        World { policy: self.policy(), view: self.view() }
    }
}

fn unwilling(message: impl std::fmt::Display) -> LdapError {
    LdapError::new(ResultCode::UnwillingToPerform, message)
}
