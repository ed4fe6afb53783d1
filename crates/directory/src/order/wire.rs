//! Orders and their answers between nodes: a version byte, and then the types in postcard's format. So their fields
//! and variants, those of `alder_model` included, can never be reordered. To change one, add a version.

use std::net::IpAddr;
use std::sync::Arc;

use alder_acl::{AuthMethod, Identity, Requester};
use alder_model::{Dn, LdapError, ResultCode, Schema};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Order;
use crate::ClusterError;

const VERSION: u8 = 1;

/// A [`Requester`], whose names each node reads with its own schema.
#[derive(Serialize, Deserialize)]
struct Asker {
    name: Option<String>,
    is_root: bool,
    proxy: Option<Box<Asker>>,
    #[serde(with = "Method")]
    method: AuthMethod,
    address: Option<IpAddr>,
    host_name: Option<String>,
    ssf: u32,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "AuthMethod")]
enum Method {
    None,
    Simple,
    PeerCredentials,
    Certificate,
    Plain,
}

pub fn encode_order(order: &Order, requester: &Requester) -> Result<Vec<u8>, LdapError> {
    let encoded = postcard::to_extend(&(Asker::of(requester), order), vec![VERSION]);
    Ok(encoded.map_err(|cause| ClusterError::NotWritten(cause.to_string()))?)
}

pub fn decode_order(bytes: &[u8], schema: &Schema) -> Result<(Order, Requester), LdapError> {
    let refusal = || ClusterError::NotWritten("the leader does not understand this node; upgrade all nodes".into());
    let (asker, order): (Asker, Order) = decode(bytes).ok_or_else(refusal)?;
    Ok((order, asker.into_requester(schema)?))
}

pub fn encode_answer<T: Serialize>(outcome: &Result<T, LdapError>) -> Vec<u8> {
    // An empty answer is not understood, which tells the client what there is to tell.
    postcard::to_extend(outcome, vec![VERSION]).unwrap_or_default()
}

pub fn decode_answer<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, LdapError> {
    decode(bytes).ok_or_else(not_understood)?
}

pub fn not_understood() -> LdapError {
    LdapError::new(
        ResultCode::Other,
        "the leader's answer is not understood, so the change may or may not have been made",
    )
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    postcard::from_bytes(bytes.strip_prefix(&[VERSION])?).ok()
}

impl Asker {
    fn of(requester: &Requester) -> Self {
        let Requester { identity, proxy, method, address, host_name, ssf } = requester;
        Self {
            name: identity.dn().map(Dn::to_string),
            is_root: requester.is_root(),
            proxy: proxy.as_deref().map(|bound| Box::new(Self::of(bound))),
            method: *method,
            address: *address,
            host_name: host_name.as_deref().map(str::to_owned),
            ssf: *ssf,
        }
    }

    fn into_requester(self, schema: &Schema) -> Result<Requester, LdapError> {
        let Self { name, is_root, proxy, method, address, host_name, ssf } = self;
        let identity = match name.map(|name| Dn::parse(&name, schema)).transpose()? {
            None => Identity::Anonymous,
            Some(dn) if is_root => Identity::Root(dn),
            Some(dn) => Identity::User(dn),
        };
        let proxy = proxy.map(|bound| bound.into_requester(schema).map(Arc::new)).transpose()?;
        Ok(Requester { identity, proxy, method, address, host_name: host_name.map(Arc::from), ssf })
    }
}

#[cfg(test)]
mod tests {
    use alder_model::control::WriteControls;
    use alder_model::request::WriteRequest;
    use alder_model::{Filter, PasswordFault};

    use super::*;

    /// Nodes of earlier releases send these bytes.
    #[test]
    fn the_format_stays_as_it_is() {
        let schema = Schema::new(Default::default()).unwrap();
        let identity = Identity::User(Dn::parse("o=u", &schema).unwrap());
        let address = Some([127, 0, 0, 1].into());
        let requester = Requester { identity, method: AuthMethod::Plain, address, ssf: 7, ..Requester::default() };
        let mut controls = WriteControls { deletes_tree: true, ..WriteControls::default() };
        controls.target.assertion = Some(Filter::Present("o".into()));
        let order = Order::Update { request: WriteRequest::Delete { dn: "o=a".into() }, controls, is_no_op: true };
        let bytes = b"\x01\x01\x03o=u\0\0\x04\x01\0\x7f\0\0\x01\0\x07\0\x02\x03o=a\x01\x03\x01o\0\0\0\0\x01\0\x01";
        assert_eq!(encode_order(&order, &requester).unwrap(), bytes);
        let (order, requester) = decode_order(bytes, &schema).unwrap();
        assert_eq!(encode_order(&order, &requester).unwrap(), bytes);

        let refusal = LdapError::new(ResultCode::NoOperation, "m").with_password_fault(PasswordFault::InHistory);
        let bytes = b"\x01\x01\x2a\x01m\0\0\x01\x06";
        assert_eq!(encode_answer::<()>(&Err(refusal.clone())), bytes);
        assert_eq!(decode_answer::<()>(bytes), Err(refusal));
    }
}
