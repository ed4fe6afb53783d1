//! `alder backup`, `restore`, `verify` and `passwd`.

mod damage;
mod fixtures;
mod load;
mod passwd;
mod restore;

use std::path::PathBuf;

use crate::plugin_tools::{ALICE, everything, json, sample};
use crate::support::*;

#[track_caller]
fn back_up(daemon: &Daemon) -> PathBuf {
    daemon.run("backup", &["alder.backup"]).assert_success();
    daemon.folder().join("alder.backup")
}

/// Another data directory, not yet served.
#[track_caller]
fn restored(backup: impl AsRef<std::ffi::OsStr>) -> Daemon {
    let daemon = Daemon::stopped();
    daemon.command("restore").arg(backup).run().assert_success();
    daemon
}
