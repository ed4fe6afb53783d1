//! The step between a form and its write: all that the write would do, the plugins' part too.

use alder_directory::effect::Effect;
use alder_directory::inquiry::{Inquiry, Proposal};
use alder_directory::preview::Preview;
use alder_model::request::WriteRequest;
use alder_model::{LdapError, ResultCode, ldif};
use askama::Template;

use super::effects::Effects;
use super::place::Place;
use crate::pages::new_password::NewPassword;
use crate::reply::{Notice, Outcome, Reply};
use crate::session::Csrf;
use crate::visit::Visit;

/// The refusals that a form can put beside a field by their code alone.
const TELLING_CODES: [ResultCode; 2] = [ResultCode::EntryAlreadyExists, ResultCode::NoSuchObject];

#[derive(Template)]
#[template(path = "directory/review.html")]
pub struct Review<'a> {
    visit: &'a Visit<'a>,
    place: &'a Place,
    /// The page that has the form, and gets it back with the field `step`.
    page: &'static str,
    title: String,
    effects: Vec<Effect>,
    pub notices: Vec<Notice>,
    pub new_password: Option<NewPassword>,
    pub is_refused: bool,
}

/// Whether the user has seen the review, and wants the write.
pub fn is_confirmed(visit: &Visit) -> bool {
    visit.form.get("step") == "save"
}

impl<'a> Review<'a> {
    pub fn new(visit: &'a Visit, place: &'a Place, page: &'static str, title: String) -> Self {
        Self {
            visit,
            place,
            page,
            title,
            effects: Vec::new(),
            notices: Vec::new(),
            new_password: None,
            is_refused: false,
        }
    }

    /// Fails as the write would.
    pub fn of(mut self, request: WriteRequest) -> Result<Self, LdapError> {
        let proposal = Proposal::of(&ldif::Record { line: 1, request });
        let changes = vec![proposal.map_err(|cause| LdapError::new(ResultCode::Other, cause))?];
        let records = match (Preview { changes, acting_as: None }).answer(&self.visit.snapshot, &self.visit.requester) {
            Ok(report) => report.records,
            Err(cause) if cause.code == ResultCode::AdminLimitExceeded => {
                self.notices.push(Notice::warning(format_args!("this changes too much to be shown: {cause}")));
                Vec::new()
            }
            Err(cause) => return Err(cause),
        };
        for record in records {
            if let Some(refusal) = record.refusal {
                let code = TELLING_CODES.into_iter().find(|code| code.number() == refusal.code);
                return Err(LdapError::new(code.unwrap_or(ResultCode::UnwillingToPerform), refusal.message));
            }
            self.notices.extend(record.warnings.iter().map(Notice::warning));
            self.effects.extend(record.changes);
        }
        Ok(self)
    }

    pub fn reply(&self) -> Outcome {
        Reply::form(&self.title, self, self.is_refused)
    }

    fn effects(&self, of_plugins: bool) -> Option<Effects<'_>> {
        let effects: Vec<_> = self.effects.iter().filter(|effect| effect.plugin.is_some() == of_plugins).collect();
        (!effects.is_empty()).then_some(Effects(effects))
    }

    /// The fields of the form that is under review.
    fn carried(&self) -> impl Iterator<Item = (&str, &str)> {
        let is_own = |name: &str| [Csrf::FIELD, "step"].contains(&name) || NewPassword::FIELDS.contains(&name);
        self.visit.form.pairs().filter(move |(name, _)| !is_own(name))
    }

    fn is_deletion(&self) -> bool {
        self.page == "delete"
    }
}
