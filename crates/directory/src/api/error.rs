use std::fmt::Display;

use alder_model::{LdapError, ResultCode};
use alder_plugins::permissions::NotConvertible;
use serde_json::{Value, json};

/// A refusal, under the name and number that FreeIPA gives it.
#[derive(Debug, thiserror::Error)]
pub enum ApiError {
    #[error("the API version {0:.32?} is not supported; this server has {version}", version = super::VERSION)]
    Version(String),
    #[error("unknown command {0:.64?}")]
    Command(String),
    #[error("the request is not JSON-RPC: {0}")]
    Json(String),
    #[error("{0}")]
    Access(String),
    #[error("unknown option {0:.64?}")]
    UnknownOption(String),
    #[error("`{0}` is required")]
    Requirement(&'static str),
    #[error("invalid `{name}`: {cause}")]
    Conversion { name: &'static str, cause: String },
    #[error("{message}")]
    Validation { name: Option<&'static str>, message: String },
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Duplicate(String),
    #[error("no modifications to be performed")]
    NothingToChange,
    #[error("{0}")]
    Syntax(String),
    #[error("{0}")]
    Database(String),
    /// The JSON of a refusal by the cluster's leader.
    #[error("{}", .0["message"].as_str().unwrap_or_default())]
    Relayed(Value),
}

impl ApiError {
    pub(super) fn invalid(name: &'static str, message: impl Display) -> Self {
        Self::Validation { name: Some(name), message: message.to_string() }
    }

    pub(super) fn conversion(name: &'static str, cause: impl Display) -> Self {
        Self::Conversion { name, cause: cause.to_string() }
    }

    pub fn to_json(&self) -> Value {
        let (code, name, option) = match self {
            Self::Relayed(refusal) => return refusal.clone(),
            Self::Version(_) => (901, "VersionError", None),
            Self::Command(_) => (905, "CommandError", None),
            Self::Json(_) => (909, "JSONError", None),
            Self::Access(_) => (2100, "ACIError", None),
            Self::UnknownOption(name) => (3005, "OptionError", Some(name.as_str())),
            Self::Requirement(name) => (3007, "RequirementError", Some(*name)),
            Self::Conversion { name, .. } => (3008, "ConversionError", Some(*name)),
            Self::Validation { name, .. } => (3009, "ValidationError", *name),
            Self::NotFound(_) => (4001, "NotFound", None),
            Self::Duplicate(_) => (4002, "DuplicateEntry", None),
            Self::NothingToChange => (4202, "EmptyModlist", None),
            Self::Database(_) => (4203, "DatabaseError", None),
            Self::Syntax(_) => (4208, "InvalidSyntax", None),
        };
        let data = option.map_or_else(|| json!({}), |name| json!({ "name": name }));
        json!({ "code": code, "name": name, "message": self.to_string(), "data": data })
    }
}

impl From<LdapError> for ApiError {
    fn from(cause: LdapError) -> Self {
        if cause == LdapError::from(NotConvertible::NoAci) {
            return Self::NotFound(cause.message);
        }
        let LdapError { code, message, .. } = cause;
        match code {
            ResultCode::InsufficientAccessRights => Self::Access(message),
            ResultCode::ConstraintViolation | ResultCode::NamingViolation | ResultCode::UnwillingToPerform => {
                Self::Validation { name: None, message }
            }
            ResultCode::NoSuchObject => Self::NotFound(message),
            ResultCode::EntryAlreadyExists => Self::Duplicate(message),
            ResultCode::InvalidAttributeSyntax => Self::Syntax(message),
            _ => Self::Database(message),
        }
    }
}
