//! LDIF as people and other servers write it.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::import::{exported, import, imported, names, person};
use crate::support::*;

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

/// The export without what differs from one import to the next.
fn content(daemon: &Daemon) -> String {
    let is_stamp = |line: &&str| ["entryUUID", "nsUniqueId", "Timestamp"].iter().any(|name| line.contains(name));
    exported(daemon).lines().filter(|line| !is_stamp(line)).collect::<Vec<_>>().join("\n")
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let ada = person("ada", PEOPLE, "description: Zoë\n");
    let clean = BASE_LDIF.to_owned() + &ada;
    let expected = content(&imported(&clean));
    for (form, bytes) in [
        ("Windows", format!("\u{feff}{}", clean.replace('\n', "\r\n")).into_bytes()),
        ("UTF-16", format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("folded", clean.replace("objectClass: ", "# a comment\nobject\n Class: ").into_bytes()),
        ("spaces after classes", clean.replace("Person\n", "Person  \n").into_bytes()),
        ("tabs after colons", clean.replace(": ", ":\t").into_bytes()),
        ("base64", clean.replace(": Zoë", ":: Wm/Dqw==").into_bytes()),
        ("adds", clean.replace("dc=com\n", "dc=com\nchangetype: add\n").into_bytes()),
        ("gzip in two members", [gzip(BASE_LDIF), gzip(&ada)].concat()),
    ] {
        assert_eq!(content(&imported(bytes)), expected, "{form}");
    }
}

#[test]
fn every_reader_of_ldif_warns_of_what_looks_like_an_accident() {
    let ldif = b"dn: cn=app,cn=config\nobjectClass: person\nsn: App \nuserPassword: caf\xe9\ncn: app";
    let assert_warned = |told: &str| {
        for warning in ["line 3: the line ends in a space", "line 4: the value is not UTF-8", "line 5: the last line"] {
            assert!(told.contains(warning), "no `{warning}` in {told}");
        }
    };
    let mut daemon = Daemon::stopped();
    assert_warned(&import(&daemon, &["--dry-run"], ldif).stderr);
    daemon.write("init/app.ldif", ldif);
    daemon.serve_with(daemon.serve_command().args(["--init-dir", "init"]));
    daemon.logged("applied 1 record");
    assert_warned(&daemon.log());
    assert_warned(&daemon.run("preview", &["init/app.ldif"]).stderr);
    assert_warned(&daemon.run("config", &["diff", "init/app.ldif"]).stderr);
}

#[test]
fn a_cut_off_archive_is_never_imported_in_part() {
    let people: String = (0..2000).map(|number| person(&format!("p{number}"), PEOPLE, "")).collect();
    let whole = gzip(&(BASE_LDIF.to_owned() + &people));
    let daemon = Daemon::stopped();
    import(&daemon, &["--skip-invalid"], &whole[..whole.len() - 100]).assert_failure("cannot be read to its end");
    import(&daemon, &[], b"\xfd7zXZ\0\0\x04").assert_failure("compressed with xz");
    assert!(!daemon.data_dir().exists());
}

#[test]
fn a_url_gives_a_value_only_if_it_names_a_regular_file() {
    let daemon = Daemon::stopped();
    daemon.write("a photo", b"\xff\xd8\xff");
    let with = |url: &str| BASE_LDIF.to_owned() + &person("ada", PEOPLE, &format!("jpegPhoto:< {url}\n"));
    let folder = format!("file://{}", daemon.folder().display());

    import(&daemon, &[], with(&folder)).assert_failure("regular file");
    import(&daemon, &[], with(&format!("{folder}/none"))).assert_failure("line 17");
    import(&daemon, &[], with("data:,text")).assert_failure("only file:// URLs");
    import(&daemon, &[], with(&format!("{folder}/a%20photo"))).assert_success();
    assert!(exported(&daemon).contains("jpegPhoto:: /9j/\n"));
}

#[test]
fn the_output_of_ldapsearch_is_imported_unless_it_ends_in_a_limit() {
    if !require_program("ldapsearch") {
        return;
    }
    let source = Daemon::with_base();
    source.bind_as_root().add_person("ada");
    let search = |flags: &[&str]| {
        let mut command = std::process::Command::new("ldapsearch");
        command.args(["-x", "-H", &source.url(), "-D", ROOT_DN, "-w", PASSWORD, "-b", SUFFIX]);
        command.args(flags).args(["*", "+"]).run().stdout
    };
    assert_eq!(names(&imported(search(&["-E", "pr=2/noprompt"]))), names(&source));

    let (daemon, partial) = (Daemon::stopped(), search(&["-z", "2"]));
    import(&daemon, &[], &partial).assert_failure("ended with result code 4");
    let done = import(&daemon, &["--skip-invalid"], &partial);
    assert_eq!(done.assert_success(), "Imported 2 entries into dc=example,dc=com.\nSee the 1 warning above.\n");
}

#[test]
fn the_output_of_slapcat_keeps_its_ids_locks_and_memberships() {
    let more = format!(
        "structuralObjectClass: inetOrgPerson\n\
         entryUUID: 597ae2f6-16a6-1027-98f4-d28b5365dc14\n\
         entryCSN: 20240101000000.000000Z#000000#000#000000\n\
         pwdAccountLockedTime: 000001010000Z\n\
         memberOf: cn=staff,{GROUPS}\n\
         userPassword:: e1NIQX1xVXFQNWN5eG02WWNUQWh6MDVIcGg1Z3Z1OU09\n"
    );
    let staff = format!("dn: cn=staff,{GROUPS}\nobjectClass: groupOfNames\nmember:\nmember: uid=ada,{PEOPLE}\n");
    // A moved entry comes before its parent.
    let daemon = Daemon::with_ldif(&[&person("ada", PEOPLE, &more), BASE_LDIF, &staff].concat());

    let (ada, mut admin) = (format!("uid=ada,{PEOPLE}"), daemon.bind_as_root());
    assert_eq!(admin.values(&ada, "entryUUID"), ["597ae2f6-16a6-1027-98f4-d28b5365dc14"]);
    assert_eq!(admin.values(&ada, "memberOf"), [format!("cn=staff,{GROUPS}")]);
    assert!(!exported(&daemon).contains("entryCSN"));
    assert_ne!(daemon.connect().bind(&ada, "test").rc, 0);
    admin.replace(&ada, "nsAccountLock", &[]).assert_success();
    daemon.connect().bind(&ada, "test").assert_success();
}

#[test]
fn the_export_of_a_389_replica_brings_nothing_deleted_back() {
    let records = format!(
        "# entry-id: 4\ndn: cn=staff,{GROUPS}\nobjectClass;vucsn-65000000000000010000: groupOfNames\n\
         member;adcsn-65000000000000010000;vucsn-65000000000000010000: uid=stays\n\
         member;vucsn-65000000000000010000;vdcsn-65000001000000010000;deleted: uid=left\n\n\
         dn: nsuniqueid=11111111-22222222-33333333-44444444,uid=gone,{PEOPLE}\n\
         objectClass;vucsn-65000000000000010000: nsTombstone\n\n\
         dn: nsuniqueid=ffffffff-ffffffff-ffffffff-ffffffff,{SUFFIX}\nobjectClass: nsTombstone\n"
    );
    let daemon = Daemon::stopped();
    let done = import(&daemon, &[], BASE_LDIF.to_owned() + &records);
    assert_eq!(done.assert_success().matches("Passed over 1 record").count(), 2);
    let export = exported(&daemon);
    assert!(export.contains("member: uid=stays\n") && !export.contains("uid=left") && !export.contains("uid=gone"));
}
