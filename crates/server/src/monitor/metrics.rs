//! Metrics in Prometheus's text format. Nothing is kept here: each scrape asks the sources.

use std::fmt;
use std::sync::{Arc, PoisonError};

use alder_directory::monitor::OperationFigures;
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeGaugeValue, EncodeLabelSet, NoLabelSet, prometheus_text};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

use super::Monitor;

/// One scrape under way. Each name gets `alder_` in front, and that of a counter `_total` behind.
pub struct Metrics<'a>(DescriptorEncoder<'a>);

impl Metrics<'_> {
    pub fn gauge(&mut self, name: &str, help: &str, value: impl EncodeGaugeValue) -> fmt::Result {
        self.0.encode_descriptor(name, help, None, MetricType::Gauge)?.encode_gauge(&value)
    }

    pub fn counter(&mut self, name: &str, help: &str, count: u64) -> fmt::Result {
        let mut metric = self.0.encode_descriptor(name, help, None, MetricType::Counter)?;
        metric.encode_counter::<NoLabelSet, _, u64>(&count, None)
    }

    /// Labels are such as `[("role", "leader")]`.
    pub fn gauges(
        &mut self,
        name: &str,
        help: &str,
        values: impl IntoIterator<Item = (impl EncodeLabelSet, impl EncodeGaugeValue)>,
    ) -> fmt::Result {
        let mut metric = self.0.encode_descriptor(name, help, None, MetricType::Gauge)?;
        values.into_iter().try_for_each(|(labels, value)| metric.encode_family(&labels)?.encode_gauge(&value))
    }

    pub fn counters(
        &mut self,
        name: &str,
        help: &str,
        counts: impl IntoIterator<Item = (impl EncodeLabelSet, u64)>,
    ) -> fmt::Result {
        let mut metric = self.0.encode_descriptor(name, help, None, MetricType::Counter)?;
        counts.into_iter().try_for_each(|(labels, count)| {
            metric.encode_family(&labels)?.encode_counter::<NoLabelSet, _, u64>(&count, None)
        })
    }

    pub(super) fn durations(&mut self, name: &str, help: &str, operations: &[OperationFigures]) -> fmt::Result {
        let mut metric = self.0.encode_descriptor(name, help, None, MetricType::Histogram)?;
        operations.iter().try_for_each(|own| {
            let (labels, buckets) = ([("op", own.operation.name())], Vec::from_iter(own.buckets()));
            let mut series = metric.encode_family(&labels)?;
            series.encode_histogram::<NoLabelSet>(own.time.as_secs_f64(), own.count(), &buckets, None)
        })
    }
}

impl Monitor {
    pub(super) fn scrape(self: Arc<Self>) -> Result<String, fmt::Error> {
        let (mut registry, mut text) = (Registry::with_prefix("alder"), String::new());
        registry.register_collector(Box::new(self));
        prometheus_text::encode(&mut text, &registry).map(|()| text)
    }
}

impl Collector for Monitor {
    fn encode(&self, encoder: DescriptorEncoder) -> fmt::Result {
        let mut metrics = Metrics(encoder);
        metrics.gauge("ready", "Whether /readyz succeeds.", u64::from(self.hindrances().is_empty()))?;
        self.sources.read().unwrap_or_else(PoisonError::into_inner).iter().try_for_each(|source| source(&mut metrics))
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Monitor").finish_non_exhaustive()
    }
}
