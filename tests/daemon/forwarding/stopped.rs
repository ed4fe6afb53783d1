//! The data directory of a member that is not running.

use std::fs;

use super::*;

const REFUSAL: &str = "member of a cluster";

#[test]
fn a_member_can_be_read_but_neither_changed_nor_served_alone_until_it_leaves() {
    let (_leader, mut member) = pair();
    let ada = member.bind_as_root().add_person("ada");
    assert!(member.stop().success());
    let before = member.run("export", &[]).assert_success().to_owned();
    assert!(before.contains(&ada));
    let ldif = member.write("base.ldif", BASE_LDIF);

    member.command("import").arg("--replace").arg(&ldif).run().assert_failure(REFUSAL);
    let file = "dn: cn=config\nnsslapd-timelimit: 77\n";
    member.command("config").args(["apply", "-"]).run_with_input(file).assert_failure(REFUSAL);
    member.run("role", &["add", "night shift"]).assert_failure(REFUSAL);
    member.run("passwd", &[]).assert_failure(REFUSAL);
    member.command("restore").arg("--replace").arg(&ldif).run().assert_failure(REFUSAL);
    member.serve_command().run().assert_failure("needs `--cluster-listen`");

    assert!(member.run("config", &[]).assert_success().contains("nsslapd-timelimit: 3600"));
    assert_eq!(member.run("export", &[]).assert_success(), before);
    fs::remove_dir_all(member.data_dir().join("cluster")).unwrap();
    member.serve();
    member.bind_as_root().delete(&ada).assert_success();
}

#[test]
fn a_directory_with_data_does_not_join_and_keeps_its_data() {
    let (mut leader, mut other) = (Daemon::start(), Daemon::with_base());
    leader.found_cluster();
    other.stop();

    other.member_command(Some(&leader)).run().assert_failure("joining would replace");

    other.serve();
    assert!(other.bind_as_root().exists(PEOPLE));
}
