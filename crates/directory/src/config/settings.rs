use std::time::Duration;

use alder_acl::RenameRules;
use alder_model::Dn;
use alder_model::filter::UnknownAttribute;

use super::{ClientLimits, LogSettings, Reader, Security, optional_dn};
use crate::account::{LocalUsers, PasswordPolicy};
use crate::password::{self, Scheme};

const SECOND: Duration = Duration::from_secs(1);
const DEFAULT_MESSAGE_BYTES: usize = 2 << 20;
/// A smaller limit could refuse the very request that raises it again.
const LEAST_MESSAGE_BYTES: usize = 1024;
/// The bits of `nsslapd-errorlog-level` with which 389 DS logs access control, in full and in summary.
const ACCESS_CONTROL_LOG_LEVELS: i64 = 128 | 262_144;
/// The bit for errors, which are always logged.
const DEFAULT_LOG_LEVEL: i64 = 16_384;
pub(super) const LOG_LEVEL: &str = "nsslapd-errorlog-level";

/// The attributes of `cn=config` itself.
#[derive(Debug, Default)]
pub struct Settings {
    pub root_dn: Dn,
    /// Hashed. Without one, the root DN cannot bind with a password.
    pub root_passwords: Vec<Vec<u8>>,
    pub root_password_scheme: Scheme,
    pub password_policy: PasswordPolicy,
    pub uses_local_policies: bool,
    pub local_policies_inherit_syntax: bool,
    pub password_iterations: u32,
    pub allows_hashed_passwords: bool,
    pub upgrades_hashes: bool,
    pub security: Security,
    /// `None` while local users are not mapped to entries.
    pub local_users: Option<LocalUsers>,
    /// The entry whose limits anonymous clients have.
    pub anonymous_limits: Option<Dn>,

    pub rename_rules: RenameRules,
    pub logs: LogSettings,
    pub logs_access_decisions: bool,
    /// The bits of `nsslapd-errorlog-level` that mean nothing to Alder.
    pub(super) idle_log_levels: i64,

    pub size_limit: Option<u32>,
    /// The size limit for each page of a paged search, if it is not the usual one.
    pub paged_size_limit: Option<Option<u32>>,
    pub time_limit: Option<Duration>,
    pub idle_timeout: Option<Duration>,
    /// How long a client may take none of the answers that wait for it, or dawdle over a request.
    pub io_block_timeout: Option<Duration>,
    pub max_message_bytes: usize,
    pub clients: ClientLimits,

    pub checks_schema: bool,
    pub checks_syntax: bool,
    pub unknown_filter_attribute: UnknownAttribute,
    pub is_read_only: bool,
    /// The size beyond which the oldest commits leave the log.
    pub commit_log_bytes: u64,
    pub default_suffix: Option<Dn>,
    /// Where to send those who ask for a name outside every suffix.
    pub referrals: Vec<String>,
    pub automatic_index_bytes: usize,
}

/// The attributes of `cn=config,cn=ldbm database,cn=plugins,cn=config`.
#[derive(Debug, Default)]
pub struct DatabaseSettings {
    /// How many entries a search may examine.
    pub look_through_limit: Option<u32>,
}

impl Settings {
    pub(super) fn read(reader: &mut Reader) -> Self {
        let size_limit = reader.limit("nsslapd-sizelimit", "2000");
        let unknown_attribute = [("undefined", UnknownAttribute::Undefined), ("false", UnknownAttribute::False)];
        let rename_in_place = [("moddn-and-write", false), ("write-only", true)];
        let log_level = reader.number(LOG_LEVEL, "16384", 0..=i32::MAX.into());
        let password_scheme = scheme(reader, "passwordStorageScheme");
        let iterations = 1000..=password::MAX_ITERATIONS.into();
        Self {
            root_dn: reader.setting(("nsslapd-rootdn", "cn=Directory Manager"), "a DN", reader.dn()),
            root_passwords: reader.secret("nsslapd-rootpw"),
            root_password_scheme: scheme(reader, "nsslapd-rootpwstoragescheme"),
            password_policy: PasswordPolicy::read(reader, password_scheme),
            uses_local_policies: reader.switch("nsslapd-pwpolicy-local", "off"),
            local_policies_inherit_syntax: reader.switch("nsslapd-pwpolicy-inherit-global", "off"),
            password_iterations: reader.number("alderPasswordIterations", "100000", iterations) as u32,
            allows_hashed_passwords: reader.switch("nsslapd-allow-hashed-passwords", "off"),
            upgrades_hashes: reader.switch("nsslapd-enable-upgrade-hash", "on"),
            security: Security::read(reader),
            local_users: LocalUsers::read(reader),
            anonymous_limits: optional_dn(reader, "nsslapd-anonlimitsdn"),

            rename_rules: RenameRules {
                uses_moddn: reader.switch("nsslapd-moddn-aci", "on"),
                in_place_needs_only_write: reader.choice("alderRenameInPlace", "moddn-and-write", &rename_in_place),
                move_needs_write: reader.switch("alderMoveNeedsWrite", "off"),
            },
            logs: LogSettings::read(reader),
            logs_access_decisions: log_level & ACCESS_CONTROL_LOG_LEVELS != 0,
            idle_log_levels: log_level & !(ACCESS_CONTROL_LOG_LEVELS | DEFAULT_LOG_LEVEL),

            size_limit,
            paged_size_limit: Some(reader.limit("nsslapd-pagedsizelimit", "0")).filter(|limit| *limit != Some(0)),
            time_limit: reader.period("nsslapd-timelimit", "3600", SECOND),
            idle_timeout: reader.period("nsslapd-idletimeout", "3600", SECOND),
            io_block_timeout: reader.period("nsslapd-ioblocktimeout", "300000", SECOND / 1000),
            max_message_bytes: match reader.number("nsslapd-maxbersize", "2097152", 0..=i32::MAX.into()) {
                0 => DEFAULT_MESSAGE_BYTES,
                bytes => LEAST_MESSAGE_BYTES.max(bytes as usize),
            },
            clients: ClientLimits::read(reader),

            checks_schema: reader.switch("nsslapd-schemacheck", "on"),
            checks_syntax: reader.switch("nsslapd-syntaxcheck", "on"),
            unknown_filter_attribute: reader.choice("alderUnknownFilterAttribute", "undefined", &unknown_attribute),
            is_read_only: reader.switch("nsslapd-readonly", "off"),
            commit_log_bytes: (reader.number("alderCommitLogSize", "64", 1..=1 << 20) as u64) << 20,
            default_suffix: reader.optional("nsslapd-defaultnamingcontext", "a DN", reader.dn()),
            referrals: reader.list("nsslapd-referral", "an LDAP URL", ldap_url),
            automatic_index_bytes: (reader.number("alderAutoIndexMemory", "128", 0..=1 << 20) as usize) << 20,
        }
    }
}

impl DatabaseSettings {
    pub(super) fn read(reader: &mut Reader) -> Self {
        Self { look_through_limit: reader.limit("nsslapd-lookthroughlimit", "5000") }
    }
}

fn scheme(reader: &mut Reader, name: &'static str) -> Scheme {
    reader.setting((name, "PBKDF2-SHA512"), &Scheme::expected(), |text| text.parse().ok())
}

fn ldap_url(text: &str) -> Option<String> {
    let (scheme, _) = text.split_once("://")?;
    ["ldap", "ldaps", "ldapi"].iter().any(|known| scheme.eq_ignore_ascii_case(known)).then(|| text.to_owned())
}
