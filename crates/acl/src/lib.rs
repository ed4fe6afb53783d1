//! Access control in the ACI language of 389 Directory Server.
//!
//! An ACI is read into a [`syntax`] tree and compiled against the schema. The [`Policy`] holds all compiled ACIs of one
//! snapshot. For each operation, an [`Evaluator`] joins it with a [`Requester`] and answers questions about entries,
//! with an [`Explanation`] if one is wanted.

pub mod audit;
mod compiled;
mod error;
mod evaluator;
mod holder;
mod policy;
mod requester;
mod rights;
pub mod syntax;
mod truth;

pub use compiled::CompiledAci;
pub use error::AciError;
pub use evaluator::{
    About, AttributeRights, Check, EntryAccess, EntryRights, Evaluator, Explanation, Finding, Part, Reason, Rename,
    RenameRules, ValueChange, Written,
};
pub use holder::Holder;
pub use policy::Policy;
pub use requester::{AuthMethod, Identity, Requester};
pub use rights::{Right, Rights};
