use std::fmt::Display;
use std::ops::RangeInclusive;
use std::time::Duration;

use alder_model::filter::UnknownAttribute;
use alder_model::schema::SchemaViolation;
use alder_model::{AttrId, Dn, Entry, Filter, LdapError, Predicate, ResultCode, Schema};

/// Attributes that only describe an entry.
pub const LABELS: [&str; 3] = ["objectClass", "cn", "description"];

/// Reads the settings of one entry. It notes each name that is asked for, so the code that reads a setting is also
/// what makes it known and gives its default.
pub struct Reader<'a> {
    entry: &'a Entry,
    schema: &'a Schema,
    known: Vec<Known>,
    /// With a code if it is not the one for a bad setting.
    faults: Vec<(Option<ResultCode>, String)>,
    code_for_missing: Option<ResultCode>,
}

#[derive(Debug)]
pub struct Known {
    pub name: &'static str,
    pub default: Option<&'static str>,
}

impl<'a> Reader<'a> {
    pub fn new(entry: &'a Entry, schema: &'a Schema) -> Self {
        Self { entry, schema, known: Vec::new(), faults: Vec::new(), code_for_missing: None }
    }

    /// For a task, whose missing attributes 389 DS answers as if its class required them.
    pub(crate) fn for_task(entry: &'a Entry, schema: &'a Schema) -> Self {
        Self { code_for_missing: Some(ResultCode::ObjectClassViolation), ..Self::new(entry, schema) }
    }

    pub fn into_known(self) -> Vec<Known> {
        self.known
    }

    pub fn into_faults(self, code: ResultCode) -> impl Iterator<Item = LdapError> {
        let dn = self.entry.dn();
        self.faults
            .into_iter()
            .map(move |(own, fault)| LdapError::new(own.unwrap_or(code), format_args!("{dn}: {fault}")))
    }

    pub fn entry(&self) -> &'a Entry {
        self.entry
    }

    /// The attributes that nobody has asked for, but for those that any entry may have.
    pub fn unread(&self) -> Vec<&'a str> {
        let is_read = |name: &str| {
            let mut known = LABELS.into_iter().chain(self.known.iter().map(|known| known.name));
            known.any(|known| known.eq_ignore_ascii_case(name))
        };
        let settings =
            self.entry.attributes_where(|id| id != AttrId::ACI && !self.schema.attribute(id).is_operational());
        settings.map(|attribute| attribute.name(self.schema)).filter(|name| !is_read(name)).collect()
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
        self.faults.push((None, cause.to_string()));
    }

    /// Whether the attribute's values obey the schema. If not, the fault has the schema's code.
    pub fn obeys_schema(&mut self, name: &'static str) -> bool {
        let Some(kind) = self.schema.find_attribute(name) else { return true };
        let values = || self.entry.values(kind.id).map(|value| value.raw);
        let violation = match self.schema.check_syntax(&kind.id.into(), values()) {
            Ok(()) if kind.definition.single_valued && values().count() > 1 => {
                SchemaViolation::SeveralValues(name.into())
            }
            Ok(()) => return true,
            Err(violation) => violation,
        };
        let LdapError { code, message, .. } = violation.into();
        self.faults.push((Some(code), message));
        false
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
        self.require(name);
        self.optional(name, expected, parse)
    }

    pub fn required_list<T>(
        &mut self,
        name: &'static str,
        expected: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Vec<T> {
        self.require(name);
        self.list(name, expected, parse)
    }

    /// For an attribute that the entry's class requires, whose absence has the schema's code.
    pub fn require_as_the_schema_does(&mut self, name: &str) {
        self.require_with(name, Some(ResultCode::ObjectClassViolation));
    }

    fn require(&mut self, name: &str) {
        self.require_with(name, self.code_for_missing);
    }

    fn require_with(&mut self, name: &str, code: Option<ResultCode>) {
        if self.entry.values_named(name, self.schema).next().is_none() {
            self.faults.push((code, format!("`{name}` is required")));
        }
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

    /// A filter, whose outer parentheses are optional. It is required unless there is a default.
    pub fn filter(&mut self, name: &'static str, default: Option<&str>) -> Option<Predicate> {
        let any_text = |text: &str| Some(text.to_owned());
        let text = match default {
            Some(default) => self.optional(name, "a filter", any_text).unwrap_or_else(|| default.to_owned()),
            None => self.required(name, "a filter", any_text)?,
        };
        let filter = Filter::parse_lenient(&text).map_err(|cause| self.refuse(format_args!("`{name}`: {cause}")));
        Some(filter.ok()?.compile(self.schema, UnknownAttribute::Compared))
    }

    /// For the `parse` of a setting that names an attribute of the schema.
    pub fn attribute(&self) -> impl Fn(&str) -> Option<AttrId> + use<'a> {
        let schema = self.schema;
        move |name| schema.find_attribute(name).map(|attribute| attribute.id)
    }

    /// For the `parse` of a setting that is a DN other than the empty one.
    pub fn dn(&self) -> impl Fn(&str) -> Option<Dn> + use<'a> {
        let schema = self.schema;
        move |text| Dn::parse(text, schema).ok().filter(|dn| !dn.is_root())
    }
}
