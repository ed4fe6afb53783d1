//! OpenLDAP's command-line tools, and a daemon that they can reach over every transport.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Daemon, PASSWORD, ROOT_DN, Run};

/// Serves ldap://, ldaps:// and ldapi://.
pub fn serve_everywhere(daemon: &mut Daemon, arguments: &[&str]) {
    let socket = daemon.folder().join("ldapi").to_str().unwrap().replace('/', "%2F");
    let listeners = ["--listen", "ldaps://127.0.0.1:0", "--listen", &format!("ldapi://{socket}")];
    daemon.serve_with(daemon.serve_command().args(listeners).args(arguments));
}

/// The tools, bound as the root DN. They verify the daemon's certificate.
pub struct Tools {
    url: String,
    start_tls: bool,
    trusted: PathBuf,
}

impl Tools {
    pub fn new(daemon: &Daemon, scheme: &str) -> Self {
        Self { url: daemon.url_for(scheme), start_tls: false, trusted: daemon.data_dir().join("tls/cert.pem") }
    }

    pub fn start_tls(daemon: &Daemon) -> Self {
        Self { start_tls: true, ..Self::new(daemon, "ldap") }
    }

    pub fn trusting(self, trusted: &Path) -> Self {
        Self { trusted: trusted.to_owned(), ..self }
    }

    pub fn command(&self, tool: &str) -> Command {
        let mut command = self.unbound(tool);
        command.args(["-x", "-D", ROOT_DN, "-w", PASSWORD]);
        command
    }

    /// The caller says how to bind.
    pub fn unbound(&self, tool: &str) -> Command {
        let mut command = Command::new(tool);
        command.env("LDAPTLS_CACERT", &self.trusted).env("LDAPTLS_REQCERT", "demand");
        command.args(["-H", &self.url]).args(self.start_tls.then_some("-ZZ"));
        command
    }

    #[track_caller]
    pub fn search(&self, base: &str, filter: &str, attribute: &str) -> String {
        let arguments = ["-LLL", "-o", "ldif-wrap=no", "-b", base, filter, attribute];
        self.command("ldapsearch").args(arguments).run().assert_success().to_owned()
    }

    #[track_caller]
    pub fn modify(&self, ldif: &str) {
        self.command("ldapmodify").run_with_input(ldif).assert_success();
    }
}
