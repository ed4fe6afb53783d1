//! Where permissions and ACIs disagree, as they can after an import or an edit of `aci`.

use std::collections::BTreeMap;

use alder_model::request::ModifyKind;
use alder_model::{Dn, RawAttribute, RawEntry, Schema};

use super::{Kind, Permission, permission_named_by};
use crate::Finding;

/// The ACIs of one name on one entry.
struct Held<'a> {
    holder: Dn,
    name: String,
    acis: Vec<&'a [u8]>,
}

/// Compares the entries in the containers of `suffixes` with the `holders`, which are all entries that have `aci`.
///
/// The kinds of finding are `missing`, `differs`, `duplicate` and `misplaced`, whose repair is a modify of `aci`, and
/// `invalid` and `orphan`, which have none. Each is about the permission's entry, but for an orphan, which has only a holder.
pub fn drift(
    permissions: &[RawEntry],
    holders: &[RawEntry],
    suffixes: &[Dn],
    exists: impl Fn(&Dn) -> bool,
    schema: &Schema,
) -> Vec<Finding> {
    let mut by_name = BTreeMap::<String, (Vec<Permission>, Vec<Held>)>::new();
    for (holder, entry) in holders.iter().filter_map(|entry| Some((Dn::parse(&entry.dn, schema).ok()?, entry))) {
        for (name, aci) in entry.values("aci").filter_map(|aci| Some((permission_named_by(aci)?, aci))) {
            let (_, held) = by_name.entry(name.to_lowercase()).or_default();
            match held.last_mut().filter(|last| last.holder == holder) {
                Some(last) => last.acis.push(aci),
                None => held.push(Held { holder: holder.clone(), name, acis: vec![aci] }),
            }
        }
    }

    let mut findings = Vec::new();
    for entry in permissions {
        let Some(permission) = Permission::from_raw(entry, suffixes, schema) else { continue };
        let (namesakes, held) = by_name.entry(permission.name().to_lowercase()).or_default();
        let own = held.iter().find(|held| is_located_at(&permission, &held.holder, schema));
        let has_members = entry.values("member").next().is_some();
        findings.extend(match compare(&permission, own.map_or(&[], |own| &own.acis), has_members, &exists, schema) {
            Ok(finding) => finding,
            Err(cause) => Some(about(&permission, "invalid", &format!("is invalid: {cause}"))),
        });
        namesakes.push(permission);
    }
    for (namesakes, held) in by_name.values() {
        findings.extend(held.iter().filter_map(|held| stray(held, namesakes, schema)));
    }
    findings
}

/// `acis` are those of its name on its location.
fn compare(
    permission: &Permission,
    acis: &[&[u8]],
    has_members: bool,
    exists: impl Fn(&Dn) -> bool,
    schema: &Schema,
) -> Result<Option<Finding>, Box<dyn std::error::Error>> {
    if permission.kind() == Kind::OldStyle {
        permission.upgraded(acis.iter().copied(), schema)?.check(has_members, &exists, schema)?;
    }
    permission.check(has_members, &exists, schema)?;
    if !permission.kind().is_generated() {
        return Ok(None);
    }
    let (wanted, location) = (permission.aci(schema)?, permission.location(schema)?);
    let finding = match acis {
        [only] if *only == wanted.as_bytes() => return Ok(None),
        [] => about(permission, "missing", &format!("has no ACI on {location}")),
        [_] => about(permission, "differs", &format!("does not say what its ACI on {location} says")),
        _ => about(permission, "duplicate", &format!("has {} ACIs on {location}", acis.len())),
    };
    let removal = (!acis.is_empty()).then(|| removal_of(acis));
    let addition = (ModifyKind::Add, RawAttribute::new("aci", [wanted]));
    Ok(Some(finding.modifying(&location, removal.into_iter().chain([addition]))))
}

/// Each suffix may have a permission of the name.
fn stray(Held { holder, name, acis }: &Held, namesakes: &[Permission], schema: &Schema) -> Option<Finding> {
    let Some(first) = namesakes.first() else {
        return Some(Finding::new(
            "orphan",
            holder,
            format_args!("an ACI names the permission {name:?}, which does not exist"),
        ));
    };
    let is_elsewhere = |other: &Permission| other.kind().is_generated() && !is_located_at(other, holder, schema);
    namesakes.iter().all(is_elsewhere).then(|| {
        about(first, "misplaced", &format!("has an ACI on {holder}, which is not its location"))
            .modifying(holder, [removal_of(acis)])
    })
}

fn is_located_at(permission: &Permission, holder: &Dn, schema: &Schema) -> bool {
    permission.location(schema).is_ok_and(|location| location == *holder)
}

fn about(permission: &Permission, kind: &'static str, predicate: &str) -> Finding {
    Finding::new(kind, &permission.dn, format_args!("the permission {:?} {predicate}", permission.name()))
}

fn removal_of(acis: &[&[u8]]) -> (ModifyKind, RawAttribute) {
    (ModifyKind::Delete, RawAttribute::new("aci", acis.iter().copied()))
}
