//! What a request has in its query and its body.

use std::str::FromStr;

use crate::reply::Problem;

pub const MAX_FIELDS: usize = 5000;

#[derive(Debug, Default)]
pub struct Form(Vec<(String, String)>);

impl Form {
    /// A field of the body comes before one of the query.
    pub fn parse(query: &str, body: &[u8]) -> Result<Self, Problem> {
        let pairs = form_urlencoded::parse(body).chain(form_urlencoded::parse(query.as_bytes()));
        // A browser sends every line break as CRLF.
        let pairs = pairs.map(|(name, value)| (name.into_owned(), value.replace("\r\n", "\n")));
        let pairs: Vec<_> = pairs.take(MAX_FIELDS + 1).collect();
        if pairs.len() > MAX_FIELDS {
            return Err(Problem::too_large(format_args!("a form may have at most {MAX_FIELDS} fields")));
        }
        Ok(Self(pairs))
    }

    pub fn of(pairs: &[(&str, &str)]) -> Self {
        Self(pairs.iter().map(|(name, value)| ((*name).to_owned(), (*value).to_owned())).collect())
    }

    /// As it was typed. Empty if there is no such field.
    pub fn get(&self, name: &str) -> &str {
        self.all(name).next().unwrap_or_default()
    }

    pub fn trimmed(&self, name: &str) -> &str {
        self.get(name).trim()
    }

    pub fn has(&self, name: &str) -> bool {
        self.all(name).next().is_some()
    }

    pub fn number<T: FromStr>(&self, name: &str) -> Option<T> {
        self.trimmed(name).parse().ok()
    }

    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.pairs().filter(move |(own, _)| *own == name).map(|(_, value)| value)
    }

    pub fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }
}
