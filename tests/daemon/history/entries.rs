//! What the root DN is shown.

use super::*;

#[test]
fn an_entry_is_followed_through_renames_and_past_its_end() {
    let mut daemon = Daemon::with_base();
    let (mut admin, team) = (daemon.bind_as_root(), format!("ou=team,{SUFFIX}"));
    add_unit(&mut admin, &team);
    let ada = admin.add_person("ada");
    admin.replace(&ada, "sn", &["Byron"]).assert_success();
    admin.rename(&ada, "uid=king", Some(&team)).assert_success();
    admin.rename(&team, "ou=crew", None).assert_success();
    let mut expected = vec![
        "add uid=ada,ou=people",
        "modify uid=ada,ou=people -sn:ada +sn:Byron",
        "rename uid=ada,ou=people uid=king,ou=team",
        "rename uid=king,ou=team uid=king,ou=crew",
    ];
    let king = format!("uid=king,ou=crew,{SUFFIX}");
    assert_eq!(story(&history(&daemon, &[&king])), expected);
    assert_eq!(story(&history(&daemon, &[&ada.to_uppercase()])), expected);

    admin.delete(&king).assert_success();
    daemon.stop();
    expected.push("delete uid=king,ou=crew");
    assert_eq!(story(&history(&daemon, &[&king])), expected);
    assert_eq!(story(&history(&daemon, &[&ada])), expected);
    let latest = history(&daemon, &["-n", "2", &ada]);
    assert!(story(&latest) == expected[3..] && latest["has_more"] == true);
    daemon.run("history", &["uid=nobody,dc=example,dc=com"]).assert_failure("the log knows of none");
}

#[test]
fn a_plugin_names_its_cause_and_no_secret_is_shown() {
    let daemon = sample();
    daemon.bind_as(ALICE).replace(ALICE, "userPassword", &["Another-123"]).assert_success();
    daemon.bind_as_root().delete(BOB).assert_success();

    let group = daemon.run("history", &[ENGINEERING]);
    let expected = format!(
        " by {ROOT_DN} (127.0.0.1)\n  modify {ENGINEERING}\n    by referential integrity postoperation\n    \
         set off by: delete {BOB}\n    - member: {BOB}\n"
    );
    assert!(group.assert_success().contains(&expected), "{}", group.stdout);

    let own = history(&daemon, &[ALICE]);
    assert!(own["commits"][0]["by"] == ALICE && story(&own).last().unwrap().contains("~userPassword"), "{own}");
    assert!(own["commits"][0]["time"].as_str().unwrap().parse::<jiff::Timestamp>().is_ok());
    let all = history(&daemon, &[]).to_string();
    assert!(all.contains("nsslapd-rootpw") && !all.contains("{PBKDF2") && !all.contains(PASSWORD));
}

#[test]
fn the_log_keeps_as_much_as_the_setting_says() {
    let mut daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    admin
        .replace("cn=config", "alderCommitLogSize", &["0"])
        .assert_refused(ResultCode::OperationsError, "alderCommitLogSize");
    admin.replace("cn=config", "alderCommitLogSize", &["1"]).assert_success();
    let ada = admin.add_person("ada");
    let first = last_commit(&daemon);
    daemon.restart();

    let (mut admin, mut round) = (daemon.bind_as_root(), 0);
    let is_trimmed = eventually(|| {
        round += 1;
        // Each commit takes 400 kB, so the default would keep them all.
        if round < 40 {
            admin.replace(&ada, "description", &[&format!("{round}{}", "x".repeat(200_000))]).assert_success();
        }
        let oldest = history(&daemon, &["-n", "1", PEOPLE])["oldest_commit"].as_u64().unwrap();
        (oldest > first.parse().unwrap()).then_some(())
    });
    assert!(is_trimmed.is_some() && round > 1);
    assert!(story(&history(&daemon, &[&ada])).iter().all(|line| line.starts_with("modify")));
    daemon.run("undo", &[&first]).assert_failure("no longer in the log");
    daemon.run("undo", &["99999"]).assert_failure("there is no commit 99999");
}

#[test]
fn a_long_history_has_no_gap() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    (0..600).for_each(|number| admin.replace(&ada, "title", &[&number.to_string()]).assert_success());
    let story = story(&history(&daemon, &["-n", "1000", &ada]));
    let titles: Vec<_> =
        story[1..].iter().map(|line| line.rsplit(':').next().unwrap().parse::<u32>().unwrap()).collect();
    assert_eq!(titles, Vec::from_iter(0..600));
}
