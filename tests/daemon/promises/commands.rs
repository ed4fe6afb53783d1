//! What each command prints with `--json`, and its exit status.

use super::help::commands_with_json;
use super::masks::masked_json;
use super::{Snapshots, assert_kept};
use crate::plugin_tools::{ALICE, ENGINEERING, MAYA, engineer, json};
use crate::support::{BASE_LDIF, Daemon, Outcome, PASSWORD, PEOPLE, ROOT_DN, Run, SUFFIX, alder};

const DELEGATION: [(&str, &str); 23] = [
    ("permission add", "Mail --right write --attrs mail --type user --memberof sales"),
    ("permission add-noaci", "Bare"),
    ("permission mod", "Mail --filter (l=Cork)"),
    ("privilege add", "Post --desc Letters"),
    ("privilege mod", "Post --desc Parcels"),
    ("privilege add-permission", "Post --permissions Mail --permissions Missing"),
    ("role add", "Clerks"),
    ("role mod", "Clerks --desc Counter"),
    ("role add-privilege", "Clerks --privileges Post"),
    ("role add-member", "Clerks --users bob --groups support"),
    ("permission show", "Mail --all"),
    ("permission find", ""),
    ("permission upgrade", "--all --dry-run"),
    ("permission check", ""),
    ("privilege show", "Post"),
    ("privilege find", ""),
    ("role show", "Clerks"),
    ("role find", ""),
    ("role remove-member", "Clerks --users bob"),
    ("role remove-privilege", "Clerks --privileges Post"),
    ("privilege remove-permission", "Post --permissions Mail"),
    ("role del", "Clerks"),
    ("privilege del", "Post"),
];

/// The sample, served as a cluster of one, and the snapshots so far.
struct Session {
    daemon: Daemon,
    snapshots: Snapshots,
}

impl Session {
    /// The arguments are split at spaces, and a `~` stands for one. A command's runs go into one snapshot.
    fn run(&mut self, command: &str, arguments: &str) {
        let mut program = alder();
        program.args(command.split(' ')).args(arguments.split_terminator(' ').map(|word| word.replace('~', " ")));
        let variables = self.daemon.member_command(None);
        program.envs(variables.get_envs().filter_map(|(name, value)| Some((name, value?))));
        let finished = program.arg("--json").env("ALDER_DATA_DIR", "data").current_dir(self.daemon.folder()).run();
        assert!(!finished.stdout.is_empty(), "{command} {arguments}: {finished:?}");
        let text = format!("{}\n{:#}\n", finished.status, masked_json(&finished.stdout));
        *self.snapshots.entry(command.replace(' ', "-")).or_default() += &text;
    }

    fn access(&mut self) {
        let aci =
            r#"(targetattr!="cn")(version 3.0; acl "Too much"; allow (write) userdn="ldap:///self" and ssf>="128";)"#;
        self.daemon.write("aci.ldif", format!("dn: {PEOPLE}\nchangetype: modify\nadd: aci\naci: {aci}\n"));
        self.run("aci diff", "aci.ldif --limit 2");
        self.daemon.bind_as_root().add_values(PEOPLE, "aci", &[aci]).assert_success();
        self.run("aci lint", "");
        self.run("explain", &format!("--as {ALICE} --right write --attr mail --time 2030-01-01T12:00 {ALICE}"));
        self.run("who-can", &format!("--right write --attr mail {ALICE}"));
    }

    fn changes(&mut self) {
        self.daemon.write("maya.ldif", engineer("maya") + &format!("dn: {PEOPLE}\nchangetype: delete\n"));
        self.run("preview", "maya.ldif");
        let mut admin = self.daemon.bind_as_root();
        admin.rename(ALICE, "uid=maya", None).assert_success();
        admin.replace(MAYA, "userPassword", &[PASSWORD]).assert_success();
        self.run("history", &format!("--limit 2 {MAYA}"));
        admin.replace(MAYA, "loginShell", &["/bin/sh"]).assert_success();
        let last = json(&self.daemon.run("history", &["--json", "--limit", "1"]), 0)["commits"][0]["commit"].clone();
        self.run("undo", &last.to_string());
        admin.replace(MAYA, "loginShell", &["/bin/zsh"]).assert_success();
        self.run("undo", &last.to_string());
        admin.add_values(MAYA, "memberOf", &[&ENGINEERING.replace("engineering", "sales")]).assert_success();
        self.run("doctor", "");
        self.run("doctor", "--repair");
    }

    fn copies(&mut self) {
        self.run("backup", "alder.backup");
        self.run("verify", "alder.backup");
        self.daemon.write("cut.backup", &std::fs::read(self.daemon.folder().join("alder.backup")).unwrap()[..100]);
        self.run("verify", "cut.backup");

        let mut copy = Daemon::stopped();
        self.run("restore", &format!("--data-dir {} alder.backup", copy.data_dir().display()));
        copy.serve();
        let mut admin = copy.bind_as_root();
        admin.replace(MAYA, "sn", &["Mason"]).assert_success();
        admin.replace(MAYA, "userPassword", &["Another-123"]).assert_success();
        admin.add_person("new");
        let (servers, root) = (format!("{} {}", self.daemon.url(), copy.url()), ROOT_DN.replace(' ', "~"));
        self.run("diff", &format!("{servers} -D {root} -w {PASSWORD} -b {PEOPLE} --ignore modifyTimestamp"));

        let database = format!("olcDatabase: {{1}}mdb\nolcSuffix: {SUFFIX}\nolcAccess: to * by * read");
        let config =
            "dn: cn=config\nobjectClass: olcGlobal\n\ndn: olcDatabase={1}mdb,cn=config\nobjectClass: olcMdbConfig";
        self.daemon.write("config.ldif", format!("{config}\n{database}\n"));
        self.daemon.write("export.ldif", BASE_LDIF);
        self.run("migrate", "--dry-run --data-dir migrated --from-openldap config.ldif export.ldif");
    }

    fn cluster(&mut self) {
        let address = |node: &Daemon| node.logged("cluster: node ").rsplit(' ').next().unwrap().to_owned();
        let own = address(&self.daemon);
        self.run("cluster status", &format!("--node {own}"));
        self.run("cluster transfer", &format!("--node {own} {own}"));
        let follower = self.daemon.follower();
        self.run("cluster remove", &format!("--node {own} {}", address(&follower)));
        assert!(self.daemon.stop().success());
        self.run("cluster recover", "--yes");
    }
}

#[test]
fn the_json_of_every_command_is_as_it_was() {
    let mut daemon = Daemon::stopped();
    daemon.serve_with(daemon.member_command(None).args(["--suffix", SUFFIX, "--populate", "sample"]));
    daemon.logged("this node leads");
    daemon.hash_cheaply();
    let mut session = Session { daemon, snapshots: Snapshots::new() };

    session.run("status", "");
    session.access();
    session.changes();
    session.copies();
    DELEGATION.iter().for_each(|(command, arguments)| session.run(command, arguments));
    session.run("permission del", "Mail");
    session.run("passwd", "");
    session.run("passwd", "--generate");
    session.cluster();
    session.run("status", "");

    let missing = commands_with_json().filter(|command| !session.snapshots.contains_key(&command.replace(' ', "-")));
    assert_eq!(missing.collect::<Vec<_>>(), [""; 0], "run these here too");
    assert_kept("commands", &session.snapshots);
}
