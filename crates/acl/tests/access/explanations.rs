use std::cell::RefCell;

use alder_acl::{Explanation, Finding, Part, Rename, RenameRules, Right};

use crate::world::{World, aci, dn, user};

const ADA: &str = "cn=ada,o=x";

fn with_groups() -> World {
    let mut world = World::new();
    world.add(ADA, &[("nsRoleDN", "cn=pilot,o=x")]);
    world.add("cn=pilot,o=x", &[]);
    world.add("cn=team,o=x", &[("objectClass", "groupOfNames"), ("member", ADA)]);
    world.add("cn=staff,o=x", &[("objectClass", "groupOfNames"), ("member", "cn=team,o=x")]);
    world.compute_roles();
    world
}

fn failures(finding: &Finding) -> Vec<(Part, bool, &str)> {
    finding.failures().map(|check| (check.part, check.is_under_not, finding.quote(check).unwrap_or("absent"))).collect()
}

#[test]
fn the_deciding_aci_comes_with_the_groups_and_role_that_made_it_hold() {
    let mut world = with_groups();
    let rule = r#"(ssf="128" or groupdn="ldap:///cn=staff,o=x") and roledn="ldap:///cn=pilot,o=x""#;
    world.set_acis(&[
        aci("(targetattr=cn)", r#"allow (read) userdn="ldap:///all""#),
        aci("(targetattr=cn)", &format!("deny (read) {rule}")),
    ]);
    let explanation = world.explain(&user(ADA), Right::Read, "cn", "cn=team,o=x");
    let deciding = explanation.deciding().unwrap();
    assert!(!explanation.allowed && deciding.aci.text().contains("deny") && deciding.holder == dn("o=x"));
    let ways: Vec<_> =
        deciding.checks.iter().filter(|check| check.part == Part::BindRule).map(|check| &check.through[..]).collect();
    assert_eq!(ways, [&[dn("cn=team,o=x"), dn("cn=staff,o=x")][..], &[dn("cn=pilot,o=x")]]);
}

#[test]
fn a_near_miss_names_the_clause_that_failed() {
    let mut world = with_groups();
    world.set_acis(&[
        aci("(targetattr=sn)", r#"allow (write) userdn="ldap:///all""#),
        aci("", r#"allow (write) userdn="ldap:///all""#),
        aci("(targetattr=cn)", r#"allow (write) userdn="ldap:///all" and not groupdn="ldap:///cn=team,o=x""#),
        aci("(targetattr=sn)", r#"allow (write) ssf>"0""#),
    ]);
    let explanation = world.explain(&user(ADA), Right::Write, "cn", ADA);
    assert_eq!(
        explanation.near_misses().map(failures).collect::<Vec<_>>(),
        [
            [(Part::TargetAttr, false, "(targetattr=sn)")],
            [(Part::TargetAttr, false, "absent")],
            [(Part::BindRule, true, r#"groupdn="ldap:///cn=team,o=x""#)],
        ]
    );
}

#[test]
fn a_trace_tells_each_question_of_a_move_with_its_source_and_destination() {
    let mut world = with_groups();
    world.set_acis(&[aci("", r#"allow (all) userdn="ldap:///all""#)]);
    let (lines, ada) = (RefCell::new(Vec::new()), user(ADA));
    let note = |explanation: Explanation| lines.borrow_mut().push(explanation.to_string());
    let (entry, destination) = (world.entry("cn=team,o=x"), world.entry("cn=staff,o=x"));
    let rename = Rename { entry, destination, new_rdn: &dn("cn=team"), delete_old_rdn: true };
    assert!(!world.evaluator(&ada).traced(&note).may_rename(rename, RenameRules::default()));
    assert_eq!(
        lines.take(),
        [
            r#"allow moddn from "cn=team,o=x" to "cn=staff,o=x" for "cn=ada,o=x": by the ACI "test" on "o=x""#,
            r#"deny write of cn on "cn=team,o=x" for "cn=ada,o=x": no ACI allows it"#,
        ]
    );
}
