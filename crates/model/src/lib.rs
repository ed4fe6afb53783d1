//! What a directory is made of: names, entries, the schema, filters and LDIF. Nothing here does I/O.

pub mod definition;
pub mod filter;
pub mod ldif;
pub mod request;
mod result;

pub use filter::Filter;
pub use request::{RawAttribute, RawEntry, Scope};
pub use result::{LdapError, ResultCode};
