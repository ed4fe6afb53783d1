//! Running as a service: under systemd, in a container, and with certificates that are renewed.

mod activation;
mod certificates;
mod failed_start;
mod generate;
mod init_folder;
mod notify;
mod status;
mod units;

use std::process::Command;

/// For `alder status` on a busy machine.
const PATIENTLY: [&str; 2] = ["--timeout", "50"];

/// `command`, started by another program, with its variables and its working directory.
fn wrapped(program: &str, arguments: &[&str], command: &Command) -> Command {
    let mut outer = Command::new(program);
    outer.args(arguments).arg(command.get_program()).args(command.get_args());
    for (name, value) in command.get_envs() {
        match value {
            Some(value) => outer.env(name, value),
            None => outer.env_remove(name),
        };
    }
    outer.current_dir(command.get_current_dir().unwrap());
    outer
}
