//! Turns lines into records.

use std::io::{self, BufRead};
use std::mem::take;

use super::grouping::Grouping;
use super::lines::{Field, Lines, is_name_byte};
use super::{Cause, Doubt, LdifError};
use crate::request::{Modification, ModifyKind, ModifyRequest, RenameRequest, WriteRequest};
use crate::{RawAttribute, RawEntry};

/// What `ldapsearch` prints between entries unless it is given `-LLL`, apart from `result`.
const SEARCH_REMARKS: [&str; 8] =
    ["search", "ref", "control", "pagedresults", "matchedDN", "text", "sortResult", "vlvResult"];

/// Reads one record at a time. After a bad record it goes on with the next, unless the error
/// [is fatal](LdifError::is_fatal).
pub struct Reader<R> {
    lines: Lines<R>,
    url_reader: Option<UrlReader>,
    state: State,
    /// The attribute count of the last entry, which the next is likely to share.
    usual_width: usize,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Record {
    /// The line of the record's `dn:`, counted from 1.
    pub line: u64,
    /// A record with no `changetype` is an add.
    pub request: WriteRequest,
}

/// Gives the value that a URL stands for.
pub type UrlReader = fn(&str) -> io::Result<Vec<u8>>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    BetweenRecords,
    InBadRecord,
    Finished,
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = Result<Record, LdifError>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut dn = match self.next_dn() {
            Ok(dn) => dn?,
            Err(cause) => return Some(Err(self.fail(None, cause))),
        };
        let line = self.lines.number();
        Some(match self.request(&mut dn) {
            Ok(request) => Ok(Record { line, request }),
            // The reader is past the record by the time that it misses a line.
            Err(cause @ Cause::MissingLine(_)) => Err(LdifError { line, dn: Some(dn), cause }),
            Err(cause) => Err(self.fail(Some(dn), cause)),
        })
    }
}

impl<R: BufRead> Reader<R> {
    pub fn new(source: R) -> Self {
        Self { lines: Lines::new(source), url_reader: None, state: State::BetweenRecords, usual_width: 0 }
    }

    /// Allows values of the form `name:< URL`, which are otherwise an error.
    #[must_use]
    pub fn with_url_reader(self, url_reader: UrlReader) -> Self {
        Self { url_reader: Some(url_reader), ..self }
    }

    /// One of each kind at most, for the lines that were read so far.
    pub fn doubts(&self) -> &[Doubt] {
        self.lines.doubts()
    }

    /// Once all is read: whether no blank line follows the last record. Servers end each one with it.
    pub fn lacks_final_blank_line(&self) -> bool {
        self.lines.is_open()
    }

    fn fail(&mut self, dn: Option<String>, cause: Cause) -> LdifError {
        self.state = if cause.is_fatal() { State::Finished } else { State::InBadRecord };
        // A fatal error can strike while looking ahead at the next record.
        LdifError { line: self.lines.number(), dn: dn.filter(|_| !cause.is_fatal()), cause }
    }

    fn next_dn(&mut self) -> Result<Option<String>, Cause> {
        while self.state != State::Finished && self.lines.advance()? {
            if self.state == State::InBadRecord && !self.lines.follows_separator() && !self.lines.is_dn() {
                continue;
            }
            self.state = State::BetweenRecords;
            let field = self.lines.field()?;
            if field.is("dn") {
                return field.text().map(Some);
            }
            check_remark(&field)?;
        }
        Ok(None)
    }

    /// Moves to the record's next line, if it has one.
    fn advance(&mut self) -> Result<bool, Cause> {
        if !self.lines.advance()? {
            return Ok(false);
        }
        if self.lines.follows_separator() {
            self.lines.hold();
            return Ok(false);
        }
        if self.lines.is_dn() {
            self.lines.hold();
            return Err(Cause::SecondDn);
        }
        Ok(true)
    }

    /// Reads the rest of a record. It takes `dn` only on success, so that an error can name it.
    fn request(&mut self, dn: &mut String) -> Result<WriteRequest, Cause> {
        match self.change_type()?.as_deref() {
            None | Some("add") => {
                let attributes = self.attributes()?;
                Ok(WriteRequest::Add(RawEntry { dn: take(dn), attributes }))
            }
            Some("modify") => {
                let changes = self.changes()?;
                Ok(WriteRequest::Modify(ModifyRequest { dn: take(dn), changes }))
            }
            Some("delete") if self.advance()? => Err(Cause::Expected("a blank line after `changetype: delete`")),
            Some("delete") => Ok(WriteRequest::Delete { dn: take(dn) }),
            Some("modrdn" | "moddn") => self.rename(dn).map(WriteRequest::Rename),
            Some(_) => Err(Cause::Expected("the change type `add`, `modify`, `delete`, `modrdn` or `moddn`")),
        }
    }

