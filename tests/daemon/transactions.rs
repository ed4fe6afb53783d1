//! Transactions (RFC 5805).

use ldap3::LdapResult;

use crate::support::ber::{Element, boolean, sequence, string};
use crate::support::request::{self, attribute, change, control, controls, message};
use crate::support::tools::Tools;
use crate::support::{Daemon, GROUPS, Outcome, PASSWORD, PEOPLE, ROOT_DN, ResultCode, Run, Wire, require_program};

const START: &str = "1.3.6.1.1.21.1";
const SPECIFICATION: &str = "1.3.6.1.1.21.2";
const END: &str = "1.3.6.1.1.21.3";
const ABORTED: &str = "1.3.6.1.1.21.4";
const POST_READ: &str = "1.3.6.1.1.13.2";
const PROXY: &str = "2.16.840.1.113730.3.4.18";

struct Transaction {
    wire: Wire,
    identifier: Vec<u8>,
}

impl Transaction {
    fn start(mut wire: Wire) -> Self {
        let (result, identifier) = wire.extended(START, None);
        result.assert_success();
        Self { wire, identifier: identifier.unwrap() }
    }

    fn update(&mut self, id: i64, request: Vec<u8>, more: Option<Vec<u8>>) -> LdapResult {
        let specification = control(SPECIFICATION, true, Some(&self.identifier));
        self.wire.send(&message(id, &[request, controls([specification].into_iter().chain(more))].concat()));
        self.wire.answer(id as usize).1
    }

    fn end(&mut self, commits: bool) -> (LdapResult, Option<Vec<u8>>) {
        self.wire.extended(END, Some(&sequence([boolean(commits), string(&self.identifier)])))
    }
}

fn device(name: &str) -> String {
    format!("cn={name},{GROUPS}")
}

fn add_device(name: &str) -> Vec<u8> {
    request::add(device(name), [attribute("objectClass", &["device"])])
}

#[test]
fn ldapmodify_commits_updates_with_their_plugins_and_passwords_or_none() {
    if !require_program("ldapmodify") {
        return;
    }
    let mut daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    admin.replace("cn=MemberOf Plugin,cn=plugins,cn=config", "nsslapd-pluginEnabled", &["on"]).assert_success();
    let (team, people) = (device("team"), (0..20).map(|number| format!("uid={number},{PEOPLE}")).collect::<Vec<_>>());
    let person = |dn| format!("dn: {dn}\nobjectClass: inetOrgPerson\ncn: x\nsn: x\nuserPassword: {dn} {PASSWORD}\n\n");
    let group = format!("dn: {team}\nobjectClass: groupOfNames\nmember: {}\n\n", people[0]);
    let ldif = people.iter().map(person).collect::<String>() + &group;
    let commit = |ldif: &str| {
        Tools::new(&daemon, "ldap").command("ldapmodify").args(["-a", "-E", "txn=commit"]).run_with_input(ldif)
    };

    commit(&format!("{ldif}{group}")).assert_failure("Already exists");
    assert_eq!(admin.find(PEOPLE, "(uid=*)").len(), 0);
    assert!(!admin.exists(&team));

    commit(&ldif).assert_success();
    daemon.kill();
    daemon.serve();
    assert_eq!(daemon.bind_as_root().values(&people[0], "memberOf"), [team]);
    for dn in &people {
        daemon.connect().bind(dn, &format!("{dn} {PASSWORD}")).assert_success();
    }
}

#[test]
fn nothing_shows_before_the_commit_which_returns_the_updates_controls() {
    let daemon = Daemon::with_base();
    let (mut admin, mut transaction) = (daemon.bind_as_root(), Transaction::start(daemon.wire_as_root()));
    let describe = request::modify(device("a"), [change("add", attribute("l", &["hall"]))]);
    transaction.update(7, add_device("a"), None).assert_success();
    transaction.update(8, describe, Some(control(POST_READ, true, Some(&sequence([string("l")]))))).assert_success();
    assert!(!admin.exists(&device("a")));

    let (result, value) = transaction.end(true);

    result.assert_success();
    assert_eq!(admin.values(&device("a"), "l"), ["hall"]);
    let updates = Element::parse(&value.unwrap()).children()[0].children();
    let [update] = &updates[..] else { panic!("{updates:?}") };
    let read = update.children()[1].children()[0].children();
    assert_eq!((update.children()[0].number(), read[0].text()), (8, POST_READ.to_owned()));
    assert!(read[1].content.ends_with(b"hall"));
}

