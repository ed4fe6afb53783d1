//! The plugins of one snapshot, in the order in which they run.

mod advice;
mod hooks;
mod link;
mod tasks;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use alder_model::{AttrId, Dn, LdapError};
use alder_storage::{Applied, Data, IndexKinds};
pub use link::Fault;
pub(crate) use link::Link;

pub const PLUGINS: &str = "cn=plugins,cn=config";
pub const TASKS: &str = "cn=tasks,cn=config";

/// A clone is cheap.
#[derive(Debug, Clone, Default)]
pub struct Chain(Arc<[Arc<Link>]>);

impl Chain {
    /// Nothing stops it: see [`Self::faults`].
    pub fn compile(data: &Data, suffixes: &[Dn]) -> Self {
        Self::default().recompile(data, suffixes, |_| true)
    }

    /// Follows a change to the schema or to the suffixes, on which every plugin depends.
    #[must_use]
    pub fn compile_all(&self, data: &Data, suffixes: &[Dn], warnings: &mut Vec<String>) -> Self {
        let next = self.recompile(data, suffixes, |_| true);
        warnings.extend(next.faults().filter(|fault| !self.faults().any(|old| old == *fault)).map(Fault::warning));
        next
    }

    /// Whether [`Self::follow`] has anything to do.
    pub fn is_affected_by(&self, applied: &Applied) -> bool {
        names(applied).any(|dn| self.reads(dn))
    }

    /// Whether an entry of this name configures a plugin, or may.
    pub fn reads(&self, dn: &Dn) -> bool {
        dn.parent_key() == PLUGINS || self.0.iter().any(|link| link.sources.include(dn))
    }

    /// Compiles the plugins that read the changed entries. An error refuses the change.
    pub fn follow(
        &self,
        data: &Data,
        suffixes: &[Dn],
        applied: &Applied,
        warnings: &mut Vec<String>,
    ) -> Result<Self, LdapError> {
        let next = self.recompile(data, suffixes, |link| names(applied).any(|dn| link.reads(dn)));
        for link in next.0.iter() {
            let earlier = self.0.iter().find(|old| old.id == link.id).map(Arc::as_ref);
            warnings.extend(link.judge(earlier, applied)?.into_iter().map(Fault::warning));
            warnings.extend(link.new_remarks(earlier, applied));
            warnings.extend(link.idle_settings(applied, data.schema()));
        }
        Ok(next)
    }

    /// Whether this is the entry of a plugin.
    pub fn has_plugin(&self, dn: &Dn) -> bool {
        self.0.iter().any(|link| link.dn == *dn)
    }

    /// Whether the plugin whose entry has this `cn` is on.
    pub fn is_on(&self, name: &str) -> bool {
        self.enabled().any(|link| link.name.eq_ignore_ascii_case(name))
    }

    /// Whether it is certain that the plugin of this name has the same configuration in both.
    pub fn has_same(&self, name: &str, other: &Self) -> bool {
        self.0.iter().any(|link| link.name == name && other.0.iter().any(|theirs| Arc::ptr_eq(link, theirs)))
    }

    /// What is stored but invalid, in the plugins that are on.
    pub fn faults(&self) -> impl Iterator<Item = &Fault> {
        self.enabled().flat_map(|link| &link.faults)
    }

    /// By plugin, how often its work has failed since the server started.
    pub fn failures(&self) -> impl Iterator<Item = (&str, u64)> {
        self.0.iter().map(|link| (link.name.as_str(), link.failures.load(Ordering::Relaxed)))
    }

    pub fn indexes(&self) -> impl Iterator<Item = (AttrId, IndexKinds)> {
        self.enabled().flat_map(|link| link.indexes.iter().copied())
    }

    fn enabled(&self) -> impl Iterator<Item = &Link> {
        self.0.iter().map(Arc::as_ref).filter(|link| link.is_enabled)
    }

    fn recompile(&self, data: &Data, suffixes: &[Dn], is_stale: impl Fn(&Link) -> bool) -> Self {
        let children = data.find_key(PLUGINS).map(|parent| data.children(parent.dn())).unwrap_or_default();
        let links =
            data.entries_of(children).filter_map(|entry| match self.0.iter().find(|link| link.id == entry.id) {
                Some(link) if !is_stale(link) => Some(Arc::clone(link)),
                earlier => Link::compile(entry, data, suffixes, earlier.map(Arc::as_ref)).map(Arc::new),
            });
        let mut links: Vec<_> = links.collect();
        links.sort_by_key(|link| link.rank);
        Self(links.into())
    }
}

/// Of every entry that a change wrote or moved, before and after.
fn names(applied: &Applied) -> impl Iterator<Item = &Dn> {
    let moved = applied.moved.iter().flat_map(|(before, after)| [before, after]);
    applied.before.iter().chain(&applied.after).chain(moved).map(|entry| entry.dn())
}
