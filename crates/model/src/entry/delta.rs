use ahash::AHashSet;

use super::{Attribute, Entry, Value, Values};
use crate::Description;

/// How one attribute differs between two versions of an entry.
///
/// Removing `removed` and then appending `added` gives the new values in their order, so a value that only changed
/// its place or spelling is in both.
#[derive(Debug, Clone)]
pub struct Delta<'a> {
    pub description: Description<'a>,
    pub removed: Vec<Value<'a>>,
    pub added: Vec<Value<'a>>,
}

impl Entry {
    /// What changed on the way to `new`. Of a large attribute, only the chunks that changed are read.
    pub fn diff<'a>(&'a self, new: &'a Self) -> Vec<Delta<'a>> {
        // An edit keeps the order, so most attributes meet their other version without a search.
        let mut later = (0..new.shape.ids().len()).peekable();
        let mut deltas = Vec::with_capacity(self.shape.ids().len().abs_diff(new.shape.ids().len()));
        for position in 0..self.shape.ids().len() {
            if later.next_if(|next| self.packs_the_same(position, new, *next)).is_some() {
                continue;
            }
            let old = self.attribute_at(position);
            let description = old.description();
            let twin = later.next_if(|next| new.attribute_at(*next).description() == description);
            let twin = twin.map(|next| new.attribute_at(next)).or_else(|| new.attribute(&description));
            deltas.extend(Delta::between(description, Some(old), twin));
        }
        let arrived = later
            .map(|next| new.attribute_at(next))
            .filter(|attribute| self.attribute(&attribute.description()).is_none());
        deltas.extend(arrived.filter_map(|attribute| Delta::between(attribute.description(), None, Some(attribute))));
        deltas
    }

    /// A quick test for the usual case: an attribute without options whose values are in the entry, unchanged.
    fn packs_the_same(&self, position: usize, other: &Self, other_position: usize) -> bool {
        self.shape.plain_in_entry(position).is_some_and(|id| other.shape.plain_in_entry(other_position) == Some(id))
            && self.packed.get(position) == other.packed.get(other_position)
    }
}

impl<'a> Delta<'a> {
    /// The added values that equal no removed one.
    pub fn gained(&self) -> Vec<Value<'a>> {
        difference(&self.added, &self.removed)
    }

    /// The removed values that equal no added one.
    pub fn lost(&self) -> Vec<Value<'a>> {
        difference(&self.removed, &self.added)
    }

    fn between(description: Description<'a>, old: Option<Attribute<'a>>, new: Option<Attribute<'a>>) -> Option<Self> {
        let (mut before, mut after) = (Vec::new(), Vec::new());
        let mut gather = |old: Values<'a>, new: Values<'a>| match new.after(&old) {
            // Mostly values are appended, and those before them need not be read.
            Some(appended) if before.is_empty() && after.is_empty() => after.extend(appended),
            _ => {
                before.extend(old);
                after.extend(new);
            }
        };
        match old.zip(new) {
            Some((Attribute { large: Some(old), .. }, Attribute { large: Some(new), .. })) => {
                old.diff(new, |_, old, new| gather(old, new));
            }
            Some((old, new)) if old.packed == new.packed => return None,
            _ => gather(old.map(Attribute::values).unwrap_or_default(), new.map(Attribute::values).unwrap_or_default()),
        }
        let mut kept = 0;
        before.retain(|value| {
            let stays = after.get(kept).is_some_and(|next| next.raw == value.raw);
            kept += usize::from(stays);
            !stays
        });
        after.drain(..kept);
        (!before.is_empty() || !after.is_empty()).then_some(Self { description, removed: before, added: after })
    }
}

