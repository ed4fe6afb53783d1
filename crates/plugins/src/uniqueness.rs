//! Attribute uniqueness: a value that another entry already has is refused.

use ahash::{AHashMap, AHashSet};
use alder_model::filter::UnknownAttribute;
use alder_model::request::{Modification, ModifyKind};
use alder_model::{AttrId, Attribute, Dn, Entry, Filter, LdapError, ResultCode, Schema, Scope};
use alder_storage::{EntryId, IndexKinds, StoredEntry, View};

use crate::region::Region;
use crate::{Change, Context, Event, Finding, Plugin, Registration, Setup};

pub const REGISTRATION: Registration = Registration {
    defaults: &[("uniqueness-attribute-name", "uid"), ("uniqueness-across-all-subtrees", "off")],
    suffix_setting: Some("uniqueness-subtrees"),
    instances: Some("NSUniqueAttr_Init"),
    ..Registration::of::<Uniqueness>("attribute uniqueness")
};

#[derive(Debug)]
struct Uniqueness {
    /// They share one pool of values.
    attributes: Vec<AttrId>,
    region: Region,
    extent: Extent,
    /// If there is one, only entries of this class are checked and counted.
    class: Option<String>,
}

/// How far from an entry its values must be unique.
#[derive(Debug)]
enum Extent {
    EachSubtree,
    AllSubtrees,
    /// The subtree of the nearest ancestor of this class.
    Ancestor(String),
}

impl Plugin for Uniqueness {
    fn compile(setup: &mut Setup) -> Self {
        let schema = setup.schema();
        let mut region = Region::read(setup, "uniqueness-subtrees", Some("uniqueness-exclude-subtrees"));
        let settings = &mut setup.settings;
        let attributes =
            settings.required_list("uniqueness-attribute-name", "an attribute of the schema", settings.attribute());
        let [top_class, class] = ["uniqueness-top-entry-oc", "uniqueness-subtree-entries-oc"].map(|name| {
            settings.optional(name, "a class of the schema", |name| Some(schema.find_class(name)?.name().to_owned()))
        });
        let extent = match (top_class, settings.switch("uniqueness-across-all-subtrees", "off")) {
            (Some(class), _) => {
                region.included = setup.suffixes.to_vec();
                Extent::Ancestor(class)
            }
            (None, true) => Extent::AllSubtrees,
            (None, false) => Extent::EachSubtree,
        };
        let families = attributes.iter().flat_map(|attribute| &schema.attribute(*attribute).family);
        families.for_each(|attribute| setup.index(*attribute, IndexKinds::EQUALITY));
        Self { attributes, region, extent, class }
    }

    fn before(&self, change: &mut Change, write: &mut Context) -> Result<(), LdapError> {
        let view = write.view();
        let Some(new) = change.new_entry().filter(|new| self.counts(new)) else { return Ok(()) };
        let values = match &*change {
            Change::Modify { old, modifications, .. } => self.written(old, new, modifications, view.schema()),
            _ => self.values(new).collect(),
        };
        let old = change.old_entry();
        let verdict = self.require_free(new.dn(), values, view, |holder| old.is_none_or(|old| old.id != holder.id));
        // As in 389 DS, a fault against the schema is told before a duplicate.
        verdict.or_else(|duplicate| write.check_schema(old.map(|old| &**old), new).and(Err(duplicate)))
    }

    /// A subtree that moves must not bring a duplicate along. Entries that were rivals before may stay so.
    fn after(&self, event: &Event, write: &mut Context) -> Result<(), LdapError> {
        let Event::Renamed { old: old_top, new: top, descendants } = event else { return Ok(()) };
        let view = write.view();
        for (old, new) in descendants.iter().filter(|(_, new)| self.counts(new)) {
            let earlier = if self.counts(old) { self.bases(old.dn(), view) } else { Vec::new() };
            let is_new_rival = |holder: &StoredEntry| {
                let place = holder.dn().moved(top.dn(), old_top.dn());
                let was_rival = match &place {
                    // The ancestor that the two shared may have moved with them.
                    Some(place) => self.counts(old) && self.region.holds(place),
                    None => earlier.iter().any(|base| holder.dn().is_within(base)),
                };
                holder.id != new.id && !was_rival
            };
            self.require_free(new.dn(), self.values(new).collect(), view, is_new_rival)?;
        }
        Ok(())
    }

