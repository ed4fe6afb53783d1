//! A module for each section of the console.

pub mod account;
pub mod directory;
mod editor;
mod new_password;
pub mod sign_in;
mod tabs;
