//! LDIF (RFC 2849): read as people really have it, and written strictly.

mod doubt;
mod error;
pub mod export_cleanup;
mod grouping;
pub(crate) mod input;
pub(crate) mod lines;
mod reader;
mod writer;

pub use doubt::{Doubt, DoubtKind};
pub use error::{Cause, LdifError};
pub use input::MAX_LINE_BYTES;
pub use reader::{Reader, Record, UrlReader};
pub use writer::Writer;
