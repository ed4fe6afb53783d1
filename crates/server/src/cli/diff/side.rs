//! One of the two servers. A search gives all that the identity may see, or fails.

use std::str::FromStr;

use alder_model::request::SearchRequest;
use alder_model::schema::Definitions;
use alder_model::{Dn, Filter, RawEntry, ResultCode, Scope};
use alder_protocol::client::ClientError;
use alder_protocol::control::PagedResults;
use alder_protocol::{Control, oid};
use anyhow::{Context, anyhow, ensure};

use crate::cli::connect::Connection;
use crate::listen::ListenUrl;

/// No more than OpenLDAP's default size limit.
const PAGE_SIZE: u32 = 500;

/// Some servers give computed attributes only to those who name them.
const ATTRIBUTES: [&str; 7] = ["*", "+", "aci", "memberOf", "nsAccountLock", "nsRole", "pwdPolicySubentry"];

pub struct Side {
    url: String,
    connection: Connection,
    /// Empty if it is hidden.
    root_dse: RawEntry,
}

impl Side {
    pub fn new(url: &ListenUrl, connection: Connection) -> anyhow::Result<Self> {
        let mut side = Self { url: url.to_string(), connection, root_dse: RawEntry::default() };
        side.root_dse = side.read("", &["namingContexts", "subschemaSubentry"])?;
        Ok(side)
    }

    pub fn naming_contexts(&self) -> impl Iterator<Item = String> {
        self.root_dse.values("namingContexts").map(|name| String::from_utf8_lossy(name).into_owned())
    }

    /// Those that the identity may read. An attribute without one is compared byte by byte.
    pub fn definitions(&mut self) -> anyhow::Result<Definitions> {
        let name = self.root_dse.values("subschemaSubentry").next().unwrap_or(b"cn=schema").to_vec();
        let entry = self.read(&String::from_utf8_lossy(&name), &["attributeTypes", "objectClasses"])?;
        Ok(Definitions {
            attribute_types: parsed(&entry, "attributeTypes"),
            object_classes: parsed(&entry, "objectClasses"),
        })
    }

    /// A base that is missing or hidden has no entries.
    pub fn search(
        &mut self,
        base: &Dn,
        filter: &Filter,
        mut take: impl FnMut(RawEntry) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let request = request(base.as_str(), Scope::Subtree, filter.clone(), &ATTRIBUTES);
        // With it, a referral is an entry like any other.
        let controls = [Control { oid: oid::MANAGE_DSA_IT.into(), critical: false, value: None }];
        let mut paging = PagedResults { size: PAGE_SIZE, cookie: Vec::new() };
        let context = || format!("cannot read all of {base} from {}", self.url);
        loop {
            let page = match self.connection.search_page(&request, &controls, &paging) {
                Err(ClientError::Ldap(cause)) if cause.code == ResultCode::NoSuchObject && paging.cookie.is_empty() => {
                    return Ok(());
                }
                page => page.map_err(explain).with_context(context)?,
            };
            ensure!(page.references == 0, "{}: it refers to another server for a part", context());
            page.entries.into_iter().try_for_each(&mut take).with_context(context)?;
            if page.cookie.is_empty() {
                return Ok(());
            }
            paging.cookie = page.cookie;
        }
    }

    fn read(&mut self, dn: &str, attributes: &[&str]) -> anyhow::Result<RawEntry> {
        let request = request(dn, Scope::Base, Filter::Present("objectClass".into()), attributes);
        match self.connection.search(&request, &[]) {
            Err(ClientError::Ldap(_)) => Ok(RawEntry::default()),
            found => Ok(found.with_context(|| format!("cannot read from {}", self.url))?.pop().unwrap_or_default()),
        }
    }
}

fn request(base: &str, scope: Scope, filter: Filter, attributes: &[&str]) -> SearchRequest {
    let attributes = attributes.iter().map(|name| (*name).to_owned()).collect();
    SearchRequest { base: base.into(), scope, size_limit: 0, time_limit: 0, types_only: false, filter, attributes }
}

fn parsed<D: FromStr>(entry: &RawEntry, name: &str) -> Vec<D> {
    entry.values(name).filter_map(|value| String::from_utf8_lossy(value).parse().ok()).collect()
}

/// Other servers often send a code and no message.
fn explain(cause: ClientError) -> anyhow::Error {
    let ClientError::Ldap(refusal) = cause else { return cause.into() };
    let limits = [ResultCode::SizeLimitExceeded, ResultCode::TimeLimitExceeded, ResultCode::AdminLimitExceeded];
    let cure = match limits.contains(&refusal.code) {
        true => "; lift this identity's limits there, or compare smaller parts with `--base`",
        false => "",
    };
    let message = if refusal.message.is_empty() { String::new() } else { format!(": {}", refusal.message) };
    anyhow!("the search ended with result {} ({:?}){message}{cure}", refusal.code.number(), refusal.code)
}
