//! Access control.

mod requester;

pub use requester::{AuthMethod, Identity, Requester};