#[test]
fn a_failed_commit_names_the_update_and_undoes_those_before() {
    let daemon = Daemon::with_base();
    let mut transaction = Transaction::start(daemon.wire_as_root());
    transaction.update(7, add_device("a"), None).assert_success();
    transaction.update(8, request::delete(GROUPS), None).assert_success();

    let (result, value) = transaction.end(true);

    result.assert_refused(ResultCode::NotAllowedOnNonLeaf, "update 2 failed");
    assert_eq!(Element::parse(&value.unwrap()).children()[0].number(), 8);
    assert!(!daemon.bind_as_root().exists(&device("a")));
}

#[test]
fn an_abort_or_a_bind_ends_a_transaction() {
    let daemon = Daemon::with_base();
    let mut transaction = Transaction::start(daemon.wire_as_root());
    transaction.update(7, add_device("a"), None).assert_success();
    transaction.wire.extended(START, None).0.assert_refused(ResultCode::Busy, "open already");
    transaction.end(false).0.assert_success();
    transaction.update(8, add_device("b"), None).assert_refused(ResultCode::UnwillingToPerform, "no transaction");

    let mut transaction = Transaction::start(transaction.wire);
    transaction.update(9, add_device("c"), None).assert_success();
    transaction.wire.ask(&request::bind(ROOT_DN, PASSWORD)).assert_success();
    transaction.end(true).0.assert_refused(ResultCode::UnwillingToPerform, "no transaction");

    assert_eq!(daemon.bind_as_root().find(GROUPS, "(cn=*)").len(), 0);
}

#[test]
fn a_transaction_has_the_rights_of_its_one_author() {
    let daemon = Daemon::with_base();
    let ada = daemon.bind_as_root().add_person("ada");
    let as_ada = || Some(control(PROXY, true, Some(format!("dn:{ada}").as_bytes())));
    daemon.wire().extended(START, None).0.assert_refused(ResultCode::InsufficientAccessRights, "bind");

    let mut transaction = Transaction::start(daemon.wire_as_root());
    transaction.update(7, add_device("a"), as_ada()).assert_success();
    transaction.end(true).0.assert_refused(ResultCode::InsufficientAccessRights, "update 1 failed");

    let mut transaction = Transaction::start(transaction.wire);
    transaction.update(7, add_device("a"), None).assert_success();
    transaction.update(8, add_device("b"), as_ada()).assert_refused(ResultCode::UnwillingToPerform, "same identity");
}

#[test]
fn an_update_that_is_refused_at_once_aborts_its_transaction() {
    let daemon = Daemon::with_base();
    for (request, more) in [
        (add_device("b"), Some(control("1.2.3", true, None))),
        (add_device("b"), Some(control(POST_READ, true, None))),
        (request::extended("1.3.6.1.4.1.4203.1.11.1", None), None),
    ] {
        let mut transaction = Transaction::start(daemon.wire_as_root());
        transaction.update(7, add_device("a"), None).assert_success();

        assert_ne!(transaction.update(8, request, more).rc, 0);

        assert_eq!(transaction.wire.receive().unwrap().operation.children()[3].text(), ABORTED);
        transaction.end(true).0.assert_refused(ResultCode::UnwillingToPerform, "no transaction");
    }
    assert!(!daemon.bind_as_root().exists(&device("a")));
}

#[test]
fn a_transaction_that_grows_too_large_is_aborted_with_a_notice() {
    let daemon = Daemon::with_base();
    let mut transaction = Transaction::start(daemon.wire_as_root());
    let mebibyte = request::modify(GROUPS, [change("replace", attribute("description", &["x".repeat(1 << 20)]))]);
    for id in 2..17 {
        transaction.update(id, mebibyte.clone(), None).assert_success();
    }

    transaction.update(17, mebibyte, None).assert_refused(ResultCode::AdminLimitExceeded, "bytes");

    let notice = transaction.wire.receive().unwrap();
    assert_eq!((notice.id, notice.operation.children()[3].text()), (0, ABORTED.to_owned()));
    transaction.end(true).0.assert_refused(ResultCode::UnwillingToPerform, "no transaction");
}

#[test]
fn a_transaction_may_hold_10_000_updates_and_100_with_clear_passwords() {
    let daemon = Daemon::with_base();
    for (name, most, what) in [("l", 10_000, "updates"), ("userPassword", 100, "updates with clear passwords")] {
        let mut transaction = Transaction::start(daemon.wire_as_root());
        let update = request::modify(GROUPS, [change("replace", attribute(name, &[PASSWORD]))]);
        (2..most + 2).for_each(|id| transaction.update(id, update.clone(), None).assert_success());

        let refusal = transaction.update(most + 2, update, None);
        refusal.assert_refused(ResultCode::AdminLimitExceeded, &format!("at most {most} {what}"));
    }
}
