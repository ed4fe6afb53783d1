//! `alder export`, of a stopped server and of a running one.

use std::fs::{self, File};
use std::io::Read;
use std::process::Stdio;

use ldap3::exop::Exop;

use crate::import::{exported, import, imported, names, person, unit};
use crate::support::*;

/// Many times what a pipe holds, and what the server sends at a time.
fn large_directory() -> String {
    let padding = format!("description: {}\n", "x".repeat(2000));
    BASE_LDIF.to_owned() + &(0..600).map(|number| person(&format!("p{number}"), PEOPLE, &padding)).collect::<String>()
}

fn export(daemon: &Daemon) -> String {
    daemon.run("export", &[]).assert_success().to_owned()
}

#[test]
fn export_then_import_then_export_gives_the_same_bytes() {
    let members: String = (0..300).map(|number| format!("member: uid=m{number},{PEOPLE}\n")).collect();
    let ldif = [
        BASE_LDIF,
        &person("zoë\\2C jr", PEOPLE, "cn;lang-fr: Zoé\njpegPhoto:: AP8K\ndescription:: IGVkZ2VzIA==\nmanager: bad\n"),
        &format!("dn: cn=all+ou=x,{GROUPS}\nobjectClass: groupOfNames\n{members}\n"),
        &format!("dn: cn=role,{SUFFIX}\nobjectClass: nsManagedRoleDefinition\n\n"),
    ];
    let mut daemon = Daemon::with_ldif(&ldif.concat());
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    let attribute = "( 1.2.3.1 NAME 'shoeSize' SUP name )";
    admin.add_values("cn=schema", "attributeTypes", &[attribute]).assert_success();
    let changed_built_in = "( 2.5.6.5 NAME 'organizationalUnit' SUP top STRUCTURAL MUST ou MAY shoeSize )";
    admin.add_values("cn=schema", "objectClasses", &[changed_built_in]).assert_success();
    let younger = format!("ou=younger,{SUFFIX}");
    admin.add(&younger, &[("objectClass", &["organizationalUnit"]), ("shoeSize", &["9"])]).assert_success();
    admin.replace(&ada, "nsRoleDN", &[&format!("cn=role,{SUFFIX}")]).assert_success();
    admin.rename(PEOPLE, "ou=people", Some(&younger)).assert_success();

    let running = export(&daemon);
    daemon.stop();
    assert_eq!(export(&daemon), running);
    assert_eq!(export(&imported(&running)), running);

    let names = names(&daemon);
    let position = |dn: &str| names.iter().position(|name| name == dn).unwrap();
    assert_eq!(position("cn=schema"), 0);
    assert!(position(&younger) < position(&format!("ou=people,{younger}")));
    assert!(position(&format!("ou=people,{younger}")) < position(&format!("uid=ada,ou=people,{younger}")));
    assert!(running.contains("dn: cn=role,") && running.contains("userPassword: {") && running.contains("entryUUID: "));
    assert!(!running.contains("nsRole:") && !running.contains("entryDN") && !running.contains("cn=config"));
}

#[test]
fn every_suffix_is_written_unless_some_are_named() {
    let daemon = imported([BASE_LDIF, "dn: o=other\nobjectClass: organization\n\n", &unit("a", "o=other")].concat());
    let disable = "dn: cn=o\\3Dother,cn=mapping tree,cn=config\nnsslapd-state: disabled\n";
    daemon.command("config").args(["apply", "-"]).run_with_input(disable).assert_success();

    assert_eq!(names(&daemon), [SUFFIX, PEOPLE, GROUPS, "o=other", "ou=a,o=other"]);
    assert_eq!(
        names(&imported(daemon.run("export", &["--suffix", "O=Other"]).assert_success())),
        ["o=other", "ou=a,o=other"]
    );
    daemon.run("export", &["--suffix", "o=typo"]).assert_failure("is not among the suffixes: \"dc=example,dc=com\"");
}

#[test]
fn a_running_server_gives_the_moment_at_which_the_export_began() {
    let daemon = Daemon::with_ldif(&large_directory());
    let before = export(&daemon);
    let mut child = daemon.command("export").stdout(Stdio::piped()).spawn().unwrap();
    let (mut pipe, mut text) = (child.stdout.take().unwrap(), String::new());
    pipe.by_ref().take(1).read_to_string(&mut text).unwrap();

    daemon.bind_as_root().delete(&format!("uid=p599,{PEOPLE}")).assert_success();
    pipe.read_to_string(&mut text).unwrap();
    assert!(child.wait().unwrap().success());
    assert!(text == before && !exported(&daemon).contains("uid=p599"));
}

#[test]
fn an_export_that_loses_its_server_fails() {
    let mut daemon = Daemon::with_ldif(&large_directory());
    let mut child = daemon.command("export").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    daemon.kill();
    let output = child.wait_with_output().unwrap();
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("incomplete"));
    // The socket that the server left behind does not get in the way.
    assert_eq!(names(&daemon).len(), 603);
}

#[test]
fn a_closed_pipe_is_a_quiet_end_and_a_failed_write_an_error() {
    let daemon = imported(large_directory());
    let mut child = daemon.command("export").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");

    let output = daemon.command("export").stdout(File::create("/dev/full").unwrap()).output().unwrap();
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("No space left"));
}

#[test]
fn export_and_config_create_nothing_where_there_is_no_data() {
    let daemon = Daemon::stopped();
    for command in ["export", "config"] {
        daemon.run(command, &[]).assert_failure("there is no data directory");
    }
    fs::create_dir(daemon.data_dir()).unwrap();
    for command in ["export", "config"] {
        daemon.run(command, &[]).assert_failure("holds no data");
    }
    assert_eq!(fs::read_dir(daemon.data_dir()).unwrap().count(), 0);
    import(&daemon, &[], BASE_LDIF).assert_success();
}

#[test]
fn only_the_root_dn_exports_even_if_the_connection_began_as_root() {
    let daemon = Daemon::with_ldif(&large_directory());
    let mut client = daemon.bind_as_root();
    let ada = client.add_person("ada");
    let ask = |client: &mut Client, value: &str| {
        let request = Exop { name: Some(alder_protocol::oid::EXPORT.into()), val: Some(value.into()) };
        client.ldap().extended(request).unwrap().1
    };
    ask(&mut client, r#"{"begin":{"suffixes":[]}}"#).assert_success();
    client.bind(&ada, PASSWORD).assert_success();
    ask(&mut client, r#""continue""#).assert_refused(ResultCode::InsufficientAccessRights, "only the root DN");
    client.bind(ROOT_DN, PASSWORD).assert_success();
    ask(&mut client, r#""continue""#).assert_refused(ResultCode::OperationsError, "no export is under way");
    ask(&mut client, "junk").assert_refused(ResultCode::ProtocolError, "not understood");
}
