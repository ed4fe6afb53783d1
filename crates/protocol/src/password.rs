//! What travels with passwords: the policy controls, Password Modify (RFC 3062) and SASL PLAIN (RFC 4616).

use alder_model::{LdapError, PasswordFault, PasswordWarning, ResultCode};

use crate::ber::{Reader, SEQUENCE, Writer, constructed, context};
use crate::response::{encode_message, write_result};
use crate::{Control, MessageId, oid, tag};

/// The response to the password policy control.
pub fn policy_control(warning: Option<PasswordWarning>, fault: Option<PasswordFault>) -> Control {
    let mut value = Vec::new();
    Writer::new(&mut value).nested(SEQUENCE, |fields| {
        if let Some(warning) = warning {
            let (choice, count) = match warning {
                PasswordWarning::SecondsLeft(seconds) => (0, seconds),
                PasswordWarning::GraceLoginsLeft(logins) => (1, logins),
            };
            let count = count.min(Reader::MAX_INT.into());
            fields.nested(constructed(context(0)), |warning| warning.integer(context(choice), count));
        }
        if let Some(fault) = fault {
            fields.integer(context(1), fault as i64);
        }
    });
    Control { oid: oid::PASSWORD_POLICY.to_owned(), critical: false, value: Some(value) }
}

/// The older control that a bind carries unasked, if there is anything to say.
pub fn expiry_control(warning: Option<PasswordWarning>, fault: Option<PasswordFault>) -> Option<Control> {
    let (oid, seconds) = match (warning, fault) {
        (_, Some(PasswordFault::Expired | PasswordFault::ChangeAfterReset))
        | (Some(PasswordWarning::GraceLoginsLeft(_)), _) => (oid::PASSWORD_EXPIRED, 0),
        (Some(PasswordWarning::SecondsLeft(seconds)), _) => (oid::PASSWORD_EXPIRING, seconds),
        (None, _) => return None,
    };
    Some(Control { oid: oid.to_owned(), critical: false, value: Some(seconds.to_string().into_bytes()) })
}

/// A Password Modify request.
#[derive(Default)]
pub struct PasswordModify {
    pub user: Option<String>,
    pub old: Option<Vec<u8>>,
    pub new: Option<Vec<u8>>,
}

impl PasswordModify {
    pub fn parse(value: Option<&[u8]>) -> Result<Self, LdapError> {
        const WHAT: &str = "the Password Modify request";
        let Some(value) = value.filter(|value| !value.is_empty()) else { return Ok(Self::default()) };
        let mut fields = Reader::sole(value, SEQUENCE, WHAT)?;
        let request = Self {
            user: fields.optional(context(0), "the user's identity", Reader::string)?.map(String::from),
            old: fields.optional(context(1), "the old password", Reader::bytes)?.map(Vec::from),
            new: fields.optional(context(2), "the new password", Reader::bytes)?.map(Vec::from),
        };
        fields.finish(WHAT)?;
        Ok(request)
    }
}

/// Ends a Password Modify that has succeeded, with the password that the server made.
pub fn encode_generated_password(out: &mut Vec<u8>, id: MessageId, password: &[u8], controls: &[Control]) {
    encode_message(out, id, tag::EXTENDED_RESPONSE, controls, |fields| {
        write_result(fields, Ok(ResultCode::Success));
        fields.nested(tag::RESPONSE_VALUE, |value| value.nested(SEQUENCE, |fields| fields.bytes(context(0), password)));
    });
}

/// The one message of SASL PLAIN.
pub struct PlainMessage<'a> {
    /// Empty to act as oneself.
    pub authorization_id: &'a str,
    pub user: &'a str,
    pub password: &'a [u8],
}

impl<'a> PlainMessage<'a> {
    pub fn parse(message: &'a [u8]) -> Result<Self, LdapError> {
        let mut parts = message.splitn(3, |&byte| byte == 0);
        let mut text = || str::from_utf8(parts.next()?).ok();
        match (text(), text(), parts.next()) {
            (Some(authorization_id), Some(user), Some(password @ [_, ..])) if !user.is_empty() => {
                Ok(Self { authorization_id, user, password })
            }
            _ => Err(LdapError::new(ResultCode::InvalidCredentials, "SASL PLAIN needs a user name and a password")),
        }
    }
}

/// Asks for the message that a SASL bind left out (RFC 4422 5).
pub fn encode_empty_challenge(out: &mut Vec<u8>, id: MessageId) {
    encode_message(out, id, tag::BIND_RESPONSE, &[], |fields| {
        write_result(fields, Ok(ResultCode::SaslBindInProgress));
        fields.bytes(context(7), &[]);
    });
}
