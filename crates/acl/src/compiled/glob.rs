/// Text with wildcards that each stand for any text.
#[derive(Debug, Clone)]
pub struct Glob {
    first: Box<str>,
    /// What follows each wildcard.
    later: Vec<Box<str>>,
}

impl Glob {
    pub fn new(pattern: &str, wildcard: char) -> Self {
        let mut parts = pattern.split(wildcard).map(Box::from);
        Self { first: parts.next().unwrap_or_default(), later: parts.collect() }
    }

    pub fn matches(&self, text: &str) -> bool {
        match self.later.split_last() {
            Some((last, middle)) => text.strip_suffix(&**last).and_then(|text| self.skip(middle, text)).is_some(),
            None => text == &*self.first,
        }
    }

    /// What remains of `text` after the shortest start that matches.
    pub fn strip_from<'t>(&self, text: &'t str) -> Option<&'t str> {
        self.skip(&self.later, text)
    }

    pub fn matches_everything(&self) -> bool {
        self.first.is_empty() && !self.later.is_empty() && self.later.iter().all(|part| part.is_empty())
    }

    fn skip<'t>(&self, parts: &[Box<str>], text: &'t str) -> Option<&'t str> {
        parts.iter().try_fold(text.strip_prefix(&*self.first)?, |rest, part| Some(rest.split_once(&**part)?.1))
    }
}
