//! Signing in is a bind, so the whole password policy applies.

use alder_directory::{AuthMethod, Identity, Login, Requester};
use alder_model::{PasswordFault, PasswordWarning, ResultCode};
use askama::Template;

use super::new_password::NewPassword;
use crate::field::{Fault, Field};
use crate::kept;
use crate::link::is_local;
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;
use crate::words::counted;

const SECONDS_IN_A_DAY: i64 = 24 * 3600;

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignIn<'a> {
    visit: &'a Visit<'a>,
    notice: Option<Notice>,
    name: Field,
    password: Field,
}

#[derive(Template)]
#[template(path = "choose_password.html")]
struct ChoosePassword<'a> {
    visit: &'a Visit<'a>,
    notice: Option<Notice>,
    password: Field,
    new_password: NewPassword,
}

pub fn show(visit: &Visit) -> Outcome {
    sign_in_form(visit, None)
}

pub fn submit(visit: &Visit) -> Outcome {
    match bind(visit) {
        Err(fault) => sign_in_form(visit, Some(&fault)),
        Ok(login) if login.notice.must_change_password => password_form(visit, None),
        Ok(login) => enter(visit, login.identity, login.notice.warning),
    }
}

/// A password that was reset is good for this alone, so it gets no session.
pub fn choose_password(visit: &Visit) -> Outcome {
    let change = || {
        let (new, identity) = (NewPassword::read(&visit.form)?, bind(visit)?.identity);
        let requester = Requester { method: AuthMethod::Simple, ..visit.requester.with_identity(identity) };
        let account = requester.identity.dn().cloned().unwrap_or_default();
        visit.host.set_password(&requester, &account, None, new).map_err(NewPassword::fault)?;
        Ok::<_, Fault>(requester.identity)
    };
    match change() {
        Ok(identity) => enter(visit, identity, None),
        Err(fault) => password_form(visit, Some(&fault)),
    }
}

fn bind(visit: &Visit) -> Result<Login, Fault> {
    let (name, password) = (visit.form.trimmed("name"), visit.form.get("password"));
    if password.is_empty() {
        return Err(Fault::new("password", "type your password"));
    }
    visit.host.bind(name, password).map_err(|refusal| match (refusal.password_fault, refusal.code) {
        (Some(PasswordFault::Expired), _) => {
            Fault::new("", "your password has expired; ask an administrator to reset it")
        }
        (_, ResultCode::InvalidCredentials) => Fault::new("password", "the name or the password is wrong"),
        _ => Fault::new("", refusal),
    })
}

fn enter(visit: &Visit, identity: Identity, warning: Option<PasswordWarning>) -> Outcome {
    let ticket = visit.host.directory().snapshot().state().ticket(identity)?;
    let to = match warning {
        Some(PasswordWarning::GraceLoginsLeft(_)) => "/account/password",
        _ => Some(visit.form.get("next")).filter(|next| is_local(next)).unwrap_or("/directory"),
    };
    let kept = visit.form.get(kept::FIELD).to_owned();
    let warning = warning.map(|warning| Notice::warning(wording(warning)));
    let notices = warning.into_iter().chain(kept::is_address(to).then(kept::notice)).collect();
    Ok(Reply::SignedIn { ticket, kept, to: to.to_owned(), notices })
}

fn wording(warning: PasswordWarning) -> String {
    let count = |number: i64, one, many| counted(number.try_into().unwrap_or(0), one, many);
    match warning {
        PasswordWarning::GraceLoginsLeft(left) => {
            format!(
                "your password has expired, and is good for {}; change it now",
                count(left, "more sign-in", "more sign-ins")
            )
        }
        PasswordWarning::SecondsLeft(..SECONDS_IN_A_DAY) => "your password expires in less than a day".to_owned(),
        PasswordWarning::SecondsLeft(left) => {
            format!("your password expires in {}", count(left / SECONDS_IN_A_DAY, "day", "days"))
        }
    }
}

fn sign_in_form(visit: &Visit, fault: Option<&Fault>) -> Outcome {
    let name = Field::text(&visit.form, "name", "User name or DN").autocomplete("username");
    let advice = if kept::is_address(visit.form.get("next")) { " to get your form back" } else { "" };
    let ended = Notice::warning(format_args!("your session has ended; sign in again{advice}"));
    let ended = visit.form.has("ended").then_some(ended);
    let page = SignIn {
        visit,
        notice: Notice::of(fault).or(ended),
        name: name.required().focused(fault.is_none()),
        password: present_password("Password", fault),
    };
    Reply::form("Sign in", &page, fault.is_some())
}

fn password_form(visit: &Visit, fault: Option<&Fault>) -> Outcome {
    let page = ChoosePassword {
        visit,
        notice: Notice::of(fault),
        password: present_password("The password that you were given", fault)
            .focused(fault.is_none_or(|it| it.field == "password")),
        new_password: NewPassword::required(fault),
    };
    Reply::form("Choose a new password", &page, fault.is_some())
}

pub(super) fn present_password(label: &str, fault: Option<&Fault>) -> Field {
    Field::password("password", label).autocomplete("current-password").required().checked(fault)
}
