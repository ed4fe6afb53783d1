//! Groups and their members as a graph. It may have cycles and any depth, so no walk recurses.

use ahash::AHashMap;
use alder_model::{AttrId, Description, Dn, Entry, Value};
use alder_storage::{Data, EntryId, RoaringBitmap, StoredEntry};

use crate::references;
use crate::region::Region;

/// The edges are read from the entries going down, and from the equality indexes going up.
#[derive(Debug)]
pub struct Graph {
    pub grouping: Vec<AttrId>,
    /// Entries outside it are neither groups nor members.
    pub region: Region,
}

impl Graph {
    pub fn holds(&self, entry: &Entry) -> bool {
        self.region.holds(entry.dn())
    }

    pub fn groups_by(&self, description: &Description) -> bool {
        description.is_plain() && self.grouping.contains(&description.id)
    }

    /// Each group that lists the name, with the attribute that does.
    pub fn groups_listing(&self, dn: &Dn, data: &Data) -> impl Iterator<Item = (EntryId, AttrId)> {
        self.grouping.iter().flat_map(move |&attribute| {
            let groups = references::holders(data, attribute, dn).into_iter().filter(|group| self.holds(group));
            groups.map(move |group| (group.id, attribute))
        })
    }

    pub fn members(&self, group: &Entry, data: &Data) -> impl Iterator<Item = EntryId> {
        let values = self.grouping.iter().flat_map(|attribute| group.values(*attribute));
        values.filter_map(|value| self.member_named(value, data))
    }

    pub fn member_named(&self, value: Value, data: &Data) -> Option<EntryId> {
        data.find_key(value.normal_text()?).filter(|member| self.holds(member)).map(|member| member.id)
    }

    /// These entries, their members, the members of those, and so on.
    pub fn at_or_below(&self, mut waiting: Vec<EntryId>, data: &Data) -> impl Iterator<Item = EntryId> + use<> {
        let mut reached = RoaringBitmap::new();
        while let Some(id) = waiting.pop() {
            if reached.insert(id.0) {
                waiting.extend(data.get(id).into_iter().flat_map(|entry| self.members(entry, data)));
            }
        }
        reached.into_iter().map(EntryId)
    }
}

/// Finds the groups above entries. What it remembers holds for as long as no group changes.
pub struct Ancestry<'a> {
    graph: &'a Graph,
    /// By group: the groups that list it.
    parents: AHashMap<EntryId, Vec<EntryId>>,
    /// By group: itself and every group above it.
    closures: AHashMap<EntryId, RoaringBitmap>,
}

impl<'a> Ancestry<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, parents: AHashMap::new(), closures: AHashMap::new() }
    }

    /// Every group that reaches the entry, but never the entry itself.
    pub fn groups_of(&mut self, entry: &StoredEntry, data: &Data) -> RoaringBitmap {
        let mut groups = RoaringBitmap::new();
        for (group, _) in self.graph.groups_listing(entry.dn(), data) {
            if !groups.contains(group.0) {
                groups |= self.closure(group, data);
            }
        }
        groups.remove(entry.id.0);
        groups
    }

    fn closure(&mut self, group: EntryId, data: &Data) -> &RoaringBitmap {
        let (mut reached, mut waiting) = (RoaringBitmap::new(), Vec::new());
        waiting.extend((!self.closures.contains_key(&group)).then_some(group));
        while let Some(id) = waiting.pop() {
            if reached.contains(id.0) {
                continue;
            }
            if let Some(known) = self.closures.get(&id) {
                reached |= known;
                continue;
            }
            reached.insert(id.0);
            let parents = self.parents.entry(id).or_insert_with(|| {
                let listing = data.get(id).into_iter().flat_map(|entry| self.graph.groups_listing(entry.dn(), data));
                listing.map(|(parent, _)| parent).collect()
            });
            waiting.extend_from_slice(parents);
        }
        self.closures.entry(group).or_insert(reached)
    }
}
