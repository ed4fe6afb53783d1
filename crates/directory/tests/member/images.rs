use std::collections::HashSet;

use crate::nodes::{ADA, Nodes};

#[test]
fn a_damaged_image_changes_nothing_and_a_whole_one_replaces_everything() {
    let (nodes, others) = (Nodes::start(), Nodes::start());
    others.all[0].change("cn=schema", "add", "attributeTypes", "( badge-oid NAME 'badge' SUP name )").unwrap();
    others.all[0].change("cn=config", "replace", "nsslapd-sizelimit", "7").unwrap();
    let (node, image) = (&nodes.all[1], others.all[0].image());
    let mut flipped = image.clone();
    flipped[image.len() / 2] ^= 1;

    for mut damaged in [&flipped, &image[..image.len() - 1], &image[..40], b"\x7f", b""] {
        node.replica.install(&mut damaged, b"damaged").unwrap_err();
        assert_eq!(node.replica.durable_marker().unwrap(), b"0");
    }
    nodes.all[0].change(ADA, "replace", "sn", "King").unwrap();
    nodes.assert_alike();

    node.replica.install(&mut image.as_slice(), b"whole").unwrap();
    assert_eq!(node.replica.durable_marker().unwrap(), b"whole");
    assert_eq!(node.replica.image().digest(), others.all[0].replica.image().digest());
    assert_eq!(node.directory.snapshot().settings().size_limit, Some(7));
}

#[test]
fn the_digest_tells_apart_what_differs_only_in_spelling() {
    let nodes = Nodes::start();
    let before = nodes.all[0].directory.snapshot();
    let digests = ["King", "KING", "King"].map(|name| {
        let (_, commit, _) = before
            .write(alder_directory::own_origin("test"), |write| {
                let (schema, ada) = (write.schema(), write.state().data.find_key(ADA).unwrap().clone());
                let mut editor = ada.edit(&schema);
                editor.add(&schema.describe("title")?, name.as_bytes());
                write.store_modified(&ada, editor)
            })
            .unwrap();
        let mut commit = commit.unwrap();
        commit.changes[0].attributes.retain(|change| change.name == "title");
        before.replay(&commit).unwrap().digest()
    });

    assert_eq!(digests[0], digests[2]);
    assert_eq!(HashSet::from([before.digest(), digests[0], digests[1]]).len(), 3);
}

#[test]
fn replay_takes_a_rule_that_a_write_would_refuse() {
    let nodes = Nodes::start();
    let before = nodes.all[0].directory.snapshot();
    let good = r#"(targetattr="sn")(version 3.0; acl "a"; allow (read) userdn="ldap:///anyone";)"#;
    nodes.log().has_majority = false;
    nodes.all[0].change(ADA, "add", "aci", good).unwrap_err();
    let (term, mut batch) = nodes.log().undecided.remove(0);
    let right = batch.windows(4).position(|word| word == b"read").unwrap();
    batch[right..right + 4].copy_from_slice(b"reap");

    assert!(nodes.log().commit(term, &batch));

    let after = nodes.all[1].directory.snapshot();
    assert_eq!(after.data().head().commit, before.data().head().commit + 1);
    let holder = after.state().policy().holder(&after.state().parse_dn(ADA).unwrap()).unwrap();
    assert!(holder.acis()[0].fault().is_some());
}
