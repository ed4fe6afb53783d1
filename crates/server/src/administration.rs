//! The values of the extended operations behind `alder export`, `alder backup` and `alder config`. They are JSON.

use alder_directory::inquiry::Proposal;
use alder_model::{LdapError, ResultCode};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Each response is the next piece of the LDIF or the backup, and one without a value is the end.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ExportRequest {
    Begin { suffixes: Vec<String> },
    Backup,
    Continue,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", rename_all_fields = "kebab-case")]
pub enum ConfigRequest {
    Show { with_secrets: bool },
    Apply { records: Vec<Proposal>, dry_run: bool },
}

#[derive(Serialize, Deserialize)]
pub struct ConfigResponse {
    /// The entries that are shown, or the changes that are made. Empty if there is no change.
    pub ldif: String,
    pub warnings: Vec<String>,
}

pub fn encode(value: &impl Serialize) -> Result<Vec<u8>, LdapError> {
    serde_json::to_vec(value).map_err(|cause| LdapError::new(ResultCode::Other, cause))
}

pub fn decode<T: DeserializeOwned>(value: Option<&[u8]>) -> Result<T, LdapError> {
    // The parser's own message would quote the value, which may hold passwords.
    serde_json::from_slice(value.unwrap_or_default()).map_err(|cause| {
        let message =
            format_args!("the value of the extended operation is not understood at column {}", cause.column());
        LdapError::new(ResultCode::ProtocolError, message)
    })
}
