//! Members of a cluster, on a log whose every move the test decides.
#![cfg(test)]

mod binds;
mod images;
mod leading;
mod nodes;
