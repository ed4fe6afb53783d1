//! Turns system calls into the steps of a tape. What lies outside the tape's folder is passed over.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::tape::Change;
use super::{Call, Node, Step, Tape};
use crate::support::ber::{Element, SEQUENCE};

pub struct Replay<'a> {
    tape: &'a mut Tape,
    /// Also the working directory of the process.
    root: &'a Path,
    names: HashMap<(Node, OsString), Node>,
    /// With its offset. One that was closed stays until its number is used again.
    descriptors: HashMap<usize, (Node, usize)>,
    /// For each new step, the line of the trace on which it happened.
    lines: Vec<usize>,
}

impl<'a> Replay<'a> {
    pub fn onto(tape: &'a mut Tape, root: &'a Path) -> Self {
        let mut names = HashMap::new();
        tape.steps.iter().for_each(|step| follow(step, &mut names));
        Self { tape, root, names, descriptors: HashMap::new(), lines: Vec::new() }
    }

    /// A client may hear an answer as soon as its call begins. All else is certain only once it has ended.
    pub fn play(mut self, calls: &[Call]) {
        let mut events = Vec::new();
        for call in calls.iter().filter(|call| call.returned().is_some()) {
            let told = told_by(call);
            events.push((if told.is_some() { call.began } else { call.ended }, call, told));
        }
        events.sort_by_key(|(line, ..)| *line);
        for (line, call, told) in events {
            if let Some((step, subject)) = told.map(|step| (step, PathBuf::new())).or_else(|| self.step_of(call)) {
                let subject = match step {
                    Step::Answer { id, code } => format!("result {code} for message {id}"),
                    _ => subject.strip_prefix(self.root).unwrap_or(&subject).display().to_string(),
                };
                follow(&step, &mut self.names);
                self.tape.push(step, &format!("{} {subject}", call.name));
                self.lines.push(line);
            }
        }
    }

    /// With the path that it concerns.
    fn step_of(&mut self, call: &Call) -> Option<(Step, PathBuf)> {
        let path = |argument| self.root.join(call.path(argument));
        let path_at = |argument| self.root.join(call.file(argument)).join(call.path(argument + 1));
        let folder = Node::Folder(self.tape.steps.len());
        let (from, to, node) = match call.name.as_str() {
            "read" | "pread64" | "sendfile" => return None,
            "open" | "openat" if !call.opened().starts_with(self.root) => return None,
            "open" => return self.open(path(0), &call.arguments[1], call.returned()?),
            "openat" => return self.open(path_at(0), &call.arguments[2], call.returned()?),
            "mkdir" => (None, Some(path(0)), folder),
            "mkdirat" => (None, Some(path_at(0)), folder),
            "rename" => (Some(path(0)), Some(path(1)), self.find(&path(0))?),
            "renameat" | "renameat2" => (Some(path_at(0)), Some(path_at(2)), self.find(&path_at(0))?),
            "unlink" | "rmdir" => (Some(path(0)), None, self.find(&path(0))?),
            "unlinkat" => (Some(path_at(0)), None, self.find(&path_at(0))?),
            "linkat" => {
                let descriptor = call.path(1).strip_prefix("/proc/self/fd").ok()?.to_str()?.parse().ok()?;
                (None, Some(path_at(2)), self.descriptors[&descriptor].0)
            }
            _ => return self.on_descriptor(call).map(|step| (step, call.file(0))),
        };
        self.rename(from, to, node)
    }

    fn open(&mut self, path: PathBuf, flags: &str, descriptor: usize) -> Option<(Step, PathBuf)> {
        let known = self.find(&path);
        // A file without a name takes no step to make, so its number comes from the other end.
        let node = match flags.contains("O_TMPFILE") {
            true => Node::File(usize::MAX - self.tape.steps.len()),
            false => known.unwrap_or(Node::File(self.tape.steps.len())),
        };
        self.descriptors.insert(descriptor, (node, 0));
        match known {
            None if flags.contains("O_CREAT") => self.rename(None, Some(path), node),
            Some(_) if flags.contains("O_TRUNC") => Some((Step::Change(node, Change::Resize(0)), path)),
            _ => None,
        }
    }

    fn on_descriptor(&mut self, call: &Call) -> Option<Step> {
        call.file(0).strip_prefix(self.root).ok()?;
        let (node, position) = self.descriptors.get_mut(&call.number(0))?;
        let change = match call.name.as_str() {
            "fsync" | "fdatasync" => {
                let meanwhile = self.lines.iter().rev().take_while(|line| **line > call.began).count();
                return Some(Step::Sync { node: *node, covers: self.tape.steps.len() - meanwhile });
            }
            "lseek" => {
                *position = call.returned()?;
                return None;
            }
            "pwrite64" => Change::Write { offset: call.number(3), bytes: call.written().into() },
            "write" | "writev" => {
                let offset = std::mem::replace(position, *position + call.returned()?);
                Change::Write { offset, bytes: call.written().into() }
            }
            "ftruncate" => Change::Resize(call.number(1)),
            "fallocate" => Change::Resize(call.number(2) + call.number(3)),
            other => panic!("`{other}` is not simulated"),
        };
        Some(Step::Change(*node, change))
    }

    fn rename(&self, from: Option<PathBuf>, to: Option<PathBuf>, node: Node) -> Option<(Step, PathBuf)> {
        let subject = to.clone().or(from.clone())?;
        assert!(from.iter().all(|from| from.parent() == subject.parent()), "a move is not simulated");
        let name = |path: PathBuf| path.file_name().unwrap().to_owned();
        let change = Change::Names { remove: from.map(name), add: to.map(|to| (name(to), node)) };
        Some((Step::Change(self.find(subject.parent()?)?, change), subject))
    }

    fn find(&self, path: &Path) -> Option<Node> {
        let mut names = path.strip_prefix(self.root).ok()?.iter();
        names.try_fold(Node::Root, |folder, name| self.names.get(&(folder, name.to_owned())).copied())
    }
}

fn follow(step: &Step, names: &mut HashMap<(Node, OsString), Node>) {
    if let Step::Change(folder, Change::Names { remove, add }) = step {
        if let Some(name) = remove {
            names.remove(&(*folder, name.clone()));
        }
        names.extend(add.clone().map(|(name, node)| ((*folder, name), node)));
    }
}

fn told_by(call: &Call) -> Option<Step> {
    const STANDARD_OUTPUT: usize = 1;
    if !["write", "writev", "sendto"].contains(&call.name.as_str()) {
        return None;
    }
    if call.number(0) == STANDARD_OUTPUT {
        return Some(Step::Report);
    }
    let is_socket = call.file(0).to_string_lossy().starts_with("socket:");
    let bytes = is_socket.then(|| call.written()).filter(|bytes| bytes.starts_with(&[SEQUENCE]))?;
    let message = Element::parse(&bytes).children();
    Some(Step::Answer { id: message[0].number(), code: message[1].children()[0].number() })
}
