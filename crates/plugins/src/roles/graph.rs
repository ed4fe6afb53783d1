//! The roles with their nesting. Walked upwards it gives an entry's roles, and downwards a role's possible holders.
//! Both walks visit a role once and keep their own queue, so neither cycles nor depth need a limit.

use ahash::{AHashMap, AHashSet};
use alder_model::filter::{Item, Test};
use alder_model::matching::Matching;
use alder_model::{AttrId, AttrSet, Dn, Schema, Scope};
use alder_storage::{IndexKinds, Nature, RoaringBitmap, StoredEntry, View, VirtualAttribute};

use super::definition::{Kind, Role};
use super::{RoleFault, RoleProblem};

/// A role goes by its position in `nodes`.
#[derive(Debug)]
pub struct RoleGraph {
    nodes: Vec<Node>,
    by_key: AHashMap<Box<[u8]>, usize>,
    filtered: Vec<usize>,
    /// What any role's filter tests.
    tested: AttrSet,
    ns_role_dn: AttrId,
}

#[derive(Debug)]
struct Node {
    role: Role,
    lists: Vec<usize>,
    listed_by: Vec<usize>,
}

/// A role that an entry holds.
#[derive(Debug, Clone, Copy)]
struct Held {
    role: usize,
    /// For a nested role, the position among the held roles of one that it lists.
    through: Option<usize>,
}

impl RoleGraph {
    pub fn new(roles: Vec<Role>, schema: &Schema, faults: &mut Vec<RoleFault>) -> Self {
        let by_key: AHashMap<Box<[u8]>, usize> =
            roles.iter().enumerate().map(|(position, role)| (role.as_value().normal.into(), position)).collect();
        let (mut filtered, mut tested, mut links) = (Vec::new(), AttrSet::default(), Vec::new());
        for (position, role) in roles.iter().enumerate() {
            match &role.kind {
                Kind::Managed => {}
                Kind::Filtered(filter) => {
                    filtered.push(position);
                    tested.union_with(&filter.attributes(schema));
                }
                Kind::Nested(listed) => {
                    for dn in listed {
                        match by_key.get(dn.key().as_bytes()) {
                            Some(inner) => links.push((position, *inner)),
                            None => faults.push(RoleFault {
                                definition: role.dn.clone(),
                                problem: RoleProblem::MissingRole(dn.to_string()),
                            }),
                        }
                    }
                }
            }
        }

        let mut nodes: Vec<_> =
            roles.into_iter().map(|role| Node { role, lists: Vec::new(), listed_by: Vec::new() }).collect();
        for (outer, inner) in links {
            nodes[outer].lists.push(inner);
            nodes[inner].listed_by.push(outer);
        }
        let ns_role_dn = schema.find_attribute("nsRoleDN").map_or(AttrId::UNDEFINED, |attribute| attribute.id);
        Self { nodes, by_key, filtered, tested, ns_role_dn }
    }

    fn role(&self, position: usize) -> &Role {
        &self.nodes[position].role
    }

    /// Breadth first, so that each nested role comes with its shortest path.
    fn held_by(&self, entry: &StoredEntry, view: View) -> Vec<Held> {
        let direct = self.assigned_to(entry).chain(self.matched_by(entry, view));
        let mut held: Vec<_> = direct.map(|role| Held { role, through: None }).collect();
        let (mut seen, mut next) = (RoaringBitmap::new(), 0);
        while let Some(&Held { role: inner, .. }) = held.get(next) {
            let outer = self.nodes[inner].listed_by.iter().copied();
            let gained = outer.filter(|outer| seen.insert(*outer as u32) && self.role(*outer).reaches(entry));
            held.extend(gained.map(|role| Held { role, through: Some(next) }));
            next += 1;
        }
        held
    }

    fn assigned_to(&self, entry: &StoredEntry) -> impl Iterator<Item = usize> {
        let named = entry.values(self.ns_role_dn).filter_map(|value| self.by_key.get(value.normal).copied());
        named.filter(|role| matches!(self.role(*role).kind, Kind::Managed) && self.role(*role).reaches(entry))
    }

    fn matched_by(&self, entry: &StoredEntry, view: View) -> impl Iterator<Item = usize> {
        let (view, mut resolved) = (view.without(AttrId::NS_ROLE), None);
        self.filtered.iter().copied().filter(move |position| {
            let role = self.role(*position);
            role.filter().filter(|_| role.reaches(entry)).is_some_and(|filter| {
                let seen =
                    resolved.get_or_insert_with(|| view.resolve(entry, &view.wanted(|id| self.tested.contains(id))));
                filter.matches(seen, view.schema())
            })
        })
    }

    /// The roles whose names pass the item, and every role that they list, at any depth.
    fn behind(&self, item: &Item, schema: &Schema) -> impl Iterator<Item = &Role> {
        let passes = |position: &usize| item.accepts(AttrId::NS_ROLE, self.role(*position).as_value(), schema);
        let mut pending: Vec<usize> = match (&item.test, item.matching) {
            (Test::Equal(key), Matching::Dn) => self.by_key.get(key.as_slice()).copied().into_iter().collect(),
            _ => (0..self.nodes.len()).filter(passes).collect(),
        };
        let mut seen: AHashSet<usize> = pending.iter().copied().collect();
        std::iter::from_fn(move || {
            let node = &self.nodes[pending.pop()?];
            pending.extend(node.lists.iter().filter(|inner| seen.insert(**inner)));
            Some(&node.role)
        })
    }
}

impl VirtualAttribute for RoleGraph {
    fn attribute(&self) -> AttrId {
        AttrId::NS_ROLE
    }

    fn values(&self, entry: &StoredEntry, view: View) -> Option<Vec<Vec<u8>>> {
        let held = self.held_by(entry, view);
        // An import may have stored values, which must not pass for roles.
        let differs = !held.is_empty() || entry.has(AttrId::NS_ROLE);
        differs.then(|| held.iter().map(|held| self.role(held.role).as_value().raw.to_vec()).collect())
    }

    fn shown(&self, entry: &StoredEntry, view: View) -> Option<(Vec<Vec<u8>>, Nature)> {
        self.values(entry, view).map(|values| (values, Nature::Virtual))
    }

    fn candidates(&self, item: &Item, view: View) -> Option<RoaringBitmap> {
        let (view, mut ids) = (view.without(AttrId::NS_ROLE), RoaringBitmap::new());
        for role in self.behind(item, view.schema()) {
            match &role.kind {
                Kind::Managed => {
                    ids.extend(view.holders_of(self.ns_role_dn, role.as_value().normal).iter().map(|entry| entry.id.0));
                }
                Kind::Filtered(filter) => ids |= view.candidates(&role.scope, Scope::Subtree, filter).ids,
                Kind::Nested(_) => {}
            }
        }
        Some(ids)
    }

    fn missing_indexes(&self, item: &Item, view: View) -> Vec<(AttrId, IndexKinds)> {
        let view = view.without(AttrId::NS_ROLE);
        let filters = self.behind(item, view.schema()).filter_map(Role::filter);
        filters.flat_map(|filter| view.missing_indexes(filter)).collect()
    }

    fn derivation(&self, entry: &StoredEntry, normal: &[u8], view: View) -> Option<Vec<Dn>> {
        let (asked, held) = (*self.by_key.get(normal)?, self.held_by(entry, view));
        let last = held.iter().find(|held| held.role == asked)?;
        let inwards: Vec<_> = std::iter::successors(Some(last), |outer| held.get(outer.through?)).collect();
        Some(inwards.iter().rev().map(|held| self.role(held.role).dn.clone()).collect())
    }
}
