//! The data snapshot, its indexes and the durable store.

pub mod disk;
