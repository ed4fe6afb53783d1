//! The system calls of a real process, with all the bytes that they wrote.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::process::Command;

use tempfile::NamedTempFile;

use crate::support::{behind, eventually};

/// Those with a `?` are missing on some processors. Reads are traced only so that they can be made to fail.
const CALLS: &str = "openat,?open,lseek,read,pread64,write,writev,pwrite64,sendto,ftruncate,fallocate,fsync,fdatasync,\
                     sendfile,?mkdir,mkdirat,?rename,?renameat,renameat2,linkat,?unlink,unlinkat,?rmdir";

/// Traces one process.
pub struct Tracer(NamedTempFile);

#[derive(Debug)]
pub struct Call {
    pub name: String,
    pub arguments: Vec<String>,
    pub result: String,
    /// Counts its thread's calls of that name, from 1.
    pub ordinal: usize,
    /// Lines of the trace. They differ if another thread's call came between.
    pub began: usize,
    pub ended: usize,
}

impl Tracer {
    pub fn new() -> Self {
        Self(NamedTempFile::with_prefix("alder-trace-").unwrap())
    }

    /// `fault` is what follows strace's `inject=`.
    pub fn wrap(&self, command: &Command, fault: Option<&str>) -> Command {
        let mut strace = Command::new("strace");
        // With -D the command itself is our child. With -y each descriptor shows its file, and with -xx no string
        // holds a character that could be taken for syntax.
        strace.args(["-D", "-f", "-q", "-y", "-xx", "-s", "100000000", "-e", "raw=read,pread64"]);
        strace.arg(format!("--trace={CALLS}")).args(fault.map(|fault| format!("--inject={fault}")));
        strace.arg("-o").arg(self.0.path());
        behind(strace, command)
    }

    /// Waits for the process to end. The calls are in the order in which they began.
    pub fn calls(&self) -> Vec<Call> {
        let is_whole = |trace: &String| {
            let last = trace.lines().next_back().unwrap_or_default();
            last.ends_with("+++") && last.split(' ').next() == trace.split(' ').next()
        };
        parse(&eventually(|| fs::read_to_string(self.0.path()).ok().filter(is_whole)).expect("the trace does not end"))
    }
}

fn parse(trace: &str) -> Vec<Call> {
    let (mut calls, mut unfinished, mut ordinals) = (Vec::new(), HashMap::new(), HashMap::new());
    for (ended, line) in trace.lines().enumerate() {
        let (thread, text) = line.split_once(' ').map(|(thread, text)| (thread, text.trim_start())).unwrap();
        if let Some(start) = text.strip_suffix(" <unfinished ...>") {
            unfinished.insert(thread, (ended, start));
            continue;
        }
        let (began, text) = match text.strip_prefix("<... ") {
            Some(resumed) => {
                let (began, start) = unfinished.remove(thread).unwrap();
                (began, start.to_owned() + resumed.split_once('>').unwrap().1)
            }
            None if text.starts_with(['+', '-']) => continue,
            None => (ended, text.to_owned()),
        };
        let Some((call, result)) = text.rsplit_once('=') else { continue };
        let (name, arguments) = call.trim_end().strip_suffix(')').unwrap().split_once('(').unwrap();
        let arguments = arguments.split(',').map(|argument| argument.trim().to_owned()).collect();
        let ordinal = *ordinals.entry((thread, name.to_owned())).and_modify(|count| *count += 1).or_insert(1);
        calls.push(Call { name: name.into(), arguments, result: result.trim().into(), ordinal, began, ended });
    }
    calls.sort_by_key(|call| call.began);
    calls
}

impl Call {
    /// `None` if it failed.
    pub fn returned(&self) -> Option<usize> {
        leading_number(&self.result)
    }

    /// A number, or a descriptor.
    pub fn number(&self, argument: usize) -> usize {
        leading_number(&self.arguments[argument]).unwrap_or_else(|| panic!("no number in {}", self.name))
    }

    /// What the descriptor in this argument stands for.
    pub fn file(&self, argument: usize) -> PathBuf {
        file_of(&self.arguments[argument])
    }

    /// Where the path that it opened has led.
    pub fn opened(&self) -> PathBuf {
        file_of(&self.result)
    }

    pub fn path(&self, argument: usize) -> PathBuf {
        path(self.arguments[argument].trim_matches('"'))
    }

    /// What it wrote, from one buffer or from several.
    pub fn written(&self) -> Vec<u8> {
        let buffers = self.arguments.iter().filter_map(|argument| argument.split('"').nth(1));
        let mut bytes = buffers.map(unescape).collect::<Vec<_>>().concat();
        bytes.truncate(self.returned().unwrap_or(0));
        bytes
    }
}

fn leading_number(text: &str) -> Option<usize> {
    text.split(['<', ' ']).next()?.parse().ok()
}

fn file_of(descriptor: &str) -> PathBuf {
    path(descriptor.split(['<', '>']).nth(1).unwrap_or_default())
}

fn path(escaped: &str) -> PathBuf {
    OsString::from_vec(unescape(escaped)).into()
}

/// Each byte is `\xNN`.
fn unescape(escaped: &str) -> Vec<u8> {
    const RUN: usize = 64;
    let (zeros, mut bytes) = (r"\x00".repeat(RUN), Vec::with_capacity(escaped.len() / 4));
    let digit = |digit: u8| if digit <= b'9' { digit - b'0' } else { digit - b'a' + 10 };
    for run in escaped.as_bytes().chunks(4 * RUN) {
        match run == zeros.as_bytes() {
            true => bytes.extend_from_slice(&[0; RUN]),
            false => bytes.extend(run.as_chunks().0.iter().map(|[_, _, high, low]| digit(*high) << 4 | digit(*low))),
        }
    }
    bytes
}
