//! Setting the password of somebody else.

use askama::Template;

use super::place::Place;
use crate::field::Fault;
use crate::pages::new_password::NewPassword;
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "directory/password.html")]
struct PasswordPage<'a> {
    visit: &'a Visit<'a>,
    place: &'a Place,
    notice: Option<Notice>,
    new_password: NewPassword,
}

pub fn show(visit: &Visit) -> Outcome {
    for_another(visit, |place| form(visit, place, None))
}

pub fn submit(visit: &Visit) -> Outcome {
    for_another(visit, |place| {
        let set = |new| visit.host.set_password(&visit.requester, &place.dn, None, new);
        match NewPassword::read(&visit.form).and_then(|new| set(new).map_err(NewPassword::fault)) {
            Ok(()) => Reply::done(place.link("entry"), "the password is set", Vec::new()),
            Err(fault) => form(visit, place, Some(&fault)),
        }
    })
}

/// One's own password needs the present one, which an unattended browser does not know.
fn for_another(visit: &Visit, answer: impl FnOnce(&Place) -> Outcome) -> Outcome {
    match visit.dn("dn")? {
        dn if dn == visit.own_dn() || dn.is_root() => Reply::redirect("/account/password"),
        dn => answer(&Place::of(visit, visit.open(&dn)?.dn())?),
    }
}

fn form(visit: &Visit, place: &Place, fault: Option<&Fault>) -> Outcome {
    let page = PasswordPage { visit, place, notice: Notice::of(fault), new_password: NewPassword::required(fault) };
    Reply::form(format_args!("Set the password of {}", place.name()), &page, fault.is_some())
}
