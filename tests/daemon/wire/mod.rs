//! Hand-built messages on a bare socket.

mod malformed;
mod session;
mod slow_readers;
mod unusual;

use std::collections::BTreeSet;

use ldap3::Scope;

use crate::limits::capped;
use crate::support::{Client, Daemon, Outcome, ResultCode, SUFFIX, Wire, request};

pub const ADA: &str = "uid=ada,ou=people,dc=example,dc=com";

/// A daemon that holds [`ADA`], and checks after each refusal that it still serves the same directory.
pub struct Guarded {
    pub daemon: Daemon,
    pub bystander: Client,
    content: BTreeSet<String>,
}

impl Guarded {
    pub fn start() -> Self {
        let ada = "objectClass: inetOrgPerson\ncn: Ada\nsn: Byron\ntitle: one\ntitle: two\n";
        let daemon = capped(&format!("dn: {ADA}\n{ada}"));
        let mut bystander = daemon.bind_as_root();
        Self { content: content(&mut bystander), bystander, daemon }
    }

    /// The root DN's `request` is refused and finds nothing, and its connection goes on. Returns the message.
    #[track_caller]
    pub fn assert_refuses(&mut self, request: &[u8], code: ResultCode, cause: &str) -> String {
        let mut wire = self.daemon.wire_as_root();
        let result = wire.ask(request);
        result.assert_refused(code, cause);
        wire.ask(&request::who_am_i()).assert_success();
        self.assert_unharmed();
        result.text
    }

    /// These bytes end the root DN's connection.
    #[track_caller]
    pub fn assert_hangs_up(&mut self, bytes: &[u8], cause: &str) {
        self.assert_hangs_up_on(self.daemon.wire_as_root(), bytes, cause);
    }

    /// A Notice of Disconnection names `cause`, and so does the log.
    #[track_caller]
    pub fn assert_hangs_up_on(&mut self, mut wire: Wire, bytes: &[u8], cause: &str) {
        wire.send(bytes);
        let notice = wire.receive().expect("a Notice of Disconnection");
        assert_eq!(notice.id, 0, "the request was answered: {}", notice.result());
        assert_eq!(notice.operation.children().last().unwrap().text(), "1.3.6.1.4.1.1466.20036");
        notice.result().assert_refused(ResultCode::ProtocolError, cause);
        assert!(wire.receive().is_none(), "the connection goes on");
        self.daemon.logged(cause);
        self.assert_unharmed();
    }

    #[track_caller]
    fn assert_unharmed(&mut self) {
        assert_eq!(content(&mut self.bystander), self.content);
    }
}

fn content(admin: &mut Client) -> BTreeSet<String> {
    let mut lines = BTreeSet::new();
    for entry in admin.search(SUFFIX, Scope::Subtree, "(objectClass=*)", &["*", "+"]) {
        lines.extend(entry.attrs.iter().map(|attribute| format!("{}: {attribute:?}", entry.dn)));
        lines.extend(entry.bin_attrs.iter().map(|attribute| format!("{}: {attribute:?}", entry.dn)));
    }
    lines
}

/// A search of the whole suffix.
pub fn search(filter: Vec<u8>) -> Vec<u8> {
    request::Search { filter, ..request::Search::below(SUFFIX) }.encode()
}

pub fn with_control(request: &[u8], oid: &str, critical: bool, value: Option<&[u8]>) -> Vec<u8> {
    [request, &request::controls([request::control(oid, critical, value)])].concat()
}
