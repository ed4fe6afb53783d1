//! Persistent collections: a clone is O(1) and shares everything, and a change copies only its own path.

mod chunked_vec;
mod packed_set;

use std::sync::LazyLock;

pub use chunked_vec::{ChunkedVec, Iter as ChunkIter};
pub use packed_set::PackedSet;

/// A hash under a key that is random for each process, so that nobody can choose values that collide.
pub fn keyed_hash(bytes: &[u8]) -> u32 {
    static KEY: LazyLock<ahash::RandomState> = LazyLock::new(ahash::RandomState::new);
    (KEY.hash_one(bytes) >> 32) as u32
}
