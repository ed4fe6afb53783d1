//! Generalized Time (RFC 4517 3.3.13).

use std::io::Write;

use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

/// The time in UTC to the second, as the server writes it.
pub fn format(time: Timestamp) -> String {
    format_civil(Offset::UTC.to_datetime(time))
}

pub fn parse(value: &[u8]) -> Option<Timestamp> {
    Offset::UTC.to_timestamp(parse_to_utc(value)?).ok()
}

pub(super) fn is_valid(value: &[u8]) -> bool {
    parse_to_utc(value).is_some()
}

/// The fraction follows the `Z`, so that the bytes sort as the instants do and the usual form is already normal.
pub(super) fn normalize(value: &[u8], out: &mut Vec<u8>) -> Option<()> {
    if let [digits @ .., b'Z'] = value
        && digits.len() == 14
        && digits.iter().all(u8::is_ascii_digit)
    {
        out.extend_from_slice(value);
        return Some(());
    }
    let time = parse_to_utc(value)?;
    let fraction = format!("{:09}", time.subsec_nanosecond());
    write!(out, "{}{}", format_civil(time), fraction.trim_end_matches('0')).ok()
}

fn format_civil(time: DateTime) -> String {
    let rest = [time.month(), time.day(), time.hour(), time.minute(), time.second()];
    let digits = rest.into_iter().fold(i64::from(time.year()), |digits, part| digits * 100 + i64::from(part));
    format!("{digits:014}Z")
}

fn parse_to_utc(value: &[u8]) -> Option<DateTime> {
    let rest = &mut &*value;
    let year = two_digits(rest, 99)? * 100 + two_digits(rest, 99)?;
    let (month, day, hour) = (two_digits(rest, 12)?, two_digits(rest, 31)?, two_digits(rest, 23)?);
    let mut time = DateTime::new(year as i16, month as i8, day as i8, hour as i8, 0, 0, 0).ok()?;

    let mut seconds = 0;
    let mut last_unit = 3600;
    // A leap second is 60.
    for (unit, most) in [(60, 59), (1, 60)] {
        if rest.first().is_some_and(u8::is_ascii_digit) {
            seconds += two_digits(rest, most)? * unit;
            last_unit = unit;
        }
    }
    let nanoseconds = billionths(rest)? * last_unit;
    seconds -= zone_offset(rest)?;
    time = time.checked_add(SignedDuration::from_secs(seconds) + SignedDuration::from_nanos(nanoseconds)).ok()?;
    (rest.is_empty() && time.year() >= 0).then_some(time)
}

fn two_digits(rest: &mut &[u8], most: i64) -> Option<i64> {
    let (&[tens @ b'0'..=b'9', ones @ b'0'..=b'9'], after) = rest.split_first_chunk()? else { return None };
    *rest = after;
    Some(i64::from((tens - b'0') * 10 + ones - b'0')).filter(|number| *number <= most)
}

fn billionths(rest: &mut &[u8]) -> Option<i64> {
    let [b'.' | b',', after @ ..] = *rest else { return Some(0) };
    let (digits, after) = after.split_at(after.iter().take_while(|byte| byte.is_ascii_digit()).count());
    *rest = after;
    let nine = digits.iter().chain(std::iter::repeat(&b'0')).take(9);
    (!digits.is_empty()).then(|| nine.fold(0, |number, digit| number * 10 + i64::from(digit - b'0')))
}

fn zone_offset(rest: &mut &[u8]) -> Option<i64> {
    let sign = match rest.split_off_first()? {
        b'Z' => return Some(0),
        b'+' => 1,
        b'-' => -1,
        _ => return None,
    };
    let hours = two_digits(rest, 23)?;
    let minutes = if rest.is_empty() { 0 } else { two_digits(rest, 59)? };
    Some(sign * (hours * 3600 + minutes * 60))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn normal(text: &str) -> Option<String> {
        let mut out = Vec::new();
        normalize(text.as_bytes(), &mut out).map(|()| String::from_utf8(out).unwrap())
    }

    #[test]
    fn a_fraction_belongs_to_the_last_unit_given() {
        assert_eq!(normal("2024010112.5Z").unwrap(), "20240101123000Z");
        assert_eq!(normal("202401011230,25Z").unwrap(), "20240101123015Z");
        assert_eq!(normal("20240101123000.0Z").unwrap(), "20240101123000Z");
        assert!(normal("20240101123000.01Z") > normal("20240101123000Z"));
        assert!(normal("20240101123000.99Z") < normal("20240101123001Z"));
    }

    #[test]
    fn a_zone_can_change_the_year() {
        assert_eq!(normal("20240101003000+01").unwrap(), "20231231233000Z");
        assert_eq!(normal("99991231235959-0100"), None);
    }

    #[test]
    fn the_last_second_of_the_calendar_is_a_time() {
        assert!(is_valid(b"99991231235959Z") && is_valid(b"000001010000Z"));
        assert!(!is_valid(b"20240101120000.Z") && !is_valid(b"20240101120000Z1"));
    }
}
