//! All that has happened to a folder, step by step.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::Path;
use std::rc::Rc;

use super::replay::Replay;
use super::{Call, Crash, Image};
use crate::support::Daemon;

/// An inode, numbered by the step that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Root,
    Folder(usize),
    File(usize),
}

#[derive(Clone)]
pub enum Step {
    Change(Node, Change),
    /// It covers the node's changes among the first `covers` steps: those that had ended when it began.
    Sync {
        node: Node,
        covers: usize,
    },
    /// An LDAP result begins its way to a client.
    Answer {
        id: usize,
        code: usize,
    },
    /// A command begins to print its report.
    Report,
}

#[derive(Clone)]
pub enum Change {
    Write {
        offset: usize,
        bytes: Rc<[u8]>,
    },
    Resize(usize),
    /// Of a folder. A rename has both parts, which last together or not at all.
    Names {
        remove: Option<OsString>,
        add: Option<(OsString, Node)>,
    },
}

#[derive(Clone, Default)]
pub struct Tape {
    pub steps: Vec<Step>,
    /// For each step, the words that tell a reader what it was.
    notes: Vec<Rc<str>>,
    /// Where the latest run begins.
    run_start: usize,
}

impl Tape {
    /// Begins with these files, all of them durable.
    pub fn starting_from(image: &Image) -> Self {
        let (mut tape, mut nodes) = (Self::default(), HashMap::from([(Path::new(""), Node::Root)]));
        for (path, content) in &image.0 {
            let node = if content.is_some() { Node::File(tape.steps.len()) } else { Node::Folder(tape.steps.len()) };
            let add = Some((path.file_name().unwrap().to_owned(), node));
            tape.push(Step::Change(nodes[path.parent().unwrap()], Change::Names { remove: None, add }), "");
            if let Some(bytes) = content {
                tape.push(Step::Change(node, Change::Write { offset: 0, bytes: bytes[..].into() }), "");
            }
            nodes.insert(path, node);
        }
        let covers = tape.steps.len();
        nodes.into_values().for_each(|node| tape.push(Step::Sync { node, covers }, ""));
        Self { run_start: tape.steps.len(), ..tape }
    }

    /// Goes on with a run in the daemon's folder, which must have been as this tape leaves it.
    pub fn followed_by(mut self, calls: &[Call], daemon: &Daemon) -> Self {
        self.run_start = self.steps.len();
        Replay::onto(&mut self, daemon.folder()).play(calls);
        let (simulated, real) = (Crash::Kill.image_of(&self), Image::of(daemon));
        assert!(simulated == real, "the simulation has missed a call. It has:\n{simulated}The disk has:\n{real}");
        self
    }

    pub fn push(&mut self, step: Step, note: &str) {
        self.steps.push(step);
        self.notes.push(note.into());
    }

    /// The steps of the latest run.
    pub fn run(&self) -> &[Step] {
        &self.steps[self.run_start..]
    }

    /// As if the latest run had ended after so many steps.
    pub fn up_to(&self, steps: usize) -> Self {
        let end = self.run_start + steps;
        Self { steps: self.steps[..end].to_vec(), notes: self.notes[..end].to_vec(), run_start: self.run_start }
    }

    /// As if the latest run had forgotten to sync these nodes.
    pub fn without_syncs(mut self, is_forgotten: impl Fn(Node) -> bool) -> Self {
        for step in &mut self.steps[self.run_start..] {
            if let Step::Sync { node, covers } = step
                && is_forgotten(*node)
            {
                *covers = 0;
            }
        }
        self
    }

    pub fn last_steps(&self) -> String {
        let notes = &self.notes[self.run_start..];
        format!("step {}:\n    {}", notes.len(), notes[notes.len().saturating_sub(12)..].join("\n    "))
    }
}
