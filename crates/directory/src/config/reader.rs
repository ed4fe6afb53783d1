use std::fmt::Display;
use std::ops::RangeInclusive;
use std::time::Duration;

use alder_model::{Dn, Entry, LdapError, ResultCode, Schema};

/// Reads the settings of one entry. It notes each name that is asked for, so the code that reads a setting is also
/// what makes it known and gives its default.
pub struct Reader<'a> {
    entry: &'a Entry,
    schema: &'a Schema,
    known: Vec<Known>,
    faults: Vec<String>,
}

pub(super) struct Known {
    pub name: &'static str,
    pub default: Option<&'static str>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(entry: &'a Entry, schema: &'a Schema) -> Self {
        Self { entry, schema, known: Vec::new(), faults: Vec::new() }
    }

    pub(super) fn into_known(self) -> Vec<Known> {
        self.known
    }

    pub(super) fn into_faults(self, code: ResultCode) -> impl Iterator<Item = LdapError> {
        self.faults.into_iter().map(move |fault| LdapError::new(code, format_args!("{}: {fault}", self.entry.dn())))
    }

    pub fn schema(&self) -> &'a Schema {
        self.schema
    }

    /// The value in the entry's RDN.
    pub fn own_name(&self) -> String {
        let value = self.entry.dn().rdn_values().into_iter().flat_map(|part| part.values).next();
        String::from_utf8_lossy(&value.unwrap_or_default()).into_owned()
    }

    pub fn refuse(&mut self, cause: impl Display) {
        self.faults.push(cause.to_string());
    }

    /// Every value, unread. It never appears in a message.
    pub fn secret(&mut self, name: &'static str) -> Vec<Vec<u8>> {
        self.known.push(Known { name, default: None });
        self.entry.values_named(name, self.schema).map(|value| value.raw.to_vec()).collect()
    }

    /// `expected` completes the sentence "NAME must be ...".
    pub fn list<T>(&mut self, name: &'static str, expected: &str, parse: impl Fn(&str) -> Option<T>) -> Vec<T> {
        let mut parsed = Vec::new();
        for value in self.secret(name) {
            let text = String::from_utf8_lossy(&value);
            match parse(text.trim()) {
                Some(value) => parsed.push(value),
                None => self.refuse(format_args!("`{name}` must be {expected}, not {text:?}")),
            }
        }
        parsed
    }

    pub fn optional<T>(&mut self, name: &'static str, expected: &str, parse: impl Fn(&str) -> Option<T>) -> Option<T> {
        let mut values = self.list(name, expected, parse);
        if values.len() > 1 {
            self.refuse(format_args!("`{name}` takes only one value"));
        }
        values.pop()
    }

    pub fn required<T>(&mut self, name: &'static str, expected: &str, parse: impl Fn(&str) -> Option<T>) -> Option<T> {
        if self.entry.values_named(name, self.schema).next().is_none() {
            self.refuse(format_args!("`{name}` is required"));
        }
        self.optional(name, expected, parse)
    }

    pub fn setting<T: Default>(
        &mut self,
        (name, default): (&'static str, &'static str),
        expected: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> T {
        let value = self.optional(name, expected, &parse);
        self.known.last_mut().into_iter().for_each(|known| known.default = Some(default));
        value.or_else(|| parse(default)).unwrap_or_default()
    }

    /// One of some words, in any case.
    pub fn choice<T: Default + Copy>(&mut self, name: &'static str, default: &'static str, words: &[(&str, T)]) -> T {
        let expected = words.iter().map(|(word, _)| format!("`{word}`")).collect::<Vec<_>>().join(" or ");
        let find = |text: &str| words.iter().find(|(word, _)| word.eq_ignore_ascii_case(text)).map(|(_, value)| *value);
        self.setting((name, default), &expected, find)
    }

    pub fn switch(&mut self, name: &'static str, default: &'static str) -> bool {
        self.choice(name, default, &[("on", true), ("off", false)])
    }

    pub fn number(&mut self, name: &'static str, default: &'static str, range: RangeInclusive<i64>) -> i64 {
        let expected = format!("a number from {} to {}", range.start(), range.end());
        self.setting((name, default), &expected, |text| text.parse().ok().filter(|number| range.contains(number)))
    }

    /// A count, where -1 is no limit.
    pub fn limit(&mut self, name: &'static str, default: &'static str) -> Option<u32> {
        self.number(name, default, -1..=i32::MAX.into()).try_into().ok()
    }

    /// A time in `unit`s, where 0 and -1 are no limit.
    pub fn period(&mut self, name: &'static str, default: &'static str, unit: Duration) -> Option<Duration> {
        self.limit(name, default).filter(|count| *count > 0).map(|count| unit * count)
    }

    /// For the `parse` of a setting that is a DN other than the empty one.
    pub fn dn(&self) -> impl Fn(&str) -> Option<Dn> + use<'a> {
        let schema = self.schema;
        move |text| Dn::parse(text, schema).ok().filter(|dn| !dn.is_root())
    }
}
