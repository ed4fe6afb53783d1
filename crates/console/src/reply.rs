//! What a page answers.

use std::fmt::Display;

use alder_directory::api::Ticket;
use alder_model::{LdapError, ResultCode};
use askama::Template;
use askama::filters::HtmlSafe;
use http::StatusCode;

use crate::field::{Fault, Field};
use crate::words::Sentence;

pub type Outcome = Result<Reply, Problem>;

pub enum Reply {
    Page(Page),
    Redirect {
        to: String,
        notices: Vec<Notice>,
    },
    Download {
        file_name: String,
        content: Vec<u8>,
    },
    /// A redirect with a new session in place of the present one.
    SignedIn {
        ticket: Ticket,
        /// What [`crate::kept`] made of a form, or nothing.
        kept: String,
        to: String,
        notices: Vec<Notice>,
    },
    SignedOut,
}

pub struct Page {
    pub status: StatusCode,
    pub title: String,
    /// The HTML that goes inside `main`.
    pub body: String,
}

impl Reply {
    pub fn page(title: impl Display, body: &impl Template) -> Outcome {
        Self::form(title, body, false)
    }

    /// A page with a form, which may be shown again because of what was typed.
    pub fn form(title: impl Display, body: &impl Template, is_refused: bool) -> Outcome {
        let status = if is_refused { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK };
        Ok(Self::Page(Page { status, title: title.to_string(), body: body.render()? }))
    }

    pub fn redirect(to: impl Into<String>) -> Outcome {
        Ok(Self::Redirect { to: to.into(), notices: Vec::new() })
    }

    /// After a write. The next page tells of it, and of its warnings.
    pub fn done(to: impl Into<String>, message: impl Display, warnings: Vec<String>) -> Outcome {
        let notices = [Notice::success(message)].into_iter().chain(warnings.iter().map(Notice::warning)).collect();
        Ok(Self::Redirect { to: to.into(), notices })
    }
}

/// A message in a box.
#[derive(Debug, Clone, Template)]
#[template(path = "parts/notice.html")]
pub struct Notice {
    tone: &'static str,
    message: Sentence,
}

impl HtmlSafe for Notice {}

impl Notice {
    pub(crate) fn success(message: impl Display) -> Self {
        Self { tone: "success", message: Sentence::new(message) }
    }

    pub(crate) fn warning(message: impl Display) -> Self {
        Self { tone: "warning", message: Sentence::new(message) }
    }

    pub(crate) fn error(message: impl Display) -> Self {
        Self { tone: "error", message: Sentence::new(message) }
    }

    /// For a fault that no field will show.
    pub(crate) fn of(fault: Option<&Fault>) -> Option<Self> {
        fault.filter(|fault| fault.field.is_empty()).map(|fault| Self { tone: "error", message: fault.message.clone() })
    }

    /// As [`Self::of`], on a page that may lack its only field.
    pub(crate) fn beside(field: Option<&Field>, fault: Option<&Fault>) -> Option<Self> {
        let fault = fault.filter(|fault| fault.field.is_empty() || field.is_none())?;
        Some(Self { tone: "error", message: fault.message.clone() })
    }

    fn role(&self) -> &'static str {
        if self.tone == "error" { "alert" } else { "status" }
    }
}

/// Why a page cannot be shown at all.
#[derive(Debug, Template)]
#[template(path = "problem.html")]
pub struct Problem {
    status: StatusCode,
    message: Sentence,
}

impl Problem {
    pub fn new(status: StatusCode, message: impl Display) -> Self {
        Self { status, message: Sentence::new(message) }
    }

    pub fn not_found(message: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, message)
    }

    pub fn too_large(message: impl Display) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, message)
    }

    pub fn into_page(self) -> Page {
        Page { status: self.status, title: self.title().to_owned(), body: self.to_string() }
    }

    fn title(&self) -> &'static str {
        match self.status {
            StatusCode::NOT_FOUND => "Not found",
            StatusCode::FORBIDDEN => "Not allowed",
            StatusCode::PAYLOAD_TOO_LARGE => "Too large",
            StatusCode::SERVICE_UNAVAILABLE => "Not available now",
            status if status.is_server_error() => "Something went wrong",
            _ => "That did not work",
        }
    }
}

impl From<LdapError> for Problem {
    fn from(cause: LdapError) -> Self {
        let status = match cause.code {
            ResultCode::NoSuchObject | ResultCode::Referral => StatusCode::NOT_FOUND,
            ResultCode::InsufficientAccessRights => StatusCode::FORBIDDEN,
            ResultCode::Busy | ResultCode::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            ResultCode::Other | ResultCode::OperationsError => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::BAD_REQUEST,
        };
        Self::new(status, cause)
    }
}

impl From<askama::Error> for Problem {
    fn from(cause: askama::Error) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, cause)
    }
}
