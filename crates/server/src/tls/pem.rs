//! PEM files, as people save and paste them.

use std::path::Path;
use std::str::Utf8Error;

use anyhow::anyhow;
use rustls::pki_types::pem::{Error, PemObject};

use crate::options::read_text;

pub struct Pem(String);

impl Pem {
    /// Blanks around a line do not count, such as the indentation of a paste from YAML.
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        match read_text(path) {
            Ok(text) => Ok(Self(text.split(['\r', '\n']).flat_map(|line| [line.trim(), "\n"]).collect())),
            Err(cause) if cause.is::<Utf8Error>() => {
                Err(anyhow!("it is not UTF-8 text, as PEM is; `openssl` converts DER and PKCS #12"))
            }
            Err(cause) => Err(cause),
        }
    }

    pub fn all<T: PemObject>(&self) -> anyhow::Result<Vec<T>> {
        T::pem_slice_iter(self.0.as_bytes()).collect::<Result<_, _>>().map_err(in_words)
    }

    pub fn first<T: PemObject>(&self) -> anyhow::Result<T> {
        T::from_pem_slice(self.0.as_bytes()).map_err(in_words)
    }
}

/// rustls shows these lines as lists of numbers.
fn in_words(cause: Error) -> anyhow::Error {
    match cause {
        Error::MissingSectionEnd { .. } => {
            anyhow!("a `-----BEGIN` line has no `-----END` line, so it may be cut short")
        }
        Error::IllegalSectionStart { .. } => anyhow!("a `-----BEGIN` line does not end in five hyphens"),
        cause => cause.into(),
    }
}

#[cfg(test)]
mod tests {
    use rustls::pki_types::CertificateDer;

    use super::*;

    fn certificates(saved: impl AsRef<[u8]>) -> Result<Vec<CertificateDer<'static>>, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, saved).unwrap();
        Pem::read(file.path()).and_then(|pem| pem.all()).map_err(|cause| format!("{cause:#}"))
    }

    #[test]
    fn a_file_gives_its_certificate_or_the_cause() {
        let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap().cert;
        let clean = made.pem();
        for ending in ["\r\n", "\r", "\t\n", "\n    "] {
            let saved = format!("\u{feff}  {}", clean.replace('\n', ending));
            assert_eq!(certificates(saved).unwrap(), [made.der().clone()], "{ending:?}");
        }
        assert!(certificates(&clean[..clean.len() - 9]).unwrap_err().contains("cut short"));
        assert!(certificates(clean.replace("E-----", "E--")).unwrap_err().contains("five hyphens"));
        assert!(certificates(made.der()).unwrap_err().contains("DER"));
    }
}
