use super::*;

#[test]
fn a_setting_without_effect_is_kept_with_a_warning() {
    let daemon = sample();
    let mut admin = daemon.bind_as_root();

    for (dn, name, value) in [
        (REFERENCES, "referint-logfile", "referint.log"),
        (NUMBERS, "dnaThreshold", "100"),
        (NUMBERS, "dnaMaxVal", "20000"),
        (NUMBERS, "dnaRemoteBindCred", "Hidden-789"),
    ] {
        let (result, warning) = (admin.replace(dn, name, &[value]), format!("`{name}` is kept, but has no effect"));
        assert!(result.rc == 0 && result.text.starts_with(&warning), "{result}");
        daemon.logged(&warning);
    }
    assert!(!daemon.log().contains("Hidden-789"));
    let numbered = admin.replace(ALICE, "uidNumber", &["-1"]);
    assert_eq!((numbered.rc, numbered.text.as_str()), (0, ""));
}

#[test]
fn a_fixup_task_for_what_is_missing_succeeds_and_says_so() {
    let daemon = sample();
    let mut admin = daemon.bind_as_root();

    for (container, parameter) in [("memberOf task", "basedn"), ("fixup linked attributes", "linkdn")] {
        let task = format!("cn=fix,cn={container},cn=tasks,cn=config");
        admin.add(&task, &[("objectClass", &["extensibleObject"]), (parameter, &[MAYA])]).assert_success();

        assert_eq!(eventually(|| admin.values(&task, "nsTaskExitCode").pop()).unwrap(), "0");
        assert!(admin.values(&task, "nsTaskStatus")[0].contains("nothing was found"));
    }
}
