//! A cookie, in the one form that OpenLDAP's consumer keeps: `rid=NNN,csn=TIME#COMMIT#000#CHECK`.
//!
//! That consumer ignores a CSN that is not greater than its own, so the time is that of issue, and always grows. Only
//! the low bits of the commit fit. The check covers the whole number, and the [`Fingerprint`].

use std::fmt;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::fingerprint::Fingerprint;

/// The commit and the check have six hexadecimal digits each.
const FIELD: u64 = 0xff_ffff;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Cookie {
    /// The consumer's name for its own configuration.
    rid: u16,
    time: Timestamp,
    /// The commit and the check. `None` if the client sent no CSN.
    fields: Option<(u64, u64)>,
}

impl Cookie {
    /// Takes what it can understand.
    pub fn parse(bytes: &[u8]) -> Self {
        let text = str::from_utf8(bytes).unwrap_or_default();
        let field = |name| text.split(',').find_map(|field| field.strip_prefix(name));
        let rid = field("rid=").and_then(|rid| rid.parse().ok()).filter(|rid| *rid <= 999).unwrap_or_default();
        let (time, fields) = field("csn=").and_then(|list| list.split(';').find_map(parse_csn)).unzip();
        Self { rid, time: time.unwrap_or_default(), fields }
    }

    /// The commit that it names, if it was issued with this fingerprint and no later than `head`.
    pub fn commit(&self, head: u64, fingerprint: &Fingerprint) -> Option<u64> {
        let (low_bits, check) = self.fields?;
        let commit = head.checked_sub(head.wrapping_sub(low_bits) & FIELD)?;
        (fingerprint.check(commit) & FIELD == check).then_some(commit)
    }

    /// Microseconds since 1970.
    pub fn time(&self) -> i64 {
        self.time.as_microsecond()
    }

    /// The cookie to follow this one, with room for its [void](Self::void) one in between.
    #[must_use]
    pub fn next(&self, commit: u64, fingerprint: &Fingerprint) -> Self {
        let now = Timestamp::now();
        let time = Timestamp::from_microsecond(now.as_microsecond().max(self.time() + 2)).unwrap_or(now);
        Self { rid: self.rid, time, fields: Some((commit & FIELD, fingerprint.check(commit) & FIELD)) }
    }

    /// One that comes just before this, and that nobody can resume from.
    #[must_use]
    pub fn void(&self) -> Self {
        let time = Timestamp::from_microsecond(self.time() - 1).unwrap_or(self.time);
        Self { time, fields: self.fields.map(|(commit, check)| (commit, !check & FIELD)), ..*self }
    }

    pub fn has_csn(&self) -> bool {
        self.fields.is_some()
    }

    pub fn csn(&self) -> String {
        let (commit, check) = self.fields.unwrap_or_default();
        let (seconds, fraction) = (self.time.strftime("%Y%m%d%H%M%S"), self.time.subsec_microsecond());
        format!("{seconds}.{fraction:06}Z#{commit:06x}#000#{check:06x}")
    }
}

impl fmt::Display for Cookie {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "rid={:03},csn={}", self.rid, self.csn())
    }
}

fn parse_csn(text: &str) -> Option<(Timestamp, (u64, u64))> {
    let [time, commit, "000", check] = text.splitn(4, '#').collect::<Vec<_>>()[..] else { return None };
    let time = Offset::UTC.to_timestamp(DateTime::strptime("%Y%m%d%H%M%S%.fZ", time).ok()?).ok()?;
    let number = |digits| u64::from_str_radix(digits, 16).ok().filter(|number| *number <= FIELD);
    Some((time, (number(commit)?, number(check)?)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::Index;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn what_is_understood_of_a_damaged_cookie_can_be_sent_back(
            time in "(0000|1969|1970|2026|9999)(0101|1230)(000000|220000|235960)[.](0|999999)",
            place: Index,
            damage in "[-+#,;=.9fé]{0,2}",
        ) {
            let mut text = format!("rid=007,csn={time}Z#00002a#000#c0ffee ");
            let place = place.index(text.len());
            text.replace_range(place..=place, &damage);
            let cookie = Cookie::parse(text.trim_end().as_bytes());
            for sent in [cookie, cookie.void()].map(|cookie| cookie.to_string()) {
                prop_assert_eq!(Cookie::parse(sent.as_bytes()).rid, cookie.rid);
                prop_assert!(sent.is_ascii() && sent.matches('#').count() == 3, "{}", sent);
            }
        }
    }
}
