//! Real instances of 389 DS and OpenLDAP, each in a folder of its own, and reached by a Unix socket.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use ldap3::LdapConn;
use rustix::process::Signal;
use tempfile::TempDir;

use crate::support::{
    Client, Outcome, PASSWORD, Process, ROOT_DN, Run, SUFFIX, eventually, require_file, require_program,
};

const NS_SLAPD: &str = "/usr/sbin/ns-slapd";
const TEMPLATES: &str = "/usr/share/dirsrv/data";
const SLAPD: &str = "/usr/sbin/slapd";
const TIME_TO_STOP: Duration = Duration::from_secs(10);
/// Of [`PASSWORD`].
pub const HASH: &str = "{SSHA}5MjlZMK5aiJHW6c0gsLEf3KFpYRzYWx0c2FsdA==";

pub struct Peer {
    // Declared before the folder, so that it dies before its files are removed.
    process: Option<Process>,
    folder: TempDir,
    root_dn: &'static str,
    command: Command,
}

impl Peer {
    /// A stock instance with an empty suffix. `None` if the test must be skipped.
    pub fn ds389() -> Option<Self> {
        let mut peer = Self::new(NS_SLAPD, ROOT_DN)?;
        let (config, files) = (peer.path("config"), peer.path("files"));
        [config.join("schema"), files.clone()].iter().for_each(|folder| fs::create_dir_all(folder).unwrap());
        fs::copy("/etc/dirsrv/schema/99user.ldif", config.join("schema/99user.ldif")).unwrap();
        for name in ["certmap.conf", "slapd-collations.conf"] {
            fs::copy(Path::new("/etc/dirsrv/config").join(name), config.join(name)).unwrap();
        }

        let user = Command::new("id").arg("-un").run().assert_success().trim().to_owned();
        let text = |path: PathBuf| path.to_str().unwrap().to_owned();
        let value = |name: &str| match name {
            "config_dir" => text(config.clone()),
            "schema_dir" => text(config.join("schema")),
            "ldapi" => text(peer.path("socket")),
            "ds_user" => user.clone(),
            "ds_suffix" => SUFFIX.into(),
            "ds_bename" => "userRoot".into(),
            "ds_port" => "0".into(),
            "ds_passwd" => HASH.into(),
            "rootdn" => ROOT_DN.into(),
            "fqdn" => "localhost".into(),
            "db_lib" => "bdb".into(),
            "ldapi_enabled" => "on".into(),
            "ldapi_autobind" => "off".into(),
            _ if name.ends_with("_dir") => text(files.clone()),
            _ => panic!("the template has the unknown variable {name}"),
        };
        let read = |name| fs::read_to_string(Path::new(TEMPLATES).join(name)).unwrap();
        let template = [read("template-dse.ldif"), read("template-suffix-db.ldif")].join("\n");
        let template: String = template.split_inclusive('\n').filter(|line| !line.starts_with('#')).collect();
        let parts = template.split('%').enumerate();
        let dse: String = parts.map(|(n, part)| if n % 2 == 1 { value(part) } else { part.to_owned() }).collect();
        let dse = dse.replacen("\ncn: config\n", "\ncn: config\nnsslapd-dynamic-plugins: on\n", 1);
        fs::write(config.join("dse.ldif"), dse.trim_start().replace("\n\n\n", "\n\n")).unwrap();

        // A log level keeps it in the foreground.
        peer.command.arg("-D").arg(&config).arg("-i").arg(files.join("pid")).args(["-d", "16384"]);
        peer.start();
        Some(peer)
    }

    /// `configuration` is a slapd.conf for an empty database in `FOLDER`. The server runs on its conversion.
    pub fn openldap(configuration: &str, root_dn: &'static str) -> Option<Self> {
        let mut peer = Self::new(SLAPD, root_dn)?;
        let (file, config, url) = (peer.path("slapd.conf"), peer.path("config"), peer.url());
        fs::create_dir(&config).unwrap();
        fs::write(&file, configuration.replace("FOLDER", peer.folder.path().to_str().unwrap())).unwrap();
        Command::new(SLAPD).args(["-Ttest", "-n0", "-f"]).arg(&file).arg("-F").arg(&config).run().assert_success();
        peer.command.arg("-F").arg(&config).args(["-h", &url, "-d", "0"]);
        peer.start();
        Some(peer)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn url(&self) -> String {
        format!("ldapi://{}", self.path("socket").to_str().unwrap().replace('/', "%2F"))
    }

    pub fn bind_as_root(&self) -> Client {
        let mut client = Client::connect(&self.url());
        client.bind(self.root_dn, PASSWORD).assert_success();
        client
    }

    /// Records without a `changetype` are added. `HASH` stands for a hash of [`PASSWORD`].
    #[track_caller]
    pub fn apply(&self, ldif: &str) {
        let arguments = ["-a", "-x", "-H", &self.url(), "-D", self.root_dn, "-w", PASSWORD];
        Command::new("ldapmodify").args(arguments).run_with_input(ldif.replace("HASH", HASH)).assert_success();
    }

    pub fn db2ldif(&mut self) -> PathBuf {
        let export = self.path("userRoot.ldif");
        self.stop();
        let mut command = Command::new(NS_SLAPD);
        command.args(["db2ldif", "-n", "userRoot", "-D"]).arg(self.path("config")).arg("-a").arg(&export);
        command.run().assert_success();
        self.start();
        export
    }

    pub fn slapcat(&self, database: &str) -> PathBuf {
        let export = self.path(&format!("database-{database}.ldif"));
        let mut command = Command::new(SLAPD);
        command.args(["-Tcat", "-n", database, "-F"]).arg(self.path("config")).arg("-l").arg(&export);
        command.run().assert_success();
        export
    }

    /// It waits, since a client sees the connection close before the process has ended.
    pub fn has_crashed(&mut self) -> bool {
        let status = self.process.as_mut().and_then(|process| eventually(|| process.exit_status()));
        status.is_some_and(|status| status.signal().is_some())
    }

    fn new(program: &str, root_dn: &'static str) -> Option<Self> {
        (require_file(program) && require_program("ldapmodify")).then(|| {
            let folder = TempDir::with_prefix("alder-peer-").unwrap();
            Self { process: None, folder, root_dn, command: Command::new(program) }
        })
    }

    fn start(&mut self) {
        let (mut process, url) = (Process::spawn(&mut self.command, b""), self.url());
        let answers = || LdapConn::new(&url).ok()?.simple_bind(self.root_dn, PASSWORD).ok()?.success().ok();
        let started =
            eventually(|| if process.exit_status().is_some() { Some(false) } else { answers().map(|_| true) });
        assert_eq!(started, Some(true), "the server did not start:\n{}", process.stderr());
        self.process = Some(process);
    }

    fn stop(&mut self) {
        let mut process = self.process.take().unwrap();
        process.signal(Signal::TERM);
        // 389 DS now and then hangs instead of ending. Its writes are durable, so it is killed when it is dropped.
        let asked = Instant::now();
        eventually(|| (process.exit_status().is_some() || asked.elapsed() > TIME_TO_STOP).then_some(()));
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        if let Some(process) = self.process.as_mut().filter(|_| thread::panicking()) {
            let state = process.exit_status().map_or("still runs".into(), |status| format!("has ended with {status}"));
            let log = process.stderr();
            let last = Vec::from_iter(log.lines().skip(log.lines().count().saturating_sub(10)));
            eprintln!("{:?} {state}. The end of its log:\n{}", self.command.get_program(), last.join("\n"));
        }
    }
}
