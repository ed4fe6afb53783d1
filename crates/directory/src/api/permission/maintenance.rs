//! The commands on many permissions at once.

use alder_model::request::ModifyKind;
use alder_model::{AttrId, Dn, Filter, RawAttribute, Scope};
use alder_plugins::Finding;
use alder_plugins::permissions::{Permission, attribute, container, drift};
use serde_json::{Value, json};

use super::output::{Reader, is_old_style};
use super::{CLASS, is_plugin_on};
use crate::access::Access;
use crate::api::input::Input;
use crate::api::reply::Reply;
use crate::api::tree::Tree;
use crate::api::{Api, ApiError, Edit};

/// One commit for each, so that one which cannot be converted holds up no other.
pub fn upgrade(api: &mut Api, mut input: Input) -> Result<Reply, ApiError> {
    let (is_all, is_dry_run) = (input.flag("all")?, input.flag("dry_run")?);
    input.finish()?;
    if !is_plugin_on(api) {
        return Err(ApiError::Validation { name: None, message: "the Permissions plugin is off".into() });
    }
    let (names, is_truncated) = match (is_all, input.arguments) {
        (false, names) if names.is_empty() => return Err(ApiError::Requirement("cn")),
        (false, names) => (names, false),
        (true, names) if !names.is_empty() => return Err(ApiError::invalid("all", "give either names or `all`")),
        (true, _) => {
            let ((objects, is_truncated), reader) = (CLASS.list(&api.tree)?, Reader::new(&api.tree));
            let old = objects.into_iter().filter(|object| is_old_style(&reader.stored(object)));
            (old.map(|object| object.name).collect(), is_truncated)
        }
    };
    let (mut upgraded, mut current, mut failed) = (Vec::new(), Vec::new(), Vec::new());
    for name in names {
        let own_name = name.clone();
        let work = move |edit: &mut Edit| upgrade_one(&own_name, edit);
        match if is_dry_run { api.rehearse(work) } else { api.commit(work) } {
            Ok(()) => upgraded.push(name),
            Err(ApiError::NothingToChange) => current.push(name),
            Err(cause) => failed.push(json!([name, cause.to_string()])),
        }
    }
    let (verb, count) = (if is_dry_run { "Would upgrade" } else { "Upgraded" }, upgraded.len());
    let summary = format!("{verb} {count} permission{}", if count == 1 { "" } else { "s" });
    Ok(Reply(json!({
        "upgraded": upgraded, "current": current, "failed": failed, "truncated": is_truncated, "summary": summary,
    })))
}

fn upgrade_one(name: &str, edit: &mut Edit) -> Result<(), ApiError> {
    let tree = edit.tree();
    let object = CLASS.require(name, &tree)?;
    if Reader::new(&tree).stored(&object).kind().is_generated() {
        return Err(ApiError::NothingToChange);
    }
    Ok(edit.modify(&object.dn, [(ModifyKind::Replace, RawAttribute::new(attribute::FLAGS, ["SYSTEM", "V2"]))])?)
}

pub fn check(api: &mut Api, mut input: Input) -> Result<Reply, ApiError> {
    let is_to_repair = input.flag("repair")?;
    input.finish()?;
    let findings: Vec<Value> = if is_to_repair {
        api.commit(|edit| Ok(findings(&edit.tree())?.into_iter().map(|finding| repair(finding, edit)).collect()))?
    } else {
        findings(&api.tree)?.iter().map(|finding| describe(finding, false)).collect()
    };
    let remaining = findings.iter().filter(|finding| finding["repaired"] == false).count();
    let summary = format!("{} found, {} repaired", findings.len(), findings.len() - remaining);
    Ok(Reply(json!({ "result": findings, "remaining": remaining, "summary": summary })))
}

/// It covers every suffix, because an ACI may stand far from its permission.
fn findings(tree: &Tree) -> Result<Vec<Finding>, ApiError> {
    let (state, schema) = (tree.snapshot.state(), tree.schema());
    let suffixes: Vec<Dn> = state.config().served_suffixes().cloned().collect();
    if !sees_everything(&suffixes, tree) {
        let message = "insufficient access: the check takes the right to read all of each permission, and `aci` on \
            the suffix and on each location";
        return Err(ApiError::Access(message.into()));
    }
    let (mut permissions, mut holders) = (Vec::new(), Vec::new());
    for suffix in &suffixes {
        let container = container(suffix, schema);
        permissions.extend(tree.search(&container, Scope::OneLevel, Filter::And(Vec::new()), &["*"])?.whole()?);
    }
    for holder in state.view().entries_with(AttrId::ACI) {
        holders.extend(tree.read(holder.dn(), &["aci"])?);
    }

    Ok(drift(&permissions, &holders, &suffixes, |dn| state.find(dn).is_some(), schema))
}

/// A hidden ACI would be reported as missing, and a hidden filter would be left out of the repaired ACI.
fn sees_everything(suffixes: &[Dn], tree: &Tree) -> bool {
    let (state, schema) = (tree.snapshot.state(), tree.schema());
    let (view, access) = (state.view(), Access::new(state, &tree.requester));
    let sees_acis = |dn: &Dn| state.find(dn).is_none_or(|entry| access.on(entry).may_read(&AttrId::ACI.into()));
    let containers: Vec<_> = suffixes.iter().map(|suffix| container(suffix, schema)).collect();
    let mut entries = containers.iter().flat_map(|container| view.entries_of(view.children(container)));
    sees_acis(&tree.suffix)
        && entries.all(|entry| {
            let Some(permission) = Permission::from_entry(entry, suffixes, schema) else { return true };
            let stored = permission.attributes().into_iter().filter(|attribute| !attribute.values.is_empty());
            let mut stored = stored.filter_map(|attribute| schema.describe(&attribute.name).ok());
            let may_read = |description| access.on(entry).may_read(&description);
            may_read(AttrId::OBJECT_CLASS.into())
                && stored.all(may_read)
                && permission.location(schema).iter().all(sees_acis)
        })
}

fn repair(mut finding: Finding, edit: &mut Edit) -> Value {
    let requests = std::mem::take(&mut finding.repair);
    if requests.is_empty() {
        return describe(&finding, false);
    }
    let outcome = edit.attempt(|edit| Ok(requests.into_iter().try_for_each(|request| edit.perform(request))?));
    if let Err(cause) = &outcome {
        finding.message = format!("{}; the repair failed: {cause}", finding.message);
    }
    describe(&finding, outcome.is_ok())
}

fn describe(finding: &Finding, is_repaired: bool) -> Value {
    json!({ "kind": finding.kind, "dn": finding.entry.as_str(), "message": finding.message, "repaired": is_repaired })
}
