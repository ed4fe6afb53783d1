//! The attributes of `cn=config`, and of the other entries whose settings the server itself reads.

use alder_model::{Dn, RawAttribute};

use crate::config::{self, CONFIG};
use crate::migrate::config_file::{ConfigEntry, has_default, lists};
use crate::migrate::{Kind, Target};

/// Attributes whose values name attributes.
pub const WITH_NAMES: &str = "aci passwordUserAttributes nsslapd-ldapiuidnumbertype nsslapd-ldapigidnumbertype \
    altStateAttrName specAttrName limitAttrName";

/// What makes Alder answer as 389 DS does. The instance's own value wins.
const SWITCHES: [(&str, &str); 4] = [
    ("alderRenameInPlace", "write-only"),
    ("alderMoveNeedsWrite", "on"),
    ("alderUnknownFilterAttribute", "false"),
    ("nsslapd-ioblocktimeout", "10000"),
];

const LOCAL_USERS: &str = "nsslapd-ldapimaptoentries";

const ACCESS_LOG: &str = "nsslapd-accesslog-logging-enabled";
const AUDIT_LOG: &str = "nsslapd-auditlog-logging-enabled";

const LISTENERS: &str = "nsslapd-port nsslapd-securePort nsslapd-listenhost nsslapd-securelistenhost nsslapd-security \
    nsslapd-ldapilisten nsslapd-ldapifilepath nsslapd-ldapiautobind";

/// They size the tables of 389 DS, often at 1024. Alder has them too, but would admit fewer clients with the same values.
const TABLE_SIZES: &str = "nsslapd-maxdescriptors nsslapd-conntablesize";

/// No value of these changes an answer.
const INTERNAL: &str = "nsslapd-localhost nsslapd-localuser nsslapd-versionstring nsslapd-mode nsslapd-saslpath \
    nsslapd-subtree-rename-switch nsslapd-counters nsslapd-csnlogging nsslapd-plugin-logging nsslapd-syntaxlogging \
    nsslapd-connection-buffer nsslapd-connection-nocanon nsslapd-global-backend-lock nsslapd-ignore-time-skew \
    nsslapd-extract-pemfiles nsslapd-hash-filters nsslapd-snmp-index nsslapd-tcp-fin-timeout nsslapd-validate-cert \
    nsslapd-tcp-keepalive-time nsslapd-outbound-ldap-io-timeout nsslapd-unhashed-pw-switch nsslapd-maxsasliosize \
    nsslapd-sasl-max-buffer-size nsslapd-ldapssotoken-secret nsslapd-ldapiautodnsuffix nsslapd-ldapimaprootdn \
    nsslapd-entryusn-global nsslapd-entryusn-import-initval nsslapd-logging-backend nsslapd-ssl-check-hostname \
    nsslapd-logging-hr-timestamps-enabled nsslapd-external-libs-debug-enabled nsslapd-ldapidnmappingbase \
    passwordIsGlobalPolicy nsIndexIDListScanLimit nsSubStrBegin nsSubStrMiddle nsSubStrEnd";

/// Settings that Alder lacks, each with the value that 389 DS has by default.
const DEFAULTS: &str = "nsslapd-accesscontrol=on nsslapd-lastmod=on nsslapd-schemamod=on nsslapd-require-index=off \
    nsslapd-schemareplace=replication-only nsslapd-verify-filter-schema=process-safe nsslapd-dn-validate-strict=off \
    nsslapd-return-exact-case=on nsslapd-return-original-entrydn=on nsslapd-result-tweak=off nsslapd-enquote-sup-oc=off \
    nsslapd-attribute-name-exceptions=off nsslapd-ds4-compatible-schema=off nsslapd-schema-ignore-trailing-spaces=off \
    nsslapd-plugin-binddn-tracking=off nsslapd-force-sasl-external=off nsslapd-sasl-mapping-fallback=off \
    nsslapd-max-filter-nest-level=40 nsslapd-groupevalnestlevel=0 nsslapd-maxsimplepaged-per-conn=-1 \
    nsslapd-rewrite-rfc1274=off nsslapd-search-return-original-type-switch=off nsslapd-cn-uses-dn-syntax-in-dns=off \
    nsslapd-SSLclientAuth=allowed nsslapd-tls-check-crl=none nsslapd-disk-monitoring=off nsslapd-enable-ldapssotoken=on \
    nsslapd-pagedlookthroughlimit=0 nsslapd-rangelookthroughlimit=5000";

