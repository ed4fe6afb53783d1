//! The real daemon, set up as the plain model assumes, and spoken to in the model's terms.

use ldap3::LdapResult;

use super::plain::schema::normal_name;
use super::plain::{Entry, FIXED, GROUPS, Operation, PEOPLE, PRIVATE, STAGED, Search, Setting, TOP, Tree, parent, rdn};
use super::random::Random;
use crate::support::ber::{Element, boolean, constructed, element, sequence, string};
use crate::support::plugin::{AUTO_MEMBERSHIP, DNA, MANAGED_ENTRIES, MEMBER_OF, REFERENCES, UNIQUENESS};
use crate::support::request::{self, CHANGES, attribute, change, control, controls, message};
use crate::support::{Daemon, Outcome, SUFFIX, Wire};

const RANGE: &str = "cn=ids,cn=Distributed Numeric Assignment Plugin,cn=plugins,cn=config";
const TITLE_INDEX: &str = "cn=title,cn=index,cn=userRoot,cn=ldbm database,cn=plugins,cn=config";
const ENABLED: &str = "nsslapd-pluginEnabled";

/// Each with its entry, its attribute and its first value.
pub const SETTINGS: [(Setting, &str, &str, &str); 5] = [
    (Setting::NextNumber, RANGE, "dnaNextValue", "1000"),
    (Setting::Uniqueness, UNIQUENESS, ENABLED, "on"),
    (Setting::ManagedEntriesOnError, MANAGED_ENTRIES, "alderOnError", "continue"),
    (Setting::AutoMembershipOnError, AUTO_MEMBERSHIP, "alderOnError", "abort"),
    (Setting::TitleIndex, TITLE_INDEX, "nsIndexType", "eq"),
];

pub const NO_OP: &str = "1.3.6.1.4.1.4203.1.10.2";
pub const IN_TRANSACTION: &str = "1.3.6.1.1.21.2";

fn definitions() -> String {
    let units = FIXED.map(|name| format!("dn: {name}\nobjectClass: organizationalUnit\n\n")).concat();
    format!(
        "{units}\
dn: cn=template,{SUFFIX}
objectClass: mepTemplateEntry
mepRDNAttr: cn
mepStaticAttr: objectClass: posixGroup
mepMappedAttr: cn: $uid
mepMappedAttr: gidNumber: $gidNumber
mepMappedAttr: description: Group of $uid

dn: cn=private,{MANAGED_ENTRIES}
objectClass: extensibleObject
originScope: {PEOPLE}
originFilter: objectClass=posixAccount
managedBase: {PRIVATE}
managedTemplate: cn=template,{SUFFIX}

dn: cn=people,{AUTO_MEMBERSHIP}
objectClass: autoMemberDefinition
autoMemberScope: {PEOPLE}
autoMemberFilter: objectClass=posixAccount
autoMemberGroupingAttr: member:dn
autoMemberDefaultGroup: cn=n0,{GROUPS}

dn: cn=sales,cn=people,{AUTO_MEMBERSHIP}
objectClass: autoMemberRegexRule
autoMemberTargetGroup: cn=n1,{GROUPS}
autoMemberInclusiveRegex: departmentNumber=^sales
autoMemberExclusiveRegex: title=intern

dn: cn=private,{AUTO_MEMBERSHIP}
objectClass: autoMemberDefinition
autoMemberScope: {PRIVATE}
autoMemberFilter: objectClass=posixGroup
autoMemberGroupingAttr: member:dn
autoMemberDefaultGroup: cn=n2,{GROUPS}

dn: cn=doomed,cn=private,{AUTO_MEMBERSHIP}
objectClass: autoMemberRegexRule
autoMemberTargetGroup: {GROUPS}
autoMemberInclusiveRegex: gidNumber=[37]$

dn: {RANGE}
objectClass: extensibleObject
dnaType: uidNumber
dnaType: gidNumber
dnaScope: {TOP}
dnaFilter: (objectClass=posixAccount)
dnaNextValue: 1
dnaMagicRegen: -1

dn: cn=secretaries,cn=Linked Attributes,cn=plugins,cn=config
objectClass: extensibleObject
linkType: secretary
managedType: manager
linkScope: {PEOPLE}

dn: {TITLE_INDEX}
objectClass: nsIndex
nsSystemIndex: false
nsIndexType: eq
"
    )
}

pub struct Server {
    pub daemon: Daemon,
    writer: Wire,
    reader: Wire,
}

impl Server {
    pub fn start() -> Self {
        let daemon = Daemon::with_entries(&definitions());
        let mut admin = daemon.bind_as_root();
        let plugins: [(_, _, &[_]); 9] = [
            (UNIQUENESS, "uniqueness-attribute-name", &["mail"]),
            (UNIQUENESS, "uniqueness-subtrees", &[PEOPLE]),
            (MEMBER_OF, "memberOfGroupAttr", &["member", "uniqueMember"]),
            (MEMBER_OF, "memberOfEntryScopeExcludeSubtree", &[STAGED]),
            (MEMBER_OF, ENABLED, &["on"]),
            (REFERENCES, "referint-membership-attr", &["member", "uniqueMember", "seeAlso", "nsRoleDN"]),
            (REFERENCES, "nsslapd-pluginExcludeEntryScope", &[STAGED]),
            (REFERENCES, ENABLED, &["on"]),
            (DNA, ENABLED, &["on"]),
        ];
        plugins.into_iter().for_each(|(dn, attribute, values)| admin.replace(dn, attribute, values).assert_success());
        SETTINGS.into_iter().for_each(|(_, dn, name, value)| admin.replace(dn, name, &[value]).assert_success());
        Self { writer: daemon.wire_as_root(), reader: daemon.wire_as_root(), daemon }
    }

