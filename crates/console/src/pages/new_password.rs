//! The two fields in which a new password is typed.

use alder_model::{LdapError, PasswordFault, ResultCode};
use askama::Template;
use askama::filters::HtmlSafe;

use crate::field::{Fault, Field};
use crate::form::Form;

const NEW: &str = "new_password";
const REPEATED: &str = "repeated_password";

#[derive(Template)]
#[template(ext = "html", source = "{{ new }}{{ repeated }}")]
pub struct NewPassword {
    new: Field,
    repeated: Field,
}

impl HtmlSafe for NewPassword {}

impl NewPassword {
    pub const FIELDS: [&str; 2] = [NEW, REPEATED];

    pub fn required(fault: Option<&Fault>) -> Self {
        let Self { new, repeated } = Self::optional(fault);
        Self { new: new.required(), repeated: repeated.required() }
    }

    pub fn optional(fault: Option<&Fault>) -> Self {
        Self {
            new: Field::password(NEW, "New password").checked(fault),
            repeated: Field::password(REPEATED, "New password again").checked(fault),
        }
    }

    pub fn read(form: &Form) -> Result<&str, Fault> {
        Self::read_optional(form)?.ok_or_else(|| Fault::new(NEW, "type the new password"))
    }

    pub fn read_optional(form: &Form) -> Result<Option<&str>, Fault> {
        match form.get(NEW) {
            new if new != form.get(REPEATED) => Err(Fault::new(REPEATED, "the two passwords differ")),
            new => Ok(Some(new).filter(|new| !new.is_empty())),
        }
    }

    /// Puts a refusal beside the password that it is about. The old one is in the field `password`.
    pub fn fault(refusal: LdapError) -> Fault {
        let field = match (refusal.code, refusal.password_fault) {
            (ResultCode::InvalidCredentials, _) => "password",
            (_, Some(PasswordFault::InsufficientQuality | PasswordFault::InHistory)) => NEW,
            _ => "",
        };
        Fault::new(field, refusal)
    }
}
