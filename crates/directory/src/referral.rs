//! Referral entries (RFC 3296). To someone who may not read its `ref`, one is an ordinary entry.

use std::sync::Arc;

use alder_model::{AttrId, Dn, Entry, LdapError, ResultCode, Scope};
use alder_storage::{Applied, Data, EntryId, RoaringBitmap, StoredEntry};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::access::Access;

const CLASS: &str = "referral";
const ESCAPED_IN_DN: &AsciiSet = &NON_ALPHANUMERIC.remove(b'=').remove(b',').remove(b'-').remove(b'.').remove(b'_');

/// The entries of class `referral`. They are kept at hand so that a directory without any never looks for one.
#[derive(Debug, Clone)]
pub struct Referrals(Arc<RoaringBitmap>);

impl Referrals {
    pub fn compile(data: &Data) -> Self {
        let holders = data.holders_of(AttrId::OBJECT_CLASS, CLASS.as_bytes());
        Self(Arc::new(holders.iter().map(|entry| entry.id.0).collect()))
    }

    pub fn update(&mut self, applied: &Applied) {
        match (&applied.before, &applied.after) {
            (_, Some(entry)) if entry.has_class(CLASS) => _ = Arc::make_mut(&mut self.0).insert(entry.id.0),
            (Some(entry), _) if self.contains(entry.id) => _ = Arc::make_mut(&mut self.0).remove(entry.id.0),
            _ => {}
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, id: EntryId) -> bool {
        self.0.contains(id.0)
    }

    pub fn ids(&self) -> RoaringBitmap {
        RoaringBitmap::clone(&self.0)
    }
}

impl Access<'_> {
    /// Refuses an operation on or below a referral with its URLs, which are made to name `dn`. A search has a scope.
    pub fn require_local(&self, dn: &Dn, scope: Option<Scope>) -> Result<(), LdapError> {
        let state = self.state();
        if state.rules.referrals.is_empty() || !state.config().serves(dn) {
            return Ok(());
        }
        let ancestors = dn.ancestor_keys().filter_map(|key| state.data.find_key(key));
        let Some((referral, urls)) = ancestors.filter_map(|entry| Some((entry, self.urls_of(entry)?))).last() else {
            return Ok(());
        };
        let referrals = urls.into_iter().map(|url| redirect(url, referral, dn, scope)).collect();
        let refusal = LdapError::new(ResultCode::Referral, "another server holds this name");
        Err(LdapError { referrals, ..refusal.with_matched_dn(referral.dn().as_str()) })
    }

    /// Where a search from above goes on, if the entry is a referral.
    pub fn reference(&self, entry: &StoredEntry, scope: Scope) -> Option<Vec<String>> {
        let continued = |url: &str| match Url::parse(url) {
            Some(url) if scope == Scope::OneLevel => url.write(&url.dn_for(entry), Some(Scope::Base)),
            Some(url) if url.dn.is_empty() => url.write(&url.dn_for(entry), None),
            _ => url.to_owned(),
        };
        Some(self.urls_of(entry)?.into_iter().map(continued).collect())
    }

    pub fn urls_of<'e>(&self, entry: &'e StoredEntry) -> Option<Vec<&'e str>> {
        if !self.state().rules.referrals.contains(entry.id) {
            return None;
        }
        let (attribute, rights) = (self.state().schema().find_attribute("ref")?.id, self.on(entry));
        // A label may follow the URL, and is not for clients.
        let urls: Vec<_> =
            entry.values(attribute).filter_map(|value| value.text()?.split_whitespace().next()).collect();
        (!urls.is_empty() && rights.is_visible() && rights.may_read(&attribute.into())).then_some(urls)
    }
}

/// The part of `target` that lies below the referral is put in front of the URL's own DN.
fn redirect(text: &str, referral: &Entry, target: &Dn, scope: Option<Scope>) -> String {
    let Some(url) = Url::parse(text) else { return text.to_owned() };
    let steps = target.depth().saturating_sub(referral.dn().depth());
    let below = std::iter::successors(Some(target.clone()), |dn| Some(dn.parent())).take(steps);
    let parts: Vec<_> = below.map(|dn| escape(dn.rdn_text())).chain([url.dn_for(referral)]).collect();
    url.write(&parts.join(","), scope)
}

fn escape(dn: &str) -> String {
    utf8_percent_encode(dn, ESCAPED_IN_DN).to_string()
}

/// An LDAP URL without its attributes, scope and filter, which mean nothing in a referral entry.
#[derive(Clone, Copy)]
struct Url<'a> {
    scheme: &'a str,
    host: &'a str,
    dn: &'a str,
    extensions: &'a str,
}

impl<'a> Url<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let mut fields = text.split('?');
        let (scheme, rest) = fields.next()?.split_once("://")?;
        let (host, dn) = rest.split_once('/').unwrap_or((rest, ""));
        let is_ldap = ["ldap", "ldaps", "ldapi"].iter().any(|known| scheme.eq_ignore_ascii_case(known));
        is_ldap.then_some(Self { scheme, host, dn, extensions: fields.nth(3).unwrap_or_default() })
    }

    /// A URL without a DN stands for the referral's own name.
    fn dn_for(self, referral: &Entry) -> String {
        if self.dn.is_empty() { escape(referral.dn().as_str()) } else { self.dn.to_owned() }
    }

    fn write(self, dn: &str, scope: Option<Scope>) -> String {
        let scope = scope.map_or("", |scope| match scope {
            Scope::Base => "base",
            Scope::OneLevel => "one",
            Scope::Subtree => "sub",
            Scope::Children => "subordinate",
        });
        let fields = format!("??{scope}??{}", self.extensions);
        format!("{}://{}/{dn}{}", self.scheme, self.host, fields.trim_end_matches('?'))
    }
}
