//! What an administrator wants to know about the server's certificate.

use anyhow::{Context, ensure};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Certificate {
    pub subject: String,
    /// In seconds since 1970, as is `not_after`.
    pub not_before: i64,
    pub not_after: i64,
}

impl Certificate {
    pub fn parse(der: &[u8]) -> anyhow::Result<Self> {
        let (_, parsed) = x509_parser::parse_x509_certificate(der).context("it is not valid X.509")?;
        Ok(Self {
            subject: parsed.subject().to_string(),
            not_before: parsed.validity().not_before.timestamp(),
            not_after: parsed.validity().not_after.timestamp(),
        })
    }

    /// Fails if clients would refuse it now because of its dates.
    pub fn check_dates(&self) -> anyhow::Result<()> {
        ensure!(!self.is_early(), "is not valid before {}", date(self.not_before));
        ensure!(Timestamp::now().as_second() <= self.not_after, "expired at {}", self.expiry());
        Ok(())
    }

    pub fn is_early(&self) -> bool {
        Timestamp::now().as_second() < self.not_before
    }

    pub fn expiry(&self) -> String {
        date(self.not_after)
    }
}

fn date(second: i64) -> String {
    // X.509 reaches a day further into the year 9999 than `Timestamp` does.
    Timestamp::from_second(second.min(Timestamp::MAX.as_second())).unwrap_or_default().to_string()
}
