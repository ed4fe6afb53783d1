use alder_acl::audit::{is_account, who_can};
use alder_acl::{Requester, Right};
use alder_model::LdapError;
use serde::{Deserialize, Serialize};

use super::sight::Sight;
use super::{Grant, Question};
use crate::Snapshot;
use crate::inquiry::Inquiry;

/// Who has a right on an entry.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WhoCan {
    pub question: Question,
    /// How many names a list may hold.
    pub limit: Option<usize>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct WhoCanReport {
    pub right: Right,
    pub entry: String,
    pub attribute: Option<String>,
    /// The root DN, who may do everything, is in none of them.
    pub grants: Vec<Grant>,
    /// Whether accounts that the requester may not read would be left out. It does not say that there are any.
    pub only_readable_accounts: bool,
}

impl Inquiry for WhoCan {
    const OID: &'static str = "2.25.92314129069745397528705701828544515753.1.2";
    type Report = WhoCanReport;

    fn answer(self, snapshot: &Snapshot, requester: &Requester) -> Result<WhoCanReport, LdapError> {
        let (state, right) = (snapshot.state(), self.question.right);
        let sight = Sight::new(state, requester);
        let entry = self.question.entry(&sight)?;
        let attributes = self.question.attributes(&entry, &sight)?;
        let tested: Vec<_> = sight.require_grounds(&entry, &[right])?.iter().collect();

        let accounts = state.data.entries().filter(|entry| is_account(entry) && state.config().serves(entry.dn()));
        let accounts = accounts.filter(|account| sight.reads(account, tested.iter().copied()));
        let limit = self.limit.unwrap_or(usize::MAX);
        let question = who_can::Question { entry: &entry, right, attributes: &attributes, limit };
        Ok(WhoCanReport {
            right,
            entry: entry.dn().to_string(),
            attribute: self.question.attribute,
            grants: who_can::grants(state.world(), &question, accounts.map(|account| account.dn())),
            only_readable_accounts: !sight.is_unlimited(),
        })
    }
}
