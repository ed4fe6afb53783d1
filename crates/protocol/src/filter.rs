//! Filters in BER (RFC 4511 4.5.1.7), as searches and some controls carry them.

use alder_model::filter::{Assertion, ExtensibleMatch, MAX_FILTER_DEPTH, Substrings};
use alder_model::{Filter, LdapError, ResultCode};

use crate::ber::{self, OCTET_STRING, Problem, Reader, SEQUENCE, Writer, constructed, context};

/// How large a filter may be. Each AND, OR, NOT, item and substring counts as one.
pub const MAX_FILTER_ITEMS: usize = 100_000;

const AND: u8 = constructed(context(0));
const OR: u8 = constructed(context(1));
const NOT: u8 = constructed(context(2));
const EQUAL: u8 = constructed(context(3));
const SUBSTRING: u8 = constructed(context(4));
const GREATER_OR_EQUAL: u8 = constructed(context(5));
const LESS_OR_EQUAL: u8 = constructed(context(6));
const PRESENT: u8 = context(7);
const APPROXIMATE: u8 = constructed(context(8));
const EXTENSIBLE: u8 = constructed(context(9));

const INITIAL: u8 = context(0);
const ANY: u8 = context(1);
const FINAL: u8 = context(2);

const MATCHING_RULE: u8 = context(1);
const MATCH_TYPE: u8 = context(2);
const MATCH_VALUE: u8 = context(3);
const DN_ATTRIBUTES: u8 = context(4);

const ATTRIBUTE: &str = "the attribute of a filter item";
const VALUE: &str = "the value of a filter item";

/// Reads the next element as a filter within [`MAX_FILTER_DEPTH`] and [`MAX_FILTER_ITEMS`].
pub fn read(reader: &mut Reader<'_>) -> Result<Filter, LdapError> {
    Ok(FilterReader { items: 0 }.filter(reader, 1)?)
}

#[derive(Debug, thiserror::Error)]
enum FilterError {
    #[error("a filter may be nested at most {MAX_FILTER_DEPTH} levels deep")]
    TooDeep,
    #[error("a filter may have at most {MAX_FILTER_ITEMS} items")]
    TooLarge,
    #[error("a substring filter has no substrings")]
    NoSubstrings,
    #[error("a substring filter may have one initial part, which comes first, and one final part, which comes last")]
    MisplacedSubstring,
    #[error("an extensible match names neither an attribute nor a matching rule")]
    EmptyMatch,
    #[error(transparent)]
    Malformed(#[from] ber::Error),
}

impl From<FilterError> for LdapError {
    fn from(cause: FilterError) -> Self {
        match cause {
            FilterError::TooDeep | FilterError::TooLarge => Self::new(ResultCode::AdminLimitExceeded, cause),
            _ => Self::new(ResultCode::ProtocolError, cause),
        }
    }
}

struct FilterReader {
    items: usize,
}

impl FilterReader {
    fn filter(&mut self, parent: &mut Reader<'_>, depth: usize) -> Result<Filter, FilterError> {
        if depth > MAX_FILTER_DEPTH {
            return Err(FilterError::TooDeep);
        }
        self.count_item()?;
        if let Some(attribute) = parent.optional(PRESENT, ATTRIBUTE, Reader::string)? {
            return Ok(Filter::Present(attribute.to_owned()));
        }
        let (tag, contents) = parent.any("a filter")?;
        let mut fields = Reader::new(contents);
        let filter = match tag {
            AND => Filter::And(self.list(&mut fields, depth + 1)?),
            OR => Filter::Or(self.list(&mut fields, depth + 1)?),
            NOT => Filter::Not(Box::new(self.filter(&mut fields, depth + 1)?)),
            EQUAL => Filter::Equal(read_assertion(&mut fields)?),
            APPROXIMATE => Filter::Approximate(read_assertion(&mut fields)?),
            GREATER_OR_EQUAL => Filter::GreaterOrEqual(read_assertion(&mut fields)?),
            LESS_OR_EQUAL => Filter::LessOrEqual(read_assertion(&mut fields)?),
            SUBSTRING => Filter::Substring {
                attribute: fields.string(OCTET_STRING, ATTRIBUTE)?.to_owned(),
                parts: self.substrings(fields.nested(SEQUENCE, "the list of substrings")?)?,
            },
            EXTENSIBLE => Filter::Extensible(read_extensible(&mut fields)?),
            unknown => return Err(Problem::UnknownTag(unknown).of("a filter").into()),
        };
        fields.finish(if tag == NOT { "a NOT filter" } else { "a filter item" })?;
        Ok(filter)
    }

