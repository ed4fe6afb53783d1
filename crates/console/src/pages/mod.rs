//! A module for each section of the console.

pub mod account;
mod aci_text;
pub mod automation;
pub mod directory;
mod editor;
mod facts;
pub mod new_password;
pub mod permissions;
pub mod sign_in;
pub mod status;
mod tabs;
pub mod why;
