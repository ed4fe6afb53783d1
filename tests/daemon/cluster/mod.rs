//! Clusters of real processes, with proxies between them.

mod commands;
mod faults;
mod harness;
mod linearizability;
mod load;
mod options;
mod proxy;
