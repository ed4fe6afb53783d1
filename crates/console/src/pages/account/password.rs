//! Changing one's own password. That ends every other session of the account.

use alder_directory::config::CONFIG;
use alder_model::request::{Modification, ModifyKind, ModifyRequest, WriteRequest};
use alder_model::{LdapError, RawAttribute};
use askama::Template;

use super::Heading;
use crate::field::{Fault, Field};
use crate::pages::new_password::NewPassword;
use crate::pages::sign_in::present_password;
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "account/password.html")]
struct PasswordPage<'a> {
    visit: &'a Visit<'a>,
    heading: Heading,
    notice: Option<Notice>,
    password: Field,
    new_password: NewPassword,
}

pub fn show(visit: &Visit) -> Outcome {
    form(visit, None)
}

pub fn submit(visit: &Visit) -> Outcome {
    let outcome = match visit.form.get("password") {
        "" => Err(Fault::new("password", "type your present password")),
        old => NewPassword::read(&visit.form).and_then(|new| change(visit, old, new).map_err(NewPassword::fault)),
    };
    if let Err(fault) = outcome {
        return form(visit, Some(&fault));
    }
    let ticket = visit.host.directory().snapshot().state().ticket(visit.requester.identity.clone())?;
    let notices = vec![Notice::success("your password is changed")];
    Ok(Reply::SignedIn { ticket, kept: String::new(), to: "/account/password".to_owned(), notices })
}

fn change(visit: &Visit, old: &str, new: &str) -> Result<(), LdapError> {
    if !visit.requester.is_root() {
        return visit.host.set_password(&visit.requester, &visit.own_dn(), Some(old), new);
    }
    visit.host.bind(visit.own_dn().as_str(), old)?;
    let change = Modification { kind: ModifyKind::Replace, attribute: RawAttribute::new("nsslapd-rootpw", [new]) };
    visit.write(WriteRequest::Modify(ModifyRequest { dn: CONFIG.to_owned(), changes: vec![change] })).map(drop)
}

fn form(visit: &Visit, fault: Option<&Fault>) -> Outcome {
    let page = PasswordPage {
        visit,
        heading: Heading::new(visit, "Password"),
        notice: Notice::of(fault),
        password: present_password("Present password", fault),
        new_password: NewPassword::required(fault),
    };
    Reply::form("My password", &page, fault.is_some())
}
