//! What a service manager is told, and what it hands over. Without one, all of this does nothing.

mod activation;
mod watchdog;

use std::path::{Path, PathBuf};
use std::{env, io};

pub use activation::{PassedSocket, passed_sockets};
use sd_notify::NotifyState;

use crate::tls::Tls;

/// Says that the start is over, and from then on that the server on this data directory still answers.
pub fn ready(data_dir: &Path, tls: &Tls) -> io::Result<()> {
    show_status(tls);
    notify(&[NotifyState::Ready]);
    watchdog::start(data_dir)
}

pub fn stopping() {
    notify(&[NotifyState::Stopping, NotifyState::Status("Stopping")]);
}

pub fn while_reloading(reload: impl FnOnce()) {
    notify(&Vec::from_iter([NotifyState::Reloading].into_iter().chain(NotifyState::monotonic_usec_now().ok())));
    reload();
    notify(&[NotifyState::Ready]);
}

/// Sets the line that `systemctl status` shows.
pub fn show_status(tls: &Tls) {
    let status = match tls.reload_fault() {
        // A line break would start another message.
        Some(fault) => format!("Serving with the old certificate: {}", fault.replace(char::is_control, " ")),
        None => "Serving".to_owned(),
    };
    notify(&[NotifyState::Status(&status)]);
}

/// The file of a credential, if the service was given it.
pub fn credential(name: &str) -> Option<PathBuf> {
    let file = Path::new(&env::var_os("CREDENTIALS_DIRECTORY")?).join(name);
    (!matches!(file.try_exists(), Ok(false))).then_some(file)
}

/// Whether what is printed would be kept in the journal, for all who may read logs.
pub fn prints_to_journal() -> bool {
    let output = rustix::fs::fstat(io::stdout()).map(|facts| format!("{}:{}", facts.st_dev, facts.st_ino));
    output.is_ok_and(|output| env::var("JOURNAL_STREAM").is_ok_and(|journal| journal == output))
}

fn notify(states: &[NotifyState]) {
    if let Err(cause) = sd_notify::notify(states) {
        tracing::warn!("cannot notify the service manager: {cause}");
    }
}
