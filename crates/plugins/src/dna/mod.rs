//! Distributed Numeric Assignment: entries get the next free number of a range.

mod counter;
mod range;

use std::cmp::Reverse;

use alder_model::request::ModifyKind;
use alder_model::{AttrId, Entry, LdapError, ResultCode, Schema};
use alder_storage::{IndexKinds, View};

use self::range::Range;
use crate::{Change, Context, Finding, Plugin, Registration, Setup};

const NOT_SHARED: &str = "one writer gives all numbers, so no range is shared";

pub const REGISTRATION: Registration = Registration {
    idle_settings: &[
        ("dnaSharedCfgDN", NOT_SHARED),
        ("dnaThreshold", NOT_SHARED),
        ("dnaRangeRequestTimeout", NOT_SHARED),
        ("dnaRemoteBindDN", NOT_SHARED),
        ("dnaRemoteBindCred", NOT_SHARED),
    ],
    ..Registration::of::<Dna>("Distributed Numeric Assignment Plugin")
};

#[derive(Debug)]
struct Dna {
    /// The deepest scope first.
    ranges: Vec<Range>,
}

impl Plugin for Dna {
    fn compile(setup: &mut Setup) -> Self {
        let entries = setup.definitions(None).into_iter();
        let mut ranges: Vec<_> =
            entries.filter_map(|entry| setup.read(entry, |reader, _| Range::read(entry.id, reader))).collect();
        ranges.sort_by_key(|range| Reverse(range.scope.depth()));
        ranges.iter().flat_map(|range| &range.types).for_each(|id| setup.index(*id, IndexKinds::EQUALITY));
        Self { ranges }
    }

    fn before(&self, change: &mut Change, write: &mut Context) -> Result<(), LdapError> {
        if matches!(change, Change::Rename { .. }) || write.is_own_change() {
            return Ok(());
        }
        let (schema, mut governed) = (write.schema(), Vec::new());
        for range in &self.ranges {
            if !change.new_entry().is_some_and(|new| range.covers(new, &schema)) {
                continue;
            }
            let types = range.types.iter().copied().filter(|id| !governed.contains(id));
            let wanting: Vec<_> = types.filter(|id| wants_a_number(change, *id, range, &schema)).collect();
            governed.extend_from_slice(&range.types);
            if wanting.is_empty() {
                continue;
            }
            if change.new_entry().is_some_and(|new| is_named_by_magic(new, &wanting, range, &schema)) {
                let message = "the value that asks for a number cannot name the entry";
                return Err(LdapError::new(ResultCode::NamingViolation, message));
            }
            let value = range.allocate(&mut write.following(&range.dn))?;
            change.amend(&schema, |editor| {
                for description in wanting.iter().map(|id| (*id).into()) {
                    let magic = editor.values(&description).filter(|old| range.is_magic(old.raw));
                    let magic: Vec<_> = magic.map(|old| old.raw.to_vec()).collect();
                    magic.iter().for_each(|old| _ = editor.remove(&description, old));
                    editor.add(&description, value.as_bytes());
                }
            });
        }
        Ok(())
    }

    fn placeholder(&self, new: &Entry, attribute: AttrId, schema: &Schema) -> Option<&str> {
        let range = self.ranges.iter().find(|range| range.types.contains(&attribute) && range.covers(new, schema))?;
        if range.types.len() == 1 { Some("") } else { range.magic.as_deref() }
    }

    fn examine(&self, view: View) -> Vec<Finding> {
        let used_up = self.ranges.iter().filter(|range| range.next_free(view).is_none());
        let message = "no number is left; raise `dnaMaxValue` or set `dnaNextRange`";
        used_up.map(|range| Finding::new("range-used-up", &range.dn, message).maybe_deliberate()).collect()
    }
}

fn wants_a_number(change: &Change, attribute: AttrId, range: &Range, schema: &Schema) -> bool {
    let has_magic = |entry: &Entry| entry.values(attribute).any(|value| range.is_magic(value.raw));
    match change {
        _ if change.new_entry().is_some_and(|new| !new.has(attribute)) => range.types.len() == 1,
        Change::Add { new } => has_magic(new),
        // A magic value that was stored before the range applied stays, until it is written again.
        Change::Modify { old, new, modifications } => {
            let mut writes = modifications.iter().filter(|change| change.kind != ModifyKind::Delete);
            let is_this = |name: &str| schema.find_attribute(name).is_some_and(|kind| kind.id == attribute);
            has_magic(new) && (!has_magic(old) || writes.any(|change| is_this(&change.attribute.name)))
        }
        Change::Rename { .. } | Change::Delete { .. } => false,
    }
}

/// Replacing such a value would leave the entry without the value of its name.
fn is_named_by_magic(entry: &Entry, attributes: &[AttrId], range: &Range, schema: &Schema) -> bool {
    entry.dn().rdn_values().iter().any(|part| {
        schema.find_attribute(&part.name).is_some_and(|kind| attributes.contains(&kind.id))
            && part.values.iter().any(|value| range.is_magic(value))
    })
}
