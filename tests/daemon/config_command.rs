//! `alder config`, on a stopped server and on a running one.

use crate::import::imported;
use crate::support::*;

/// The mapping comes before its backend, and the index before both.
const SECOND_SUFFIX: &str = "\
dn: cn=title,cn=index,cn=second,cn=ldbm database,cn=plugins,cn=config
objectClass: nsIndex
nsSystemIndex: false
nsIndexType: eq

dn: cn=o\\3Dsecond,cn=mapping tree,cn=config
objectClass: nsMappingTree
objectClass: extensibleObject
cn: \"o=second\"
nsslapd-backend: second

dn: cn=second,cn=ldbm database,cn=plugins,cn=config
objectClass: nsBackendInstance
objectClass: extensibleObject
nsslapd-suffix: o=second

";

fn config(daemon: &Daemon, action: &str, ldif: &str) -> Finished {
    daemon.command("config").args(action.split(' ')).arg("-").run_with_input(ldif)
}

fn shown(daemon: &Daemon) -> String {
    daemon.run("config", &[]).assert_success().to_owned()
}

fn stopped_and_running() -> [Daemon; 2] {
    [imported(BASE_LDIF), Daemon::with_base()]
}

/// Applies the file, which must change something the first time and nothing the second.
#[track_caller]
fn apply_twice(daemon: &Daemon, ldif: &str) -> String {
    let changes = config(daemon, "apply", ldif).assert_success().to_owned();
    let after = daemon.run("config", &["show", "--secrets"]).stdout;
    assert_ne!(changes, "");
    assert_eq!(config(daemon, "diff", ldif).assert_success(), "");
    assert_eq!(config(daemon, "apply", ldif).assert_success(), "");
    assert_eq!(daemon.run("config", &["show", "--secrets"]).assert_success(), after);
    changes
}

#[test]
fn what_is_shown_has_no_stamps_and_no_hash_unless_asked() {
    let mut daemon = Daemon::with_base();
    let text = shown(&daemon);
    assert!(text.starts_with("dn: cn=config\n") && text.contains("nsslapd-suffix: dc=example,dc=com\n"));
    for hidden in ["nsslapd-rootpw:", "Timestamp:", "entryUUID", "nsUniqueId", "creatorsName", "numSubordinates"] {
        assert!(!text.contains(hidden), "{hidden}");
    }
    assert!(daemon.run("config", &["show", "--secrets"]).assert_success().contains("nsslapd-rootpw: {PBKDF2"));
    daemon.stop();
    assert_eq!(daemon.run("config", &["show"]).assert_success(), text);
}

#[test]
fn password_history_is_shown_as_a_switch_and_hidden_as_old_hashes() {
    let daemon = imported(BASE_LDIF);
    let switch = "passwordHistory: on\n";
    assert!(apply_twice(&daemon, &format!("dn: cn=config\n{switch}")).contains(switch));

    let account = "dn: uid=robot,cn=config\nobjectClass: account\npasswordHistory: 20200101000000Z{SHA}old\n";
    assert!(!apply_twice(&daemon, account).contains("{SHA}old"));

    let text = shown(&daemon);
    assert!(text.contains(switch) && text.contains("uid=robot") && !text.contains("{SHA}old"), "{text}");
}

#[test]
fn what_one_server_shows_configures_another() {
    let [copy, original] = stopped_and_running();
    apply_twice(&original, SECOND_SUFFIX);
    assert_eq!(original.connect().values("", "namingContexts"), [SUFFIX, "o=second"]);
    apply_twice(&copy, original.run("config", &["show", "--secrets"]).assert_success());
    assert_eq!(shown(&copy), shown(&original));
}

#[test]
fn diff_and_a_dry_run_print_the_changes_and_make_none() {
    let file = "dn: cn=config\nnsslapd-sizelimit: 7  \nnsslapd-timelimit: 3600\n";
    let changes = "dn: cn=config\nchangetype: modify\nreplace: nsslapd-sizelimit\nnsslapd-sizelimit: 7\n-\n\n";
    for daemon in stopped_and_running() {
        let before = shown(&daemon);
        let diff = config(&daemon, "diff", file);
        assert_eq!((diff.status.code(), &*diff.stdout), (Some(1), changes));
        assert_eq!(config(&daemon, "apply --dry-run", file).assert_success(), changes);
        assert_eq!(config(&daemon, "diff", "dn: cn=config\nnsslapd-sizelimit: many\n").status.code(), Some(2));
        assert_eq!(shown(&daemon), before);

        assert_eq!(apply_twice(&daemon, file), changes);
        assert_eq!(shown(&daemon), before.replace("nsslapd-sizelimit: 2000", "nsslapd-sizelimit: 7"));
    }
}

#[test]
fn another_spelling_or_the_same_password_is_no_change() {
    let file = format!(
        "\u{feff}DN: CN=Config\r\nobjectclass: TOP\r\nNSSLAPD-SCHEMACHECK: ON \r\nnsslapd-rootpw: {PASSWORD}\r\n\
         nsslapd-rootdn: CN=directory  manager\r\nmodifyTimestamp: 20010203040506Z\r\n"
    );
    assert_eq!(config(&Daemon::with_base(), "diff", &file).assert_success(), "");
}

