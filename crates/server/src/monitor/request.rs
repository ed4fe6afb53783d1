//! What the access log says of an LDAP request. Of the values in it, only those in a DN or a filter are ever shown.

use alder_directory::State;
use alder_model::Scope;
use alder_model::request::{SearchRequest, WriteRequest};
use alder_protocol::password::PlainMessage;
use alder_protocol::{BindRequest, Credentials, Message, MessageId, Request, control, oid};

use super::discretion::{Discretion, bounded, command_in, listed};

#[derive(Default)]
pub struct Summary {
    /// The entry to bind as, to write or to compare, or the base of a search.
    pub dn: Option<String>,
    pub new_rdn: Option<String>,
    pub new_superior: Option<String>,
    pub scope: Option<&'static str>,
    pub filter: Option<String>,
    pub attributes: Option<String>,
    pub method: Option<String>,
    pub oid: Option<String>,
    pub command: Option<String>,
    pub abandons: Option<MessageId>,
    pub controls: Option<String>,
    pub acting_as: Option<String>,
    /// The message of a refusal could quote a secret.
    pub hides_message: bool,
}

impl Summary {
    pub fn of(Message { request, controls, .. }: &Message, state: State) -> Self {
        let shown = &mut Discretion::new(state.schema());
        let mut summary = match request {
            Request::Bind(bind) => Self::of_bind(bind, state, shown),
            Request::Search(search) => Self::of_search(search, shown),
            Request::Write(write) => Self::of_write(write, shown),
            Request::Compare(compare) => {
                shown.may_be_secret(&compare.attribute);
                let attributes = Some(bounded(&compare.attribute));
                Self { dn: Some(shown.dn(&compare.dn)), attributes, ..Self::default() }
            }
            Request::Extended(extended) => {
                shown.has_met_secret = extended.value.is_some();
                let call = extended.value.as_deref().filter(|_| extended.oid == oid::JSON_API);
                Self { oid: Some(bounded(&extended.oid)), command: call.and_then(command_in), ..Self::default() }
            }
            Request::Abandon(target) => Self { abandons: Some(*target), ..Self::default() },
            Request::Unbind => Self::default(),
        };
        if !controls.is_empty() {
            let proxy = controls.iter().find(|given| given.oid == oid::PROXIED_AUTHORIZATION);
            let name = proxy.and_then(|proxy| control::proxied_authorization(proxy).ok());
            summary.acting_as = name.map(|name| shown.dn(name.split_once(':').map_or(&name, |(_, dn)| dn)));
            summary.controls = Some(listed(controls.iter().map(|given| given.oid.as_str())));
        }
        Self { hides_message: shown.has_met_secret, ..summary }
    }

    pub fn of_search(search: &SearchRequest, shown: &mut Discretion) -> Self {
        let scope = match search.scope {
            Scope::Base => "base",
            Scope::OneLevel => "one",
            Scope::Subtree => "sub",
            Scope::Children => "children",
        };
        Self {
            dn: Some(shown.dn(&search.base)),
            scope: Some(scope),
            filter: Some(shown.filter(&search.filter)),
            attributes: (!search.attributes.is_empty()).then(|| listed(search.attributes.iter().map(String::as_str))),
            ..Self::default()
        }
    }

    fn of_bind(bind: &BindRequest, state: State, shown: &mut Discretion) -> Self {
        let (method, dn) = match &bind.credentials {
            Credentials::Simple(_) => ("simple", Some(shown.dn(&bind.name))),
            Credentials::Sasl { mechanism, credentials } => {
                let plain = credentials.as_deref().filter(|_| mechanism.eq_ignore_ascii_case("PLAIN"));
                let name = plain.and_then(|plain| state.sasl_name(PlainMessage::parse(plain).ok()?.user));
                (mechanism.as_str(), name.map(|name| shown.dn(name.as_str())))
            }
            Credentials::Unknown => ("unknown", None),
        };
        Self { dn, method: Some(bounded(method)), ..Self::default() }
    }

    fn of_write(write: &WriteRequest, shown: &mut Discretion) -> Self {
        let mut summary = Self { dn: Some(shown.dn(write.dn())), ..Self::default() };
        match write {
            WriteRequest::Add(entry) => _ = entry.attributes.iter().any(|given| shown.may_be_secret(&given.name)),
            WriteRequest::Modify(modify) => {
                let names = || modify.changes.iter().map(|change| change.attribute.name.as_str());
                _ = names().any(|name| shown.may_be_secret(name));
                summary.attributes = Some(listed(names()));
            }
            WriteRequest::Rename(rename) => {
                summary.new_rdn = Some(shown.dn(&rename.new_rdn));
                summary.new_superior = rename.new_superior.as_deref().map(|superior| shown.dn(superior));
            }
            WriteRequest::Delete { .. } => {}
        }
        summary
    }
}
