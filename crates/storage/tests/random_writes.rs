//! Random transactions, after which the indexes, the store and the commit log must each agree with the entries.
#![cfg(test)]

use std::collections::BTreeMap;
use std::sync::Arc;

use alder_model::filter::UnknownAttribute;
use alder_model::schema::Definitions;
use alder_model::{Dn, Editor, Filter, RawEntry, Schema, Scope};
use alder_storage::commit::{Commit, Origin};
use alder_storage::disk::DataDir;
use alder_storage::{Data, EntryId, IndexKinds, Transaction, View, Virtuals};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

const ATTRIBUTES: &[&str] = &["cn", "cn;lang-fr", "sn", "uidNumber", "member", "title", "shoeSize"];
const ALL_KINDS: IndexKinds = IndexKinds { equality: true, ordering: true, substrings: true };

#[derive(Debug, Clone)]
enum Step {
    /// This many children, all with the same values.
    Add(Index, usize, Edits),
    Modify(Index, Edits),
    Move(Index, Index),
    Delete(Index),
}

/// An attribute, whether to add or remove, a value, and how many numbered variants of it.
type Edits = Vec<(&'static str, bool, String, usize)>;

fn word() -> impl Strategy<Value = String> {
    prop_oneof!["[abB ]{1,5}", "(a long shared start )[ab]", "-?[1-3][0-2]?", "o=[ab]"]
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let variants = prop_oneof![12 => Just(0), 1 => 200..700usize];
    let edits = vec((select(ATTRIBUTES), proptest::bool::weighted(0.7), word(), variants), 1..6).boxed();
    let few_edits = vec((select(ATTRIBUTES), Just(true), word(), Just(0)), 1..4);
    let step = prop_oneof![
        8 => (any::<Index>(), Just(1), edits.clone()).prop_map(|(at, count, edits)| Step::Add(at, count, edits)),
        1 => (any::<Index>(), 100..300usize, few_edits).prop_map(|(at, count, edits)| Step::Add(at, count, edits)),
        12 => (any::<Index>(), edits).prop_map(|(at, edits)| Step::Modify(at, edits)),
        3 => any::<(Index, Index)>().prop_map(|(at, to)| Step::Move(at, to)),
        3 => any::<Index>().prop_map(Step::Delete),
    ];
    vec(step, 1..40)
}

fn filter() -> impl Strategy<Value = String> {
    let names = [ATTRIBUTES, &["name", "numSubordinates"]].concat();
    let forms = ["=V", "=*", ">=V", "<=V", "=V*", "=*V", "=*V*", "=V*b", ":caseExactMatch:=V", ":dn:=V"];
    let item = (select(names), select(forms.to_vec()), word());
    let item = item.prop_map(|(name, form, value)| format!("({name}{})", form.replace('V', &value)));
    item.prop_recursive(3, 8, 3, |inner| {
        let list = (select(vec!['&', '|']), vec(inner.clone(), 0..4));
        prop_oneof![
            4 => list.prop_map(|(operator, terms)| format!("({operator}{})", terms.concat())),
            1 => inner.prop_map(|term| format!("(!{term})")),
        ]
    })
}

fn edit(mut editor: Editor, edits: &Edits) -> alder_model::Entry {
    for (name, add, value, variants) in edits {
        let description = editor.schema().describe(name).unwrap();
        for value in std::iter::once(value.clone()).chain((0..*variants).map(|number| format!("o=variant {number}"))) {
            let _changed = match add {
                true => editor.add(&description, value.as_bytes()),
                false => editor.remove(&description, value.as_bytes()),
            };
        }
    }
    editor.finish()
}

/// `cn=schema`, and the top of a suffix.
fn start() -> Data {
    let schema = Arc::new(Schema::new(Definitions::default()).unwrap());
    let mut transaction = Transaction::new(Data::empty(Arc::clone(&schema)));
    for name in ["cn=schema", "o=Top"] {
        transaction.add(Editor::new(Dn::parse(name, &schema).unwrap(), &schema).finish(), None).unwrap();
    }
    transaction.commit(Origin::default()).0
}

/// A step that the tree refuses changes nothing.
fn play(data: &Data, step: &Step) -> (Data, Option<Commit>) {
    let schema = data.schema();
    // The oldest entries get most of the attention, so that they are changed again and again.
    let entries: Vec<_> = data.entries().skip(1).take(12).collect();
    let mut transaction = Transaction::new(data.clone());
    let outcome = match step {
        Step::Add(parent, count, edits) => (0..*count).try_for_each(|_| {
            let rdn = Dn::parse(&format!("CN=e{}", transaction.data().head().next_entry_id), schema).unwrap();
            transaction.add(edit(Editor::new(rdn, schema), edits), Some(parent.get(&entries).id)).map(drop)
        }),
        Step::Modify(at, edits) => {
            transaction.modify(at.get(&entries).id, edit(at.get(&entries).edit(schema), edits)).map(drop)
        }
        Step::Move(at, to) => {
            let (entry, parent) = (at.get(&entries), to.get(&entries));
            let moved = entry.edit(schema).finish().with_dn(entry.dn().rdn().under(parent.dn()));
            transaction.rename(entry.id, moved, Some(parent.id)).map(drop)
        }
        Step::Delete(at) if at.index(entries.len()) > 0 => transaction.delete(at.get(&entries).id).map(drop),
        Step::Delete(_) => Ok(()),
    };
    if outcome.is_ok() { transaction.commit(Origin::default()) } else { (data.clone(), None) }
}

fn contents(data: &Data) -> BTreeMap<EntryId, RawEntry> {
    data.entries().map(|entry| (entry.id, entry.to_raw(data.schema()))).collect()
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn a_planned_search_finds_what_a_scan_finds(early in steps(), late in steps(), filters in vec((filter(), any::<Index>()), 40)) {
        let mut data = start();
        let id = |name| data.schema().find_attribute(name).unwrap().id;
        let (kept_up, loaded, caught_up) = ([id("cn"), id("member")], id("uidNumber"), id("sn"));
        data.set_indexes(kept_up.map(|id| (id, ALL_KINDS)));
        data = early.iter().fold(data, |data, step| play(&data, step).0);
        data.set_indexes([kept_up[0], kept_up[1], loaded].map(|id| (id, ALL_KINDS)));
        let built = data.build_index(caught_up, ALL_KINDS).unwrap();
        data = late.iter().fold(data, |data, step| play(&data, step).0);
        prop_assert!(data.install_index(built));

        let (virtuals, schema) = (Virtuals::new([]), data.schema());
        let view = View::new(&data, &virtuals);
        let everything = view.wanted(|_| true);
        let entries: Vec<_> = data.entries().skip(1).map(|entry| (entry.id, view.resolve(entry, &everything))).collect();
        for (text, base) in filters {
            let filter = text.parse::<Filter>().unwrap().compile(schema, UnknownAttribute::Compared);
            let matches: Vec<_> = entries.iter().filter(|(_, entry)| filter.matches(entry, schema)).collect();
            let base = base.get(&entries[..entries.len().min(3)]).1.dn();
            for scope in [Scope::Base, Scope::OneLevel, Scope::Subtree, Scope::Children] {
                let scanned = matches.iter().filter(|(_, entry)| scope.holds(base, entry.dn())).map(|(id, _)| *id);
                let planned = view.matching(base, scope, &filter).into_iter().map(|entry| entry.id);
                prop_assert_eq!(planned.collect::<Vec<_>>(), scanned.collect::<Vec<_>>(), "{} {:?} {}", base, scope, text);
            }
        }
    }

    #[test]
    fn the_store_and_the_log_each_give_the_same_entries_back(steps in steps(), batch_size in 1..6usize) {
        let folder = tempfile::tempdir().unwrap();
        let first = start();
        let mut store = first.write_generation(&DataDir::lock(folder.path()).unwrap()).unwrap();
        let mut data = first.clone();
        for batch in steps.chunks(batch_size) {
            let (durable, mut commits) = (data.clone(), Vec::new());
            for step in batch {
                let commit;
                (data, commit) = play(&data, step);
                commits.extend(commit);
            }
            store.commit(durable.batch_to(&data, &commits).unwrap()).unwrap();
        }

        let loaded = Data::load(&store).unwrap();
        prop_assert_eq!(contents(&loaded), contents(&data));
        prop_assert_eq!(loaded.head(), data.head());
        let log = store.read_log(first.head().commit + 1, usize::MAX).unwrap();
        let replayed = log.iter().fold(first, |data, (_, record)| data.replay(&Commit::decode(record).unwrap()).unwrap());
        prop_assert_eq!(contents(&replayed), contents(&data));
    }
}
