//! What the finished directory holds that its administrator should know of.

use alder_plugins::Finding;

use super::target::without_name;
use super::{Kind, Suffix, Target};
use crate::doctor::Doctor;

/// These findings each have a cause of their own. The others can be very many, and the doctor explains them.
const RULE_FAULTS: [&str; 3] = ["invalid-configuration", "faulty-role", "faulty-cos"];

pub fn review(Target { snapshot, report, .. }: &mut Target) {
    let (state, config) = (snapshot.state(), snapshot.config());
    report.root_dn = config.settings.root_dn.to_string();
    let custom = state.schema().custom();
    report.definitions = custom.attribute_types.len() + custom.object_classes.len();

    for backend in &config.backends {
        let suffix = &backend.suffix;
        let is_own = |dn| config.backend_of(dn).is_some_and(|holder| holder.suffix == *suffix);
        let entries = state.data.entries().filter(|entry| is_own(entry.dn())).count();
        report.suffixes.push(Suffix { suffix: suffix.to_string(), entries });
        if entries == 0 {
            report.note(Kind::NotCarried, "the suffix is empty: each backend or database needs its own export", suffix);
        }
        if config.is_read_only(suffix) {
            report.note(Kind::Check, "the suffix is read-only, as it was; `nsslapd-readonly: off` opens it", suffix);
        }
        if !backend.is_served {
            report.note(Kind::Check, "the suffix is not served: the mapping tree does not enable it", suffix);
        }
    }

    for (dn, fault) in state.policy_faults() {
        report.note(Kind::NotCarried, format_args!("in a local policy, {}", without_name(&fault.message, dn)), dn);
    }
    for Finding { kind, entry, message, may_be_deliberate, .. } in (Doctor { kinds: Vec::new() }).examine(state) {
        if RULE_FAULTS.contains(&kind) {
            report.note(Kind::Check, without_name(&message, &entry), &entry);
        } else if !may_be_deliberate {
            let message = format_args!("not as the plugins would have left it: see `alder doctor --kind {kind}`");
            report.note(Kind::Check, message, entry);
        }
    }
}
