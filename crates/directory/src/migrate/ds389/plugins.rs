//! The plugins that Alder has too, with their definitions.

use alder_model::RawAttribute;
use alder_plugins::{PLUGINS, REGISTRY, member_of};

use crate::migrate::config_file::{ConfigEntry, lists};
use crate::migrate::{Kind, Target};

const SWITCH: &str = "nsslapd-pluginEnabled";
const FUNCTION: &str = "nsslapd-pluginInitfunc";
const ALL_BACKENDS: &str = "memberOfAllBackends";

/// They tell 389 DS which library to load, and when.
pub const DESCRIPTIVE: &str = "nsslapd-pluginPath nsslapd-pluginType nsslapd-pluginId nsslapd-pluginVersion \
    nsslapd-pluginVendor nsslapd-pluginDescription nsslapd-plugin-depends-on-type nsslapd-plugin-depends-on-named \
    nsslapd-pluginLoadNow nsslapd-pluginLoadGlobal nsslapd-pluginbetxn referint-logfile referint-logchanges";

pub fn carry<'a>(plugins: Vec<&ConfigEntry>, definitions: impl Iterator<Item = &'a ConfigEntry>, target: &mut Target) {
    for kind in REGISTRY {
        let dn = target.dn(&format!("cn={},{PLUGINS}", kind.name));
        if kind.is_enabled && !plugins.iter().any(|entry| entry.dn == dn) {
            target.set(&dn, vec![RawAttribute::new(SWITCH, ["off"])]);
            target.report.note(Kind::Check, "the instance had no such plugin, so it is off in Alder too", dn);
        }
    }
    plugins.iter().for_each(|entry| carry_plugin(entry, target));

    // A definition is taken whole or not at all: without one of its conditions it would act on other entries.
    for entry in definitions {
        let outcome = match target.has(&entry.dn.parent()) {
            true => target.add(&entry.dn, entry.without("aci")),
            false => Err("the entry above it was not carried over".into()),
        };
        match outcome {
            Ok(()) => target.report.note(Kind::Carried, "definitions for plugins", &entry.dn),
            Err(cause) => target.report.note(Kind::NotCarried, cause, &entry.dn),
        }
    }
}

fn carry_plugin(entry: &ConfigEntry, target: &mut Target) {
    let dn = &entry.dn;
    let mut attributes = entry.without(&format!("aci {DESCRIPTIVE}"));
    if !target.has(dn) {
        if let Err(cause) = target.add(dn, attributes) {
            return target.report.note(Kind::NotCarried, cause, dn);
        }
    } else {
        attributes.retain(|attribute| !lists(&format!("objectClass cn {FUNCTION} {SWITCH}"), &attribute.name));
        // Off or absent, it keeps memberOf within each backend, which is the same thing while there is only one.
        if entry.has(ALL_BACKENDS, "off") {
            attributes.retain(|attribute| !lists(ALL_BACKENDS, &attribute.name));
            target.report.note_part(Kind::NotNeeded, "settings that have the default of 389 DS", dn, ALL_BACKENDS);
        }
        target.set(dn, attributes);
        if target.set(dn, entry.only(SWITCH)).is_empty() {
            return;
        }
    }

    let kind = REGISTRY.iter().find(|kind| kind.owns(dn.key()));
    let mut switches = Vec::from_iter(kind.filter(|kind| kind.tolerates_failure).map(|_| ("alderOnError", "abort")));
    let defaults = kind.iter().flat_map(|kind| kind.defaults);
    switches.extend(defaults.filter(|(name, _)| *name == "autoMemberProcessModifyOps").map(|(name, _)| (*name, "on")));
    target.switch_to_389_ds(dn, switches.into_iter().filter(|(name, _)| entry.attribute(name).is_none()));

    let is_on = entry.has(SWITCH, "on");
    let message =
        if is_on { "plugins that are on, with their settings" } else { "plugins that are off, with their settings" };
    target.report.note(Kind::Carried, message, dn);
    let is_member_of = member_of::REGISTRATION.owns(dn.key());
    if is_on && is_member_of && !entry.has(ALL_BACKENDS, "on") && target.snapshot.config().backends.len() > 1 {
        let message = "in Alder, memberOf follows groups across backends";
        target.report.note_part(Kind::Check, message, dn, ALL_BACKENDS);
    }
}
