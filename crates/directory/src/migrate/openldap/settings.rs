//! slapd's settings. None has a counterpart of the same meaning, so they are only sorted for the report.

use crate::migrate::config_file::{ConfigEntry, has_default, lists};
use crate::migrate::{Kind, Report};

/// Carried over or reported elsewhere, or no setting.
const SETTLED: &str = "objectClass cn olcDatabase olcBackend olcAttributeTypes olcObjectClasses olcObjectIdentifier";

const INTERNAL: &str = "olcArgsFile olcPidFile olcConfigFile olcConfigDir olcLogLevel olcLogFile olcModulePath \
    olcModuleLoad olcConcurrency olcThreads olcThreadQueues olcToolThreads olcListenerThreads olcConnMaxPending \
    olcConnMaxPendingAuth olcGentleHUP olcSortVals olcMonitoring olcSyncUseSubentry olcAttributeOptions olcLdapSyntaxes \
    olcMaxDerefDepth olcSchemaDN olcTCPBuffer";

const DEFAULTS: &str = "olcAuthzPolicy=none olcIdleTimeout=0 olcLocalSSF=71 olcMaxFilterDepth=1000 olcReadOnly=FALSE \
    olcReverseLookup=FALSE olcSaslAuxpropsDontUseCopyIgnore=FALSE olcSaslSecProps=noplain,noanonymous \
    olcSockbufMaxIncoming=262143 olcSockbufMaxIncomingAuth=16777215 olcTLSVerifyClient=never olcTLSProtocolMin=0.0 \
    olcTLSCRLCheck=none olcWriteTimeout=0 olcAddContentAcl=FALSE olcAddContentAcl=TRUE olcLastMod=TRUE olcLastBind=FALSE \
    olcLastBindPrecision=0 olcMirrorMode=FALSE olcMultiProvider=FALSE";

pub fn report(entry: &ConfigEntry, holds_entries: bool, report: &mut Report) {
    let dn = &entry.dn;
    if entry.attribute("olcSuffix").is_some() && !holds_entries {
        return report.note(Kind::NotCarried, "the database stores no entries of its own, and Alder is no proxy", dn);
    }
    let settled = if holds_entries { format!("{SETTLED} olcSuffix olcRootDN olcRootPW") } else { SETTLED.into() };
    for attribute in entry.without(&settled) {
        let name = attribute.name.to_ascii_lowercase();
        let (kind, message) = if has_default(DEFAULTS, &attribute) {
            (Kind::NotNeeded, "settings that have the default of OpenLDAP")
        } else if lists(INTERNAL, &name) || name.starts_with("olcdb") || name.starts_with("olcindex") {
            (Kind::NotNeeded, "settings for the indexes, threads and files of OpenLDAP")
        } else if name == "olcaccess" {
            for rule in entry.texts(&name) {
                let rule = rule.split_whitespace().collect::<Vec<_>>().join(" ");
                report.note_part(Kind::NotCarried, "access rules must be written anew, as ACIs", dn, rule);
            }
            continue;
        } else if name.starts_with("olctls") {
            (Kind::NotCarried, "TLS: give `alder serve` the certificate and key, with `--tls-cert`")
        } else if lists("olcRootDN olcRootPW", &name) {
            (Kind::NotCarried, "Alder has one root DN, which also manages cn=config")
        } else if lists("olcSyncrepl olcServerID olcMirrorMode olcMultiProvider olcUpdateRef olcUpdateDN", &name) {
            (Kind::NotCarried, "Alder does not replicate from OpenLDAP")
        } else {
            (Kind::NotCarried, "Alder has no such setting, or has it under another name in cn=config")
        };
        report.note_part(kind, message, dn, &attribute.name);
    }
}
