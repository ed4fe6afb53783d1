use alder_directory::api::Ticket;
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

    /// Returns the warnings, once the write is durable.
    fn update(&self, update: Update) -> Result<Vec<String>, LdapError>;

    /// The Password Modify operation.
    fn set_password(&self, requester: &Requester, account: &Dn, old: Option<&str>, new: &str) -> Result<(), LdapError>;
}
