//! What is needed before the store opens. A flag wins over its variable, which wins over `alder.toml`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, bail, ensure};
use clap::Args;
use serde::Deserialize;

use crate::listen::ListenUrl;
use crate::logging::{LogFormat, LogLevel, names_a_file};
use crate::populate::Populate;
use crate::systemd;

const DEFAULT_DATA_DIR: &str = "alder-data";
const PASSWORD_VARIABLE: &str = "ALDER_ROOT_PASSWORD";
const PASSWORD_FILE_VARIABLE: &str = "ALDER_ROOT_PASSWORD_FILE";
const PASSWORD_CREDENTIAL: &str = "alder.root-password";

/// The flags of every command that uses a data directory.
#[derive(Args, Debug, Clone)]
pub struct DataArgs {
    /// A TOML file with defaults for these options
    #[arg(long, value_name = "FILE", env = "ALDER_CONFIG", global = true)]
    config: Option<PathBuf>,

    /// Where the directory is stored [default: alder-data]
    #[arg(long, value_name = "DIR", env = "ALDER_DATA_DIR", global = true)]
    data_dir: Option<PathBuf>,

    /// A folder of 389 DS or OpenLDAP schema files [default: DATA_DIR/schema]
    #[arg(long, value_name = "DIR", env = "ALDER_SCHEMA_DIR", global = true)]
    schema_dir: Option<PathBuf>,
}

