//! The overlays that keep entries in step with each other. Without their plugins, the values would go stale.

use alder_model::RawAttribute;
use alder_model::request::ModifyKind;
use alder_plugins::PLUGINS;

use crate::migrate::config_file::{ConfigEntry, has_default};
use crate::migrate::{Kind, Target};

/// Attributes whose values name attributes.
pub const WITH_NAMES: &str = "olcMemberOfMemberAD olcMemberOfMemberOfAD olcRefintAttribute";

const DEFAULTS: &str = "olcMemberOfDangling=ignore olcMemberOfRefInt=FALSE olcMemberOfRefInt=TRUE";

pub fn is_part_of_one(entry: &ConfigEntry) -> bool {
    entry.dn.ancestor_keys().any(|key| key.starts_with("olcoverlay="))
}

pub fn carry(entries: &[ConfigEntry], target: &mut Target) {
    let (mut grouping, mut inverse, mut references) = (Vec::new(), Vec::new(), Vec::new());
    for overlay in entries.iter().filter(|entry| is_part_of_one(entry)) {
        let name = overlay.text("olcOverlay").rsplit('}').next().unwrap_or_default().to_ascii_lowercase();
        let or = |name, default| overlay.texts(name).next().unwrap_or(default);
        match &*name {
            "memberof" => {
                grouping.push(or("olcMemberOfMemberAD", "member"));
                inverse.push(or("olcMemberOfMemberOfAD", "memberOf"));
                references.extend(grouping.last().filter(|_| overlay.has("olcMemberOfRefInt", "TRUE")));
                let message = "from now on, memberOf takes in nested groups, groups of any class, and every suffix";
                target.report.note(Kind::Check, message, &overlay.dn);
            }
            "refint" => references.extend(overlay.texts("olcRefintAttribute").flat_map(str::split_whitespace)),
            "syncprov" | "sssvlv" | "deref" => {
                target.report.note(Kind::NotNeeded, "overlays whose work is built into Alder", &overlay.dn);
                continue;
            }
            "ppolicy" => {
                let message = "OpenLDAP's password policies have no effect: no password expires, and no account is \
                               locked out, until you set Alder's";
                target.report.note(Kind::NotCarried, message, &overlay.dn);
                continue;
            }
            _ => {
                target.report.note(
                    Kind::NotCarried,
                    "the overlay has no counterpart that Alder can set up",
                    &overlay.dn,
                );
                continue;
            }
        }
        let others = overlay.without(&format!("objectClass olcOverlay olcMemberOfGroupOC {WITH_NAMES}"));
        for RawAttribute { name, .. } in others.iter().filter(|attribute| !has_default(DEFAULTS, attribute)) {
            target.report.note_part(Kind::NotCarried, "the plugin has no such setting", &overlay.dn, name);
        }
    }
    // The plugin keeps these values itself.
    references.retain(|name| !inverse.iter().any(|own| own.eq_ignore_ascii_case(name)));
    switch_on("MemberOf Plugin", [("memberOfGroupAttr", grouping), ("memberOfAttr", inverse)], target);
    switch_on("referential integrity postoperation", [("referint-membership-attr", references)], target);
}

fn switch_on<const N: usize>(plugin: &str, settings: [(&str, Vec<&str>); N], target: &mut Target) {
    if settings.iter().any(|(_, values)| values.is_empty()) {
        return;
    }
    let distinct = |(name, mut values): (&str, Vec<&str>)| {
        values.sort_by_key(|value| value.to_ascii_lowercase());
        values.dedup_by(|one, other| one.eq_ignore_ascii_case(other));
        RawAttribute::new(name, values)
    };
    let mut attributes = Vec::from(settings.map(distinct));
    attributes.push(RawAttribute::new("nsslapd-pluginEnabled", ["on"]));
    let dn = target.dn(&format!("cn={plugin},{PLUGINS}"));
    match target.modify(&dn, ModifyKind::Replace, &attributes) {
        Ok(()) => target.report.note(Kind::Carried, "plugins that are on, in the place of overlays", dn),
        Err(cause) => target.report.note(Kind::NotCarried, cause, dn),
    }
}
