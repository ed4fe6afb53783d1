use std::collections::BTreeSet;
use std::sync::Arc;

use alder_acl::{About, Evaluator, Identity, Policy, Requester, Right};
use alder_model::{AttrId, Entry, Scope};
use alder_storage::{IndexKinds, StoredEntry};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::directory::{Directory, SCHEMA, dn, entry, filter, texts};

const MANAGED: &str = "objectClass: nsManagedRoleDefinition";
const FILTERED: &str = "objectClass: nsFilteredRoleDefinition";
const NESTED: &str = "objectClass: nsNestedRoleDefinition";

#[test]
fn nesting_may_be_deep_wide_and_circular() {
    // Both roles of a level list both of the next, so there are 2^5000 paths.
    let levels = 5000;
    let nested = (0..levels).flat_map(|level| {
        let list = format!("{NESTED}; nsRoleDN: cn=a{0},o=x; nsRoleDN: cn=b{0},o=x; nsRoleDN: cn=a0,o=x", level + 1);
        ["a", "b"].map(|side| (format!("cn={side}{level},o=x"), list.clone()))
    });
    let bottom = format!("cn=a{levels},o=x");
    let rest = [(bottom, format!("{FILTERED}; nsRoleFilter: l=Oslo")), ("cn=ada,o=x".into(), "l: Oslo".into())];
    let directory = Directory::new(nested.chain(rest));

    assert_eq!(directory.read("cn=ada,o=x", "nsRole").len(), 2 * levels + 1);
    assert_eq!(directory.search("(nsRole=cn=b0,o=x)"), ["cn=ada,o=x"]);
}

#[test]
fn a_search_by_role_looks_only_at_likely_holders() {
    let person =
        |number| (format!("cn=p{number},o=x"), format!("l: town{}; nsRoleDN: cn=m{},o=x", number % 50, number % 100));
    let roles = [
        ("cn=m7,o=x", MANAGED.to_owned()),
        ("cn=town,o=x", format!("{FILTERED}; nsRoleFilter: (l=town3)")),
        ("cn=both,o=x", format!("{NESTED}; nsRoleDN: cn=town,o=x; nsRoleDN: cn=m7,o=x")),
        ("cn=slow,o=x", format!("{FILTERED}; nsRoleFilter: (st=north)")),
    ];
    let directory = Directory::new((0..1000).map(person).chain(roles.map(|(name, text)| (name.to_owned(), text))));

    // The nested definition's own `nsRoleDN` makes it an eleventh holder of the managed role.
    let looked_at = ["m7", "town", "both", "none"].map(|role| directory.candidates(&format!("(nsRole=cn={role},o=x)")));
    assert_eq!(looked_at, [11, 20, 31, 0]);
    let plan = directory.view().candidates(&dn("o=x"), Scope::Subtree, &filter("(nsRole=cn=slow,o=x)"));
    assert_eq!(plan.missing_indexes, [(SCHEMA.find_attribute("st").unwrap().id, IndexKinds::EQUALITY)]);
}

#[test]
fn stored_values_never_pass_for_roles() {
    let directory = Directory::new([("cn=ada,o=x", "nsRole: cn=admin,o=x")]);
    assert!(directory.read("cn=ada,o=x", "nsRole").is_empty());
    assert!(directory.search("(nsRole=*)").is_empty());
}

#[test]
fn a_role_is_derived_by_the_shortest_path_in_scope() {
    let directory = Directory::new([
        ("cn=hr,o=x", MANAGED.to_owned()),
        ("cn=north,o=x", format!("{FILTERED}; nsRoleFilter: l=Oslo")),
        ("cn=away,o=x", format!("{NESTED}; nsRoleDN: cn=hr,o=x; nsRoleScopeDN: ou=away,o=x")),
        ("cn=office,o=x", format!("{NESTED}; nsRoleDN: cn=hr,o=x")),
        ("cn=staff,o=x", format!("{NESTED}; nsRoleDN: cn=office,o=x")),
        ("cn=all,o=x", format!("{NESTED}; nsRoleDN: cn=away,o=x; nsRoleDN: cn=staff,o=x; nsRoleDN: cn=office,o=x")),
        ("cn=ada,o=x", "nsRoleDN: cn=hr,o=x; l: Oslo".to_owned()),
    ]);
    let (roles, ada) = (directory.roles.virtual_attributes().remove(0), directory.get("cn=ada,o=x"));
    let why = |role: &str| roles.derivation(ada, role.as_bytes(), directory.view());

    assert_eq!(why("cn=all,o=x").unwrap(), ["cn=hr,o=x", "cn=office,o=x", "cn=all,o=x"].map(dn));
    assert_eq!(why("cn=north,o=x").unwrap(), [dn("cn=north,o=x")]);
    assert_eq!(why("cn=away,o=x"), None);
}

