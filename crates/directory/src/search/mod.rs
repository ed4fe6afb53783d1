//! Search. It runs in slices on one snapshot, so that its caller can send, yield or abandon in between.

mod cost;
mod deref;
mod effective_rights;
mod in_chain;
mod limits;
mod list_view;
mod matched_values;
mod options;
mod query;
mod reading;
mod report;
mod selection;
mod sort;
mod sort_key;
mod work;

use std::borrow::Cow;
use std::sync::Arc;

use alder_acl::Requester;
use alder_model::control::{Dereferenced, ListPosition};
use alder_model::entry::Values;
use alder_model::request::SearchRequest;
use alder_model::{Dn, LdapError, ResultCode};
pub(crate) use cost::Cost;
pub use effective_rights::RightsRequest;
pub(crate) use limits::Limits;
pub use options::{Cursor, Omitted, Page, SearchOptions};
pub(crate) use query::Query;
pub(crate) use reading::Reading;
pub use report::Report;
use work::Work;

use crate::access::Access;
use crate::auto_index::{AutoIndexer, Wish};
use crate::{Snapshot, monitor};

pub struct Search {
    snapshot: Arc<Snapshot>,
    requester: Arc<Requester>,
    work: Work,
    /// Whom to tell of the indexes that would have helped.
    indexer: Option<AutoIndexer>,
}

/// Where a search puts what it finds.
pub trait Sink {
    fn entry<'a>(
        &mut self,
        dn: &Dn,
        attributes: impl Iterator<Item = (Cow<'a, str>, Values<'a>)>,
        dereferenced: &[Dereferenced],
    );

    /// The search goes on at one of these URLs.
    fn reference(&mut self, urls: &[String]);

    /// Whether the search should pause until what it has found is sent.
    fn is_full(&self) -> bool;
}

pub enum Progress {
    Paused,
    /// With a cursor if this was a page and there is more.
    Done(Option<Cursor>),
}

/// How a sort has ended.
#[derive(Debug, Clone, Copy)]
pub struct Sorted {
    pub result: ResultCode,
    /// If a list view was asked for.
    pub position: Option<ListPosition>,
}

impl Search {
    pub(crate) fn begin(
        snapshot: Arc<Snapshot>,
        request: &SearchRequest,
        options: SearchOptions,
        requester: Arc<Requester>,
        indexer: Option<&AutoIndexer>,
    ) -> Result<Self, LdapError> {
        let is_of_monitor = monitor::is_named_by(&request.base, snapshot.state());
        let snapshot = if is_of_monitor { Arc::new(snapshot.with_figures()?) } else { snapshot };
        let work = Work::plan(request, options, &Access::new(snapshot.state(), &requester))?;
        let indexer = indexer.filter(|_| !work.missing_indexes.is_empty()).cloned();
        Ok(Self { snapshot, requester, work, indexer })
    }

    /// Does one slice of the work. After an error, as after [`Progress::Done`], the search is over.
    pub fn run(&mut self, sink: &mut impl Sink) -> Result<Progress, LdapError> {
        let progress = self.work.run(&Access::new(self.snapshot.state(), &self.requester), sink);
        if !matches!(progress, Ok(Progress::Paused))
            && let Some(indexer) = self.indexer.take()
        {
            let name = |id| self.snapshot.schema().attribute(id).name().to_owned();
            let is_for_a_rule = self.work.filters_by_rule();
            let missing = self.work.missing_indexes.iter();
            let missing = missing.map(|&(id, kinds)| Wish { attribute: name(id), kinds, is_for_a_rule });
            let effort = self.work.effort();
            indexer.report(effort.examined, effort.found, missing);
        }
        progress
    }

    /// Whether the next slice is one long step, which is best taken where it holds up nobody.
    pub fn is_at_a_long_step(&self) -> bool {
        self.work.is_at_a_long_step
    }

    /// About the memory that it holds, beyond that of its request.
    pub fn bytes(&self) -> usize {
        self.work.bytes()
    }

    /// `None` if no sort was asked for, or the search has not come to the end of it.
    pub fn sorted(&self) -> Option<Sorted> {
        self.work.sorted
    }
}
