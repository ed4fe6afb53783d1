//! What the conformance scenarios cannot show: crashes, raw bytes, transports, files and the command line.
#![cfg(test)]

mod access;
mod access_tools;
mod authentication;
mod backup;
mod client_certificates;
mod clients;
mod cluster;
mod config_command;
mod connection;
mod console;
mod controls;
mod delegation;
mod deployment;
mod differential;
mod durability;
mod export;
mod feeds;
mod first_start;
mod forwarding;
mod history;
mod import;
mod import_formats;
mod in_chain;
mod indexing;
mod migration;
mod model;
mod monitoring;
mod options;
mod paging;
mod passwords;
mod permissions;
mod plugin_tools;
mod plugins;
mod provisioning;
mod roles;
mod samples;
mod schema_changes;
mod schema_folder;
mod search;
mod settings;
#[path = "../support/mod.rs"]
pub mod support;
mod sync;
mod transactions;
mod transports;
mod wire;