#[test]
fn an_access_decision_names_the_chain_of_roles() {
    let mut directory = Directory::new([
        ("cn=hr,o=x", MANAGED.to_owned()),
        ("cn=office,o=x", format!("{NESTED}; nsRoleDN: cn=hr,o=x")),
        ("cn=staff,o=x", format!("{NESTED}; nsRoleDN: cn=office,o=x")),
        ("cn=ada,o=x", "nsRoleDN: cn=hr,o=x".to_owned()),
        ("cn=file,o=x", "seeAlso: cn=staff,o=x".to_owned()),
    ]);
    let ada = Requester { identity: Identity::User(dn("cn=ada,o=x")), ..Requester::default() };

    for rule in [r#"roledn="ldap:///cn=staff,o=x""#, r#"userattr="seeAlso#ROLEDN""#] {
        let file = directory.get("cn=file,o=x");
        let (id, mut editor) = (file.id, file.edit(&SCHEMA));
        editor.set(AttrId::ACI, format!(r#"(version 3.0; acl "staff"; allow (delete) {rule};)"#));
        let guarded = editor.finish();
        directory.change(|data| data.modify(id, guarded));

        let policy = Policy::compile(directory.view().data);
        let evaluator = Evaluator::new(&policy, directory.view(), &ada);
        let explanation = evaluator.on(directory.get("cn=file,o=x")).explain(Right::Delete, About::Entry);
        let through: Vec<_> = explanation.deciding().unwrap().checks.iter().flat_map(|check| &check.through).collect();
        assert_eq!(through, [&dn("cn=hr,o=x"), &dn("cn=office,o=x"), &dn("cn=staff,o=x")], "{rule}");
    }
}

#[test]
fn each_fault_names_its_definition_and_its_cause() {
    let directory = Directory::new([
        ("cn=sound,o=x", MANAGED.to_owned()),
        ("cn=a,o=x", format!("{FILTERED}; nsRoleFilter: (&(l=Oslo)")),
        ("cn=b,o=x", format!("{FILTERED}; nsRoleFilter: (!(nsRole=*))")),
        ("cn=c,o=x", format!("{MANAGED}; {FILTERED}; nsRoleFilter: (l=Oslo)")),
        ("cn=d,o=x", format!("{MANAGED}; nsRoleScopeDN: o=y")),
        ("cn=e,o=x", format!("{NESTED}; nsRoleDN: cn=sound,o=x; nsRoleDN: cn=a,o=x")),
    ]);
    let causes =
        ["does not parse", "tests `nsRole`", "more than one kind", "o=y is not within", "cn=a,o=x, which is not"];

    assert_eq!(directory.roles.faults().len(), causes.len());
    for ((fault, name), cause) in directory.roles.faults().iter().zip('a'..).zip(causes) {
        assert_eq!(fault.definition, dn(&format!("cn={name},o=x")));
        assert!(fault.problem.to_string().contains(cause), "{}", fault.problem);
    }
}

/// Few names, so that references often meet an entry.
const NAMES: &[&str] = &["cn=a,o=x", "cn=b,o=x", "cn=c,o=x", "cn=a,cn=a,o=x", "cn=b,cn=a,o=x", "cn=a,cn=b,o=x"];

#[derive(Debug, Clone)]
enum Step {
    /// Adds the entry, or replaces all of its attributes.
    Write(&'static str, String),
    Move(Index, &'static str),
    Delete(Index),
}

fn attributes() -> impl Strategy<Value = String> {
    let class = select(vec!["", "", "", MANAGED, MANAGED, FILTERED, NESTED, NESTED]);
    let filter = select(vec!["(l=a)", "(!(l=b))", "(|(l=b)(st=a))", "(&(l=*)(st=b*))", "(l=a", "(nsRole=*)"]);
    let scope = proptest::option::weighted(0.4, select([NAMES, &["o=x", "o=y"]].concat()));
    (class, filter, scope, vec(select(NAMES), 0..4), "[ab]", "[ab]").prop_map(|(class, filter, scope, named, l, st)| {
        let scope = scope.map(|scope| format!("nsRoleScopeDN: {scope}")).unwrap_or_default();
        let named: String = named.iter().map(|name| format!("; nsRoleDN: {}", name.to_uppercase())).collect();
        format!("{class}; nsRoleFilter: {filter}; {scope}; l: {l}; st: {st}{named}")
    })
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        6 => (select(NAMES), attributes()).prop_map(|(name, attributes)| Step::Write(name, attributes)),
        6 => (any::<Index>(), select(NAMES)).prop_map(|(at, name)| Step::Move(at, name)),
        1 => any::<Index>().prop_map(Step::Delete),
    ]
}

fn play(directory: &mut Directory, step: &Step) {
    let entries = directory.entries();
    let id_of = |name: &alder_model::Dn| entries.iter().find(|entry| entry.dn() == name).map(|entry| entry.id);
    let below_top = |at: &Index| Some(at.get(&entries)).filter(|entry| entry.parent.is_some());
    match step {
        Step::Write(name, attributes) => match (id_of(&dn(name)), id_of(&dn(name).parent())) {
            (Some(id), _) => directory.change(|data| data.modify(id, entry(name, attributes))),
            (None, parent @ Some(_)) => directory.change(|data| data.add(entry(name, attributes), parent)),
            (None, None) => {}
        },
        Step::Move(at, name) => {
            if let (Some(old), parent @ Some(_)) = (below_top(at), id_of(&dn(name).parent())) {
                directory.change(|data| data.rename(old.id, Entry::clone(old).with_dn(dn(name)), parent));
            }
        }
        Step::Delete(at) => below_top(at).into_iter().for_each(|old| directory.change(|data| data.delete(old.id))),
    }
}

/// The rules as the manual states them, applied until nothing more follows.
fn recomputed(entry: &Entry, all: &[Arc<StoredEntry>]) -> BTreeSet<String> {
    let named = |entry| texts(entry, "nsRoleDN").into_iter().map(|name| name.to_lowercase());
    let mut held = BTreeSet::new();
    loop {
        let holds = |role: &&Arc<StoredEntry>| {
            let scope = texts(role, "nsRoleScopeDN").into_iter().find(|scope| scope.ends_with("o=x"));
            let passes =
                |text: &String| text.ends_with(')') && !text.contains("nsRole") && filter(text).matches(entry, &SCHEMA);
            let listed = texts(role, "nsRoleDN");
            entry.dn().is_within(&scope.map_or_else(|| role.dn().parent(), |scope| dn(&scope)))
                && (role.has_class("nsManagedRoleDefinition") && named(entry).any(|name| name == role.dn().as_str())
                    || role.has_class("nsFilteredRoleDefinition") && texts(role, "nsRoleFilter").iter().any(passes)
                    || role.has_class("nsNestedRoleDefinition")
                        && listed.iter().any(|name| held.contains(&name.to_lowercase())))
        };
        let next: BTreeSet<String> = all.iter().filter(holds).map(|role| role.dn().to_string()).collect();
        if next == held {
            return held;
        }
        held = next;
    }
}

proptest! {
    #![proptest_config(crate::seeded(192))]

    #[test]
    fn roles_and_searches_by_role_equal_a_plain_recomputation(steps in vec(step(), 1..40)) {
        let mut directory = Directory::new::<&str, &str>([]);
        for step in &steps {
            play(&mut directory, step);
            let entries = directory.entries();
            let expected: Vec<_> = entries.iter().map(|entry| (entry.dn().as_str(), recomputed(entry, &entries))).collect();
            let holders = |passes: &dyn Fn(&String) -> bool| -> Vec<&str> {
                expected.iter().filter(|(_, roles)| roles.iter().any(passes)).map(|(name, _)| *name).collect()
            };

            for (name, roles) in &expected {
                prop_assert_eq!(&BTreeSet::from_iter(directory.read(name, "nsRole")), roles, "{}", name);
            }
            for role in NAMES {
                prop_assert_eq!(directory.search(&format!("(nsRole={role})")), holders(&|held| held == role), "{}", role);
            }
            prop_assert_eq!(directory.search("(nsRole=*)"), holders(&|_| true));
            prop_assert_eq!(directory.search("(nsRole=cn=b*)"), holders(&|held| held.starts_with("cn=b")));
        }
    }
}
