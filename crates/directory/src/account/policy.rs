//! A password policy, as `cn=config` or an entry of class `passwordPolicy` states it.

use alder_acl::Identity;
use alder_model::{AttrId, Attribute, Dn, Entry, Schema};

use super::quality::Quality;
use crate::State;
use crate::config::{Reader, Settings, optional_dn};
use crate::password::{HashError, Scheme};

/// Periods are in seconds.
#[derive(Debug, Default)]
pub struct PasswordPolicy {
    pub scheme: Scheme,
    /// One entry, or a group.
    administrators: Option<Dn>,
    pub(super) allows_own_change: bool,
    pub(super) must_change: bool,
    pub(super) min_age: i64,
    /// How many earlier passwords are kept, if history is on.
    pub(super) history: Option<usize>,
    pub(super) tracks_update_time: bool,
    pub(super) quality: Quality,
    pub(super) expiry: Option<Expiry>,
    pub(super) lockout: Option<Lockout>,
}

#[derive(Debug)]
pub(super) struct Expiry {
    pub max_age: i64,
    pub warning: i64,
    pub always_warns: bool,
    pub grace_logins: i64,
}

#[derive(Debug)]
pub(super) struct Lockout {
    pub max_failures: i64,
    pub failures_count_for: i64,
    /// `None` is until an administrator acts.
    pub duration: Option<i64>,
    /// Whether the failure that locks is answered like any other.
    pub is_legacy: bool,
}

const MAX_DRAWS: usize = 16;

/// Settings of 389 DS that Alder lacks, with the value that switches each off.
const UNSUPPORTED: [(&str, &str); 4] = [
    ("passwordDictCheck", "off"),
    ("passwordTPRMaxUse", "-1"),
    ("passwordTPRDelayExpireAt", "-1"),
    ("passwordTPRDelayValidFrom", "-1"),
];

impl PasswordPolicy {
    pub(crate) fn read(reader: &mut Reader, scheme: Scheme) -> Self {
        for (name, off) in UNSUPPORTED {
            let expected = format!("`{off}`, since Alder lacks this feature");
            reader.optional(name, &expected, |text| text.eq_ignore_ascii_case(off).then_some(()));
        }
        let kept = reader.number("passwordInHistory", "6", 0..=24) as usize;
        Self {
            scheme,
            administrators: optional_dn(reader, "passwordAdminDN"),
            allows_own_change: reader.switch("passwordChange", "on"),
            must_change: reader.switch("passwordMustChange", "off"),
            min_age: period(reader, "passwordMinAge", "0", 0),
            history: reader.switch("passwordHistory", "off").then_some(kept),
            tracks_update_time: reader.switch("passwordTrackUpdateTime", "off"),
            quality: Quality::read(reader),
            expiry: Expiry::read(reader),
            lockout: Lockout::read(reader),
        }
    }

    /// What it leaves out has the built-in default, not the global value.
    pub(super) fn read_local(reader: &mut Reader, settings: &Settings) -> Self {
        let global = &settings.password_policy;
        let scheme = reader.optional("passwordStorageScheme", &Scheme::expected(), |text| text.parse().ok());
        for name in ["passwordKeepHistory", "passwordResetDuration", "passwordDictPath"] {
            if !reader.secret(name).is_empty() {
                reader.refuse(format_args!("Alder has no setting `{name}`"));
            }
        }
        let mut policy = Self::read(reader, scheme.unwrap_or(global.scheme));
        if settings.local_policies_inherit_syntax {
            policy.quality.inherit(&global.quality);
        }
        policy
    }

    /// A random password that passes the checks, unless they leave next to none for this account.
    pub(crate) fn generate_password(&self, account: &Entry, schema: &Schema) -> Result<Vec<u8>, HashError> {
        let kinds = self.quality.personal_attributes(schema);
        let personal = || {
            let attributes = account.attributes_where(|id| kinds.contains(id));
            attributes.flat_map(Attribute::values).map(|value| value.raw).collect()
        };
        let mut password = self.quality.generate()?;
        for _ in 1..MAX_DRAWS {
            if self.quality.check(password.as_bytes(), personal).is_ok() {
                break;
            }
            password = self.quality.generate()?;
        }
        Ok(password.into_bytes())
    }

    pub(super) fn is_administrator(&self, identity: &Identity, state: State) -> bool {
        let (Identity::User(user), Some(named)) = (identity, &self.administrators) else {
            return matches!(identity, Identity::Root(_));
        };
        let lists_user = |id| state.find(named).is_some_and(|group| group.contains(id, user.key().as_bytes()));
        user == named || lists_user(AttrId::MEMBER) || lists_user(AttrId::UNIQUE_MEMBER)
    }
}

impl Expiry {
    fn read(reader: &mut Reader) -> Option<Self> {
        let expiry = Self {
            max_age: period(reader, "passwordMaxAge", "8640000", 1),
            warning: period(reader, "passwordWarning", "86400", 0),
            always_warns: reader.switch("passwordSendExpiringTime", "off"),
            grace_logins: reader.number("passwordGraceLimit", "0", 0..=i32::MAX.into()),
        };
        reader.switch("passwordExp", "off").then_some(expiry)
    }
}

impl Lockout {
    fn read(reader: &mut Reader) -> Option<Self> {
        let duration = period(reader, "passwordLockoutDuration", "3600", 1);
        let lockout = Self {
            max_failures: reader.number("passwordMaxFailure", "3", 1..=i16::MAX.into()),
            failures_count_for: period(reader, "passwordResetFailureCount", "600", 1),
            duration: reader.switch("passwordUnlock", "on").then_some(duration),
            is_legacy: reader.switch("passwordLegacyPolicy", "on"),
        };
        reader.switch("passwordLockout", "off").then_some(lockout)
    }
}

fn period(reader: &mut Reader, name: &'static str, default: &'static str, least: i64) -> i64 {
    let expected = format!("a number of seconds from {least}, or a number with `d`, `h` or `m`");
    reader.setting((name, default), &expected, |text| seconds(text).filter(|seconds| *seconds >= least))
}

/// Small enough that adding it to the time cannot overflow.
pub(super) fn seconds(text: &str) -> Option<i64> {
    let units = [(['d', 'D'], 86400), (['h', 'H'], 3600), (['m', 'M'], 60), (['s', 'S'], 1)];
    let with_unit = units.into_iter().find_map(|(letters, unit)| Some((text.strip_suffix(letters)?, unit)));
    let (count, unit) = with_unit.unwrap_or((text, 1));
    Some(i64::from(count.parse::<u32>().ok()?) * unit)
}
