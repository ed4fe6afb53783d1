use alder_model::Entry;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::directory::{Directory, SCHEMA, dn, entry, filter};

const POINTER: &str = "objectClass: cosPointerDefinition";
const CLASSIC: &str = "objectClass: cosClassicDefinition";
const INDIRECT: &str = "objectClass: cosIndirectDefinition";
const TEMPLATE: &str = "objectClass: cosTemplate; objectClass: extensibleObject";
const PERSON: &str = "objectClass: inetOrgPerson";

fn from_manager(supplies: &str) -> (String, String) {
    ("cn=cos,o=x".to_owned(), format!("{INDIRECT}; cosIndirectSpecifier: manager; cosAttribute: {supplies}"))
}

fn person(name: &str, attributes: &str) -> (String, String) {
    (format!("cn={name},o=x"), format!("{PERSON}; {attributes}"))
}

#[test]
fn values_pass_down_a_chain_of_at_most_64_entries() {
    let heirs = (1..5000).map(|link| person(&format!("p{link}"), &format!("manager: cn=p{},o=x", link - 1)));
    let directory = Directory::new([from_manager("l"), person("p0", "l: Oslo")].into_iter().chain(heirs));

    assert_eq!(directory.read("cn=p64,o=x", "l"), ["Oslo"]);
    assert!(directory.read("cn=p65,o=x", "l").is_empty());
    assert!(directory.read("cn=p4999,o=x", "l").is_empty());
}

#[test]
fn a_source_is_read_once_however_many_paths_lead_to_it() {
    let heirs = (1..60).flat_map(|level| {
        let managers = format!("manager: cn=a{0},o=x; manager: cn=b{0},o=x; manager: cn=a59,o=x", level - 1);
        ["a", "b"].map(|side| person(&format!("{side}{level}"), &managers))
    });
    let tops = [from_manager("l merge-schemes"), person("a0", "l: Oslo"), person("b0", "l: Bergen")];
    assert_eq!(Directory::new(tops.into_iter().chain(heirs)).read("cn=a59,o=x", "l"), ["Bergen", "Oslo"]);
}

#[test]
fn the_members_of_a_loop_keep_their_own_values_and_pass_them_out_of_it() {
    let directory = Directory::new([
        from_manager("l override"),
        person("ada", "l: Oslo; manager: cn=bea,o=x"),
        person("bea", "l: Bergen; manager: cn=ada,o=x"),
        person("cy", "l: Bodø; manager: cn=ada,o=x"),
    ]);
    let places = ["ada", "bea", "cy"].map(|name| directory.read(&format!("cn={name},o=x"), "l"));
    assert_eq!(places, [["Oslo"], ["Bergen"], ["Oslo"]]);
}

#[test]
fn a_specifier_that_depends_on_itself_is_read_as_stored() {
    let directory = Directory::new([
        ("cn=cos,o=x", format!("{CLASSIC}; cosTemplateDn: o=x; cosSpecifier: l; cosAttribute: l override")),
        ("cn=Christiania,o=x", format!("{TEMPLATE}; l: Oslo")),
        ("cn=Oslo,o=x", format!("{TEMPLATE}; l: Christiania")),
        ("cn=ada,o=x", format!("{PERSON}; l: christiania")),
    ]);
    assert_eq!(directory.read("cn=ada,o=x", "l"), ["Oslo"]);
    assert_eq!(directory.search("(&(objectClass=person)(l=Oslo))"), ["cn=ada,o=x"]);
}

