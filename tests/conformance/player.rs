//! Performs the verbs of a scenario.

use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use ldap3::controls::{PagedResults, RawControl};
use ldap3::exop::{PasswordModify, WhoAmI};
use ldap3::{LdapConn, LdapConnSettings, LdapResult, Scope, SearchEntry, SearchOptions, StdStream};

use crate::scenario::{self, Step};
use crate::support::{Daemon, PASSWORD, PATIENCE, ROOT_DN, Wire, eventually, request};
use crate::{HERE, controls, show};

pub struct Player {
    connection: Connection,
    daemon: Daemon,
    /// The node that `daemon` follows, if it is in a cluster.
    leader: Option<Daemon>,
}

/// What kind of server gets the steps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Single,
    Follower,
}

impl Player {
    pub fn start(stage: Stage) -> Self {
        let (mut daemon, mut leader) = (Daemon::start(), None);
        if stage == Stage::Follower {
            daemon.found_cluster();
            daemon = leader.insert(daemon).follower();
        }
        Self { connection: Connection::open(&daemon, "root"), daemon, leader }
    }

    /// The lines of the step's answer. A step that is no LDAP operation has none.
    pub fn play(&mut self, step: &Step) -> Vec<String> {
        match step.verb.as_str() {
            "as" => self.connection = Connection::open(&self.daemon, &step.target),
            "include" => self.include(&step.target),
            "sleep" => sleep(Duration::from_secs_f64(step.target.parse().unwrap())),
            "restart" => {
                self.restart();
                self.connection = Connection::open(&self.daemon, "root");
            }
            _ => return self.connection.perform(step).unwrap_or_else(|error| panic!("{step}: no answer: {error}")),
        }
        Vec::new()
    }

    fn restart(&mut self) {
        let Some(leader) = &self.leader else { return self.daemon.restart() };
        assert!(self.daemon.stop().success());
        self.daemon.serve_with(&mut self.daemon.member_command(Some(leader)));
    }

    fn include(&mut self, fixture: &str) {
        for step in scenario::read(&Path::new(HERE).join("fixtures").join(fixture)) {
            let answer = self.play(&step);
            assert!(answer.is_empty() || answer == ["0"], "{step}: answered {answer:?}");
        }
    }
}

/// Two handles on one socket. `ldap3` keeps the values of an add or modify in hash sets, and so can send neither
/// their order, nor one twice, nor none. Those two requests are built by hand.
struct Connection {
    ldap: LdapConn,
    wire: Wire,
}

type Answer = ldap3::result::Result<Vec<String>>;

impl Connection {
    fn open(daemon: &Daemon, who: &str) -> Self {
        let wire = daemon.wire();
        let settings = LdapConnSettings::new().set_std_stream(StdStream::Tcp(wire.socket.try_clone().unwrap()));
        let mut ldap = LdapConn::with_settings(settings, &daemon.url()).unwrap();
        let (dn, password) = match who {
            "anonymous" => ("", ""),
            "root" => (ROOT_DN, PASSWORD),
            dn => (dn, PASSWORD),
        };
        let bound = ldap.with_timeout(PATIENCE).simple_bind(dn, password).unwrap();
        assert!(bound.rc == 0, "cannot bind as {who}: {bound}");
        Self { ldap, wire }
    }

    fn perform(&mut self, step: &Step) -> Answer {
        let dn = step.target.as_str();
        let result = match step.verb.as_str() {
            "search" => return self.search(step),
            "task" => return self.task(step),
            "whoami" => return self.who_am_i(step),
            "add" => self.by_hand(step, add(step)),
            "modify" => self.by_hand(step, modify(step)),
            "delete" => self.ldap(step).delete(dn)?,
            "bind" => self.ldap(step).simple_bind(dn, step.field("password").unwrap_or(PASSWORD))?,
            "compare" => self.ldap(step).compare(dn, &step.fields[0].0, &step.fields[0].1)?.0,
            "rename" => {
                let delete_old = step.field("deleteoldrdn") != Some("0");
                self.ldap(step).modifydn(dn, step.field("newrdn").unwrap(), delete_old, step.field("newsuperior"))?
            }
            "passwd" => {
                let user_id = Some(dn).filter(|dn| !dn.is_empty());
                let change = PasswordModify { user_id, old_pass: step.field("old"), new_pass: step.field("new") };
                self.ldap(step).extended(change)?.1
            }
            _ => panic!("{step}: unknown verb"),
        };
        Ok(show::result(&result))
    }

