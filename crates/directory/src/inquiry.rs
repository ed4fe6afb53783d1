//! Questions about a whole snapshot, such as `alder explain` asks.

use alder_acl::Requester;
use alder_model::request::WriteRequest;
use alder_model::{LdapError, ResultCode, ldif};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Snapshot;

/// A request that changes nothing and is answered with a report. Both travel as JSON in an extended operation.
pub trait Inquiry: Serialize + DeserializeOwned {
    /// Below 2.25.92314129069745397528705701828544515753, which is a UUID (ITU-T X.667) and so needs no registry.
    const OID: &'static str;
    type Report: Serialize + DeserializeOwned;

    /// It may take long. The report must hold nothing that a search would hide from the requester.
    fn answer(self, snapshot: &Snapshot, requester: &Requester) -> Result<Self::Report, LdapError>;
}

/// A change that an inquiry asks about.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Proposal {
    /// Where it starts in the user's file.
    pub line: u64,
    /// One record, with no value given by a URL.
    pub ldif: String,
}

impl Proposal {
    pub fn of(record: &ldif::Record) -> std::io::Result<Self> {
        let mut writer = ldif::Writer::new(Vec::new());
        writer.change(&record.request)?;
        Ok(Self { line: record.line, ldif: String::from_utf8_lossy(&writer.into_inner()).into_owned() })
    }

    pub fn request(&self) -> Result<WriteRequest, LdapError> {
        let mut records = ldif::Reader::new(self.ldif.as_bytes());
        match (records.next(), records.next()) {
            (Some(Ok(record)), None) => Ok(record.request),
            (Some(Err(cause)), _) => Err(LdapError::new(ResultCode::ProtocolError, cause)),
            _ => Err(LdapError::new(ResultCode::ProtocolError, "each change must be exactly one LDIF record")),
        }
    }
}