#[test]
fn a_role_filter_sees_generated_values_but_not_those_that_a_role_selects() {
    let role = |filter| format!("objectClass: nsFilteredRoleDefinition; nsRoleFilter: {filter}");
    let directory = Directory::new([
        ("cn=site,o=x", format!("{POINTER}; cosTemplateDn: cn=t,o=x; cosAttribute: l")),
        ("cn=t,o=x", format!("{TEMPLATE}; l: Oslo")),
        ("cn=north,o=x", role("(l=Oslo)")),
        ("cn=perks,o=x", format!("{CLASSIC}; cosTemplateDn: o=x; cosSpecifier: nsRole; cosAttribute: title")),
        (r#"cn="CN=North, o=x",o=x"#, format!("{TEMPLATE}; title: skier")),
        ("cn=skiers,o=x", role("(title=skier)")),
        ("cn=ada,o=x", PERSON.to_owned()),
    ]);
    assert_eq!(directory.read("cn=ada,o=x", "nsRole"), ["cn=north,o=x"]);
    assert_eq!(directory.search("(&(objectClass=person)(title=skier))"), ["cn=ada,o=x"]);
}

#[test]
fn a_search_by_generated_value_looks_only_at_those_who_use_the_template() {
    let people = (0..1000).map(|number| person(&format!("p{number}"), &format!("l: town{}", number % 50)));
    let rules = [
        ("cn=cos,o=x".to_owned(), format!("{CLASSIC}; cosTemplateDn: o=x; cosSpecifier: l; cosAttribute: title")),
        ("cn=Town3,o=x".to_owned(), format!("{TEMPLATE}; title: skier")),
    ];
    // The template, which stores the value, is the twenty-first.
    assert_eq!(Directory::new(people.chain(rules)).candidates("(title=skier)"), 21);
}

#[test]
fn each_fault_names_its_definition_and_its_cause() {
    let indirect = |rest| format!("{INDIRECT}; cosIndirectSpecifier: manager; {rest}");
    let faulty = [
        (format!("{POINTER}; cosTemplateDn: cn=ada,o=x; cosAttribute: l"), "cn=ada,o=x does not exist or lacks"),
        (format!("{CLASSIC}; cosTemplateDn: o=x; cosAttribute: l"), "no valid `cosSpecifier`"),
        (format!("{CLASSIC}; cosTemplateDn: o=x; cosSpecifier: userPassword"), "not work on `userPassword`"),
        (indirect(POINTER), "more than one kind"),
        (indirect("cosAttribute: shoeSize"), "no attribute \"shoeSize\""),
        (indirect("cosAttribute: userPassword"), "not work on `userPassword`"),
        (indirect("cosAttribute: nsRole operational"), "not work on `nsRole`"),
        (indirect("cosAttribute: objectClass override"), "not work on `objectClass`"),
        (indirect("cosAttribute: l OVERRIDE"), "\"OVERRIDE\" is none of"),
    ];
    let definitions = faulty.iter().enumerate().map(|(number, (text, _))| (format!("cn={number},o=x"), text.clone()));
    let people = [person("ada", "l: Oslo; userPassword: secret"), person("eve", "manager: cn=ada,o=x")];
    let directory = Directory::new(definitions.chain(people));

    assert_eq!(directory.cos.faults().len(), faulty.len());
    for (number, (fault, (_, cause))) in directory.cos.faults().iter().zip(faulty).enumerate() {
        assert_eq!(fault.definition, dn(&format!("cn={number},o=x")));
        assert!(fault.problem.to_string().contains(cause), "{}", fault.problem);
    }
    assert!(directory.read("cn=eve,o=x", "l").is_empty());
    assert!(directory.read("cn=eve,o=x", "userPassword").is_empty());
}

/// The values `a` and `b`, the role `cn=r` and the default for `l` each name one of these.
const NAMES: &[&str] = &[
    "cn=a,o=x",
    "cn=b,o=x",
    "cn=r,o=x",
    "cn=l-default,o=x",
    r"cn=cn\=r\,o\=x,o=x",
    "cn=c,o=x",
    "cn=d,o=x",
    "cn=a,cn=a,o=x",
    "cn=b,cn=a,o=x",
];

fn attributes() -> impl Strategy<Value = String> {
    let word = || select(vec!["", "override", "operational", "operational-default", "merge-schemes"]);
    let supplied = (select(vec!["l", "title", "manager"]), word(), word());
    let supplied = supplied.prop_map(|(name, first, second)| format!("cosAttribute: {name} {first} {second}"));
    let source = prop_oneof![
        select(NAMES).prop_map(|template| format!("{POINTER}; cosTemplateDn: {template}")),
        select(vec!["l", "title", "nsRole", "telephoneNumber"])
            .prop_map(|specifier| format!("{CLASSIC}; cosTemplateDn: o=x; cosSpecifier: {specifier}")),
        Just(format!("{INDIRECT}; cosIndirectSpecifier: manager")),
    ];
    let kind = prop_oneof![
        3 => (source, vec(supplied, 1..3)).prop_map(|(source, supplied)| format!("{source}; {}", supplied.join(";"))),
        3 => (0..3u8).prop_map(|priority| format!("{TEMPLATE}; cosPriority: {priority}")),
        1 => "(l|title)=[ab]".prop_map(|text| format!("objectClass: nsFilteredRoleDefinition; nsRoleFilter: {text}")),
        1 => Just(String::new()),
    ];
    let value = prop_oneof!["(l|title|telephoneNumber): [abA]", select(NAMES).prop_map(|dn| format!("manager: {dn}"))];
    (kind, vec(value, 0..5)).prop_map(|(kind, values)| format!("{PERSON}; {kind}; {}", values.join(";")))
}

proptest! {
    #![proptest_config(crate::seeded(192))]

    #[test]
    fn a_planned_search_finds_what_a_scan_of_freshly_compiled_rules_finds(
        mut contents in vec(attributes(), NAMES.len()),
        changes in vec((0..NAMES.len(), attributes()), 1..4),
    ) {
        let mut directory = Directory::new(NAMES.iter().zip(&contents));
        for (position, attributes) in changes {
            let id = directory.get(NAMES[position]).id;
            directory.change(|data| data.modify(id, entry(NAMES[position], &attributes)));
            contents[position] = attributes;

            let fresh = Directory::new(NAMES.iter().zip(&contents));
            let (view, stored) = (fresh.view(), fresh.entries());
            let seen: Vec<Entry> = stored.iter().map(|entry| view.resolve(entry, &view.wanted(|_| true)).into_owned()).collect();
            for text in ["(l=a)", "(title=b)", "(title=*)", "(name=a*)", "(manager=cn=a,o=x)", "(nsRole=cn=r,o=x)"] {
                let scanned = seen.iter().filter(|entry| filter(text).matches(entry, &SCHEMA));
                let scanned: Vec<_> = scanned.map(|entry| entry.dn().to_string()).collect();
                prop_assert_eq!(directory.search(text), scanned, "{}", text);
            }
        }
    }
}
