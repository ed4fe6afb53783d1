//! One of the two servers, seen only through LDAP.

use std::collections::{BTreeSet, HashSet};

use ldap3::{LdapResult, Mod, Scope, SearchEntry, SearchResult};

use super::dn::plain_dn;
use super::step::{Change, Operation, Step};
use super::tree::{self, Tree};
use crate::support::{Client, Outcome, PASSWORD, ROOT_DN, SUFFIX, eventually};

pub struct Server {
    name: &'static str,
    url: String,
    admin: Client,
    /// The connection of the latest user, and who is bound on it.
    session: Option<(String, Client)>,
    /// All below the suffix.
    tree: Tree,
}

#[derive(Clone, PartialEq)]
pub struct Answer {
    pub code: u32,
    /// Only with the code 32.
    pub matched: String,
    /// What a search found, or the entries that a write has left.
    pub entries: Tree,
}

impl Server {
    pub fn new(name: &'static str, url: String, settings: &[(&str, &str)]) -> Self {
        let mut admin = connect(&url, ROOT_DN);
        settings.iter().for_each(|(name, value)| admin.replace("cn=config", name, &[value]).assert_success());
        admin.add(SUFFIX, &[("objectClass", &["domain"])]).assert_success();
        Self { name, url, admin, session: None, tree: Tree::new() }
    }

    /// The tree as it was last read or written.
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    pub fn read_tree(&mut self) -> &Tree {
        self.tree = self.read(SUFFIX, Scope::Subtree);
        self.tree.remove(SUFFIX);
        &self.tree
    }

    /// Makes the tree equal to `wanted`. The next step gets a new connection.
    pub fn set_tree(&mut self, wanted: &Tree) {
        let check = |dn: &str, result: ldap3::result::Result<LdapResult>| {
            result.and_then(LdapResult::success).unwrap_or_else(|error| panic!("{} on {dn}: {error}", self.name));
        };
        let set = |values: &BTreeSet<String>| values.iter().cloned().collect::<HashSet<_>>();
        for (dn, _) in tree::parents_first(&self.tree).into_iter().rev().filter(|(dn, _)| !wanted.contains_key(*dn)) {
            check(dn, self.admin.ldap().delete(dn));
        }
        for (dn, entry) in tree::parents_first(wanted) {
            let Some(old) = self.tree.get(dn) else {
                let mut attributes: Vec<_> = tree::stored(entry).map(|(name, all)| (name.clone(), set(all))).collect();
                // 389 DS takes the first attribute of an entry for a user attribute.
                attributes.sort_by_key(|(name, _)| name != "objectclass");
                check(dn, self.admin.ldap().add(dn, attributes));
                continue;
            };
            let names: BTreeSet<_> = tree::stored(old).chain(tree::stored(entry)).map(|(name, _)| name).collect();
            let changed = names.into_iter().filter(|name| old.get(*name) != entry.get(*name));
            let changes = changed.map(|name| Mod::Replace(name.clone(), entry.get(name).map(set).unwrap_or_default()));
            let changes: Vec<_> = changes.collect();
            if !changes.is_empty() {
                check(dn, self.admin.ldap().modify(dn, changes));
            }
        }
        (self.tree, self.session) = (wanted.clone(), None);
    }

    /// 389 DS brings its ACIs up to date after it has answered a write.
    pub fn wait_until_idle(&mut self) {
        let is_idle = || {
            let mut counts = self.admin.read("cn=monitor", &["opsInitiated", "opsCompleted"]).attrs.into_values();
            let mut count = || counts.next().unwrap()[0].parse::<u64>().unwrap();
            (count().abs_diff(count()) <= 1).then_some(())
        };
        eventually(is_idle).expect("an operation does not end");
    }

    pub fn play(&mut self, step: &Step) -> Answer {
        let client = match step.who.as_str() {
            _ if step.kind() == "bind" => &mut Client::connect(&self.url),
            ROOT_DN => &mut self.admin,
            who => {
                self.session.take_if(|(bound, _)| bound != who);
                &mut self.session.get_or_insert_with(|| (who.into(), connect(&self.url, who))).1
            }
        };
        let (result, found) = ask(client, step).unwrap_or_else(|error| panic!("{}: {error}\n{step}", self.name));
        Answer {
            code: result.rc,
            matched: if result.rc == 32 { plain_dn(&result.matched) } else { String::new() },
            entries: if step.is_write() && result.rc == 0 { self.read_written(step) } else { found },
        }
    }

    /// Reads what a write has changed, and brings the tree up to date with it.
    fn read_written(&mut self, Step { dn, operation, .. }: &Step) -> Tree {
        self.tree.remove(dn);
        let written = match operation {
            Operation::Delete => Tree::new(),
            Operation::Rename { new_rdn, new_superior, .. } => {
                self.tree.retain(|other, _| !tree::is_below(other, dn));
                let superior = new_superior.as_deref().unwrap_or(tree::split(dn).1);
                self.read(&format!("{new_rdn},{superior}"), Scope::Subtree)
            }
            _ => self.read(dn, Scope::Base),
        };
        self.tree.extend(written.clone());
        written
    }

    fn read(&mut self, base: &str, scope: Scope) -> Tree {
        let everything = "(|(objectClass=*)(objectClass=ldapSubEntry))";
        let found = self.admin.ldap().search(base, scope, everything, ["*", "aci", "nsRoleDN", "nsRole"]);
        let found =
            found.and_then(SearchResult::success).unwrap_or_else(|error| panic!("{} on {base}: {error}", self.name));
        tree::from_search(found.0.into_iter().map(SearchEntry::construct).collect())
    }
}

fn connect(url: &str, who: &str) -> Client {
    let mut client = Client::connect(url);
    if !who.is_empty() {
        client.bind(who, PASSWORD).assert_success();
    }
    client
}

fn ask(client: &mut Client, Step { dn, operation, .. }: &Step) -> ldap3::result::Result<(LdapResult, Tree)> {
    let ldap = client.ldap();
    let result = match operation {
        Operation::Search { scope, filter, attributes } => {
            let found = ldap.search(dn, *scope, &filter.to_string(), attributes)?;
            return Ok((found.1, tree::from_search(found.0.into_iter().map(SearchEntry::construct).collect())));
        }
        Operation::Compare { attribute, value } => ldap.compare(dn, attribute, value)?.0,
        Operation::Add(values) => {
            let attributes = values.chunk_by(|a, b| a.0 == b.0);
            ldap.add(dn, attributes.map(|run| (run[0].0, run.iter().map(|line| &*line.1).collect())).collect())?
        }
        Operation::Modify(changes) => ldap.modify(dn, changes.iter().map(modification).collect())?,
        Operation::Rename { new_rdn, deletes_old, new_superior } => {
            ldap.modifydn(dn, new_rdn, *deletes_old, new_superior.as_deref())?
        }
        Operation::Delete => ldap.delete(dn)?,
        Operation::Bind { password } => ldap.simple_bind(dn, password)?,
    };
    Ok((result, Tree::new()))
}

fn modification(Change { kind, attribute, values }: &Change) -> Mod<&str> {
    let values = values.iter().map(String::as_str).collect();
    match *kind {
        "add" => Mod::Add(attribute, values),
        "delete" => Mod::Delete(attribute, values),
        _ => Mod::Replace(attribute, values),
    }
}
