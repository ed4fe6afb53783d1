//! What the conformance scenarios cannot show: crashes, raw bytes, transports, files and the command line.
#![cfg(test)]

#[path = "../support/mod.rs"]
pub mod support;