pub fn carry(entry: &ConfigEntry, target: &mut Target) {
    let mut attributes = entry.without(&format!("objectClass cn aci nsslapd-rootpw {ACCESS_LOG} {AUDIT_LOG}"));
    report_logs(entry, target);
    // In Alder this one switch lets local users bind, and in 389 DS it takes both.
    if entry.has(LOCAL_USERS, "on") && !entry.has("nsslapd-ldapiautobind", "on") {
        attributes.retain(|attribute| !lists(LOCAL_USERS, &attribute.name));
        target.report.note_part(Kind::NotNeeded, "settings that had no effect", &entry.dn, LOCAL_USERS);
    }
    carry_some(entry, attributes, target);
    target.carry_root_password(&entry.dn, entry.attribute("nsslapd-rootpw"));
}

/// Their switches stay behind: `on` would send every line to standard error, and `off` would overrule the flag.
fn report_logs(entry: &ConfigEntry, target: &mut Target) {
    let logs_access = entry.has(ACCESS_LOG, "on")
        || (entry.attribute(ACCESS_LOG).is_none() && entry.attribute("nsslapd-accesslog").is_some());
    for (log, is_on) in [("access", logs_access), ("audit", entry.has(AUDIT_LOG, "on"))] {
        if is_on {
            let message = format_args!("the {log} log was on; `alder serve --{log}-log FILE` keeps one");
            target.report.note(Kind::NotCarried, message, &entry.dn);
        }
    }
}

/// Sorts out the attributes of an entry that Alder has.
pub fn carry_some(entry: &ConfigEntry, attributes: Vec<RawAttribute>, target: &mut Target) {
    let mut settings = Vec::new();
    for attribute in attributes {
        let is_empty = attribute.values.iter().all(Vec::is_empty);
        let is_setting = config::is_setting(&entry.dn, &attribute.name, target.snapshot.schema());
        if is_setting && !is_empty && !lists(TABLE_SIZES, &attribute.name) || lists("description", &attribute.name) {
            settings.push(attribute);
        } else {
            let (kind, message) = judge(&attribute, is_empty);
            target.report.note_part(kind, message, &entry.dn, &attribute.name);
        }
    }
    target.carry_settings(&entry.dn, settings);
}

pub fn behave_as_389_ds<'a>(mut entries: impl Iterator<Item = &'a ConfigEntry>, target: &mut Target) {
    let Some(entry) = entries.find(|entry| entry.dn.key() == CONFIG) else { return };
    let unset = SWITCHES.into_iter().filter(|(name, _)| entry.attribute(name).is_none());
    target.switch_to_389_ds(&entry.dn, unset);
}

impl Target<'_> {
    pub(super) fn switch_to_389_ds<'a>(&mut self, dn: &Dn, switches: impl IntoIterator<Item = (&'a str, &'a str)>) {
        for (name, value) in switches {
            for name in self.set(dn, vec![RawAttribute::new(name, [value])]) {
                let message = "switches, set so that Alder behaves as 389 DS";
                self.report.note_part(Kind::Carried, message, dn, format_args!("{name}: {value}"));
            }
        }
    }
}

fn judge(attribute: &RawAttribute, is_empty: bool) -> (Kind, &'static str) {
    let name = attribute.name.to_ascii_lowercase();
    let is = |value: &[u8]| attribute.values.iter().any(|own| own.eq_ignore_ascii_case(value));
    let logs = ["access", "audit", "auditfail", "error", "security", "stat"];
    let is_about_logs = logs.iter().any(|log| name.starts_with(&format!("nsslapd-{log}log")));
    if is_empty || has_default(DEFAULTS, attribute) {
        (Kind::NotNeeded, "settings that have the default of 389 DS")
    } else if lists(LISTENERS, &name) && !is(b"off") {
        (Kind::NotCarried, "`alder serve --listen` says where to listen")
    } else if is_about_logs && !(name.ends_with("-logging-enabled") && is(b"on")) {
        (Kind::NotNeeded, "settings for the log files of 389 DS")
    } else if config::is_tuning(&name) || [INTERNAL, LISTENERS, TABLE_SIZES].iter().any(|it| lists(it, &name)) {
        (Kind::NotNeeded, "settings for the caches, threads and files of 389 DS")
    } else {
        (Kind::NotCarried, "Alder has no such setting")
    }
}
