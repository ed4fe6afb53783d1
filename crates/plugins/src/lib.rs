//! The plugins.

pub mod cos;
mod definitions;
pub mod roles;
