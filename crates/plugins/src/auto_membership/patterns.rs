//! The regular expressions of rules. All those for one attribute are tried in a single pass over each value.

use alder_model::{AttrId, Description, Entry, LdapError, ResultCode, Schema};
use regex::bytes::{RegexSet, RegexSetBuilder};
use regex_syntax::ast::ErrorKind;

use super::perl::Respelled;

/// For the automaton of one definition and attribute, and again for its cache.
const MAX_BYTES: usize = 32 << 20;
/// For one backtracking pattern on one value.
const MAX_BACKTRACKS: usize = 100_000;
/// A match that needs more is hard. The writer waits for each, so an entry may bring only a few, on short values.
const EASY_BACKTRACKS: usize = 1000;
const MAX_HARD_MATCHES: usize = 64;
const MAX_BYTES_IN_A_HARD_MATCH: usize = 8 << 10;

/// `attribute=expression`.
#[derive(Debug)]
pub struct Pattern {
    attribute: Description<'static>,
    expression: Expression,
}

#[derive(Debug)]
enum Expression {
    Linear(String),
    /// With look-around, back-references or atomic groups.
    Backtracking(Box<Backtracker>),
}

/// One expression under two limits, since the engine does not tell how much a match took.
#[derive(Debug, Clone)]
struct Backtracker {
    easy: fancy_regex::Regex,
    hard: fancy_regex::Regex,
}

#[derive(Debug, thiserror::Error)]
pub enum PatternError {
    #[error("expected an attribute name, `=` and an expression")]
    NoPair,
    #[error("`{0}` holds secrets")]
    Secret(String),
    #[error("{cause} at offset {offset} of the expression")]
    Syntax { cause: String, offset: usize },
    #[error("{0}")]
    Other(String),
}

impl Pattern {
    pub fn parse(text: &str, schema: &Schema) -> Result<Self, PatternError> {
        let (name, expression) =
            text.split_once('=').filter(|(_, rest)| !rest.is_empty()).ok_or(PatternError::NoPair)?;
        let attribute = schema.describe(name).map_err(|_| PatternError::NoPair)?;
        if schema.attribute(attribute.id).is_secret {
            return Err(PatternError::Secret(name.to_owned()));
        }
        Ok(Self { attribute, expression: Expression::parse(expression)? })
    }

    /// The name of its attribute, if the schema lacks that.
    pub fn unknown_attribute<'a>(&'a self, schema: &'a Schema) -> Option<&'a str> {
        (self.attribute.id == AttrId::UNDEFINED).then(|| self.attribute.name(schema))
    }
}

impl Expression {
    fn parse(written: &str) -> Result<Self, PatternError> {
        let respelled = Respelled::new(written);
        let text = respelled.text.as_str();
        let parser = |unicode| regex_syntax::ParserBuilder::new().utf8(false).unicode(unicode).build();
        // As in 389 DS, `\d`, `\w` and `\b` mean ASCII, unless the expression itself goes beyond it.
        if text.is_ascii() && parser(false).parse(text).is_ok() {
            return Ok(Self::Linear(text.to_owned()));
        }
        let syntax = |cause: String, span: &regex_syntax::ast::Span| PatternError::Syntax {
            cause,
            offset: respelled.offset_as_written(span.start.offset),
        };
        match parser(true).parse(text) {
            Ok(_) => Ok(Self::Linear(format!("(?u){text}"))),
            Err(regex_syntax::Error::Parse(fault)) if needs_backtracking(fault.kind(), text) => {
                let build = |limit| {
                    let built = fancy_regex::RegexBuilder::new(text).backtrack_limit(limit).build();
                    built.map_err(|cause| PatternError::Other(cause.to_string()))
                };
                Ok(Self::Backtracking(Box::new(Backtracker {
                    easy: build(EASY_BACKTRACKS)?,
                    hard: build(MAX_BACKTRACKS)?,
                })))
            }
            Err(regex_syntax::Error::Parse(fault)) => Err(syntax(fault.kind().to_string(), fault.span())),
            Err(regex_syntax::Error::Translate(fault)) => Err(syntax(fault.kind().to_string(), fault.span())),
            Err(fault) => Err(PatternError::Other(fault.to_string())),
        }
    }
}