#[test]
fn one_refusal_stops_the_whole_file_and_each_is_told_with_its_line() {
    let faults = "dn: cn=config\nnsslapd-sizelimit: many\n\n\
                  dn: cn=x,cn=nowhere,cn=config\nobjectClass: nsContainer\n\n\
                  dn: dc=example,dc=com\ndescription: x\n\n\
                  dn: cn=config\nchangetype: modify\nincrement: nsslapd-timelimit\nnsslapd-timelimit: 1\n\n\
                  dn: cn=now,cn=some task,cn=tasks,cn=config\nobjectClass: extensibleObject\n";
    for daemon in stopped_and_running() {
        let before = shown(&daemon);
        let refused = config(&daemon, "apply", &[SECOND_SUFFIX, faults].concat());
        for cause in [
            "line 17 (cn=config): `nsslapd-sizelimit` must be a number",
            "line 20 (cn=x,cn=nowhere,cn=config): no such entry",
            "line 23 (dc=example,dc=com): the entry is not in cn=config",
            "line 26 (cn=config): an increment",
            "line 31 (cn=now,cn=some task,cn=tasks,cn=config): the entry is a task",
            "nothing was changed",
        ] {
            refused.assert_failure(cause);
        }
        config(&daemon, "apply", &[SECOND_SUFFIX, "no colon\n"].concat()).assert_failure("line 17: expected");
        config(&daemon, "apply", "# nothing\n").assert_failure("holds no record");
        assert_eq!(shown(&daemon), before);
    }
}

#[test]
fn change_records_can_be_applied_again() {
    let daemon = Daemon::with_base();
    let container = |name| format!("dn: cn={name},cn=config\nchangetype: add\nobjectClass: nsContainer\n\n");
    apply_twice(&daemon, &[container("old"), container("gone"), container("child,cn=gone")].concat());
    apply_twice(&daemon, "dn: cn=config\nnsslapd-timelimit: 5\ndescription: one\ndescription: two\n");
    apply_twice(
        &daemon,
        "dn: cn=config\nchangetype: modify\nadd: description\ndescription: three\n-\n\
         delete: description\ndescription: one\n-\ndelete: nsslapd-timelimit\n\n\
         dn: cn=gone,cn=config\nchangetype: delete\n\n\
         dn: cn=child,cn=gone,cn=config\nchangetype: delete\n\n\
         dn: cn=old,cn=config\nchangetype: modrdn\nnewrdn: cn=new\ndeleteoldrdn: 1\n\n\
         dn: cn=fresh,cn=config\nchangetype: delete\n\n\
         dn: cn=fresh,cn=config\nobjectClass: person\nsn: fresh\nuserPassword: clear\n",
    );
    let mut admin = daemon.bind_as_root();
    assert_eq!(admin.values("cn=config", "description"), ["three", "two"]);
    assert_eq!(admin.values("cn=config", "nsslapd-timelimit"), ["3600"]);
    assert!(admin.exists("cn=new,cn=config") && !admin.exists("cn=gone,cn=config"));
    daemon.connect().bind("cn=fresh,cn=config", "clear").assert_success();
}

#[test]
fn a_lost_root_password_is_replaced_without_being_shown() {
    let mut daemon = Daemon::with_base();
    daemon.stop();
    for slip in ["", "Another-456 "] {
        let file = format!("dn: cn=config\nnsslapd-rootpw: {slip}\n");
        config(&daemon, "apply", &file).assert_failure("is empty or ends in a space");
    }
    let changes = apply_twice(&daemon, "dn: cn=config\nnsslapd-rootpw: Another-456\n");
    assert_eq!(changes, "# nsslapd-rootpw of cn=config gets a new value, which is not shown\n\n");
    assert!(!daemon.run("config", &["show", "--secrets"]).assert_success().contains("Another-456"));

    daemon.serve();
    daemon.connect().bind(ROOT_DN, "Another-456").assert_success();
    assert_ne!(daemon.connect().bind(ROOT_DN, PASSWORD).rc, 0);
}

#[test]
fn settings_that_shut_everyone_out_can_be_undone() {
    let settings = |values: [&str; 4]| {
        let names = ["minssf", "allow-anonymous-access", "maxbersize", "readonly"];
        let lines = names.iter().zip(values).map(|(name, value)| format!("nsslapd-{name}: {value}\n"));
        lines.fold("dn: cn=config\n".to_owned(), |record, line| record + &line)
    };
    for daemon in stopped_and_running() {
        let before = shown(&daemon);
        apply_twice(&daemon, &settings(["999", "off", "1", "on"]));
        apply_twice(&daemon, &settings(["0", "on", "2097152", "off"]));
        assert_eq!(shown(&daemon), before);
    }
}

#[test]
fn a_setting_without_effect_is_applied_with_a_warning() {
    let done = config(&imported(BASE_LDIF), "apply", "dn: cn=config\nnsslapd-threadnumber: 16\n");
    done.assert_success();
    assert!(done.stderr.contains("warning: line 1 (cn=config): `nsslapd-threadnumber` is kept"), "{}", done.stderr);
}
