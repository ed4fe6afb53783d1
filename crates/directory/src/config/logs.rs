//! What is logged. Where it goes is settled before the store opens.

use std::time::Duration;

use super::Reader;

#[derive(Debug, Default)]
pub struct LogSettings {
    /// Like `audit`, it is `None` unless set: the log is then on if the server was given a place for it.
    pub access: Option<bool>,
    pub audit: Option<bool>,
    /// From how long a search is logged as slow.
    pub slow_search: Option<Duration>,
}

impl LogSettings {
    pub(super) fn read(reader: &mut Reader) -> Self {
        let switch = |text: &str| text.eq_ignore_ascii_case("on").then_some(true);
        let switch = |text: &str| switch(text).or(text.eq_ignore_ascii_case("off").then_some(false));
        Self {
            access: reader.optional("nsslapd-accesslog-logging-enabled", "`on` or `off`", switch),
            audit: reader.optional("nsslapd-auditlog-logging-enabled", "`on` or `off`", switch),
            slow_search: reader.limit("alderSlowSearchTime", "1000").map(|count| Duration::from_millis(count.into())),
        }
    }
}