    fn search(&mut self, step: &Step) -> Answer {
        let page_size = step.option("paged").map(|size| size.parse().unwrap());
        let (mut entries, mut cookie) = (Vec::new(), Vec::new());
        let result = loop {
            let paging = page_size.map(|size| RawControl { crit: true, ..PagedResults { size, cookie }.into() });
            let result = self.search_page(step, paging, &mut entries)?;
            cookie = controls::cookie(&result.ctrls);
            if result.rc != 0 || cookie.is_empty() {
                break result;
            }
        };
        if step.option("sort").is_none() {
            entries.sort();
            // Which entries come before a limit is the server's choice.
            if matches!(result.rc, 4 | 11) {
                entries = vec![vec![format!("entries: {}", entries.len())]];
            }
        }
        Ok([show::result(&result), entries.concat()].concat())
    }

    fn search_page(
        &mut self,
        step: &Step,
        paging: Option<RawControl>,
        entries: &mut Vec<Vec<String>>,
    ) -> ldap3::result::Result<LdapResult> {
        let scope = match step.field("scope").unwrap_or("sub") {
            "base" => Scope::Base,
            "one" => Scope::OneLevel,
            "sub" => Scope::Subtree,
            other => panic!("{step}: unknown scope `{other}`"),
        };
        let filter = step.field("filter").unwrap_or("(objectClass=*)");
        let attributes: Vec<_> = step.field("attrs").unwrap_or("1.1").split_whitespace().collect();
        let options = SearchOptions::new()
            .typesonly(step.option("typesonly").is_some())
            .sizelimit(step.option("sizelimit").map_or(0, |limit| limit.parse().unwrap()));
        let ldap = self.with_controls(controls::requested(step).into_iter().chain(paging).collect());
        let mut found = ldap.with_search_options(options).streaming_search(&step.target, scope, filter, attributes)?;
        while let Some(item) = found.next()? {
            entries.push(show::found(item));
        }
        Ok(found.result())
    }

    fn task(&mut self, step: &Step) -> Answer {
        let added = self.by_hand(step, add(step));
        let mut answer = show::result(&added);
        if added.rc == 0 {
            let exit = eventually(|| {
                let ldap = self.with_controls(Vec::new());
                let found = ldap.search(&step.target, Scope::Base, "(objectClass=*)", ["nsTaskExitCode"]);
                let task = found.unwrap().0.pop().unwrap_or_else(|| panic!("{step}: the task is gone"));
                SearchEntry::construct(task).attrs.into_values().flatten().next()
            });
            answer.push(format!("exit: {}", exit.as_deref().unwrap_or("never")));
        }
        Ok(answer)
    }

    fn who_am_i(&mut self, step: &Step) -> Answer {
        let answer = self.ldap(step).extended(WhoAmI)?;
        let mut lines = show::result(&answer.1);
        if answer.1.rc == 0 {
            let identity = String::from_utf8(answer.0.val.unwrap_or_default()).unwrap();
            assert!(identity.is_empty() || identity.starts_with("dn:"), "{step}: answered `{identity}`");
            lines.push(show::name("dn", identity.trim_start_matches("dn:").trim()));
        }
        Ok(lines)
    }

    fn ldap(&mut self, step: &Step) -> &mut LdapConn {
        self.with_controls(controls::requested(step))
    }

    fn with_controls(&mut self, controls: Vec<RawControl>) -> &mut LdapConn {
        if !controls.is_empty() {
            self.ldap.with_controls(controls);
        }
        self.ldap.with_timeout(PATIENCE)
    }

    fn by_hand(&mut self, step: &Step, mut operation: Vec<u8>) -> LdapResult {
        let controls = controls::requested(step);
        if !controls.is_empty() {
            let encode = |control: RawControl| request::control(&control.ctype, control.crit, control.val.as_deref());
            operation.extend(request::controls(controls.into_iter().map(encode)));
        }
        // `ldap3` needs the socket non-blocking, and leaves it alone between its own operations.
        self.wire.socket.set_nonblocking(false).unwrap();
        let result = self.wire.try_ask(&operation).unwrap_or_else(|| panic!("{step}: the daemon hung up"));
        self.wire.socket.set_nonblocking(true).unwrap();
        result
    }
}

fn add(step: &Step) -> Vec<u8> {
    let mut attributes: Vec<(&str, Vec<&[u8]>)> = Vec::new();
    for (name, value) in &step.fields {
        match attributes.iter_mut().find(|(known, _)| known == name) {
            Some((_, values)) => values.push(value),
            None => attributes.push((name, vec![value])),
        }
    }
    request::add(&step.target, attributes.iter().map(|(name, values)| request::attribute(name, values)))
}

fn modify(step: &Step) -> Vec<u8> {
    let changes = step.fields.chunk_by(|_, (name, _)| !request::CHANGES.contains(&name.as_str())).map(|lines| {
        let (kind, attribute) = &lines[0];
        let values: Vec<_> = lines[1..].iter().map(|(_, value)| value).collect();
        request::change(kind, request::attribute(str::from_utf8(attribute).unwrap(), &values))
    });
    request::modify(&step.target, changes)
}