fn difference<'a>(values: &[Value<'a>], except: &[Value]) -> Vec<Value<'a>> {
    if values.is_empty() || except.is_empty() {
        return values.to_vec();
    }
    let except: AHashSet<&[u8]> = except.iter().map(|value| value.normal).collect();
    values.iter().copied().filter(|value| !except.contains(value.normal)).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use crate::{Dn, Editor, Entry, Schema};

    const NAMES: [&str; 3] = ["cn", "cn;lang-fr", "description"];

    /// Values by attribute, then by normal form.
    type Model = BTreeMap<(&'static str, String), String>;

    /// An attribute, what to do with it, and values by number and case.
    type Edits = Vec<(usize, u8, Vec<(u8, bool)>)>;

    /// Long enough that a few dozen make an attribute large.
    fn value(number: u8, upper: bool) -> String {
        format!("{} {number:>0120}", if upper { "VALUE" } else { "value" })
    }

    fn edits() -> impl Strategy<Value = Edits> {
        vec((0..NAMES.len(), 0..8u8, vec((0..90u8, any::<bool>()), 0..60)), 0..5)
    }

    fn play(entry: &Entry, edits: Edits, model: &mut Model) -> Entry {
        let schema = Schema::built_in_for_tests();
        let mut editor = entry.edit(schema);
        for (name, kind, values) in edits {
            let (name, description) = (NAMES[name], schema.describe(NAMES[name]).unwrap());
            let values: Vec<String> = values.into_iter().map(|(number, upper)| value(number, upper)).collect();
            if kind == 0 {
                editor.replace(&description, &values);
                model.retain(|(attribute, _), _| *attribute != name);
            }
            for value in values {
                let key = (name, value.to_lowercase());
                match kind {
                    1..=3 => assert_eq!(editor.remove(&description, value.as_bytes()), model.remove(&key).is_some()),
                    4.. => assert_eq!(editor.add(&description, value.as_bytes()), !model.contains_key(&key)),
                    0 => {}
                }
                if !(1..=3).contains(&kind) {
                    model.entry(key).or_insert(value);
                }
            }
        }
        editor.finish()
    }

    fn contents(entry: &Entry) -> Model {
        let values = |name| entry.values_named(name, Schema::built_in_for_tests()).map(move |value| (name, value));
        let pairs = NAMES.into_iter().flat_map(values);
        pairs.map(|(name, value)| ((name, value.normal_text().unwrap().into()), value.text().unwrap().into())).collect()
    }

    proptest! {
        #![proptest_config(crate::seeded(96))]

        #[test]
        fn attributes_are_sets_and_a_diff_replays(first in edits(), second in edits()) {
            let schema = Schema::built_in_for_tests();
            let mut model = Model::new();
            let old = play(&Editor::new(Dn::root(), schema).finish(), first, &mut model);
            let new = play(&old, second, &mut model);
            prop_assert_eq!(&contents(&new), &model);

            let mut replayed = old.edit(schema);
            for delta in old.diff(&new) {
                prop_assert!(delta.removed.iter().all(|value| replayed.remove(&delta.description, value.raw)));
                prop_assert!(delta.added.iter().all(|value| replayed.add(&delta.description, value.raw)));
            }
            prop_assert_eq!(contents(&replayed.finish()), model);
        }
    }

    #[test]
    fn resending_a_large_group_with_one_more_member_changes_one_chunk() {
        let schema = Schema::built_in_for_tests();
        let member = schema.describe("member").unwrap();
        let members: Vec<String> = (0..5000).map(|number| format!("uid=u{number},o=x")).collect();
        let mut editor = Editor::new(Dn::root(), schema);
        editor.replace(&member, &members[1..]);
        let old = editor.finish();
        let mut editor = old.edit(schema);
        assert!(editor.replace(&member, &members));
        let new = editor.finish();

        let mut chunks = 0;
        old.large_attributes()[0].diff(&new.large_attributes()[0], |_, _, _| chunks += 1);
        let delta = &old.diff(&new)[0];
        assert_eq!((chunks, delta.removed.len(), delta.added[0].raw), (1, 0, &b"uid=u0,o=x"[..]));
    }
}
