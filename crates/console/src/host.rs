use std::sync::Arc;

use alder_cluster::Status;
use alder_directory::api::{ApiError, Call, Ticket};
use alder_directory::{Directory, Login, Requester, Update};
use alder_model::{Dn, LdapError};

use crate::Notice;

/// What the console needs of the server. Any method may block.
pub trait Host {
    fn directory(&self) -> &Directory;

    /// Whether this connection may carry passwords and sessions. The error says why not.
    fn require_safe_transport(&self, peer: &Requester) -> Result<(), String>;

    /// A simple bind, with a password that is not empty. `name` is a DN, or the name of a user.
    fn bind(&self, name: &str, password: &str) -> Result<Login, LdapError>;

    /// Returns the session's token.
    fn begin_session(&self, ticket: Ticket) -> Result<String, String>;

    /// `None` once the session has expired, or its account is locked, gone or has another password.
    fn resume_session(&self, token: &str) -> Option<Ticket>;

    fn end_session(&self, token: &str);

    /// Keeps these for the session's next page, and returns those that were kept before.
    fn swap_notices(&self, token: &str, notices: Vec<Notice>) -> Vec<Notice>;

    /// Keeps this for the session, in place of the one before.
    fn keep_form(&self, token: &str, form: String);

    fn kept_form(&self, token: &str) -> String;

    /// Returns the warnings, once the write is durable.
    fn update(&self, update: Update) -> Result<Vec<String>, LdapError>;

    /// A call of the JSON API that may write.
    fn call(&self, call: Call, requester: Arc<Requester>) -> Result<serde_json::Value, ApiError>;

    /// `None` outside a cluster. Else this node's address, and how all nodes are if they answer in time.
    fn cluster(&self) -> Option<(String, Option<Status>)>;

    /// The Password Modify operation.
    fn set_password(&self, requester: &Requester, account: &Dn, old: Option<&str>, new: &str) -> Result<(), LdapError>;
}
