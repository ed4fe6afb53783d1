//! The web console: a request goes in, and a page comes out. It opens no socket, and all of it is synchronous.
//!
//! A page reads by searches and writes by operations, so it has exactly the rights of whoever is signed in.

mod assets;
mod bookmark;
mod cell;
mod digest;
mod field;
mod form;
mod frame;
mod gate;
mod host;
mod kept;
mod link;
mod pager;
mod pages;
mod reading;
mod reply;
mod rights;
mod routes;
mod session;
mod visit;
mod words;

pub use assets::asset;
pub use gate::{Body, answer, body_limit, is_from_own_page, is_signed_in};
pub use host::Host;
pub use reply::Notice;
pub use routes::is_slow;

pub type Response = http::Response<Vec<u8>>;
