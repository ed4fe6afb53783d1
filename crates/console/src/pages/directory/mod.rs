//! Browsing and changing entries.

pub mod add;
pub mod delete;
pub mod edit;
mod effects;
pub mod entry;
mod heading;
pub mod history;
mod kinds;
pub mod listing;
pub mod password;
mod place;
pub mod rename;
mod review;
pub mod search;
pub mod values;
