//! Which page answers which request.

use http::{Method, StatusCode};

use crate::pages::automation::Feature::{AutoMembership, ManagedEntries, Roles};
use crate::pages::automation::{self, definition};
use crate::pages::permissions::Class::{Permission, Privilege, Role};
use crate::pages::permissions::{self, delete, grouping, show};
use crate::pages::{account, directory, sign_in, status, why};
use crate::reply::{Outcome, Problem, Reply};
use crate::visit::Visit;

pub type Handler = fn(&Visit) -> Outcome;

pub const SIGN_IN: &str = "/sign-in";
pub const STATUS: &str = "/status";

/// The main navigation. A page is in the section with whose path its own begins.
pub const SECTIONS: &[(&str, &str)] = &[
    ("/directory", "Directory"),
    ("/permissions", "Permissions"),
    ("/why", "Why?"),
    ("/automation", "Automation"),
    (STATUS, "Status"),
    ("/account", "My account"),
];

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
    ("/permissions", Some(|it| permissions::list::show(Permission, it)), None),
    ("/permissions/show", Some(|it| show::show(Permission, it)), Some(|it| show::submit(Permission, it))),
    ("/permissions/edit", Some(permissions::editor::show), Some(permissions::editor::submit)),
    ("/permissions/delete", Some(|it| delete::show(Permission, it)), Some(|it| delete::submit(Permission, it))),
    ("/permissions/privileges", Some(|it| permissions::list::show(Privilege, it)), None),
    ("/permissions/privileges/show", Some(|it| show::show(Privilege, it)), Some(|it| show::submit(Privilege, it))),
    (
        "/permissions/privileges/edit",
        Some(|it| grouping::show(Privilege, it)),
        Some(|it| grouping::submit(Privilege, it)),
    ),
    (
        "/permissions/privileges/delete",
        Some(|it| delete::show(Privilege, it)),
        Some(|it| delete::submit(Privilege, it)),
    ),
    ("/permissions/roles", Some(|it| permissions::list::show(Role, it)), None),
    ("/permissions/roles/show", Some(|it| show::show(Role, it)), Some(|it| show::submit(Role, it))),
    ("/permissions/roles/edit", Some(|it| grouping::show(Role, it)), Some(|it| grouping::submit(Role, it))),
    ("/permissions/roles/delete", Some(|it| delete::show(Role, it)), Some(|it| delete::submit(Role, it))),
    ("/why", Some(why::explain::show), None),
    ("/why/who-can", Some(why::who_can::show), None),
    ("/why/findings", Some(why::lint::show), None),
    ("/automation", Some(|it| automation::list::show(ManagedEntries, it)), None),
    ("/automation/definition", Some(|it| definition::show(ManagedEntries, it)), None),
    ("/automation/membership", Some(|it| automation::list::show(AutoMembership, it)), None),
    ("/automation/membership/definition", Some(|it| definition::show(AutoMembership, it)), None),
    ("/automation/roles", Some(|it| automation::list::show(Roles, it)), None),
    ("/automation/roles/definition", Some(|it| definition::show(Roles, it)), None),
    (STATUS, Some(status::show), None),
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

/// Whether the page's cost is that of the commit log, of all accounts, or of waiting for other nodes.
pub fn is_slow(path: &str) -> bool {
    ["/directory/history", "/why/who-can", "/why/findings", STATUS].contains(&path)
}
