//! A killed process leaves its writes in the page cache, so only its system calls show what survives a power cut.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::request::{self, attribute, change};
use crate::support::{Daemon, Outcome, PEOPLE, eventually, require_program};

#[test]
fn the_store_is_written_and_then_synced_between_each_write_and_its_success() {
    if !require_program("strace") {
        return;
    }
    let mut daemon = Daemon::with_base();
    daemon.stop();
    let trace = daemon.folder().join("trace");
    daemon.serve_with(&mut traced(&daemon.serve_command(), &trace));

    let mut wire = daemon.wire_as_root();
    let mut writes = 0;
    for number in 0..5 {
        let (dn, new_rdn) = (format!("cn=traced{number},{PEOPLE}"), format!("cn=traced{number}b"));
        for write in [
            request::add(&dn, [attribute("objectClass", &["device"])]),
            request::modify(&dn, [change("replace", attribute("l", &["attic"]))]),
            request::rename(&dn, &new_rdn, None),
            request::delete(format!("{new_rdn},{PEOPLE}")),
        ] {
            wire.ask(&write).assert_success();
            writes += 1;
        }
    }
    daemon.stop();

    let trace = eventually(|| fs::read_to_string(&trace).ok().filter(|text| text.contains("SIGTERM"))).unwrap();
    let calls = calls(&trace);
    let on_socket = |call: &Call, names| call.is(names) && call.file().starts_with("socket:");
    let on_store = |call: &Call, names| call.is(names) && call.file().contains("/journal-");
    let requests: Vec<_> = calls.iter().filter(|call| on_socket(call, READS) && call.text.contains("traced")).collect();
    assert_eq!(requests.len(), writes);
    for request in requests {
        let after = |earlier: &Call| calls[calls.partition_point(|call| call.began <= earlier.ended)..].iter();
        let answer = after(request).find(|call| on_socket(call, WRITES)).expect("an answer");
        let write = after(request).find(|call| on_store(call, WRITES)).expect("a write to the store");
        let sync = after(write).find(|call| on_store(call, SYNCS) && call.text.ends_with("= 0")).expect("a sync");
        assert!(sync.ended < answer.began, "answered before the sync:\n{request:?}\n{answer:?}\n{sync:?}");
    }
}

const READS: &str = "read,readv,recvfrom,recvmsg";
const WRITES: &str = "write,writev,pwrite64,pwritev,sendto,sendmsg";
const SYNCS: &str = "fsync,fdatasync";

fn traced(command: &Command, trace: &Path) -> Command {
    let mut strace = Command::new("strace");
    // With -D the daemon itself is our child, and strace ends when it does. With -y each descriptor shows its file.
    strace.args(["-D", "-f", "-y", "-s", "64", "-e", &format!("trace={READS},{WRITES},{SYNCS}"), "-o"]).arg(trace);
    strace.arg(command.get_program()).args(command.get_args());
    for (name, value) in command.get_envs() {
        match value {
            Some(value) => strace.env(name, value),
            None => strace.env_remove(name),
        };
    }
    strace
}

/// A system call, and the lines of the trace on which it began and ended.
#[derive(Debug)]
struct Call {
    text: String,
    began: usize,
    ended: usize,
}

impl Call {
    fn is(&self, names: &str) -> bool {
        names.split(',').any(|name| self.text.split('(').next() == Some(name))
    }

    fn file(&self) -> &str {
        self.text.split(['<', '>']).nth(1).unwrap_or_default()
    }
}

/// In the order in which they began. strace splits a call in two lines when another thread's comes between.
fn calls(trace: &str) -> Vec<Call> {
    let (mut calls, mut latest_of_thread) = (Vec::<Call>::new(), HashMap::<&str, usize>::new());
    for (line, (thread, text)) in trace.lines().filter_map(|line| line.split_once(' ')).enumerate() {
        if let Some((_, rest)) = text.split_once(" resumed>") {
            let call = &mut calls[latest_of_thread[thread]];
            call.text += rest;
            call.ended = line;
        } else {
            latest_of_thread.insert(thread, calls.len());
            calls.push(Call { text: text.trim().to_owned(), began: line, ended: line });
        }
    }
    calls
}
