//! The directory's entries: an immutable value in memory with its indexes, the transaction that makes the next one,
//! and the store that makes it last.

pub mod backup;
pub mod commit;
mod computed;
mod data;
pub mod disk;
mod id_set;
mod index;
mod membership;
mod persist;
mod plan;
mod record;
mod schema_entry;
mod transaction;
mod tree;
mod view;

pub use data::{Data, EntryId, StoredEntry};
pub use index::{BuiltIndex, IndexKinds};
pub use persist::{LoadError, MARKER};
pub use plan::Candidates;
pub use roaring::RoaringBitmap;
pub use schema_entry::{definitions_in, store_definitions};
pub use transaction::{Applied, Savepoint, Transaction};
pub use view::{Nature, Shown, View, VirtualAttribute, Virtuals, Wanted};
