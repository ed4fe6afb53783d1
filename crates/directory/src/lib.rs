//! The LDAP operations, the configuration, and the one writer. All of it is synchronous.

mod access;
mod account;
pub mod api;
pub mod audit;
mod auto_index;
mod bind;
mod compare;
mod computed;
pub mod config;
mod directory;
pub mod export;
mod hash_pool;
mod hashing;
pub mod import;
pub mod inquiry;
mod operation;
pub mod password;
mod password_modify;
mod pipeline;
pub mod reconcile;
mod root_dse;
pub mod schema_folder;
pub mod search;
mod snapshot;
mod subschema;
mod tasks;
mod write;

pub use account::{AccountLimits, Hashes};
pub use alder_acl::{AuthMethod, Identity, Requester};
pub use bind::{Binding, Login};
pub use directory::{Directory, OpenError};
pub use pipeline::Written;
pub use root_dse::Capabilities;
pub use snapshot::{Snapshot, State};
pub use write::{Write, origin_of, own_origin};
