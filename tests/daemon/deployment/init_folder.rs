//! LDIF files that are applied when the directory is created.

use std::io::Write;
use std::process::Command;

use flate2::write::GzEncoder;

use crate::support::{BASE_LDIF, Daemon, Outcome, PASSWORD, ROOT_DN, Run, SUFFIX};

const ADA: &str = "uid=ada,ou=people,dc=example,dc=com";
const STAFF: &str = "cn=staff,ou=groups,dc=example,dc=com";

fn person(uid: &str) -> String {
    format!("dn: uid={uid},ou=people,{SUFFIX}\nobjectClass: inetOrgPerson\ncn: {uid}\nsn: {uid}\n")
}

fn serve(daemon: &Daemon) -> Command {
    let mut command = daemon.command("serve");
    command.env("ALDER_LISTEN", "ldap://127.0.0.1:0").env("ALDER_INIT_DIR", "init");
    command
}

#[test]
fn the_files_are_applied_in_the_order_of_their_names_with_the_plugins_and_only_once() {
    let mut daemon = Daemon::stopped();
    daemon.write("init/00-config.ldif", "dn: cn=config\nalderPasswordIterations: 1000\n");
    let ada = format!("\u{feff}{}userPassword: {PASSWORD}\n", person("ada"));
    daemon.write("init/10-People.LDIF", ada.replace('\n', "\r\n"));
    let mut packed = GzEncoder::new(Vec::new(), Default::default());
    write!(packed, "dn: {STAFF}\nobjectClass: groupOfNames\nmember: {ADA}\n").unwrap();
    daemon.write("init/20-groups.ldif.gz", packed.finish().unwrap());
    daemon.write("init/30-change.ldif", format!("dn: {ADA}\nchangetype: modify\nreplace: sn\nsn: King\n"));
    daemon.write("init/.hidden.ldif", "nonsense");
    daemon.write("init/notes.txt", "nonsense");

    daemon.serve_with(&mut serve(&daemon));

    daemon.logged("passing over `init/notes.txt`");
    daemon.bind_as(ADA);
    let mut admin = daemon.bind_as_root();
    assert_eq!((admin.values(ADA, "sn"), admin.values(ADA, "memberOf")), (vec!["King".into()], vec![STAFF.into()]));
    assert!(admin.values(ADA, "userPassword")[0].contains("}1000$"));

    admin.delete(ADA).assert_success();
    daemon.stop();
    daemon.write("init/40-late.ldif", "nonsense");
    daemon.serve_with(&mut serve(&daemon));
    assert!(!daemon.bind_as_root().exists(ADA));
}

#[test]
fn a_fault_is_told_with_its_file_and_line_and_the_next_start_is_the_first_again() {
    let mut daemon = Daemon::stopped();
    daemon.write("init/1.ldif", person("ada"));
    for (faulty, cause) in [
        (person("bob") + "no colon\n", "init/2.ldif, line 5"),
        (person("bob").replace("sn: bob\n", ""), "requires `sn`"),
        (format!("{}\n{}", person("bob"), person("ada")), "init/2.ldif, line 6 (uid=ada,"),
        (person("bob").replace("dc=com", "dc=org"), "no suffix"),
    ] {
        daemon.write("init/2.ldif", faulty);

        let failed = serve(&daemon).run();

        failed.assert_failure(cause);
        failed.assert_failure("no directory was created");
        assert!(!daemon.data_dir().exists());
    }

    daemon.write("init/2.ldif", person("bob"));
    daemon.serve_with(&mut serve(&daemon));
    assert_eq!(daemon.bind_as_root().find(SUFFIX, "(objectClass=person)").len(), 2);
}

#[test]
fn an_empty_file_and_a_password_that_ends_in_a_space_are_pointed_out() {
    let mut daemon = Daemon::stopped();
    daemon.write("init/1.ldif", "");
    daemon.write("init/2.ldif", person("ada") + "userPassword: spaced \n");

    daemon.serve_with(&mut serve(&daemon));

    daemon.logged("init/1.ldif holds no record");
    assert!(daemon.logged("the space at the end of `userPassword`").contains("init/2.ldif, line 1"));
    daemon.connect().bind(ADA, "spaced ").assert_success();
}

#[test]
fn a_missing_folder_or_a_dangling_link_stops_the_first_start() {
    let daemon = Daemon::stopped();
    serve(&daemon).run().assert_failure("cannot read the init folder `init`");

    daemon.write("init/1.ldif", person("ada"));
    std::os::unix::fs::symlink("gone", daemon.folder().join("init/2.ldif")).unwrap();
    serve(&daemon).run().assert_failure("cannot read `init/2.ldif`");
}

#[test]
fn files_that_bring_the_suffix_get_no_access_rules_that_they_did_not_ask_for() {
    let mut daemon = Daemon::stopped();
    daemon.write("init/tree.ldif", BASE_LDIF.replace("dn: dc=example,dc=com", "dn: DC=Example, dc=com"));

    daemon.serve_with(&mut serve(&daemon));

    let mut admin = daemon.bind_as_root();
    assert_eq!((admin.find(SUFFIX, "(objectClass=*)").len(), admin.values(SUFFIX, "aci").len()), (3, 0));
}

#[test]
fn an_entry_that_the_server_made_takes_the_values_of_the_file() {
    let mut daemon = Daemon::stopped();
    let people = format!("ou=people,{SUFFIX}");
    let classes = "objectClass: OrganizationalUnit\nobjectClass: extensibleObject";
    daemon.write("init/1.ldif", format!("dn: {people}\n{classes}\ndescription: One\nou: people\ndescription: Two\n"));
    daemon.write("init/2.ldif", "dn: cn=config\nnsslapd-rootpw: From-the-file\n");

    daemon.serve_with(serve(&daemon).env_remove("ALDER_ROOT_PASSWORD"));

    let mut admin = daemon.connect();
    admin.bind(ROOT_DN, "From-the-file").assert_success();
    assert_eq!(admin.values(&people, "description"), ["One", "Two"]);
    assert_eq!(admin.values(&people, "objectClass"), ["extensibleObject", "organizationalUnit", "top"]);
}

#[test]
fn the_files_may_use_the_schema_folder_and_add_to_the_schema() {
    let mut daemon = Daemon::stopped();
    let attribute =
        |number, name| format!("dn: cn=schema\nattributeTypes: ( 2.999.{number} NAME '{name}' SUP name )\n");
    daemon.write("data/schema/shoes.ldif", attribute(1, "shoeSize"));
    daemon.write("init/1.ldif", attribute(2, "hatSize") + "objectClass: subschema\n");
    daemon.write("init/2.ldif", person("ada") + "objectClass: extensibleObject\nshoeSize: 38\nhatSize: 56\n");

    daemon.serve_with(&mut serve(&daemon));

    assert_eq!(daemon.bind_as_root().find(SUFFIX, "(&(shoeSize=38)(hatSize=56))"), [ADA]);
}

#[test]
fn the_toml_file_can_say_what_to_create() {
    let mut daemon = Daemon::stopped();
    daemon.write("etc/first/acme.ldif", "dn: o=acme\ndescription: From the file\n");
    let toml = daemon.write("etc/alder.toml", "suffix = 'o=acme'\npopulate = 'Sample'\ninit-dir = 'first'\n");

    daemon.serve_with(serve(&daemon).env_remove("ALDER_INIT_DIR").env("ALDER_CONFIG", toml));

    let mut admin = daemon.bind_as_root();
    assert_eq!(admin.values("o=acme", "description"), ["From the file"]);
    assert!(!admin.find("o=acme", "(objectClass=person)").is_empty());
}
