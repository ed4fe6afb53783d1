use super::*;

const ADA: &str = "uid=ada,o=x";
const GROUP: &str = "cn=ada,ou=groups,o=x";

/// The kind, the entry, and whether it may be deliberate.
fn findings(snapshot: &Snapshot) -> Vec<(&'static str, String, bool)> {
    let found = snapshot.state().chain().examine(snapshot.state().view());
    found.into_iter().map(|finding| (finding.kind, finding.entry.to_string(), finding.may_be_deliberate)).collect()
}

fn repaired(snapshot: &Snapshot) -> Snapshot {
    let found = snapshot.state().chain().examine(snapshot.state().view());
    snapshot.write(own_origin("test"), |write| found.iter().try_for_each(|finding| write.repair(finding))).unwrap().0
}

fn modify(dn: &str, change: &str) -> String {
    format!("dn: {dn}\nchangetype: modify\n{change}\n\n")
}

#[test]
fn what_the_plugins_made_has_no_findings() {
    let named_by_a_later_value = "dn: uid=b,o=x\nobjectClass: inetOrgPerson\nuid: a\nuid: b\ncn: c\nsn: s\n";
    assert_eq!(findings(&after(&base(), &(person("ada") + named_by_a_later_value))), []);
}

#[test]
fn an_imported_person_gets_a_managed_entry_and_memberships() {
    let imported = after_unseen(&base(), &person("ada"));
    assert_eq!(
        findings(&imported),
        [("missing-managed-entry", ADA.into(), true), ("unplaced-entry", ADA.into(), true)]
    );

    let mended = repaired(&imported);

    assert_eq!(values(&mended, ADA, "mepManagedEntry"), [GROUP]);
    assert_eq!(values(&mended, "cn=staff,o=x", "member"), [ADA]);
    assert_eq!(findings(&mended), []);
}

#[test]
fn damage_to_a_pair_is_found_once_and_repaired() {
    let whole = after(&base(), &person("ada"));
    let rename = format!("dn: {GROUP}\nchangetype: modrdn\nnewrdn: cn=old\ndeleteoldrdn: 1\n\n");
    let relink = modify(ADA, "replace: mepManagedEntry\nmepManagedEntry: cn=old,ou=groups,o=x");
    for (damage, kind) in [
        (format!("dn: {GROUP}\nchangetype: delete\n"), "broken-link"),
        (modify(ADA, "delete: mepManagedEntry"), "broken-link"),
        (modify(ADA, "replace: mepManagedEntry\nmepManagedEntry: cn=staff,o=x"), "broken-link"),
        (modify(GROUP, "replace: mepManagedBy\nmepManagedBy: uid=gone,o=x"), "broken-link"),
        (modify(GROUP, "replace: description\ndescription: old"), "stale-managed-entry"),
        (rename + &relink, "stale-managed-entry"),
    ] {
        let damaged = after_unseen(&whole, &damage);
        assert_eq!(
            findings(&damaged).iter().map(|found| (found.0, &*found.1)).collect::<Vec<_>>(),
            [(kind, ADA)],
            "{damage}"
        );

        let mended = repaired(&damaged);

        assert_eq!(values(&mended, ADA, "mepManagedEntry"), [GROUP], "{damage}");
        assert_eq!(
            ["mepManagedBy", "description"].map(|name| values(&mended, GROUP, name)),
            [[ADA], ["ada"]],
            "{damage}"
        );
        assert_eq!(findings(&mended), [], "{damage}");
    }
}

#[test]
fn a_repair_never_takes_over_or_deletes_an_entry() {
    let taken =
        after(&base(), &format!("dn: {GROUP}\nobjectClass: groupOfNames\n\n{}{}", person("ada"), person("bob")));
    let orphaned = after_unseen(&taken, "dn: uid=bob,o=x\nchangetype: delete\n");
    let expected =
        [("missing-managed-entry", ADA.into(), true), ("orphaned-managed-entry", "cn=bob,ou=groups,o=x".into(), false)];

    assert_eq!(findings(&orphaned), expected);
    assert_eq!(findings(&repaired(&orphaned)), expected);
}

#[test]
fn missing_groups_and_invalid_definitions_are_found() {
    let moved_in = "dn: cn=draft,cn=config\nobjectClass: nsContainer\n\n\
        dn: cn=draft,cn=config\nchangetype: modrdn\nnewrdn: cn=draft\ndeleteoldrdn: 1\n\
        newsuperior: cn=Managed Entries,cn=plugins,cn=config\n\n";
    let mut found = findings(&after(&base(), &format!("{moved_in}dn: cn=staff,o=x\nchangetype: delete\n")));
    found.dedup();
    let expected = [
        ("invalid-configuration", "cn=draft,cn=Managed Entries,cn=plugins,cn=config".into(), false),
        ("missing-group", "cn=staff,cn=Auto Membership Plugin,cn=plugins,cn=config".into(), false),
    ];
    assert_eq!(found, expected);
}
