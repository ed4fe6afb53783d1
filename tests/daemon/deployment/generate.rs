//! Man pages and shell completions.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Daemon, Run, alder};

#[test]
fn every_command_has_a_man_page_that_everybody_can_read() {
    let place = Daemon::stopped();
    let folder = place.folder().join("man/man1");
    let help = alder().arg("--help").run();
    let listed = help.assert_success().lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands = listed.take_while(|line| !line.is_empty()).filter_map(|line| line.get(2..)?.split(' ').next());
    let commands: Vec<_> = commands.filter(|name| !["", "help"].contains(name)).collect();

    alder().args(["generate", "man-pages"]).arg(&folder).env("SOURCE_DATE_EPOCH", "86400").run().assert_success();

    assert!(commands.contains(&"serve"), "{commands:?}");
    for command in commands.iter().chain(&["config-apply"]) {
        let facts = fs::metadata(folder.join(format!("alder-{command}.1"))).unwrap();
        assert_eq!(facts.permissions().mode() & 0o777, 0o644);
    }
    let page = fs::read_to_string(folder.join("alder-serve.1")).unwrap();
    assert!(page.contains("ALDER_INIT_DIR") && page.contains(".TH alder-serve 1 1970-01-02 "), "{page}");
}

#[test]
fn bash_completes_commands_and_flags() {
    let script = alder().args(["generate", "completions", "bash"]).run();
    for (words, meant) in [("alder stat", "status\n"), ("alder serve --init", "--init-dir\n")] {
        let ask = format!(
            "COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
             _alder alder \"${{COMP_WORDS[-1]}}\" \"${{COMP_WORDS[-2]}}\"; echo \"${{COMPREPLY[@]}}\""
        );
        let completed = Command::new("bash").run_with_input(format!("{}\n{ask}\n", script.assert_success()));
        assert_eq!(completed.assert_success(), meant);
    }
}
