//! What a search has cost, for the slow-search log.

use alder_model::Schema;
use alder_storage::IndexKinds;

use super::Search;

#[derive(Debug)]
pub struct Report {
    pub plan: String,
    pub examined: u64,
    pub found: u64,
    /// Each as `attribute:type`, with the words of `nsIndexType`.
    pub missing_indexes: Vec<String>,
}

impl Search {
    pub fn report(&self) -> Report {
        let (query, effort) = (&self.work.query, self.work.effort());
        let missing = self.work.missing_indexes.iter().map(|(id, kinds)| (self.schema().attribute(*id), *kinds));
        let missing = missing.filter(|(attribute, _)| !attribute.is_secret);
        let mut missing_indexes: Vec<_> =
            missing.map(|(attribute, kinds)| format!("{}:{}", attribute.name(), index_type(kinds))).collect();
        missing_indexes.sort();
        missing_indexes.dedup();
        let plan = self.snapshot.state().view().explain(query.scope, &query.filter);
        Report { plan, examined: effort.examined, found: effort.found, missing_indexes }
    }

    pub fn schema(&self) -> &Schema {
        self.snapshot.schema()
    }
}

fn index_type(kinds: IndexKinds) -> &'static str {
    match kinds {
        IndexKinds { substrings: true, .. } => "sub",
        IndexKinds::PRESENCE => "pres",
        _ => "eq",
    }
}