    pub fn restart(&mut self, is_killed: bool) {
        if is_killed {
            self.daemon.kill();
            self.daemon.serve();
        } else {
            self.daemon.restart();
        }
        (self.writer, self.reader) = (self.daemon.wire_as_root(), self.daemon.wire_as_root());
    }

    /// Sends them all at once, with their positions from 1 as message ids.
    pub fn send<'a>(&mut self, requests: impl IntoIterator<Item = &'a Vec<u8>>) {
        self.writer.send(&(1..).zip(requests).flat_map(|(id, request)| message(id, request)).collect::<Vec<_>>());
    }

    pub fn answer(&mut self, position: usize) -> LdapResult {
        self.writer.answer(position + 1).1
    }

    /// Returns its identifier.
    pub fn start_transaction(&mut self) -> Vec<u8> {
        let (result, identifier) = self.writer.extended("1.3.6.1.1.21.1", None);
        result.assert_success();
        identifier.unwrap()
    }

    /// Returns the position of the update that failed, too.
    pub fn end_transaction(&mut self, identifier: &[u8], commits: bool) -> (LdapResult, Option<usize>) {
        let end = sequence([boolean(commits), string(identifier)]);
        let (result, value) = self.writer.extended("1.3.6.1.1.21.3", Some(&end));
        (result, value.map(|value| Element::parse(&value).children()[0].number() - 1))
    }

    /// The sorted names, or `None` if the base is missing.
    pub fn search(&mut self, Search { base, scope, filter }: &Search) -> Option<Vec<String>> {
        let (scope, filter) = (*scope as i64, request::filter(&filter.to_string()));
        let search = request::Search { scope, filter, attributes: &["1.1"], ..request::Search::below(base) };
        let (names, result) = self.reader.search(&search.encode());
        let mut names: Vec<_> = names.iter().map(|name| normal_name(name)).collect();
        names.sort();
        (result.rc != 32).then(|| result.assert_success()).map(|()| names)
    }

    pub fn tree(&mut self) -> Tree {
        self.read(TOP, 2, &["*", "nsRole", "nsRoleDN"])
    }

    pub fn settings(&mut self) -> Vec<(Setting, String)> {
        let mut value = |dn, name| self.read(dn, 0, &["*"]).pop_first()?.1.first(name).map(str::to_owned);
        SETTINGS.into_iter().map(|(setting, dn, name, _)| (setting, value(dn, name).unwrap())).collect()
    }

    fn read(&mut self, base: &str, scope: i64, attributes: &'static [&'static str]) -> Tree {
        let filter = request::filter("(|(objectClass=*)(objectClass=ldapSubEntry))");
        let search = request::Search { scope, filter, attributes, ..request::Search::below(base) };
        self.reader.send(&message(1, &search.encode()));
        let mut tree = Tree::new();
        loop {
            let response = self.reader.receive().expect("the daemon hung up");
            if !response.is_entry() {
                response.result().assert_success();
                return tree;
            }
            let (parts, mut entry) = (response.operation.children(), Entry::default());
            let name = normal_name(&parts[0].text());
            for attribute in parts[1].children().iter().map(Element::children) {
                for value in attribute[1].children() {
                    assert!(entry.insert(&attribute[0].text(), &value.text()), "{name} has {:?} twice", value.text());
                }
            }
            assert!(tree.insert(name.clone(), entry).is_none(), "{name} is found twice");
        }
    }
}

/// The request, with its names spelled in any way that means the same.
pub fn encode(operation: &Operation, extra_control: Option<Vec<u8>>, random: &mut Random) -> Vec<u8> {
    let mut spell = |name: &str| random.respell("seeAlso", name);
    let flag = |is_set: bool, oid| is_set.then(|| control(oid, true, None));
    let (request, own_control) = match operation {
        Operation::Add { name, values } => {
            let (dn, values) = (format!("{}={},{}", rdn(name).0, rdn(name).1, spell(parent(name))), values.iter());
            (request::add(dn, values.map(|(name, value)| attribute(name, &[value]))), None)
        }
        Operation::Modify { name, changes, is_permissive } => {
            let changes =
                changes.iter().map(|it| change(CHANGES[it.kind as usize], attribute(&it.attribute, &it.values)));
            (request::modify(spell(name), changes), flag(*is_permissive, "1.2.840.113556.1.4.1413"))
        }
        Operation::Rename { name, to, deletes_old_rdn } => {
            let superior = (parent(to) != parent(name)).then(|| element(0x80, spell(parent(to))));
            let parts =
                [string(spell(name)), string(format!("{}={}", rdn(to).0, rdn(to).1)), boolean(*deletes_old_rdn)];
            (constructed(request::RENAME, parts.into_iter().chain(superior)), None)
        }
        Operation::Delete { name, with_subtree } => {
            (request::delete(spell(name)), flag(*with_subtree, "1.2.840.113556.1.4.805"))
        }
        Operation::Configure(setting, value) => {
            let (_, dn, name, _) = SETTINGS.into_iter().find(|(known, ..)| known == setting).unwrap();
            (request::modify(dn, [change("replace", attribute(name, &[value]))]), None)
        }
    };
    let all: Vec<_> = own_control.into_iter().chain(extra_control).collect();
    if all.is_empty() { request } else { [request, controls(all)].concat() }
}
