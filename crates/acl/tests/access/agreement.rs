//! On random trees with random ACIs, enforcement, effective rights and explanations all agree with the reference.

use std::collections::HashMap;

use alder_acl::syntax::{Effect, Side};
use alder_acl::{About, EntryAccess, Policy, RenameRules, Requester, Right, ValueChange, Written};
use alder_model::request::{Modification, ModifyKind};
use alder_model::{Entry, RawAttribute, ResultCode};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::model::{self, ATTRIBUTES, Aci, TITLES};
use crate::reference::{Question, Reference};
use crate::world::{SCHEMA, World, user};

#[derive(Debug, Clone)]
pub struct Case {
    /// Parents first, after `o=x`.
    names: Vec<String>,
    pub values: Vec<Vec<(&'static str, String)>>,
    pub changes: Vec<Change>,
    computes_roles: bool,
    is_encrypted: bool,
    requesters: Vec<String>,
}

#[derive(Debug, Clone)]
pub enum Change {
    AddAci(Index, Box<Aci>),
    RemoveAci(Index),
    Move(Index, Index),
    Delete(Index),
    ClearUrls(Index),
}

fn names() -> impl Strategy<Value = Vec<String>> {
    vec(any::<Index>(), 3..7).prop_map(|parents| {
        let mut names = vec!["o=x".to_owned()];
        for parent in parents {
            names.push(format!("cn=n{},{}", names.len(), parent.get(&names)));
        }
        names
    })
}

pub fn case() -> impl Strategy<Value = Case> {
    names().prop_flat_map(|names| {
        let value = prop_oneof![
            3 => (select(vec!["title", "title", "title;lang-fr"]), select(TITLES).prop_map(String::from)),
            6 => (select(vec!["member", "uniqueMember", "owner", "owner", "nsRoleDN"]), select(names.clone())),
            3 => Just(("objectClass", "groupOfNames".to_owned())),
            1 => select(TITLES).prop_map(|title| ("memberURL", format!("ldap:///o=x??sub?(title={title})"))),
        ];
        let change = prop_oneof![
            12 => (any::<Index>(), model::aci(names.clone())).prop_map(|(at, aci)| Change::AddAci(at, aci.into())),
            1 => any::<Index>().prop_map(Change::RemoveAci),
            2 => any::<(Index, Index)>().prop_map(|(at, to)| Change::Move(at, to)),
            1 => any::<Index>().prop_map(Change::Delete),
            1 => any::<Index>().prop_map(Change::ClearUrls),
        ];
        let requesters = vec(select([names.clone(), vec![String::new()]].concat()), 2);
        (vec(vec(value, 0..8), names.len() - 1), vec(change, 1..12), any::<(bool, bool)>(), requesters).prop_map(
            move |(values, changes, (computes_roles, is_encrypted), requesters)| Case {
                names: names.clone(),
                values,
                changes,
                computes_roles,
                is_encrypted,
                requesters,
            },
        )
    })
}

pub fn build(case: &Case) -> (World, HashMap<String, Aci>) {
    let (mut world, mut acis) = (World::new(), HashMap::new());
    if case.computes_roles {
        world.compute_roles();
    }
    for (name, values) in case.names[1..].iter().zip(&case.values) {
        world.add(name, &values.iter().map(|(attribute, value)| (*attribute, value.as_str())).collect::<Vec<_>>());
    }
    for change in &case.changes {
        let entries: Vec<_> = world.data.entries().skip(1).cloned().collect();
        // Half of all ACIs go to the top, where they have the most effect.
        let holder = |at: &Index| entries.get(at.index(entries.len() * 2)).unwrap_or(&entries[0]);
        let held = |at| holder(at).values_named("aci", &SCHEMA).map(|value| value.raw.to_vec()).collect::<Vec<_>>();
        let outcome = match change {
            Change::AddAci(at, aci) => {
                acis.insert(aci.to_string(), (**aci).clone());
                world.replace(holder(at).dn().key(), "aci", &[held(at), vec![aci.to_string().into()]].concat())
            }
            Change::RemoveAci(at) => world.replace(holder(at).dn().key(), "aci", held(at).get(1..).unwrap_or_default()),
            Change::Move(at, to) => {
                let (entry, parent) = (at.get(&entries), to.get(&entries));
                let moved = Entry::clone(entry).with_dn(entry.dn().rdn().under(parent.dn()));
                world.change(|transaction| transaction.rename(entry.id, moved, Some(parent.id)))
            }
            Change::Delete(at) if at.index(entries.len()) == 0 => continue,
            Change::Delete(at) => world.change(|transaction| transaction.delete(at.get(&entries).id)),
            Change::ClearUrls(at) => world.replace(at.get(&entries).dn().key(), "memberURL", &[""; 0]),
        };
        if let Some(refusal) = outcome.err().filter(|refusal| refusal.code == ResultCode::InvalidAttributeSyntax) {
            assert!(refusal.message.contains("a target at or below"), "{refusal}");
        }
    }
    (world, acis)
}

/// Asks everybody, and returns what they agree on.
fn agreed(access: &EntryAccess, reference: &Reference, question: Question, about: About) -> bool {
    let (right, expected) = (Right::named(question.right).unwrap(), reference.allows(question));
    let explanation = access.explain(right, about);
    let by_findings = explanation.deciding().is_some_and(|finding| finding.effect == Effect::Allow);
    assert_eq!((access.may(right, about), by_findings), (expected, expected), "{explanation}: {about:?}");
    assert!(explanation.findings.iter().all(|finding| finding.applies || finding.failures().next().is_some()));
    expected
}

fn check_attribute(access: &EntryAccess, reference: &Reference, on_entry: Question, name: &str) {
    let attribute = &SCHEMA.describe(name).unwrap();
    let asking = |right| Question { right, attribute: Some(name), ..on_entry };
    let effective = access.attribute_rights(attribute);
    let reading = ["read", "search", "compare"]
        .map(|right| agreed(access, reference, asking(right), About::Attribute(attribute)));
    assert_eq!([effective.read, effective.search, effective.compare], reading);

    for (side, word, kind, in_general) in [
        (Side::Add, "add", ModifyKind::Add, effective.add_values),
        (Side::Delete, "del", ModifyKind::Delete, effective.remove_values),
    ] {
        let may = |right, value: &str| {
            let change = ValueChange { attribute, side, value: Written::Value(value.as_bytes()), is_naming: false };
            agreed(access, reference, Question { value: Some((word, value)), ..asking(right) }, About::Change(&change))
        };
        assert_eq!(in_general, may("write", "matches no filter"));
        let own = reference.requester.unwrap_or("o=nobody");
        for values in [["a", "b"], ["b", "b"], [own, own]] {
            let is_own = |value| name == "owner" && reference.requester == Some(value);
            let expected =
                values.iter().all(|value| may("write", value) || (is_own(*value) && may("selfwrite", value)));
            assert_eq!(
                access.may_modify(&[Modification { kind, attribute: RawAttribute::new(name, values) }]),
                expected
            );
        }
    }
}

fn check(world: &World, reference: &Reference, requester: &Requester) {
    // One evaluator serves all entries, as in a search.
    let evaluator = world.evaluator(requester);
    for entry in world.data.entries() {
        let on_entry = Question { right: "", entry, is_new: false, attribute: None, value: None, source: None };
        let access = evaluator.on(entry);
        let may = |right| agreed(&access, reference, Question { right, ..on_entry }, About::Entry);
        let effective = access.entry_rights(RenameRules::default());
        assert_eq!(
            [effective.view, effective.add, effective.delete, effective.rename],
            ["read", "add", "delete", "moddn"].map(may)
        );
        assert_eq!(access.may_delete(), effective.delete);
        may("proxy");
        for source in world.data.entries().map(|source| source.dn()) {
            agreed(
                &access,
                reference,
                Question { right: "moddn", source: Some(source.key()), ..on_entry },
                About::MoveOf(source),
            );
        }
        let as_new = evaluator.on_new(entry);
        assert_eq!(
            as_new.may_add(),
            agreed(&as_new, reference, Question { right: "add", is_new: true, ..on_entry }, About::Entry)
        );
        ATTRIBUTES.iter().for_each(|name| check_attribute(&access, reference, on_entry, name));
    }
}

fn contents(policy: &Policy) -> Vec<(String, Vec<&str>)> {
    let held =
        policy.holders().map(|holder| (holder.dn().to_string(), holder.acis().iter().map(|aci| aci.text()).collect()));
    let mut held: Vec<_> = held.collect();
    held.sort();
    held
}

proptest! {
    #![proptest_config(crate::seeded(96))]

    #[test]
    fn every_way_of_asking_agrees_with_the_reference(case in case()) {
        let (world, acis) = build(&case);
        let from_scratch = Policy::compile(&world.data);
        prop_assert_eq!(contents(&world.policy), contents(&from_scratch));
        for name in &case.requesters {
            let Case { computes_roles, is_encrypted, .. } = case;
            let requester = Some(name.as_str()).filter(|name| !name.is_empty());
            let reference = Reference { data: &world.data, acis: &acis, computes_roles, requester, is_encrypted };
            check(&world, &reference, &Requester { ssf: if is_encrypted { 128 } else { 0 }, ..user(name) });
        }
    }
}
