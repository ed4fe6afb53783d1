//! One step on one tree, with the answers of both servers.

use std::fmt::{self, Display, Formatter};

use super::server::{Answer, Server};
use super::step::Step;
use super::tree::{self, Tree};
use crate::support::SUFFIX;

pub struct Servers {
    pub alder: Server,
    pub ds389: Server,
}

#[derive(Clone)]
pub struct Case {
    /// Before the step.
    pub tree: Tree,
    pub step: Step,
    pub alder: Answer,
    pub ds389: Answer,
}

impl Servers {
    pub fn set_tree(&mut self, tree: &Tree) {
        self.alder.set_tree(tree);
        let changes = self.ds389.tree() != tree;
        self.ds389.set_tree(tree);
        if changes {
            self.ds389.wait_until_idle();
        }
    }

    /// Plays a step on the present tree.
    pub fn play(&mut self, step: Step) -> Case {
        let tree = self.alder.tree().clone();
        Case { tree, alder: self.alder.play(&step), ds389: self.ds389.play(&step), step }
    }

    /// Plays a step on this tree, and on new connections.
    pub fn replay(&mut self, tree: &Tree, step: &Step) -> Case {
        self.set_tree(tree);
        self.play(step.clone())
    }
}

impl Case {
    pub fn differs(&self) -> bool {
        self.alder != self.ds389
    }

    /// Alder's first.
    pub fn codes(&self) -> (u32, u32) {
        (self.alder.code, self.ds389.code)
    }
}

/// A conformance scenario, with the answers as comments.
impl Display for Case {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(out, "add {SUFFIX}\nobjectclass: domain\n")?;
        for (dn, entry) in tree::parents_first(&self.tree) {
            writeln!(out, "add {dn}")?;
            for (name, values) in tree::stored(entry) {
                values.iter().try_for_each(|value| writeln!(out, "{name}: {value}"))?;
            }
            writeln!(out)?;
        }
        write!(out, "{}", self.step)?;
        for (name, own, other) in [("Alder", &self.alder, &self.ds389), ("389 DS", &self.ds389, &self.alder)] {
            writeln!(out, "# {name} answers {} {}", own.code, own.matched)?;
            if own.code == other.code {
                let surplus = tree::surplus(&own.entries, &other.entries);
                surplus.iter().try_for_each(|line| writeln!(out, "#   and alone has {line}"))?;
            }
        }
        Ok(())
    }
}
