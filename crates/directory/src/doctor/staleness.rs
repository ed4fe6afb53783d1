//! Whether a finding still holds, told without examining the whole directory again.

use std::sync::Arc;

use alder_model::RawAttribute;
use alder_model::request::{ModifyKind, WriteRequest};
use alder_plugins::Finding;

use crate::State;

/// Whether anything has changed that the finding rests on: its plugin's configuration, its entry, an entry that the
/// repair writes, or one that it names in a value. An entry that has come into being counts too.
pub fn is_stale(finding: &Finding, then: State, now: State) -> bool {
    let versions = |name: &str| [then, now].map(|state| state.data.find(&state.parse_dn(name).ok()?));
    let has_changed = |name: &str| {
        let [old, new] = versions(name);
        old.map(Arc::as_ptr) != new.map(Arc::as_ptr)
    };
    let is_another = |name: &str| {
        let [old, new] = versions(name);
        old.map(|entry| entry.id) != new.map(|entry| entry.id)
    };
    let names_what_changed = |attribute: &RawAttribute| {
        let schema = now.schema();
        schema.describe(&attribute.name).is_ok_and(|named| schema.attribute(named.id).holds_dns())
            && attribute.values.iter().filter_map(|value| str::from_utf8(value).ok()).map(without_uid).any(has_changed)
    };
    let is_outdated = |request: &WriteRequest| match request {
        WriteRequest::Add(entry) => has_changed(&entry.dn) || entry.attributes.iter().any(names_what_changed),
        WriteRequest::Modify(modify) => {
            // A group that takes in a thousand members changes with each, and adding to it can lose nothing.
            let only_adds = modify.changes.iter().all(|change| change.kind == ModifyKind::Add);
            (if only_adds { is_another(&modify.dn) } else { has_changed(&modify.dn) })
                || modify.changes.iter().any(|change| names_what_changed(&change.attribute))
        }
        WriteRequest::Rename(_) | WriteRequest::Delete { .. } => has_changed(request.dn()),
    };
    !now.chain().has_same(&finding.plugin, then.chain())
        || has_changed(finding.entry.as_str())
        || finding.repair.iter().any(is_outdated)
}

/// A value of `uniqueMember` may end in a bit string, as in `#'0101'B`.
fn without_uid(value: &str) -> &str {
    value.rsplit_once("#'").filter(|(_, uid)| uid.ends_with("'B")).map_or(value, |(name, _)| name)
}

#[cfg(test)]
mod tests {
    use alder_model::request::Modification;

    use super::*;
    use crate::{Capabilities, Snapshot, own_origin};

    const PLUGIN: &str = "cn=referential integrity postoperation,cn=plugins,cn=config";

    fn added(snapshot: &Snapshot, dn: &str, attributes: &[(&str, &str)]) -> Snapshot {
        let dn = snapshot.state().parse_dn(dn).unwrap();
        let attributes: Vec<_> = attributes.iter().map(|(name, value)| RawAttribute::new(*name, [*value])).collect();
        snapshot.write(own_origin("test"), |write| write.add(&dn, &attributes)).unwrap().0
    }

    fn replaced(snapshot: &Snapshot, dn: &str, name: &str, value: &str) -> Snapshot {
        let entry = snapshot.data().find(&snapshot.state().parse_dn(dn).unwrap()).unwrap();
        let changes = [Modification { kind: ModifyKind::Replace, attribute: RawAttribute::new(name, [value]) }];
        snapshot.write(own_origin("test"), |write| write.modify(entry, &changes)).unwrap().0
    }

    #[test]
    fn a_finding_goes_stale_with_what_it_rests_on_and_with_nothing_else() {
        let initial = Snapshot::initial(Capabilities::default()).unwrap();
        let suffix = initial.state().parse_dn("o=x").unwrap();
        let then = initial.write(own_origin("test"), |write| write.add_suffix(&suffix)).unwrap().0;
        let then = added(&then, "o=x", &[("objectClass", "organization")]);
        let then = added(&then, "cn=team,o=x", &[("objectClass", "groupOfNames"), ("member", "cn=late,o=x")]);
        let then = replaced(&then, PLUGIN, "nsslapd-pluginEnabled", "on");
        let [dangling] = &then.state().chain().examine(then.state().view())[..] else { panic!("not one finding") };
        let is_stale_in = |now: Snapshot| is_stale(dangling, then.state(), now.state());

        assert!(!is_stale_in(added(&then, "cn=other,o=x", &[("objectClass", "device")])));
        assert!(is_stale_in(added(&then, "cn=late,o=x", &[("objectClass", "device")])));
        assert!(is_stale_in(replaced(&then, "cn=team,o=x", "description", "new")));
        assert!(is_stale_in(replaced(&then, PLUGIN, "referint-membership-attr", "owner")));
    }
}
