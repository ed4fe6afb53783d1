//! The metrics of the certificate in use.

use std::fmt;

use jiff::Timestamp;

use super::Metrics;
use crate::tls::Tls;

const SECONDS_PER_DAY: f64 = 86_400.0;

pub fn measure_certificate(metrics: &mut Metrics, tls: &Tls) -> fmt::Result {
    let Some(certificate) = tls.certificate() else { return Ok(()) };
    let days = (certificate.not_after - Timestamp::now().as_second()) as f64 / SECONDS_PER_DAY;
    metrics.gauge("certificate_expiry_days", "Days until the certificate in use expires.", days)?;
    let is_refused = u64::from(tls.reload_fault().is_some());
    metrics.gauge("certificate_reload_failed", "Whether the TLS files on disk were refused.", is_refused)
}
