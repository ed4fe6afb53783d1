//! How nodes talk: TLS 1.3, a greeting, and then numbered requests and responses in frames.

mod connection;
mod dial;
mod frame;
pub mod greeting;
mod image;
pub mod message;
mod peers;
mod raft_client;
pub mod server;
pub mod tls;

pub use connection::{AskError, Connection};
pub use dial::{DialError, Dialer};
pub use peers::{Lane, Peers};
pub use raft_client::Network;
