//! Permissions V2: an `ipaPermission` entry says what is granted, and its ACI is generated from it.
//!
//! All that is public here works on plain values and a schema, so a client can use it on the entries that it has read.

mod aci;
mod check;
mod drift;
mod guard;
mod location;
mod permission;
mod plugin;
mod text;
mod types;
mod upgrade;

pub use aci::permission_named_by;
pub use check::Invalid;
pub use drift::drift;
pub use permission::{BindRule, Kind, Permission, RIGHTS, attribute, class, container, suffix_of};
pub(crate) use plugin::REGISTRATION;
pub use text::{literal_target, tidy_target};
pub use types::{MalformedType, ObjectType, object_types};
pub use upgrade::NotConvertible;
