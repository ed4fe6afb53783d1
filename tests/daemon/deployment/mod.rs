//! Running as a service: under systemd, in a container, and with certificates that are renewed.

mod activation;
mod certificates;
mod failed_start;
mod generate;
mod init_folder;
mod notify;
mod status;
mod units;

/// For `alder status` on a busy machine.
const PATIENTLY: [&str; 2] = ["--timeout", "50"];
