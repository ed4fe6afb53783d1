use std::collections::BTreeSet;
use std::env;
use std::path::Path;
use std::process::Command;

use super::*;

#[test]
fn the_walk_through_in_the_readme_shows_what_it_says() {
    if !require_program("ldapadd") {
        return;
    }
    let readme = include_str!("../../../README.md");
    let section = readme.split("\n## ").find(|section| section.starts_with("Add a person")).unwrap();
    let blocks = |language| section.split("```").filter_map(|it| it.strip_prefix(language)).collect::<Vec<&str>>();
    let daemon = sample();
    let programs = Path::new(env!("CARGO_BIN_EXE_alder")).parent().unwrap();
    let run = |script: &&str| {
        let script = script.replace("ldap://127.0.0.1:3389", &daemon.url()).replace("PASSWORD", PASSWORD);
        let mut shell = Command::new("sh");
        shell.args(["-ec", &script]).current_dir(daemon.folder()).env("ALDER_DATA_DIR", daemon.data_dir());
        shell.env("PATH", format!("{}:{}", programs.display(), env::var("PATH").unwrap()));
        shell.run().assert_success().to_owned()
    };

    let printed: Vec<_> = blocks("sh\n").iter().map(run).collect();

    assert!(printed[0].contains(&format!("add cn=maya,{GROUPS}\n    by Managed Entries")), "{}", printed[0]);
    let entries = |text: &str| -> BTreeSet<BTreeSet<String>> {
        let entries = text.split("\n\n").filter(|entry| entry.starts_with("dn: "));
        entries.map(|entry| entry.lines().map(String::from).collect()).collect()
    };
    assert_eq!(entries(&printed[1]), entries(blocks("ldif\n")[0]));
    assert_eq!(entries(&printed[1]).len(), 2);
}

#[test]
fn the_sample_is_at_work_under_any_suffix_and_under_several() {
    let suffixes = [SUFFIX, r#"o=a*b (c) || \"d\" ($dn) $uid?%41\;,c=de"#, "cn=sample three"];
    let mut daemon = Daemon::stopped();
    for suffix in suffixes {
        serve_populated(&mut daemon, suffix, "sample");
        daemon.stop();
    }
    daemon.serve();
    let mut admin = daemon.bind_as_root();

    for suffix in suffixes {
        let [people, groups] = ["people", "groups"].map(|name| format!("ou={name},{suffix}"));
        assert_eq!(admin.find(&people, "(&(objectClass=person)(memberOf=*)(!(userPassword=*)))").len(), 12);
        assert_eq!(admin.find(&groups, "(objectClass=mepManagedEntry)").len(), 12);
        assert_eq!(admin.values(&format!("cn=office,{groups}"), "member").len(), 2);
        let elif = format!("uid=elif,{people}");
        assert_eq!([admin.values(&elif, "uidNumber"), admin.values(&elif, "l")], [["10005"], ["Cork"]]);
        assert_eq!([admin.values(&elif, "nsRole").len(), admin.values(&elif, "memberOf").len()], [2, 2]);
        let twin = admin.add(&format!("uid=elif,ou=services,{suffix}"), &[("objectClass", &["account"])]);
        twin.assert_refused(ResultCode::ConstraintViolation, "uid");
    }
    assert_eq!(daemon.run("doctor", &[]).assert_success(), "Found nothing wrong.\n");
    alder().args(["aci", "lint", "--data-dir"]).arg(daemon.data_dir()).run().assert_success();
}

#[test]
fn minimal_keeps_memberships_and_references_and_none_does_not() {
    for (choice, is_on) in [("minimal", true), ("none", false)] {
        let mut daemon = Daemon::stopped();
        serve_populated(&mut daemon, SUFFIX, choice);
        let (mut admin, team) = (daemon.bind_as_root(), format!("cn=team,{SUFFIX}"));
        if !is_on {
            admin.add(SUFFIX, &[("objectClass", &["domain"])]).assert_success();
        }
        let ada = format!("uid=ada,{SUFFIX}");
        admin.add(&ada, &[("objectClass", &["account"])]).assert_success();
        let group: [(_, &[_]); 3] =
            [("objectClass", &["groupOfUniqueNames"]), ("uniqueMember", &[&ada]), ("owner", &[&ada])];
        admin.add(&team, &group).assert_success();

        assert_eq!(admin.values(&ada, "memberOf") == [team.as_str()], is_on);
        admin.delete(&ada).assert_success();
        assert_eq!(admin.values(&team, "owner").is_empty(), is_on);
        assert_eq!(admin.values(MEMBER_OF, "memberOfGroupAttr").len(), if is_on { 2 } else { 1 });
    }
}
