//! A machine that takes its accounts from the daemon: private namespaces with an `/etc` of their own.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::thread;

use super::recipe;
use crate::support::{Daemon, Finished, Process, Run, eventually, require_file, require_program, skip};

/// Where `.ci/unpack-clients` puts the programs.
const UNPACKED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../target/clients");

/// Its arguments are the unpacked programs, the folder that becomes `/etc`, and the service's command line.
const BOOT: &str = r#"
    set -e
    mount -t overlay overlay -o "lowerdir=$1/usr:/usr" /usr
    mount --bind "$2" /etc
    for folder in /run /var/lib /var/log; do mount -t tmpfs tmpfs $folder; done
    mkdir -p /run/nslcd /var/log/sssd /var/lib/sss/db /var/lib/sss/mc /var/lib/sss/pubconf /var/lib/sss/pipes/private
    hostname client.localhost
    echo booted
    exec $3
"#;

/// The service is the namespace's first process, so all others end with it when this is dropped.
pub struct Host(Process);

impl Host {
    /// If not, the test must return.
    pub fn is_possible() -> bool {
        let programs = ["ldapmodify", "setpriv", "unshare", "nsenter"];
        if !programs.into_iter().all(require_program) || !require_file(format!("{UNPACKED}/packages")) {
            return false;
        }
        let overlay = format!("lowerdir={UNPACKED}/usr:/usr");
        let trial = in_new_namespaces().args(["mount", "-t", "overlay", "overlay", "-o", &overlay, "/usr"]).run();
        if !trial.status.success() {
            skip(&format!("it needs the right to make namespaces and mount in them: {}", trial.stderr.trim()));
        }
        trial.status.success()
    }

    /// Runs `service` with the page's `files`. NSS, PAM and sudo ask `module`.
    pub fn boot(daemon: &Daemon, service: &str, module: &str, files: &[&str]) -> Self {
        let write = |path: &str, content: &str| daemon.write(path.trim_start_matches('/'), content);
        let pam = ["auth", "account", "password"].map(|step| format!("{step} required pam_{module}.so\n")).concat();
        let sources = format!("passwd: files {module}\ngroup: files {module}\nsudoers: {module}\nhosts: files\n");
        write("/etc/nsswitch.conf", &sources);
        write("/etc/pam.d/login", &pam);
        write("/etc/pam.d/sudo", "account required pam_permit.so\n");
        write("/etc/passwd", "root:x:0:0::/:/bin/sh\n");
        write("/etc/group", "root:x:0:\n");
        // Its own name too, so that nothing asks the DNS.
        write("/etc/hosts", "127.0.0.1 localhost client.localhost\n");
        for file in files {
            fs::set_permissions(write(file, &recipe(daemon, file)), Permissions::from_mode(0o600)).unwrap();
        }

        let mut command = in_new_namespaces();
        command.args(["sh", "-c", BOOT, "boot", UNPACKED]).arg(daemon.folder().join("etc")).arg(service);
        let mut host = Self(Process::spawn(&mut command, b""));
        eventually(|| (host.0.stdout().contains("booted") || host.0.exit_status().is_some()).then_some(()));
        assert!(host.0.exit_status().is_none() && host.0.stdout().contains("booted"), "the host did not boot");
        host
    }

    /// Waits until a shell command succeeds, and returns its output.
    #[track_caller]
    pub fn wait_for(&self, script: &str) -> String {
        let finished = eventually(|| Some(self.run(script)).filter(|finished| finished.status.success()));
        finished.unwrap_or_else(|| self.run(script)).assert_success().to_owned()
    }

    /// Takes `ada` through steps of PAM, with these answers. As herself, since root may not change her password.
    pub fn pam(&self, steps: &str, answers: &[&str]) -> Finished {
        self.shell(&format!("setpriv --reuid=10001 pamtester login ada {steps}"))
            .run_with_input(answers.join("\n") + "\n")
    }

    pub fn run(&self, script: &str) -> Finished {
        self.shell(script).run()
    }

    fn shell(&self, script: &str) -> Command {
        let namespaces = format!("/proc/{}/ns", self.0.id());
        let mut command = plain("nsenter");
        command.args([format!("--mount={namespaces}/mnt"), format!("--pid={namespaces}/pid_for_children")]);
        command.arg(format!("--uts={namespaces}/uts")).args(["sh", "-c", script]);
        command
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("The host's log:\n{}", self.0.stderr());
        }
    }
}

/// The namespaces end even if the test is killed.
fn in_new_namespaces() -> Command {
    let mut command = plain("setpriv");
    command.args(["--pdeathsig=KILL", "unshare", "--mount", "--propagation=private", "--pid", "--mount-proc"]);
    command.args(["--uts", "--kill-child"]);
    command
}

/// Shielded from the developer's language and `LDAP*` variables.
fn plain(program: &str) -> Command {
    let mut command = Command::new(program);
    command.env_clear().env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin");
    command
}
