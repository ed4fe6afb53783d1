//! LDAP URLs (RFC 4516), as far as ACIs and dynamic groups use them.

use alder_model::Scope;
use percent_encoding::percent_decode_str;

use super::scanner::{Parsed, Scanner};
use super::{Subject, Text};

pub fn prefix(url: &mut Scanner) -> Parsed<()> {
    if url.eat("ldaps:///") { Ok(()) } else { url.require("ldap:///") }
}

/// Reads `BASE??SCOPE?FILTER`. Attributes after the first `?` mean nothing here.
pub fn search(url: Scanner) -> Parsed<Subject> {
    let incomplete = || url.expected("a search of the form `BASE??SCOPE?FILTER`");
    let (base, rest) = url.split_once("?").ok_or_else(incomplete)?;
    let (_, rest) = rest.split_once("?").ok_or_else(incomplete)?;
    let (scope, filter) = rest.split_once("?").ok_or_else(incomplete)?;
    let scope = match scope.rest().to_ascii_lowercase().as_str() {
        "" | "base" => Scope::Base,
        "one" | "onelevel" => Scope::OneLevel,
        "sub" | "subtree" => Scope::Subtree,
        _ => return Err(scope.expected("`base`, `one` or `sub`")),
    };
    Ok(Subject::Search { base: decoded(base)?, scope, filter: decoded(filter)? })
}

/// The search in a value such as a `memberURL`. As in 389 DS, a host is ignored.
pub fn stored_search(url: &str) -> Option<Subject> {
    let mut url = Scanner::new(url);
    let (_host, rest) = (url.eat("ldap://") || url.eat("ldaps://")).then(|| url.split_once("/"))??;
    search(rest).ok()
}

fn decoded(part: Scanner) -> Parsed<Text> {
    let text = percent_decode_str(part.rest()).decode_utf8().map_err(|_| part.expected("`%` escapes of UTF-8"))?;
    Ok(Text { text: text.into_owned(), position: part.position() })
}
