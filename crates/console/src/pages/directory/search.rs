//! Finding entries by a part of a name, by a DN, or by a filter.

use alder_model::filter::Substrings;
use alder_model::{Dn, Filter, ResultCode, Scope};
use askama::Template;

use super::listing::Listing;
use super::place::Place;
use crate::bookmark;
use crate::field::{Fault, Field};
use crate::link::entry_link;
use crate::reading::Query;
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;

/// Each has a substring index by default.
const NAMES: [&str; 6] = ["uid", "cn", "sn", "givenName", "displayName", "mail"];
/// That index finds a shorter text only at the start of a value.
const SHORTEST_INNER_TEXT: usize = 3;
/// The field that marks the later pages of a search which looks only at the start of names.
const ONLY_STARTS: &str = "starts";

#[derive(Template)]
#[template(path = "directory/search.html")]
struct SearchPage {
    place: Place,
    notice: Option<Notice>,
    text: Field,
    base: Field,
    listing: Option<Listing>,
}

pub fn show(visit: &Visit) -> Outcome {
    let (form, text) = (&visit.form, visit.form.trimmed("q"));
    if let Some(dn) = visit.state().parse_dn(text).ok().filter(|dn| !dn.is_root())
        && visit.read(&dn, &["1.1"])?.is_some()
    {
        return Reply::redirect(entry_link(text));
    }
    let base = visit.dn("base");
    let mut place = Place::of(visit, base.as_ref().unwrap_or(&Dn::root()))?;
    place.crumbs.clear();
    let base = base.map(|base| if base.is_root() { place.top.clone() } else { base });
    let search = || find(visit, &base.map_err(|cause| Fault::new("base", cause))?, text);
    let (listing, fault) = match (!text.is_empty()).then(search).transpose() {
        Ok(listing) => (listing, None),
        Err(fault) => (None, Some(fault)),
    };
    let fault = fault.as_ref();
    let hint = "part of a name or an address, a DN, or a filter such as `(mail=*@example.com)`";
    let page = SearchPage {
        notice: Notice::of(fault),
        text: Field::text(form, "q", "Search for").hint(hint).focused(text.is_empty()).checked(fault),
        base: Field::text(form, "base", "Below").initially(form, &place.top).checked(fault),
        listing,
        place,
    };
    Reply::form("Search", &page, fault.is_some())
}

fn find(visit: &Visit, base: &Dn, text: &str) -> Result<Listing, Fault> {
    let from = bookmark::read(&visit.form);
    let search = |filter| {
        let found = visit.search(Query { filter, from, ..Query::new(base, Scope::Subtree, Listing::ATTRIBUTES) });
        found.map_err(|cause| Fault::new("", cause))
    };
    let list = |found, only_starts| {
        let parameters = [("q", text), ("base", base.as_str()), (ONLY_STARTS, only_starts)];
        Listing::new(visit, found, "/directory/search", &parameters).with_places()
    };
    if text.starts_with('(') || text.contains('=') {
        return Ok(list(search(Filter::parse_lenient(text).map_err(|cause| Fault::new("q", cause))?)?, ""));
    }
    let at_start = || search(by_name(text, Substrings { initial: Some(text.into()), ..Substrings::default() }));
    if text.chars().count() < SHORTEST_INNER_TEXT {
        return Ok(list(at_start()?, ""));
    }
    // Among very many entries, those with an inner text that the visitor may not find can use up the limit.
    if !visit.form.has(ONLY_STARTS) {
        let found = search(by_name(text, Substrings { any: vec![text.into()], ..Substrings::default() }))?;
        if from > 0 || found.limit.as_ref().is_none_or(|limit| limit.code != ResultCode::AdminLimitExceeded) {
            return Ok(list(found, ""));
        }
    }
    let caveat = format_args!("these names begin with `{text}`; to look within names too, type more of it");
    Ok(list(at_start()?, "1").or_notice(Notice::warning(caveat)))
}

fn by_name(text: &str, parts: Substrings) -> Filter {
    let holds = |attribute: &str| Filter::Substring { attribute: attribute.to_owned(), parts: parts.clone() };
    // Roles are subentries, which a search finds only if it names that class.
    let subentries = Filter::And(vec![Filter::equal("objectClass", "ldapSubEntry"), holds("cn")]);
    Filter::Or(NAMES.into_iter().map(holds).chain([Filter::equal("ou", text), subentries]).collect())
}
