//! `ldap3`, in the few words that a test's story needs.

use std::collections::HashSet;

use ldap3::{LdapConn, LdapResult, Mod, Scope, SearchEntry};

use super::{PASSWORD, PATIENCE, PEOPLE, ResultCode};

/// A connection on which any fault of the transport fails the test.
pub struct Client(LdapConn);

impl Client {
    pub fn connect(url: &str) -> Self {
        Self(LdapConn::new(url).unwrap_or_else(|error| panic!("cannot connect to {url}: {error}")))
    }

    /// The library itself, for one operation.
    pub fn ldap(&mut self) -> &mut LdapConn {
        self.0.with_timeout(PATIENCE)
    }

    pub fn bind(&mut self, dn: &str, password: &str) -> LdapResult {
        self.ldap().simple_bind(dn, password).unwrap()
    }

    pub fn add(&mut self, dn: &str, attributes: &[(&str, &[&str])]) -> LdapResult {
        self.ldap().add(dn, attributes.iter().map(|&(name, values)| (name, set(values))).collect()).unwrap()
    }

    /// Adds a person with [`PASSWORD`] below [`PEOPLE`], and returns the DN.
    #[track_caller]
    pub fn add_person(&mut self, uid: &str) -> String {
        let dn = format!("uid={uid},{PEOPLE}");
        let class = ("objectClass", &["inetOrgPerson"][..]);
        self.add(&dn, &[class, ("cn", &[uid]), ("sn", &[uid]), ("userPassword", &[PASSWORD])]).assert_success();
        dn
    }

    pub fn add_values(&mut self, dn: &str, attribute: &str, values: &[&str]) -> LdapResult {
        self.ldap().modify(dn, vec![Mod::Add(attribute, set(values))]).unwrap()
    }

    pub fn replace(&mut self, dn: &str, attribute: &str, values: &[&str]) -> LdapResult {
        self.ldap().modify(dn, vec![Mod::Replace(attribute, set(values))]).unwrap()
    }

    pub fn delete(&mut self, dn: &str) -> LdapResult {
        self.ldap().delete(dn).unwrap()
    }

    pub fn rename(&mut self, dn: &str, new_rdn: &str, new_superior: Option<&str>) -> LdapResult {
        self.ldap().modifydn(dn, new_rdn, true, new_superior).unwrap()
    }

    /// A search that must succeed.
    #[track_caller]
    pub fn search(&mut self, base: &str, scope: Scope, filter: &str, attributes: &[&str]) -> Vec<SearchEntry> {
        let found = self.ldap().search(base, scope, filter, attributes).unwrap();
        found.1.assert_success();
        found.0.into_iter().map(SearchEntry::construct).collect()
    }

    /// The sorted names of what a subtree search finds.
    #[track_caller]
    pub fn find(&mut self, base: &str, filter: &str) -> Vec<String> {
        let found = self.search(base, Scope::Subtree, filter, &["1.1"]);
        let mut names: Vec<_> = found.into_iter().map(|entry| entry.dn).collect();
        names.sort();
        names
    }

    #[track_caller]
    pub fn read(&mut self, dn: &str, attributes: &[&str]) -> SearchEntry {
        let entry = self.search(dn, Scope::Base, "(objectClass=*)", attributes).pop();
        entry.unwrap_or_else(|| panic!("`{dn}` is hidden"))
    }

    /// The sorted text values of one attribute.
    #[track_caller]
    pub fn values(&mut self, dn: &str, attribute: &str) -> Vec<String> {
        let mut values = self.read(dn, &[attribute]).attrs.remove(attribute).unwrap_or_default();
        values.sort();
        values
    }

    #[track_caller]
    pub fn exists(&mut self, dn: &str) -> bool {
        let found = self.ldap().search(dn, Scope::Base, "(objectClass=*)", ["1.1"]).unwrap();
        if found.1.rc != ResultCode::NoSuchObject as u32 {
            found.1.assert_success();
        }
        !found.0.is_empty()
    }
}

fn set<'a>(values: &[&'a str]) -> HashSet<&'a str> {
    values.iter().copied().collect()
}

/// Assertions on the result of an operation.
pub trait Outcome {
    fn assert_success(&self);

    /// The result must have this code, and a message that holds `cause`.
    fn assert_refused(&self, code: ResultCode, cause: &str);
}

impl Outcome for LdapResult {
    #[track_caller]
    fn assert_success(&self) {
        assert!(self.rc == 0, "expected success, got {self}");
    }

    #[track_caller]
    fn assert_refused(&self, code: ResultCode, cause: &str) {
        assert!(self.rc == code as u32 && self.text.contains(cause), "expected {code:?} with `{cause}`, got {self}");
    }
}
