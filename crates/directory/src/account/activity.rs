//! 389 DS's Account Policy Plugin: the time of the last login, and a limit on the time without one.

use alder_model::{AttrId, Entry};
use alder_storage::StoredEntry;

use super::{policy, time_of};
use crate::State;
use crate::config::Reader;

/// A login within so many seconds of the recorded one is not recorded, so that a busy account costs few writes.
const PRECISION: i64 = 60;
/// The value that stands for no attribute.
const NO_ATTRIBUTE: &str = "1.1";

#[derive(Debug, Default)]
pub struct ActivityRules {
    is_enabled: bool,
    records_every_account: bool,
    /// Stands in for the last login of an account that has none.
    fallback_attribute: Option<AttrId>,
    /// Names the entry that has an account's limit.
    policy_attribute: Option<AttrId>,
    limit_attribute: Option<AttrId>,
    /// For accounts that name no policy.
    default_limit: Option<i64>,
}

/// What the rules make of a login at one moment.
#[derive(Default)]
pub(super) struct Activity {
    pub is_past_limit: bool,
    pub is_to_record: bool,
}

impl ActivityRules {
    pub(crate) const PLUGIN: &str = "cn=Account Policy Plugin,cn=plugins,cn=config";
    pub(crate) const SETTINGS: &str = "cn=config,cn=Account Policy Plugin,cn=plugins,cn=config";

    pub(crate) fn read_plugin(&mut self, reader: &mut Reader) {
        self.is_enabled = reader.switch("nsslapd-pluginEnabled", "off");
        let (dn, expected) = (reader.dn(), format!("`{}`", Self::SETTINGS));
        reader.setting(("nsslapd-pluginarg0", Self::SETTINGS), &expected, |text| {
            (dn(text) == dn(Self::SETTINGS)).then_some(())
        });
    }

    pub(crate) fn read_settings(&mut self, reader: &mut Reader) {
        let schema = reader.schema();
        let words = [("yes", true), ("no", false), ("on", true), ("off", false), ("true", true), ("false", false)];
        self.records_every_account = reader.choice("alwaysRecordLogin", "no", &words);
        // These defaults are not stored: `dsidm` fails on an entry that names the attributes but has no limit.
        reader.optional("stateAttrName", "`lastLoginTime`", |text| {
            text.eq_ignore_ascii_case("lastLoginTime").then_some(())
        });
        let find = |text: &str| match text {
            NO_ATTRIBUTE => Some(None),
            _ => schema.find_attribute(text).map(|attribute| Some(attribute.id)),
        };
        let mut attribute = |name, default| {
            reader.optional(name, "an attribute of the schema", find).or_else(|| find(default)).flatten()
        };
        self.fallback_attribute = attribute("altStateAttrName", "createTimestamp");
        self.policy_attribute = attribute("specAttrName", "acctPolicySubentry");
        self.limit_attribute = attribute("limitAttrName", "accountInactivityLimit");
        self.default_limit = reader.optional("accountInactivityLimit", "a number of seconds", policy::seconds);
    }

    pub(super) fn judge(&self, account: &StoredEntry, state: State, now: i64) -> Activity {
        if !self.is_enabled {
            return Activity::default();
        }
        let policy = self.policy_attribute.and_then(|id| state.entry_named_by(account, id));
        let limit = policy.map_or(self.default_limit, |policy| self.limit_in(policy)).filter(|limit| *limit > 0);
        let last_login = time_of(account, AttrId::LAST_LOGIN_TIME);
        let last_sign_of_life = last_login.or_else(|| time_of(account, self.fallback_attribute?));
        let precision = limit.map_or(PRECISION, |limit| (limit / 10).clamp(1, PRECISION));
        Activity {
            is_past_limit: limit.zip(last_sign_of_life).is_some_and(|(limit, last)| now.saturating_sub(last) > limit),
            is_to_record: (self.records_every_account || limit.is_some())
                && last_login.is_none_or(|last| !(0..precision).contains(&now.saturating_sub(last))),
        }
    }

    fn limit_in(&self, policy: &Entry) -> Option<i64> {
        policy::seconds(policy.values(self.limit_attribute?).next()?.text()?.trim())
    }
}
