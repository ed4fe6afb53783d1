//! Permissions, privileges and roles through the command line and the JSON API.

mod hidden_values;
mod http;
mod manual;
mod old_style;
mod permissions;
mod roles;
mod rpc;

use serde_json::{Value, json};

use crate::support::http::{Http, basic};
use crate::support::{BASE_LDIF, Client, Daemon, Finished, GROUPS, Outcome, PASSWORD, PEOPLE, ROOT_DN, SUFFIX};

const JSON: &str = "Content-Type: application/json";
const PERMISSIONS: &str = "cn=permissions,cn=pbac,dc=example,dc=com";

/// A daemon that serves HTTP too, with the users ada and bob and the groups sales and staff.
struct Site {
    admin: Client,
    daemon: Daemon,
    users: &'static str,
    groups: &'static str,
}

impl Site {
    fn plain() -> Self {
        Self::start(BASE_LDIF.to_owned(), PEOPLE, GROUPS)
    }

    /// Runs the story on a plain tree, and on FreeIPA's.
    fn on_both_trees(story: impl Fn(Self)) {
        story(Self::plain());
        let (users, groups) = ("cn=users,cn=accounts,dc=example,dc=com", "cn=groups,cn=accounts,dc=example,dc=com");
        let containers = [("cn=accounts,dc=example,dc=com", "accounts"), (users, "users"), (groups, "groups")];
        let containers = containers.map(|(dn, cn)| format!("dn: {dn}\nobjectClass: nsContainer\ncn: {cn}\n\n"));
        story(Self::start(BASE_LDIF.to_owned() + &containers.concat(), users, groups));
    }

    fn start(mut ldif: String, users: &'static str, groups: &'static str) -> Self {
        for name in ["sales", "staff"] {
            ldif += &format!("dn: cn={name},{groups}\nobjectClass: groupOfNames\ncn: {name}\n\n");
        }
        let mut daemon = Daemon::with_ldif(&ldif);
        daemon.stop();
        let mut serve = daemon.serve_command();
        daemon.serve_with(serve.args(["--listen", "http://127.0.0.1:0", "--listen", "https://127.0.0.1:0"]));
        let mut site = Self { admin: daemon.bind_as_root(), daemon, users, groups };
        site.add_user("ada");
        site.add_user("bob");
        site
    }

    fn add_user(&mut self, uid: &str) {
        let (dn, class) = (self.user(uid), ("objectClass", &["inetOrgPerson"][..]));
        self.admin.add(&dn, &[class, ("cn", &[uid]), ("sn", &[uid]), ("userPassword", &[PASSWORD])]).assert_success();
    }

    fn user(&self, uid: &str) -> String {
        format!("uid={uid},{}", self.users)
    }

    fn allow(&mut self, uid: &str, rights: &str, attributes: &str) {
        let dn = self.user(uid);
        let aci =
            format!(r#"(targetattr{attributes})(version 3.0; acl "test"; allow ({rights}) userdn="ldap:///{dn}";)"#);
        self.admin.add_values(SUFFIX, "aci", &[&aci]).assert_success();
    }

    /// Runs `alder` with these words. Single quotes hold a word together.
    fn run(&self, line: &str) -> Finished {
        let parts = line.split('\'').enumerate();
        let words =
            parts.flat_map(|(at, part)| if at % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        let words: Vec<_> = words.collect();
        self.daemon.run(words[0], &words[1..])
    }

    /// The result of a command that must succeed.
    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(self.run(&format!("{line} --json")).assert_success()).unwrap()
    }

    /// The object that a command shows.
    #[track_caller]
    fn shown(&self, line: &str) -> Value {
        self.json(line)["result"].take()
    }

    /// The names that `find` lists.
    #[track_caller]
    fn found(&self, line: &str) -> Vec<String> {
        self.shown(line).as_array().unwrap().iter().map(|found| found["cn"][0].as_str().unwrap().to_owned()).collect()
    }

    /// The whole response to a call of the API as the root DN.
    #[track_caller]
    fn call(&self, method: &str, name: &str, options: Value) -> Value {
        self.call_as(ROOT_DN, method, name, options)
    }

    #[track_caller]
    fn call_as(&self, caller: &str, method: &str, name: &str, options: Value) -> Value {
        let request = json!({ "id": 7, "method": method, "params": [[name], options] }).to_string();
        let answer = Http::new(&self.daemon, "http").post("/ipa/json", &[JSON, &basic(caller, PASSWORD)], &request);
        assert_eq!(answer.status, 200, "{answer:?}");
        serde_json::from_str(&answer.body).unwrap()
    }

    /// The code of the error, for a call that must fail.
    #[track_caller]
    fn refusal(&self, method: &str, name: &str, options: Value) -> u64 {
        let response = self.call(method, name, options);
        assert!(response["result"].is_null(), "{response}");
        response["error"]["code"].as_u64().unwrap()
    }
}
