//! The plan in words, for the slow-search log. It names attributes, and never a value.

use alder_model::{Predicate, Scope};

use super::{Plan, Planner};
use crate::View;

/// A filter may have thousands.
const MAX_TERMS_SHOWN: usize = 16;

impl View<'_> {
    /// How the candidates are found, and then what each term of the filter could offer.
    pub fn explain(self, scope: Scope, filter: &Predicate) -> String {
        if scope == Scope::Base {
            return "the base entry".to_owned();
        }
        let mut planner = Planner { view: self, missing_indexes: Vec::new() };
        let terms = planner.explain(filter);
        match planner.plan(filter).estimate(self) {
            u64::MAX => format!("scan the scope; {terms}"),
            estimate => format!("about {estimate} from indexes; {terms}"),
        }
    }
}

impl<'a> Planner<'a> {
    fn explain(&mut self, filter: &'a Predicate) -> String {
        let name = match filter {
            Predicate::And(terms) => return self.explain_all("and", terms),
            Predicate::Or(terms) => return self.explain_all("or", terms),
            Predicate::Not(_) => "not",
            Predicate::Undefined => "undefined",
            Predicate::Item(item) => item.attribute.as_ref().map_or("any", |named| named.name(self.view.data.schema())),
        };
        let plan = self.plan(filter);
        match (plan.estimate(self.view), plan) {
            (u64::MAX, _) => format!("{name}: scan"),
            (_, Plan::Virtual(..)) => format!("{name}: computed"),
            (estimate, _) => format!("{name}: {estimate}"),
        }
    }

    fn explain_all(&mut self, operator: &str, terms: &'a [Predicate]) -> String {
        let mut shown: Vec<_> = terms.iter().take(MAX_TERMS_SHOWN).map(|term| self.explain(term)).collect();
        shown.extend((terms.len() > MAX_TERMS_SHOWN).then(|| format!("{} more", terms.len() - MAX_TERMS_SHOWN)));
        format!("{operator}({})", shown.join(", "))
    }
}
