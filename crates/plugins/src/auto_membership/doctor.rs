//! Groups that rules name in vain, and entries that they would place but have not.

use alder_model::RawAttribute;
use alder_model::request::ModifyKind;
use alder_storage::{StoredEntry, View};

use super::definition::{Definition, Group};
use crate::Finding;

pub fn examine(definition: &Definition, view: View) -> Vec<Finding> {
    let missing =
        definition.named_groups().filter(|group| view.find(&group.dn).is_none()).map(|Group { dn, named_by }| {
            Finding::new("missing-group", named_by, format_args!("it names the group {dn}, which does not exist"))
        });
    let unplaced = definition.members.entries(view).into_iter().flat_map(|entry| unplaced(definition, entry, view));
    missing.chain(unplaced).collect()
}

fn unplaced(definition: &Definition, entry: &StoredEntry, view: View) -> Vec<Finding> {
    let Some(member) = definition.value_of(entry, view) else { return Vec::new() };
    let finding = |message| Finding::new("unplaced-entry", entry.dn(), message);
    let groups = match definition.groups_for(entry) {
        Ok(groups) => {
            groups.into_iter().filter(|group| matches!(definition.listing(group, &member, view), Some((_, false))))
        }
        Err(cause) => return vec![finding(format!("the rules of {} cannot be applied: {cause}", definition.dn))],
    };
    let findings = groups.map(|Group { dn, named_by }| {
        let value = RawAttribute::new(definition.grouping.name(view.schema()), [member.raw.clone()]);
        finding(format!("{named_by} puts it in {dn}, which does not list it"))
            .maybe_deliberate()
            .modifying(dn, [(ModifyKind::Add, value)])
    });
    findings.collect()
}
