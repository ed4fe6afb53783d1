//! On random directories, who-can agrees with enforcement, and a diff with asking who-can about everything.

use alder_acl::audit::diff::{Attributes, Change, Level, diff};
use alder_acl::audit::who_can::{Audience, Grant, Question, grants};
use alder_acl::{About, Requester, Right};
use alder_storage::StoredEntry;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::agreement::{build, case};
use crate::world::{SCHEMA, World, user};

const QUESTIONS: [(Right, Option<&str>); 7] = [
    (Right::Read, Some("cn")),
    (Right::Search, Some("telephoneNumber")),
    (Right::Write, Some("title")),
    (Right::Write, Some("sn")),
    (Right::Add, None),
    (Right::Delete, None),
    (Right::ModDn, None),
];

/// How far each account has the right, by its id. `None` is anonymous.
fn levels(world: &World, entry: &StoredEntry, right: Right, name: Option<&str>) -> Vec<(Option<u32>, Level)> {
    let attribute = name.map(|name| SCHEMA.describe(name).unwrap());
    let accounts: Vec<_> = world.data.entries().filter(|entry| entry.has_class("person")).collect();
    let question = Question { entry, right, attributes: attribute.as_slice(), limit: 99 };
    let grants = grants(world.audited(), &question, accounts.iter().map(|account| account.dn()));

    let level_of = |dn: &str| {
        let takes_in = |grant: &&Grant| match grant.who {
            Audience::Anonymous => dn.is_empty(),
            Audience::All if dn.is_empty() => false,
            Audience::Anyone | Audience::All => !grant.except.dns.iter().any(|left_out| left_out == dn),
            Audience::Listed => grant.accounts.dns.iter().any(|listed| listed == dn),
        };
        let level = |grant: &Grant| if grant.conditions.is_empty() { Level::Always } else { Level::Conditionally };
        let level = grants.iter().filter(takes_in).map(level).max().unwrap_or(Level::Never);
        for ssf in [0, 128] {
            let requester = Requester { ssf, ..user(dn) };
            let evaluator = world.evaluator(&requester);
            let access = if right == Right::Add { evaluator.on_new(entry) } else { evaluator.on(entry) };
            let may = access.may(right, attribute.as_ref().map_or(About::Entry, About::Attribute));
            assert_ne!(level, if may { Level::Never } else { Level::Always }, "{dn}: {right} {name:?} {}", entry.dn());
        }
        level
    };
    accounts.iter().map(|it| (Some(it.id.0), level_of(it.dn().as_str()))).chain([(None, level_of(""))]).collect()
}

fn speaks_of(change: &Change, account: Option<&str>, entry: &str, right: Right, name: Option<&str>) -> bool {
    let has = |list: &[String], wanted: &str| list.iter().any(|item| item == wanted);
    let has_attribute = match (&change.outcome.attributes, name) {
        (Some(Attributes::Only(names)), Some(name)) => has(names, name),
        (Some(Attributes::AllExcept(names)), Some(name)) => !has(names, name),
        _ => true,
    };
    let has_account = account.map_or(change.who.anonymous, |dn| has(&change.who.accounts.dns, dn));
    has_attribute && has_account && change.outcome.rights.contains(&right) && has(&change.entries.dns, entry)
}

proptest! {
    #![proptest_config(crate::seeded(96))]

    #[test]
    fn a_diff_reports_exactly_the_access_that_changes(mut case in case(), cut: Index, stripped: Index) {
        case.values.iter_mut().for_each(|values| values.push(("objectClass", "person".into())));
        let (after, _) = build(&case);
        case.changes.truncate(cut.index(case.changes.len() + 1));
        stripped.get_mut(&mut case.values).retain(|(attribute, _)| *attribute == "objectClass");
        let (before, _) = build(&case);

        let report = diff([before.audited(), after.audited()], |_| true, 99);

        prop_assert!(report.complete);
        for (old, (right, name)) in before.data.entries().flat_map(|entry| QUESTIONS.map(|it| (entry, it))) {
            let new = after.data.get(old.id);
            let later = new.map(|new| levels(&after, new, right, name)).unwrap_or_default();
            for (id, was) in levels(&before, old, right, name) {
                let is = later.iter().find(|(other, _)| *other == id).map_or(Level::Never, |(_, level)| *level);
                let account = id.and_then(|id| after.data.entries_of([id]).chain(before.data.entries_of([id])).next());
                let (account, entry) = (account.map(|it| it.dn().as_str()), new.unwrap_or(old).dn().as_str());
                let rows = report.changes.iter().filter(|change| speaks_of(change, account, entry, right, name));
                let is_right = |change: &Change| (change.outcome.before, change.outcome.after) == (was, is);
                let mut unqualified = rows.clone().filter(|it| it.relations.is_empty() && it.except_relations.is_empty());
                prop_assert!(was == is || rows.clone().any(is_right), "missed: {account:?} {right} {name:?} {entry}");
                prop_assert!(unqualified.all(is_right), "invented: {account:?} {right} {name:?} {entry}");
            }
        }
    }
}
