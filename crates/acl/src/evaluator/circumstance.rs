//! The bind rules about how and when a request arrives.

use super::Evaluator;
use crate::AuthMethod;
use crate::syntax::{Circumstance, Method};
use crate::truth::{Truth, any, known};

impl Evaluator<'_> {
    pub(super) fn circumstance(&self, test: &Circumstance) -> Truth {
        let is_settled = match test {
            Circumstance::AuthMethod(method) => *method == Method::None || self.dn().is_none(),
            Circumstance::Dns(patterns) => patterns.iter().any(|pattern| pattern == "*"),
            _ => false,
        };
        if !self.is_connection_known && !is_settled {
            return Truth::Undefined;
        }
        let address = self.requester.address;
        known(match test {
            Circumstance::Ip(networks) => {
                address.is_some_and(|client| networks.iter().any(|network| network.contains(client)))
            }
            Circumstance::Dns(patterns) => return any(patterns.iter().map(|pattern| self.has_host_name(pattern))),
            Circumstance::AuthMethod(method) => self.is_bound_by(method),
            Circumstance::Ssf(comparison, bits) => comparison.holds(self.requester.ssf.cmp(bits)),
            Circumstance::TimeOfDay(comparison, time) => {
                let now = self.local_time();
                comparison.holds((i64::from(now.hour()) * 100 + i64::from(now.minute())).cmp(&i64::from(*time)))
            }
            Circumstance::DayOfWeek(days) => days.contains(&self.local_time().weekday()),
        })
    }

    fn has_host_name(&self, pattern: &str) -> Truth {
        match (pattern, self.requester.address, &self.requester.host_name) {
            ("*", ..) => Truth::True,
            (_, None, _) => Truth::False,
            (_, Some(_), None) => Truth::Undefined,
            (_, Some(_), Some(name)) => {
                let name = name.trim_end_matches('.').to_ascii_lowercase();
                known(pattern.strip_prefix('*').map_or(name == pattern, |domain| name.ends_with(domain)))
            }
        }
    }

    fn is_bound_by(&self, method: &Method) -> bool {
        let used = if self.dn().is_some() { self.requester.method } else { AuthMethod::None };
        match method {
            Method::None => true,
            Method::Simple => used == AuthMethod::Simple,
            Method::Ssl => used == AuthMethod::Certificate,
            Method::Sasl(mechanism) => match used {
                AuthMethod::PeerCredentials | AuthMethod::Certificate => mechanism == "EXTERNAL",
                AuthMethod::Plain => mechanism == "PLAIN",
                AuthMethod::None | AuthMethod::Simple => false,
            },
            Method::Ldapi => used == AuthMethod::PeerCredentials,
        }
    }
}
