//! Random trees, ACIs and operations. All draw on a few names and values, so that rules and requests often meet.

mod acis;
mod entries;
mod steps;
mod values;

use std::cell::RefCell;

use fastrand::Rng;

use super::tree::{self, Entry, Tree};
use crate::support::SUFFIX;

pub struct Generator {
    dice: RefCell<Rng>,
    /// The top of this round's subtree.
    base: String,
    /// The present entries, which the next step is made for.
    pub tree: Tree,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let base = format!("ou=round{seed},{SUFFIX}");
        let mut generator = Self { dice: Rng::with_seed(seed).into(), base, tree: Tree::new() };
        generator.plant();
        generator.grant();
        generator
    }

    fn below(&self, limit: usize) -> usize {
        self.dice.borrow_mut().u32(..limit as u32) as usize
    }

    fn chance(&self, percent: usize) -> bool {
        self.below(100) < percent
    }

    fn pick<T: Clone>(&self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// From one to `most` different things.
    fn some<T: Ord>(&self, most: usize, make: impl Fn() -> T) -> Vec<T> {
        let mut things: Vec<_> = (0..=self.below(most)).map(|_| make()).collect();
        things.sort();
        things.dedup();
        things
    }

    /// The name of such an entry, or the base if there is none.
    fn dn_where(&self, fits: impl Fn(&str, &Entry) -> bool) -> String {
        let names: Vec<_> = self.tree.iter().filter(|(dn, entry)| fits(dn, entry)).map(|(dn, _)| dn).collect();
        if names.is_empty() { self.base.clone() } else { self.pick(&names).clone() }
    }

    fn dn_of(&self, classes: &[&str]) -> String {
        self.dn_where(|_, entry| classes.iter().any(|class| tree::has(entry, "objectclass", class)))
    }

    fn person(&self) -> String {
        self.dn_of(&["person"])
    }

    fn unit(&self) -> String {
        self.dn_of(&["organizationalunit"])
    }

    fn group(&self) -> String {
        self.dn_of(&["groupofnames", "groupofuniquenames", "groupofurls"])
    }

    fn role(&self) -> String {
        self.dn_of(&["nsroledefinition"])
    }
}
