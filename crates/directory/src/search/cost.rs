//! What a wide filter costs on one entry. Its items and the entry's values multiply, so no limit on either bounds that.

use ahash::AHashMap;
use alder_acl::EntryAccess;
use alder_model::filter::{Item, Test};
use alder_model::{AttrId, Attribute, Entry, LdapError, Predicate, ResultCode, Schema};

/// About a tenth of a second, in which nothing can stop the operation.
const MAX_COMPARISONS: u64 = 10_000_000;
/// So many items cost about as much as sending the entry, whatever they are.
const FEW_ITEMS: u64 = 8;
/// A long value counts as several.
const BYTES_PER_COMPARISON: usize = 64;
/// For a value that must first be brought into the normal form of another rule.
const COMPARISONS_TO_NORMALISE: u64 = 16;

#[derive(Default)]
pub(crate) struct Cost {
    items: u64,
    /// Those that go through values one by one, which equality and presence do not.
    scanning_items: u64,
    /// Comparisons for each value, by attribute type.
    per_value: AHashMap<AttrId, u64>,
    per_value_of_any_type: u64,
    per_name: u64,
}

impl Cost {
    /// `None` if the items are too few to matter.
    pub fn of(filter: &Predicate, more: &[Item], schema: &Schema) -> Option<Box<Self>> {
        let mut items = more.len() as u64;
        filter.for_each_item(&mut |_| items += 1);
        (items > FEW_ITEMS).then(|| {
            let mut cost = Box::new(Self { items, ..Self::default() });
            filter.for_each_item(&mut |item| cost.add(item, true, schema));
            more.iter().for_each(|item| cost.add(item, false, schema));
            cost
        })
    }

    fn add(&mut self, item: &Item, can_look_up: bool, schema: &Schema) {
        self.per_name += u64::from(item.dn_attributes) * COMPARISONS_TO_NORMALISE;
        let Some(named) = &item.attribute else {
            self.per_value_of_any_type += COMPARISONS_TO_NORMALISE;
            self.scanning_items += 1;
            return;
        };
        let mut scans = item.dn_attributes;
        for id in &schema.attribute(named.id).family {
            let comparisons = match item.test {
                Test::Present if can_look_up => continue,
                _ if schema.attribute(*id).equality != item.matching => COMPARISONS_TO_NORMALISE,
                Test::Equal(_) | Test::InChain(_) if can_look_up => continue,
                _ => 1,
            };
            *self.per_value.entry(*id).or_default() += comparisons;
            scans = true;
        }
        self.scanning_items += u64::from(scans);
    }

    pub fn items(&self) -> u64 {
        self.items
    }

    pub fn scanning_items(&self) -> u64 {
        self.scanning_items
    }

    /// The comparisons that it may take. Hidden values do not count, so a refusal tells nothing of them.
    pub fn on(&self, entry: &Entry, rights: &EntryAccess) -> Result<u64, LdapError> {
        let size = |bytes: usize| 1 + (bytes / BYTES_PER_COMPARISON) as u64;
        let on_attribute = |attribute: Attribute| {
            let each = self.per_value.get(&attribute.id()).unwrap_or(&0) + self.per_value_of_any_type;
            let counts =
                each > 0 && (rights.may_search(&attribute.description()) || rights.may_read(&attribute.description()));
            if counts { each * attribute.values().map(|value| size(value.raw.len())).sum::<u64>() } else { 0 }
        };
        let on_name = self.per_name * size(entry.dn().as_str().len());
        let comparisons = self.items + on_name + entry.attributes().map(on_attribute).sum::<u64>();
        if comparisons > MAX_COMPARISONS && self.scanning_items > FEW_ITEMS {
            let message = format_args!("a filter may take at most {MAX_COMPARISONS} comparisons on one entry");
            return Err(LdapError::new(ResultCode::AdminLimitExceeded, message));
        }
        Ok(comparisons)
    }
}
