//! The plugins.

pub mod cos;
pub mod roles;
