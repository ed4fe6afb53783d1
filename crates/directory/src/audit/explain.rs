//! Why somebody has a right, or lacks it.

use std::cell::RefCell;
use std::net::IpAddr;

use alder_acl::syntax::Side;
use alder_acl::{
    About, AuthMethod, EntryAccess, Explanation, Identity, Rename, Requester, Right, ValueChange, Written,
};
use alder_model::{AttrSet, Description, Dn, LdapError};
use jiff::Zoned;
use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use super::sight::{Sight, require};
use super::{Decision, Explained, Question, unwilling};
use crate::Snapshot;
use crate::inquiry::Inquiry;

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Explain {
    pub question: Question,
    /// `None` is anonymous.
    pub subject: Option<String>,
    /// For `write` and `selfwrite`, a value that is added.
    pub value: Option<String>,
    /// For `moddn`, the new superior. Without it, the entry is the destination.
    pub to: Option<String>,
    #[serde(default)]
    pub connection: Circumstances,
}

/// What bind rules read of a connection. A report fills in the method and the time.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Circumstances {
    pub address: Option<IpAddr>,
    pub host_name: Option<String>,
    pub ssf: u32,
    pub method: Option<Method>,
    /// The server's local time: `YYYY-MM-DDTHH:MM`, or `HH:MM` today.
    pub time: Option<String>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    None,
    Simple,
    Ldapi,
    /// A TLS client certificate.
    Ssl,
    /// SASL PLAIN.
    Plain,
}

impl Inquiry for Explain {
    const OID: &'static str = "2.25.92314129069745397528705701828544515753.1.1";
    type Report = Explained;

    fn answer(self, snapshot: &Snapshot, requester: &Requester) -> Result<Explained, LdapError> {
        let (state, right) = (snapshot.state(), self.question.right);
        self.check()?;
        let sight = Sight::new(state, requester);
        let entry = self.question.entry(&sight)?;
        let attributes = self.question.attributes(&entry, &sight)?;
        let destination = self.to.as_ref().map(|dn| sight.find(&state.parse_dn(dn)?)).transpose()?;
        let mut tested = match destination {
            Some(destination) => sight.require_grounds(destination, &[Right::ModDn, Right::Add])?,
            None => sight.require_grounds(&entry, &[right])?,
        };
        if destination.is_some() || self.value.is_some() {
            tested.union_with(&sight.require_grounds(&entry, &[Right::Write, Right::SelfWrite])?);
        }
        let identity = self.identity(&sight, &tested)?;
        let usual = if identity == Identity::Anonymous { Method::None } else { Method::Simple };
        let (method, time) = (self.connection.method.unwrap_or(usual), self.connection.local_time()?);
        let subject = self.connection.requester(identity, method);

        let steps = RefCell::new(Vec::new());
        let note = |step| steps.borrow_mut().push(step);
        let evaluator = state.evaluator(&subject).at(time);
        let allowed = if let Some(destination) = destination {
            let rename = Rename { entry: &entry, destination, new_rdn: &entry.dn().rdn(), delete_old_rdn: false };
            evaluator.traced(&note).may_rename(rename, state.settings().rename_rules)
        } else {
            let access = if right == Right::Add { evaluator.on_new(&entry) } else { evaluator.on(&entry) };
            let is_own_dn = |value: &String| {
                attributes.iter().all(|attribute| state.schema().attribute(attribute.id).holds_dns())
                    && state.parse_dn(value).is_ok_and(|dn| subject.identity.dn() == Some(&dn))
            };
            let step = self.explain(&access, &attributes, self.value.as_ref().is_some_and(is_own_dn));
            let allowed = step.allowed;
            note(step);
            allowed
        };
        Ok(Explained {
            allowed,
            subject: subject.identity.dn().map(Dn::to_string),
            right,
            entry: entry.dn().to_string(),
            attribute: self.question.attribute,
            to: destination.map(|destination| destination.dn().to_string()),
            connection: Circumstances {
                method: Some(method),
                time: Some(time.strftime("%Y-%m-%dT%H:%M").to_string()),
                ..self.connection
            },
            decisions: steps.take().iter().map(|step| Decision::new(step, &sight)).collect(),
        })
    }
}

impl Explain {
    fn check(&self) -> Result<(), LdapError> {
        let Question { right, attribute, .. } = &self.question;
        if self.to.is_some() && *right != Right::ModDn {
            return Err(unwilling("only `moddn` takes a new parent"));
        }
        if self.value.is_some() && !(attribute.is_some() && matches!(right, Right::Write | Right::SelfWrite)) {
            return Err(unwilling("a value needs an attribute, and the right `write` or `selfwrite`"));
        }
        if self.connection.host_name.is_some() && self.connection.address.is_none() {
            return Err(unwilling("a host name needs an address"));
        }
        Ok(())
    }

    fn identity(&self, sight: &Sight, tested: &AttrSet) -> Result<Identity, LdapError> {
        let identity =
            sight.state.identity_of(&format!("dn:{}", sight.state.parse_dn(self.subject.as_deref().unwrap_or(""))?))?;
        if let Identity::User(dn) = &identity {
            require(sight.reads(sight.find(dn)?, tested.iter()), "the attributes that the ACIs test on that account")?;
        }
        Ok(identity)
    }

    fn explain(&self, access: &EntryAccess, attributes: &[Description], is_own_dn: bool) -> Explanation {
        let right = self.question.right;
        let allowed = attributes.iter().find(|attribute| access.may(right, About::Attribute(attribute)));
        match (allowed.or(attributes.first()), &self.value) {
            (None, _) => access.explain(right, About::Entry),
            (Some(attribute), None) => access.explain(right, About::Attribute(attribute)),
            (Some(attribute), Some(value)) => {
                let value = Written::Value(value.as_bytes());
                let about = About::Change(&ValueChange { attribute, side: Side::Add, value, is_naming: false });
                let by_selfwrite = is_own_dn && !access.may(right, about) && access.may(Right::SelfWrite, about);
                access.explain(if by_selfwrite { Right::SelfWrite } else { right }, about)
            }
        }
    }
}

impl Circumstances {
    fn requester(&self, identity: Identity, method: Method) -> Requester {
        let method = match method {
            Method::None => AuthMethod::None,
            Method::Simple => AuthMethod::Simple,
            Method::Ldapi => AuthMethod::PeerCredentials,
            Method::Ssl => AuthMethod::Certificate,
            Method::Plain => AuthMethod::Plain,
        };
        let (address, host_name) =
            (self.address.map(|it| it.to_canonical()), self.host_name.as_deref().map(Into::into));
        Requester { identity, method, address, host_name, ssf: self.ssf, ..Requester::default() }
    }

    fn local_time(&self) -> Result<DateTime, LdapError> {
        let now = Zoned::now().datetime();
        let Some(text) = &self.time else { return Ok(now) };
        let time = text.parse().or_else(|_| text.parse().map(|time| now.date().to_datetime(time)));
        time.map_err(|_| unwilling(format!("the time {text:?} is neither HH:MM nor YYYY-MM-DDTHH:MM")))
    }
}