    fn list(&mut self, list: &mut Reader<'_>, depth: usize) -> Result<Vec<Filter>, FilterError> {
        let mut filters = Vec::new();
        while !list.is_empty() {
            filters.push(self.filter(list, depth)?);
        }
        Ok(filters)
    }

    fn substrings(&mut self, mut list: Reader<'_>) -> Result<Substrings, FilterError> {
        if list.is_empty() {
            return Err(FilterError::NoSubstrings);
        }
        let mut next = |tag| -> Result<_, FilterError> {
            let part = list.optional(tag, "a substring", Reader::bytes)?;
            part.map(|part| self.count_item().map(|()| part.to_vec())).transpose()
        };
        let initial = next(INITIAL)?;
        let any = std::iter::from_fn(|| next(ANY).transpose()).collect::<Result<_, _>>()?;
        let last = next(FINAL)?;
        match list.peek_tag() {
            None => Ok(Substrings { initial, any, last }),
            Some(INITIAL | ANY | FINAL) => Err(FilterError::MisplacedSubstring),
            Some(unknown) => Err(Problem::UnknownTag(unknown).of("a substring").into()),
        }
    }

    fn count_item(&mut self) -> Result<(), FilterError> {
        self.items += 1;
        if self.items > MAX_FILTER_ITEMS { Err(FilterError::TooLarge) } else { Ok(()) }
    }
}

fn read_assertion(fields: &mut Reader<'_>) -> Result<Assertion, ber::Error> {
    let attribute = fields.string(OCTET_STRING, ATTRIBUTE)?.to_owned();
    Ok(Assertion { attribute, value: fields.bytes(OCTET_STRING, VALUE)?.to_vec() })
}

fn read_extensible(fields: &mut Reader<'_>) -> Result<ExtensibleMatch, FilterError> {
    // Some clients send an empty name for an absent one.
    let named = |name: Option<&str>| name.filter(|name| !name.is_empty()).map(String::from);
    let rule = named(fields.optional(MATCHING_RULE, "a matching rule", Reader::string)?);
    let attribute = named(fields.optional(MATCH_TYPE, ATTRIBUTE, Reader::string)?);
    if rule.is_none() && attribute.is_none() {
        return Err(FilterError::EmptyMatch);
    }
    let value = fields.bytes(MATCH_VALUE, VALUE)?.to_vec();
    let dn_attributes = fields.optional(DN_ATTRIBUTES, "dnAttributes", Reader::boolean)?.unwrap_or(false);
    Ok(ExtensibleMatch { attribute, rule, value, dn_attributes })
}

pub fn write(writer: &mut Writer<'_>, filter: &Filter) {
    match filter {
        Filter::And(filters) => writer.nested(AND, |list| filters.iter().for_each(|filter| write(list, filter))),
        Filter::Or(filters) => writer.nested(OR, |list| filters.iter().for_each(|filter| write(list, filter))),
        Filter::Not(filter) => writer.nested(NOT, |inner| write(inner, filter)),
        Filter::Present(attribute) => writer.string(PRESENT, attribute),
        Filter::Equal(assertion) => write_assertion(writer, EQUAL, assertion),
        Filter::Approximate(assertion) => write_assertion(writer, APPROXIMATE, assertion),
        Filter::GreaterOrEqual(assertion) => write_assertion(writer, GREATER_OR_EQUAL, assertion),
        Filter::LessOrEqual(assertion) => write_assertion(writer, LESS_OR_EQUAL, assertion),
        Filter::Substring { attribute, parts } => writer.nested(SUBSTRING, |fields| {
            fields.string(OCTET_STRING, attribute);
            fields.nested(SEQUENCE, |list| {
                parts.initial.iter().for_each(|part| list.bytes(INITIAL, part));
                parts.any.iter().for_each(|part| list.bytes(ANY, part));
                parts.last.iter().for_each(|part| list.bytes(FINAL, part));
            });
        }),
        Filter::Extensible(item) => writer.nested(EXTENSIBLE, |fields| {
            item.rule.iter().for_each(|rule| fields.string(MATCHING_RULE, rule));
            item.attribute.iter().for_each(|attribute| fields.string(MATCH_TYPE, attribute));
            fields.bytes(MATCH_VALUE, &item.value);
            if item.dn_attributes {
                fields.boolean(DN_ATTRIBUTES, true);
            }
        }),
    }
}

fn write_assertion(writer: &mut Writer<'_>, tag: u8, assertion: &Assertion) {
    writer.nested(tag, |fields| {
        fields.string(OCTET_STRING, &assertion.attribute);
        fields.bytes(OCTET_STRING, &assertion.value);
    });
}
