//! The two directories. The LDIF files beside this one say what they hold.

use alder_protocol::oid;
use serde_json::{Value, json};

use crate::support::{Daemon, Outcome, SUFFIX, request};

pub const ALLOWED: &str = "cn=allowed,ou=services,dc=example,dc=com";
pub const DENIED: &str = "cn=denied,ou=services,dc=example,dc=com";
/// The last is anonymous.
pub const READERS: [&str; 3] = [ALLOWED, DENIED, ""];

pub const ALICE: &str = "uid=alice,ou=people,dc=example,dc=com";
pub const BOB: &str = "uid=bob,ou=people,dc=example,dc=com";
/// Its classes are hidden.
pub const MASKED: &str = "uid=masked,ou=people,dc=example,dc=com";
/// Hidden in one twin, and missing in the other.
pub const GHOST: &str = "uid=ghost,ou=people,dc=example,dc=com";
pub const BELOW_GHOST: &str = "cn=below,uid=ghost,ou=people,dc=example,dc=com";
/// These two are hidden in both.
pub const CABAL: &str = "cn=cabal,ou=groups,dc=example,dc=com";
pub const VAULT: &str = "ou=vault,dc=example,dc=com";

#[derive(Clone, Copy, PartialEq)]
pub enum Twin {
    One,
    Other,
}

impl Twin {
    pub fn serve(self) -> Daemon {
        let mut daemon = Daemon::stopped();
        daemon.write("init/1.ldif", include_str!("common.ldif"));
        daemon.write("init/2.ldif", self.pick(include_str!("one.ldif"), include_str!("other.ldif")));
        let mut serve = daemon.command("serve");
        serve.args(["--suffix", SUFFIX, "--populate", "sample", "--init-dir", "init"]);
        daemon.serve_with(serve.args(["--listen", "ldap://127.0.0.1:0", "--listen", "http://127.0.0.1:0"]));
        daemon.hash_cheaply();
        self.delegate(&daemon);
        daemon
    }

    pub fn pick<T>(self, one: T, other: T) -> T {
        if self == Self::One { one } else { other }
    }

    /// The permission `Open` has a hidden filter. One twin has a hidden object of each kind, and `Helpers` has that permission.
    fn delegate(self, daemon: &Daemon) {
        let (mut wire, mut admin) = (daemon.wire_as_root(), daemon.bind_as_root());
        let mut call = |method: &str, name: &str, options: Value| {
            let call = json!({ "method": method, "params": [[name], options] }).to_string();
            wire.ask(&request::extended(oid::JSON_API, Some(call.as_bytes()))).assert_success();
        };
        let grant =
            |filter| json!({ "ipapermright": "delete", "ipapermlocation": CABAL, "ipapermtargetfilter": filter });
        call("permission_add", "Open", grant(self.pick("(cn=one)", "(cn=other)")));
        call("privilege_add", "Helpers", json!({}));
        call("role_add", "Desk", json!({}));
        if self == Self::One {
            call("permission_add", "Ghost", grant("(cn=plans)"));
            call("privilege_add_permission", "Helpers", json!({ "permission": "Ghost" }));
            call("privilege_add", "Ghost", json!({}));
            call("role_add", "Ghost", json!({}));
            for dn in admin.find(SUFFIX, "(cn=Ghost)") {
                admin.add_values(&dn, "businessCategory", &["secret"]).assert_success();
            }
        }
    }
}
