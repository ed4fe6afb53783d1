use alder_storage::commit::Commit;

use super::*;

fn commit_of(snapshot: &Snapshot, text: &str) -> (Snapshot, Commit) {
    let (next, commit, ()) = snapshot.write(own_origin("test"), |write| perform(write, text)).unwrap();
    (next, commit.unwrap())
}

#[test]
fn one_commit_holds_the_operation_and_the_work_of_each_plugin_with_its_cause() {
    let (_, commit) = commit_of(&base(), &person("ada"));

    let told = commit.changes.iter().map(|change| {
        let cause = change.cause.as_ref().map(|cause| (cause.plugin.as_str(), cause.rule.as_deref().unwrap()));
        (change.dn.as_str(), cause)
    });
    let managed = Some(("Managed Entries", "cn=private,cn=Managed Entries,cn=plugins,cn=config"));
    let placed = Some(("Auto Membership Plugin", "cn=staff,cn=Auto Membership Plugin,cn=plugins,cn=config"));
    let expected =
        [("uid=ada,o=x", None), ("cn=ada,ou=groups,o=x", managed), ("uid=ada,o=x", managed), ("cn=staff,o=x", placed)];
    assert_eq!(told.collect::<Vec<_>>(), expected);
}

#[test]
fn a_replica_gets_the_managed_entry_from_the_commit_and_runs_no_plugin() {
    let start = base();
    let (next, mut commit) = commit_of(&start, &person("ada"));
    let entries =
        |data: &alder_storage::Data| data.entries().map(|entry| entry.to_raw(data.schema())).collect::<Vec<_>>();

    assert_eq!(entries(&start.data().replay(&commit).unwrap()), entries(next.data()));
    commit.changes.truncate(1);
    assert_eq!(start.data().replay(&commit).unwrap().entry_count(), start.data().entry_count() + 1);
}

#[test]
fn work_that_fails_halfway_leaves_no_trace_in_the_commit_and_is_counted() {
    let start = after(&base(), &person("ada"));
    let start =
        after(&start, "dn: cn=template,o=x\nchangetype: modify\nadd: mepMappedAttr\nmepMappedAttr: owner: $sn\n");

    // The managed entry is renamed before its `owner` turns out to be no DN.
    let (next, commit) = commit_of(&start, "dn: uid=ada,o=x\nchangetype: modrdn\nnewrdn: uid=ida\ndeleteoldrdn: 1\n");

    assert_eq!(commit.changes.len(), 1);
    assert_eq!(values(&next, "cn=ada,ou=groups,o=x", "cn"), ["ada"]);
    assert!(next.state().chain().failures().any(|count| count == ("Managed Entries", 1)));
}

#[test]
fn compiled_definitions_roll_back_with_a_savepoint() {
    let delete = "dn: cn=private,cn=Managed Entries,cn=plugins,cn=config\nchangetype: delete\n\n";
    let written = base().write(own_origin("test"), |write| {
        assert!(write.attempt(|write| perform(write, &delete.repeat(2))).is_err());
        perform(write, &person("ada"))
    });
    assert_eq!(values(&written.unwrap().0, "uid=ada,o=x", "mepManagedEntry"), ["cn=ada,ou=groups,o=x"]);
}

#[test]
fn a_pair_that_is_already_linked_is_taken_as_it_is() {
    let managed = "dn: cn=own,ou=groups,o=x\nobjectClass: groupOfNames\nobjectClass: mepManagedEntry\nmepManagedBy: uid=ada,o=x\n\n";
    let origin =
        format!("{}\nobjectClass: mepOriginEntry\nmepManagedEntry: cn=own,ou=groups,o=x\n", person("ada").trim());

    let next = after(&base(), &format!("{managed}{origin}"));

    assert_eq!(values(&next, "uid=ada,o=x", "mepManagedEntry"), ["cn=own,ou=groups,o=x"]);
    assert!(values(&next, "cn=ada,ou=groups,o=x", "cn").is_empty());
}