/// The places that [`DataArgs`] come to.
#[derive(Debug)]
pub struct Places {
    pub data_dir: PathBuf,
    pub schema_dir: PathBuf,
    pub file: ConfigFile,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct ConfigFile {
    data_dir: Option<PathBuf>,
    schema_dir: Option<PathBuf>,
    pub cluster_listen: Option<String>,
    pub cluster_advertise: Option<String>,
    pub cluster_secret_file: Option<PathBuf>,
    pub cluster_log_size: Option<u64>,
    pub join: Option<Vec<String>>,
    pub read_replica: Option<bool>,
    pub listen: Option<Vec<ListenUrl>>,
    pub suffix: Option<String>,
    pub populate: Option<Populate>,
    pub init_dir: Option<PathBuf>,
    pub tls_cert: Option<PathBuf>,
    pub tls_key: Option<PathBuf>,
    pub tls_client_ca: Option<PathBuf>,
    pub log_level: Option<LogLevel>,
    pub log_format: Option<LogFormat>,
    pub access_log: Option<PathBuf>,
    pub audit_log: Option<PathBuf>,
    pub slow_log: Option<PathBuf>,
}

impl DataArgs {
    pub fn resolve(&self) -> anyhow::Result<Places> {
        let read = |path| ConfigFile::read(path).with_context(|| format!("cannot use `{}`", path.display()));
        let file = self.config.as_deref().map(read).transpose()?.unwrap_or_default();
        let data_dir =
            self.data_dir.clone().or_else(|| file.data_dir.clone()).unwrap_or_else(|| DEFAULT_DATA_DIR.into());
        let schema_dir = self.schema_dir.clone().or_else(|| file.schema_dir.clone());
        if let Some(missing) = schema_dir.as_ref().filter(|folder| !folder.is_dir()) {
            bail!("the schema folder `{}` does not exist", missing.display());
        }
        Ok(Places { schema_dir: schema_dir.unwrap_or_else(|| data_dir.join("schema")), data_dir, file })
    }
}

impl ConfigFile {
    /// Paths in the file are relative to it.
    fn read(path: &Path) -> anyhow::Result<Self> {
        let text = read_text(path)?;
        let mut file: Self = toml::from_str(&text).map_err(|cause| discreet(&cause, &text))?;
        let paths =
            [&mut file.data_dir, &mut file.schema_dir, &mut file.tls_cert, &mut file.tls_key, &mut file.tls_client_ca];
        let logs = [&mut file.access_log, &mut file.audit_log, &mut file.slow_log];
        let logs = logs.into_iter().flatten().filter(|place| names_a_file(place));
        for relative in
            paths.into_iter().chain([&mut file.init_dir, &mut file.cluster_secret_file]).flatten().chain(logs)
        {
            *relative = path.parent().unwrap_or(Path::new("")).join(&*relative);
        }
        Ok(file)
    }
}

/// The error's own form quotes the whole line, where somebody may have tried to set a password. In sound TOML the place
/// at fault is a key, or the value of a known one, and no known key takes a secret.
fn discreet(cause: &toml::de::Error, text: &str) -> anyhow::Error {
    let place = cause.span().unwrap_or_default();
    let line = text.get(..place.start).unwrap_or_default().split('\n').count();
    let quote = text.get(place).filter(|_| text.parse::<toml::Table>().is_ok());
    let quote = quote
        .filter(|quote| !cause.message().contains(quote.trim_matches(['"', '\''])))
        .map(|quote| format!(", not {quote}"));
    anyhow::anyhow!("line {line}: {}{}", cause.message(), quote.unwrap_or_default())
}

/// The root password that the environment gives. It has no flag, since other users can read a command line.
pub fn given_root_password() -> anyhow::Result<Option<Vec<u8>>> {
    let password = match (env::var_os(PASSWORD_VARIABLE), env::var_os(PASSWORD_FILE_VARIABLE)) {
        (None, None) => return systemd::credential(PASSWORD_CREDENTIAL).map(|file| read_credential(&file)).transpose(),
        (Some(_), Some(_)) => bail!("set either {PASSWORD_VARIABLE} or {PASSWORD_FILE_VARIABLE}, not both"),
        (Some(password), None) => password.into_encoded_bytes(),
        (None, Some(path)) => {
            let context = || format!("cannot read `{}`, which {PASSWORD_FILE_VARIABLE} names", path.display());
            read_password(Path::new(&path)).with_context(context)?
        }
    };
    ensure!(!password.is_empty(), "the root password in {PASSWORD_VARIABLE} or {PASSWORD_FILE_VARIABLE} is empty");
    Ok(Some(password))
}

fn read_credential(file: &Path) -> anyhow::Result<Vec<u8>> {
    let password = read_password(file).with_context(|| format!("cannot read the credential {PASSWORD_CREDENTIAL}"))?;
    ensure!(!password.is_empty(), "the credential {PASSWORD_CREDENTIAL} is empty");
    Ok(password)
}

/// The line break that editors and `echo` leave is no part of a password, and nor are blank lines after it.
pub fn read_password(path: &Path) -> anyhow::Result<Vec<u8>> {
    password_in(&read_text(path)?, &format!("`{}`", path.display()))
}

/// As [`read_password`], for the text of this source.
pub fn password_in(text: &str, source: &str) -> anyhow::Result<Vec<u8>> {
    let (password, rest) = text.split_once(['\r', '\n']).unwrap_or((text, ""));
    ensure!(rest.trim().is_empty(), "it must hold only the password, on its first line");
    if password.trim() != password {
        let _ = writeln!(io::stderr(), "warning: the spaces around the password in {source} are taken as part of it");
    }
    Ok(password.into())
}

/// A small text file, as editors on any system save it.
pub fn read_text(path: &Path) -> anyhow::Result<String> {
    text_in(&fs::read(path)?)
}

pub fn text_in(bytes: &[u8]) -> anyhow::Result<String> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd_byte) = rest.as_chunks();
        let text = String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>());
        text.ok().filter(|_| odd_byte.is_empty()).context("it is not valid UTF-16")
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => str::from_utf8(rest).context("it is not UTF-8")?.to_owned(),
    };
    ensure!(
        !text.contains('\0'),
        "it has zero bytes, as UTF-32 and UTF-16 without a byte order mark do; save it as UTF-8"
    );
    Ok(text)
}
