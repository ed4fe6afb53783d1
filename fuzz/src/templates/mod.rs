//! The small languages of the plugins: mappings, patterns, qualifiers, filters, ranges and permissions.
//!
//! An input is lines of `name: value`. Each replaces that attribute in the first entry of `rules.ldif` that has it.
//! The rules are compiled, and then the last entry there, a person, is added and renamed under them.

mod commit;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use alder_acl::syntax::{Aci, Effect, Rule};
use alder_model::filter::UnknownAttribute;
use alder_model::{AttrId, Dn, Entry, Filter, RawAttribute, RawEntry, Scope};
use alder_plugins::cos::Cos;
use alder_plugins::permissions::Permission;
use alder_plugins::roles::Roles;
use alder_plugins::{Chain, Instruction, PLUGINS, REGISTRY};
use alder_storage::{Data, Transaction, View, Virtuals};
use commit::Commit;

use crate::world::{self, DATA, SCHEMA};
use crate::{MIB, Target, paragraphs};

/// Each attribute that patterns read may have an automaton of 32 MiB.
pub const TARGET: Target = Target {
    name: "templates",
    seeds: || paragraphs(include_str!("../../seeds/templates.txt")),
    check,
    memory: 512 * MIB,
};

static RULES: LazyLock<Vec<RawEntry>> =
    LazyLock::new(|| world::entries_in(include_str!("../../seeds/rules.ldif")).collect());

/// Every plugin is on, and has no rule yet.
static START: LazyLock<Data> = LazyLock::new(|| {
    let mut transaction = Transaction::new(world::with(&DATA, &format!("dn: {PLUGINS}\ncn: plugins")));
    for plugin in REGISTRY {
        let (dn, mut attributes) = plugin.stock_entries().swap_remove(0);
        attributes.push(RawAttribute::new("nsslapd-pluginEnabled", ["on"]));
        world::add(&mut transaction, world::entry(&RawEntry { dn, attributes })).unwrap();
    }
    transaction.data().clone()
});

fn check(input: &[u8]) -> bool {
    let Some(mut entries) = entries(input) else { return false };
    let (person, suffixes) = (entries.pop().unwrap(), [world::dn("o=x")]);
    let mut transaction = Transaction::new(START.clone());
    let mut is_valid = true;
    for entry in entries {
        is_valid &= Permission::from_entry(&entry, &suffixes, &SCHEMA).is_none_or(grants_no_more);
        world::add(&mut transaction, entry).unwrap();
    }

    let chain = Chain::compile(transaction.data(), &suffixes);
    is_valid &= chain.faults().next().is_none();
    let mut commit = Commit::new(transaction, chain);
    let name = person.dn().clone();
    if commit.write(Instruction::Add(person)).is_err() {
        return false;
    }
    let id = commit.data().find(&name).unwrap().id;
    is_valid &= commit.write(Instruction::Rename(id, world::dn(r"uid=a\,b\+c,ou=people,o=x"))).is_ok();
    commit.examine();
    read_computed(commit.data(), &suffixes) && is_valid
}

/// `None` if a line names no attribute of the rules.
fn entries(input: &[u8]) -> Option<Vec<Entry>> {
    let mut given = BTreeMap::<&[u8], Vec<Vec<u8>>>::new();
    for line in input.split(|byte| *byte == b'\n').filter(|line| !line.is_empty()) {
        let (name, value) = line.split_at(line.windows(2).position(|pair| pair == b": ")?);
        given.entry(name).or_default().push(value[2..].to_vec());
    }
    let mut rules = RULES.clone();
    for attribute in rules.iter_mut().flat_map(|entry| &mut entry.attributes) {
        if let Some(values) = given.remove(attribute.name.as_bytes()) {
            attribute.values = values;
        }
    }
    given.is_empty().then(|| rules.iter().map(world::entry).collect())
}

/// No value of a permission may add a clause to its ACI. False if it is refused.
fn grants_no_more(permission: Permission) -> bool {
    let Ok(text) = permission.aci(&SCHEMA) else { return false };
    let Aci { name, targets, permissions } = text.parse().unwrap();
    assert_eq!(name, "permission:p");
    assert!(matches!(&permissions[..], [only] if only.effect == Effect::Allow && matches!(only.rule, Rule::Test(_))));
    let present = [&targets.target, &targets.target_to, &targets.target_from].map(Option::is_some);
    assert_eq!(present, [&permission.target, &permission.target_to, &permission.target_from].map(Option::is_some));
    assert!(targets.targattrfilters.is_none(), "{text}");
    true
}

/// A search must find an entry by each value that roles and Class of Service give it. False if a rule is refused.
fn read_computed(data: &Data, suffixes: &[Dn]) -> bool {
    let (roles, cos) = (Roles::compile(data, suffixes), Cos::compile(data, suffixes));
    let virtuals = Virtuals::new(roles.virtual_attributes().into_iter().chain(cos.virtual_attributes()));
    let view = View::new(data, &virtuals);
    for entry in data.entries().filter(|entry| entry.has_class("person")) {
        for id in [AttrId::NS_ROLE, SCHEMA.find_attribute("l").unwrap().id] {
            let shown = view.resolve(entry, &view.wanted(|wanted| wanted == id));
            let attribute = SCHEMA.attribute(id);
            for value in shown.values(id).filter(|value| attribute.syntax.accepts(value.raw)) {
                let filter = format!("({}={})", attribute.name(), alder_model::filter::escape_value(value.raw));
                let predicate = filter.parse::<Filter>().unwrap().compile(&SCHEMA, UnknownAttribute::Undefined);
                let found = view.matching(&suffixes[0], Scope::Subtree, &predicate);
                assert!(found.iter().any(|found| found.id == entry.id), "{filter} misses {}", entry.dn());
            }
        }
    }
    roles.faults().is_empty() && cos.faults().is_empty()
}