    /// Passes over any controls, and gives the change type in lower case.
    fn change_type(&mut self) -> Result<Option<String>, Cause> {
        while self.advance()? {
            let field = self.lines.field()?;
            if field.is("changetype") {
                return Ok(Some(field.text()?.trim().to_ascii_lowercase()));
            }
            if !is_skippable_control(&field)? {
                self.lines.hold();
                break;
            }
        }
        Ok(None)
    }

    fn attributes(&mut self) -> Result<Vec<RawAttribute>, Cause> {
        let mut grouping = Grouping::with_capacity(self.usual_width);
        while self.advance()? {
            if self.lines.is_dash() {
                return Err(Cause::Expected("`name: value`; a line with `-` needs `changetype: modify` below the DN"));
            }
            let field = self.lines.field()?;
            grouping.push(field.name, field.value(self.url_reader)?);
        }
        let attributes = grouping.into_attributes();
        self.usual_width = attributes.len();
        Ok(attributes)
    }

    fn changes(&mut self) -> Result<Vec<Modification>, Cause> {
        let mut changes = Vec::new();
        while self.advance()? {
            if self.lines.is_dash() {
                continue;
            }
            let mut change = empty_change(&self.lines.field()?)?;
            while self.advance()? && !self.lines.is_dash() {
                let field = self.lines.field()?;
                if !field.is(&change.attribute.name) {
                    return Err(Cause::UnendedChange(change.attribute.name));
                }
                change.attribute.values.push(field.value(self.url_reader)?);
            }
            changes.push(change);
        }
        Ok(changes)
    }

    fn rename(&mut self, dn: &mut String) -> Result<RenameRequest, Cause> {
        let (mut new_rdn, mut delete_old_rdn, mut new_superior) = (None, None, None);
        while self.advance()? {
            let field = self.lines.field()?;
            if field.is("newrdn") && new_rdn.is_none() {
                new_rdn = Some(field.text()?);
            } else if field.is("newsuperior") && new_superior.is_none() {
                new_superior = Some(field.text()?);
            } else if field.is("deleteoldrdn") && delete_old_rdn.is_none() {
                delete_old_rdn = match field.text()?.trim().to_ascii_lowercase().as_str() {
                    "0" | "false" => Some(false),
                    "1" | "true" => Some(true),
                    _ => return Err(Cause::Expected("`deleteoldrdn` to be 0 or 1")),
                };
            } else {
                return Err(Cause::Expected("`newrdn`, `deleteoldrdn` or `newsuperior`, each at most once"));
            }
        }
        let new_rdn = new_rdn.ok_or(Cause::MissingLine("newrdn"))?;
        let delete_old_rdn = delete_old_rdn.ok_or(Cause::MissingLine("deleteoldrdn"))?;
        Ok(RenameRequest { dn: take(dn), new_rdn, delete_old_rdn, new_superior })
    }
}

/// Checks a line that stands outside any record.
fn check_remark(field: &Field) -> Result<(), Cause> {
    if field.is("version") {
        if field.words().eq(["1"]) { Ok(()) } else { Err(Cause::UnknownVersion) }
    } else if field.is("result") {
        match field.words().next().and_then(|code| code.parse().ok()) {
            Some(0) => Ok(()),
            Some(code) => Err(Cause::IncompleteSearch(code)),
            None => Err(Cause::MissingDn),
        }
    } else if SEARCH_REMARKS.iter().any(|remark| field.is(remark)) {
        Ok(())
    } else {
        Err(Cause::MissingDn)
    }
}

/// A `control:` line that does not start with an OID is an ordinary attribute.
fn is_skippable_control(field: &Field) -> Result<bool, Cause> {
    if !field.is("control") {
        return Ok(false);
    }
    let mut words = field.words().map(|word| word.split(':').next().unwrap_or(word));
    let is_oid = |word: &&str| word.contains('.') && word.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    match (words.next().filter(is_oid), words.next()) {
        (Some(oid), Some(critical)) if critical.eq_ignore_ascii_case("true") => {
            Err(Cause::CriticalControl(oid.to_owned()))
        }
        (oid, _) => Ok(oid.is_some()),
    }
}

/// Reads a line such as `replace: mail`.
fn empty_change(field: &Field) -> Result<Modification, Cause> {
    let kind = match field.name.to_ascii_lowercase().as_str() {
        "add" => ModifyKind::Add,
        "delete" => ModifyKind::Delete,
        "replace" => ModifyKind::Replace,
        "increment" => ModifyKind::Increment,
        _ => return Err(Cause::Expected("`add:`, `delete:`, `replace:` or `increment:`")),
    };
    let name = field.text()?.trim().to_owned();
    if name.is_empty() || !name.bytes().all(is_name_byte) {
        return Err(Cause::Expected("the name of one attribute to change"));
    }
    Ok(Modification { kind, attribute: RawAttribute { name, values: Vec::new() } })
}