    /// There is no repair: which entry keeps a login name or an address is for a person to decide.
    fn examine(&self, view: View) -> Vec<Finding> {
        let mut first_holders = AHashMap::<(Dn, &[u8]), &StoredEntry>::new();
        let mut reported = AHashSet::<(EntryId, &[u8])>::new();
        let mut findings = Vec::new();
        for entry in view.data.entries().filter(|entry| self.counts(entry)) {
            let bases = self.bases(entry.dn(), view);
            for attribute in self.attributes_of(entry) {
                for (value, base) in attribute.values().flat_map(|value| bases.iter().map(move |base| (value, base))) {
                    let first = *first_holders.entry((base.clone(), value.normal)).or_insert(entry);
                    if first.id != entry.id && reported.insert((entry.id, value.normal)) {
                        findings.push(duplicate(entry, attribute, value.raw, first, view.schema()));
                    }
                }
            }
        }
        findings
    }
}

impl Uniqueness {
    fn counts(&self, entry: &Entry) -> bool {
        self.attributes.iter().any(|attribute| entry.has(*attribute))
            && self.region.holds(entry.dn())
            && self.class.as_ref().is_none_or(|class| entry.has_class(class))
    }

    fn attributes_of<'e>(&self, entry: &'e Entry) -> impl Iterator<Item = Attribute<'e>> {
        entry.attributes_where(|id| self.attributes.contains(&id))
    }

    fn values<'e>(&self, entry: &'e Entry) -> impl Iterator<Item = (AttrId, &'e [u8])> {
        self.attributes_of(entry).flat_map(|attribute| attribute.values().map(move |value| (attribute.id(), value.raw)))
    }

    /// The values that a modify brings, and those that it writes again.
    fn written<'e>(
        &self,
        old: &'e Entry,
        new: &'e Entry,
        modifications: &'e [Modification],
        schema: &Schema,
    ) -> Vec<(AttrId, &'e [u8])> {
        let mut values = Vec::new();
        for delta in old.diff(new).iter().filter(|delta| self.attributes.contains(&delta.description.id)) {
            values.extend(delta.gained().into_iter().map(|value| (delta.description.id, value.raw)));
        }
        for Modification { attribute, .. } in modifications.iter().filter(|change| change.kind == ModifyKind::Replace) {
            let Some(id) = schema.find_attribute(&attribute.name).map(|kind| kind.id) else { continue };
            let is_kept = |value: &&Vec<u8>| {
                let normal = schema.attribute(id).equality.normal_form(value, schema);
                old.contains(id, &normal) && new.contains(id, &normal)
            };
            if self.attributes.contains(&id) {
                values.extend(attribute.values.iter().filter(is_kept).map(|value| (id, value.as_slice())));
            }
        }
        values
    }

    /// The subtrees in which no other entry may have the values of an entry at this place.
    fn bases(&self, dn: &Dn, view: View) -> Vec<Dn> {
        match &self.extent {
            Extent::EachSubtree => self.region.included.iter().filter(|top| dn.is_within(top)).cloned().collect(),
            Extent::AllSubtrees => self.region.included.clone(),
            Extent::Ancestor(class) => {
                let mut ancestors = dn.ancestor_keys().skip(1).filter_map(|key| view.data.find_key(key));
                ancestors.find(|ancestor| ancestor.has_class(class)).map(|top| top.dn().clone()).into_iter().collect()
            }
        }
    }

    /// The refusal names neither the other entry nor the value: the requester may have no right to read them.
    fn require_free(
        &self,
        dn: &Dn,
        values: Vec<(AttrId, &[u8])>,
        view: View,
        is_rival: impl Fn(&StoredEntry) -> bool,
    ) -> Result<(), LdapError> {
        let (schema, bases) = (view.schema(), if values.is_empty() { Vec::new() } else { self.bases(dn, view) });
        for (attribute, value) in values {
            let equal = |id: &AttrId| Filter::equal(schema.attribute(*id).name(), value.to_vec());
            let filter =
                Filter::Or(self.attributes.iter().map(equal).collect()).compile(schema, UnknownAttribute::Compared);
            let mut holders = bases.iter().flat_map(|base| view.matching(base, Scope::Subtree, &filter));
            if holders.any(|holder| is_rival(holder) && self.counts(holder)) {
                let name = schema.attribute(attribute).name();
                let message = format_args!("`{name}` must be unique, and another entry has the same value");
                return Err(LdapError::new(ResultCode::ConstraintViolation, message));
            }
        }
        Ok(())
    }
}

fn duplicate(entry: &Entry, attribute: Attribute, value: &[u8], first: &Entry, schema: &Schema) -> Finding {
    let is_secret = schema.masks(&attribute.description());
    let value = if is_secret { "a value".to_owned() } else { format!("{:?}", String::from_utf8_lossy(value)) };
    let message = format!("`{}` has {value}, and so has {}", attribute.name(schema), first.dn());
    Finding::new("duplicate-value", entry.dn(), message)
}
