//! Which page answers which request.

use http::{Method, StatusCode};

use crate::pages::{account, directory, sign_in};
use crate::reply::{Outcome, Problem, Reply};
use crate::visit::Visit;

pub type Handler = fn(&Visit) -> Outcome;

pub const SIGN_IN: &str = "/sign-in";

/// The main navigation. A page is in the section with whose path its own begins.
pub const SECTIONS: &[(&str, &str)] = &[("/directory", "Directory"), ("/account", "My account")];

/// Each path with what answers GET, which must change nothing, and what answers POST.
const ROUTES: &[(&str, Option<Handler>, Option<Handler>)] = &[
    ("/", Some(|_| Reply::redirect("/directory")), None),
    (SIGN_IN, Some(sign_in::show), Some(sign_in::submit)),
    ("/sign-in/password", Some(sign_in::show), Some(sign_in::choose_password)),
    ("/sign-out", None, Some(|_| Ok(Reply::SignedOut))),
    ("/directory", Some(directory::listing::start), None),
    ("/directory/children", Some(directory::listing::children), None),
    ("/directory/search", Some(directory::search::show), None),
    ("/directory/entry", Some(directory::entry::show), None),
    ("/directory/history", Some(directory::history::show), None),
    ("/directory/download", Some(directory::values::download), None),
    ("/directory/values", Some(directory::values::show), Some(directory::values::submit)),
    ("/directory/edit", Some(directory::edit::show), Some(directory::edit::submit)),
    ("/directory/add", Some(directory::add::show), Some(directory::add::submit)),
    ("/directory/move", Some(directory::rename::show), Some(directory::rename::submit)),
    ("/directory/delete", Some(directory::delete::show), Some(directory::delete::submit)),
    ("/directory/password", Some(directory::password::show), Some(directory::password::submit)),
    ("/account", Some(account::details::show), Some(account::details::submit)),
    ("/account/password", Some(account::password::show), Some(account::password::submit)),
    ("/account/keys", Some(account::keys::show), Some(account::keys::submit)),
];

pub fn find(method: &Method, path: &str) -> Result<Handler, Problem> {
    let route = ROUTES.iter().find(|(own, ..)| *own == path);
    let (_, get, post) = route.ok_or_else(|| Problem::not_found("there is no such page"))?;
    let handler = match *method {
        Method::GET | Method::HEAD => *get,
        Method::POST => *post,
        _ => None,
    };
    handler.ok_or_else(|| Problem::new(StatusCode::METHOD_NOT_ALLOWED, format_args!("this page takes no {method}")))
}

/// Whether the page needs no session.
pub fn is_public(path: &str) -> bool {
    path.starts_with(SIGN_IN)
}