fn needs_backtracking(fault: &ErrorKind, text: &str) -> bool {
    matches!(fault, ErrorKind::UnsupportedLookAround | ErrorKind::UnsupportedBackreference)
        || [r"\k<", "(?P=", "(?>"].iter().any(|opening| text.contains(opening))
}

/// Patterns that each carry a tag.
#[derive(Debug)]
pub struct Patterns(Vec<OnAttribute>);

#[derive(Debug)]
struct OnAttribute {
    attribute: Description<'static>,
    linear: RegexSet,
    linear_tags: Vec<usize>,
    backtracking: Vec<(usize, Backtracker)>,
}

impl Patterns {
    pub fn new<'a>(tagged: impl Iterator<Item = (usize, &'a Pattern)>) -> Result<Self, regex::Error> {
        let mut rest: Vec<_> = tagged.collect();
        let mut lists = Vec::new();
        while let Some(attribute) = rest.first().map(|(_, pattern)| pattern.attribute.clone()) {
            let (mut texts, mut linear_tags, mut backtracking) = (Vec::new(), Vec::new(), Vec::new());
            for (tag, pattern) in rest.extract_if(.., |(_, pattern)| pattern.attribute == attribute) {
                match &pattern.expression {
                    Expression::Linear(text) => {
                        texts.push(text);
                        linear_tags.push(tag);
                    }
                    Expression::Backtracking(regex) => backtracking.push((tag, (**regex).clone())),
                }
            }
            let linear =
                RegexSetBuilder::new(texts).unicode(false).size_limit(MAX_BYTES).dfa_size_limit(MAX_BYTES).build()?;
            lists.push(OnAttribute { attribute, linear, linear_tags, backtracking });
        }
        Ok(Self(lists))
    }

    /// The tags of those that match any stored value, in order. Giving up on one is an error, since counting it as no
    /// match could let in an entry that it excludes.
    pub fn matching(&self, entry: &Entry) -> Result<Vec<usize>, LdapError> {
        let (mut tags, mut hard_matches) = (Vec::new(), 0);
        for list in &self.0 {
            let name = (list.attribute.id == AttrId::ENTRY_DN).then(|| entry.dn().key().as_bytes());
            let stored = entry.attribute(&list.attribute).into_iter().flat_map(|attribute| attribute.values());
            for value in stored.map(|value| value.raw).chain(name) {
                tags.extend(
                    list.linear.matches(value).into_iter().filter_map(|position| list.linear_tags.get(position)),
                );
                for (tag, regex) in &list.backtracking {
                    tags.extend(regex.is_match(&String::from_utf8_lossy(value), &mut hard_matches)?.then_some(*tag));
                }
            }
        }
        tags.sort_unstable();
        tags.dedup();
        Ok(tags)
    }
}

impl Backtracker {
    fn is_match(&self, value: &str, hard_matches: &mut usize) -> Result<bool, LdapError> {
        self.easy.is_match(value).or_else(|_| {
            *hard_matches += 1;
            if *hard_matches > MAX_HARD_MATCHES {
                return Err(gave_up(EASY_BACKTRACKS, &format!("more than {MAX_HARD_MATCHES} values")));
            }
            if value.len() > MAX_BYTES_IN_A_HARD_MATCH {
                return Err(gave_up(EASY_BACKTRACKS, &format!("a value of over {MAX_BYTES_IN_A_HARD_MATCH} bytes")));
            }
            self.hard.is_match(value).map_err(|_| gave_up(MAX_BACKTRACKS, "one value"))
        })
    }
}

fn gave_up(backtracks: usize, values: &str) -> LdapError {
    let message = format_args!("an expression had to backtrack more than {backtracks} times on {values}");
    LdapError::new(ResultCode::AdminLimitExceeded, message)
}
