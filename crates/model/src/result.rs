//! How an operation ends (RFC 4511 4.1.9).

use std::fmt::Display;

use serde::{Deserialize, Serialize};

/// A refusal, in the form in which the client hears it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[error("{message}")]
pub struct LdapError {
    pub code: ResultCode,
    /// Never holds a password, or anything that the requester may not read.
    pub message: String,
    /// The nearest existing ancestor of a missing entry, or empty.
    pub matched_dn: String,
    pub referrals: Vec<String>,
    /// For a client that sent the password policy control.
    pub password_fault: Option<PasswordFault>,
}

impl LdapError {
    pub fn new(code: ResultCode, message: impl Display) -> Self {
        let message = message.to_string();
        Self { code, message, matched_dn: String::new(), referrals: Vec::new(), password_fault: None }
    }

    #[must_use]
    pub fn with_password_fault(self, fault: PasswordFault) -> Self {
        Self { password_fault: Some(fault), ..self }
    }

    #[must_use]
    pub fn with_matched_dn(self, matched_dn: impl Into<String>) -> Self {
        Self { matched_dn: matched_dn.into(), ..self }
    }
}

macro_rules! result_codes {
    ($($(#[$doc:meta])* $name:ident = $number:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[repr(u16)]
        pub enum ResultCode {
            $($(#[$doc])* $name = $number,)*
        }

        impl ResultCode {
            /// `None` for a code that only other servers send.
            pub fn from_number(number: u32) -> Option<Self> {
                match number {
                    $($number => Some(Self::$name),)*
                    _ => None,
                }
            }
        }
    };
}

result_codes! {
    Success = 0,
    OperationsError = 1,
    ProtocolError = 2,
    TimeLimitExceeded = 3,
    SizeLimitExceeded = 4,
    CompareFalse = 5,
    CompareTrue = 6,
    AuthMethodNotSupported = 7,
    Referral = 10,
    AdminLimitExceeded = 11,
    UnavailableCriticalExtension = 12,
    ConfidentialityRequired = 13,
    SaslBindInProgress = 14,
    NoSuchAttribute = 16,
    UndefinedAttributeType = 17,
    InappropriateMatching = 18,
    ConstraintViolation = 19,
    AttributeOrValueExists = 20,
    InvalidAttributeSyntax = 21,
    NoSuchObject = 32,
    InvalidDnSyntax = 34,
    InappropriateAuthentication = 48,
    InvalidCredentials = 49,
    InsufficientAccessRights = 50,
    Busy = 51,
    Unavailable = 52,
    UnwillingToPerform = 53,
    LoopDetect = 54,
    SortControlMissing = 60,
    NamingViolation = 64,
    ObjectClassViolation = 65,
    NotAllowedOnNonLeaf = 66,
    NotAllowedOnRdn = 67,
    EntryAlreadyExists = 68,
    AffectsMultipleDsas = 71,
    Other = 80,
    Canceled = 118,
    NoSuchOperation = 119,
    TooLate = 120,
    CannotCancel = 121,
    AssertionFailed = 122,
    SyncRefreshRequired = 4096,
    /// The operation came with the No-Op control, and would have succeeded.
    NoOperation = 16654,
    /// RFC 4370. It comes last, because the nodes of a cluster send a code as its position here.
    AuthorizationDenied = 123,
}

impl ResultCode {
    pub fn number(self) -> u16 {
        self as u16
    }
}

/// The errors of the password policy control (draft-behera-ldap-password-policy 6.2) that 389 DS sends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum PasswordFault {
    Expired = 0,
    AccountLocked = 1,
    ChangeAfterReset = 2,
    ChangeNotAllowed = 3,
    InsufficientQuality = 5,
    TooYoung = 7,
    InHistory = 8,
}

/// The warnings of the password policy control.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PasswordWarning {
    SecondsLeft(i64),
    GraceLoginsLeft(i64),
}
