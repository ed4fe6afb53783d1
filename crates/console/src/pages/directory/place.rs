//! Where a page is in the tree. Only the path to it is open, and only the first entries of each level are listed.

use alder_directory::config::CONFIG;
use alder_model::{Dn, LdapError, Scope};
use askama::Template;
use askama::filters::HtmlSafe;

use crate::link::{entry_link, link};
use crate::reading::{Query, Seen};
use crate::visit::Visit;
use crate::words::name_of;

const ENTRIES_PER_LEVEL: u32 = 15;

pub struct Place {
    pub dn: Dn,
    /// The suffix that holds it.
    pub top: Dn,
    pub tree: Vec<Node>,
    /// The ancestors, each with its name and its address.
    pub crumbs: Vec<(String, String)>,
}

#[derive(Template)]
#[template(path = "directory/node.html")]
pub struct Node {
    name: String,
    address: String,
    class: &'static str,
    is_current: bool,
    below: Vec<Node>,
}

impl HtmlSafe for Node {}

impl Place {
    pub fn of(visit: &Visit, dn: &Dn) -> Result<Self, LdapError> {
        let tops = tops(visit)?;
        let top = tops.iter().filter(|top| dn.is_within(top)).max_by_key(|top| top.depth()).cloned();
        let upwards = std::iter::successors(Some(dn.clone()), |dn| (!dn.is_root()).then(|| dn.parent()));
        let mut path: Vec<_> = upwards.take_while(|dn| top.as_ref().is_some_and(|top| dn.is_within(top))).collect();
        path.reverse();

        let name = |dn: &Dn| if tops.contains(dn) { dn.to_string() } else { name_of(dn) };
        let mut tree = Vec::new();
        for own in &tops {
            let node =
                if top.as_ref() == Some(own) { Node::along(visit, own, &path[1..])? } else { Node::new(own, true) };
            tree.push(Node { name: name(own), ..node });
        }
        let crumbs =
            path.iter().filter(|above| *above != dn).map(|above| (name(above), children_link(above))).collect();
        let top = top.or_else(|| visit.state().config().default_suffix().cloned()).unwrap_or_default();
        Ok(Self { dn: dn.clone(), top, tree, crumbs })
    }

    /// The address of another page about the same entry.
    pub fn link(&self, page: &str) -> String {
        link(&format!("/directory/{page}"), &[("dn", self.dn.as_str())])
    }

    pub fn name(&self) -> String {
        if self.dn == self.top { self.dn.to_string() } else { name_of(&self.dn) }
    }
}

/// The suffixes, whose names are no secret, and the configuration if it may be read.
pub fn tops(visit: &Visit) -> Result<Vec<Dn>, LdapError> {
    let config = visit.read(&visit.state().parse_dn(CONFIG)?, &["1.1"])?;
    Ok(visit.state().config().served_suffixes().cloned().chain(config.map(|config| config.dn)).collect())
}

pub fn children_link(dn: &Dn) -> String {
    link("/directory/children", &[("dn", dn.as_str())])
}

/// For an entry that was read with `hasSubordinates`.
pub fn has_children(entry: &Seen) -> bool {
    entry.texts("hasSubordinates").any(|value| value == "TRUE")
}

impl Node {
    fn new(dn: &Dn, has_children: bool) -> Self {
        let (address, class) = if has_children { (children_link(dn), "closed") } else { (entry_link(dn.as_str()), "") };
        Self { name: name_of(dn), address, class, is_current: false, below: Vec::new() }
    }

    /// Open along the `path` that leads down from it.
    fn along(visit: &Visit, dn: &Dn, path: &[Dn]) -> Result<Self, LdapError> {
        let query = Query { page_size: ENTRIES_PER_LEVEL, ..Query::new(dn, Scope::OneLevel, &["hasSubordinates"]) };
        let found = visit.search(query)?;
        let others = found.entries.iter().filter(|entry| path.first() != Some(&entry.dn));
        let mut below: Vec<_> = others.map(|entry| Self::new(&entry.dn, has_children(entry))).collect();
        if let Some((next, rest)) = path.split_first() {
            below.push(Self::along(visit, next, rest)?);
        }
        below.sort_by_cached_key(|node| node.name.to_lowercase());
        if found.next.is_some() || found.limit.is_some() {
            below.push(Self { name: "More…".to_owned(), class: "more", ..Self::new(dn, true) });
        }
        let (class, node) = (if below.is_empty() { "" } else { "open" }, Self::new(dn, !below.is_empty()));
        Ok(Self { class, is_current: path.is_empty(), below, ..node })
    }
}
