use std::time::Duration;

use alder_model::{AttrId, Dn};
use alder_storage::StoredEntry;

use super::number;
use crate::State;

/// The limits that an account has in place of the server's. The outer `None` leaves the server's; the inner is no limit.
#[derive(Debug, Clone, Copy, Default)]
pub struct AccountLimits {
    pub size: Option<Option<u32>>,
    pub paged_size: Option<Option<u32>>,
    pub look_through: Option<Option<u32>>,
    pub paged_look_through: Option<Option<u32>>,
    pub time: Option<Option<Duration>>,
    pub idle: Option<Option<Duration>>,
}

impl State<'_> {
    pub fn limits_of(self, account: &StoredEntry) -> AccountLimits {
        let count = |id| self.read_effective(account, id, number).map(|count| u32::try_from(count).ok());
        let for_pages = |id| count(id).filter(|count| *count != Some(0));
        let seconds = |count: Option<u32>| count.filter(|count| *count > 0).map(|n| Duration::from_secs(n.into()));
        AccountLimits {
            size: count(AttrId::NS_SIZE_LIMIT),
            paged_size: for_pages(AttrId::NS_PAGED_SIZE_LIMIT),
            look_through: count(AttrId::NS_LOOK_THROUGH_LIMIT),
            paged_look_through: for_pages(AttrId::NS_PAGED_LOOK_THROUGH_LIMIT),
            time: count(AttrId::NS_TIME_LIMIT).map(seconds),
            idle: count(AttrId::NS_IDLE_TIMEOUT).map(seconds),
        }
    }

    /// The defaults if there is no such entry.
    pub fn limits_of_name(self, account: Option<&Dn>) -> AccountLimits {
        account.and_then(|dn| self.find(dn)).map(|account| self.limits_of(account)).unwrap_or_default()
    }

    pub fn anonymous_limits(self) -> AccountLimits {
        self.limits_of_name(self.settings().anonymous_limits.as_ref())
    }
}
