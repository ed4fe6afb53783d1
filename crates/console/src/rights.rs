//! Which controls a page offers. The operation itself has the last word.

use alder_acl::{Evaluator, Right};
use alder_directory::State;
use alder_model::{Description, Dn, ResultCode};
use alder_storage::{Nature, Shown, StoredEntry};

use crate::cell;
use crate::reading::{Query, Seen};
use crate::reply::Problem;
use crate::visit::Visit;

/// An entry that the visitor can see, with what they may do to it.
pub struct Opened<'a> {
    pub seen: Seen,
    state: State<'a>,
    stored: &'a StoredEntry,
    computed: Shown<'a>,
    evaluator: Evaluator<'a>,
}

impl Visit<'_> {
    /// With all of its attributes.
    pub fn open(&self, dn: &Dn) -> Result<Opened<'_>, Problem> {
        self.open_with(Query::new(dn, alder_model::Scope::Base, &["*", "+"]))
    }

    pub fn open_with(&self, query: Query) -> Result<Opened<'_>, Problem> {
        let (state, dn) = (self.state(), query.base);
        let (stored, found) = (state.find(dn), self.search(query)?);
        if let Some(limit) = found.limit.filter(|limit| limit.code == ResultCode::TimeLimitExceeded) {
            return Err(limit.into());
        }
        let (seen, stored) = found.entries.into_iter().next().zip(stored).ok_or_else(|| missing(dn))?;
        let computed = state.view().show(stored, &state.view().wanted(|_| true), true);
        Ok(Opened { seen, state, stored, computed, evaluator: state.evaluator(&self.requester) })
    }

    pub fn may_add_below(&self, parent: &Dn) -> bool {
        let is_writable = !self.state().config().is_read_only(parent);
        is_writable && self.state().evaluator(&self.requester).offers_below(Right::Add, parent)
    }
}

/// The same for an entry that is hidden.
pub fn missing(dn: &Dn) -> Problem {
    Problem::not_found(format_args!("there is no entry `{dn}` that you may see"))
}

impl<'a> Opened<'a> {
    pub fn dn(&self) -> &Dn {
        &self.seen.dn
    }

    pub fn may_read(&self, attribute: &str) -> bool {
        self.describe(attribute).is_some_and(|named| self.evaluator.on(self.stored).may_read(&named))
    }

    pub fn is_secret(&self, attribute: &str) -> bool {
        cell::is_secret(attribute, self.state.schema())
    }

    /// Whether some value may be added or removed.
    pub fn may_write(&self, attribute: &str) -> bool {
        let is_open = |named: Description| {
            !self.state.schema().attribute(named.id).definition.no_user_modification
                && self.evaluator.on(self.stored).may_write_some(&named)
        };
        self.is_writable() && self.describe(attribute).is_some_and(is_open)
    }

    pub fn may_delete(&self) -> bool {
        self.is_writable() && self.evaluator.on(self.stored).may_delete()
    }

    /// Whether there may be some place or some name that it can be given.
    pub fn may_move(&self) -> bool {
        let rules = self.state.settings().rename_rules;
        let may_rename = || self.dn().rdn_values().iter().any(|part| self.may_write(&part.name));
        self.is_writable()
            && (self.evaluator.offers_anywhere(if rules.uses_moddn { Right::ModDn } else { Right::Add })
                || (rules.in_place_needs_only_write && may_rename()))
    }

    /// Whether a role or Class of Service gives the values that are read.
    pub fn is_virtual(&self, attribute: &str) -> bool {
        let found = self.describe(attribute).and_then(|named| self.computed.entry.attribute(&named));
        found.is_some_and(|found| self.computed.nature_of(found) != Nature::Real) && self.may_read(attribute)
    }

    /// The plugin that maintains the values.
    pub fn keeper_of(&self, attribute: &str) -> Option<&'a str> {
        self.state.chain().keeper_of(self.stored, &self.describe(attribute)?, self.state.view())
    }

    fn is_writable(&self) -> bool {
        !self.state.config().is_read_only(self.dn())
    }

    fn describe(&self, attribute: &str) -> Option<Description<'static>> {
        self.state.schema().describe(attribute).ok()
    }
}
