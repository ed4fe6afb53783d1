//! Writes that hold clear passwords.

use std::sync::{Arc, Mutex, PoisonError};

use alder_model::request::WriteRequest;
use alder_model::{LdapError, RawAttribute};
use alder_storage::commit::Origin;

use crate::account::{Hashes, secrets};
use crate::hash_pool::{self, HashPool};
use crate::password::{self, Scheme};
use crate::pipeline::Pipeline;
use crate::{Directory, Snapshot, Write, Written};

/// A write takes three at most, and one more whenever someone else changes the same password first.
const MAX_ROUNDS: usize = 12;

type Work<T> = Box<dyn FnMut(&mut Write, &mut Hashes) -> Result<T, LdapError> + Send>;
type Reply<T> = Box<dyn FnOnce(Result<Written<T>, LdapError>) + Send>;

/// A write that goes back and forth between the writer and the hashing pool.
struct Errand<T> {
    pipeline: Pipeline,
    pool: HashPool,
    origin: Origin,
    /// Only one thread at a time has use for it.
    work: Arc<Mutex<(Work<T>, Hashes)>>,
    /// Taken when it is called.
    reply: Option<Reply<T>>,
}

impl Directory {
    /// As [`Self::submit`], for work that may need slow hashes. It runs again, from the start, once they are made.
    pub fn submit_with_passwords<T: Send + 'static>(
        &self,
        origin: Origin,
        work: impl FnMut(&mut Write, &mut Hashes) -> Result<T, LdapError> + Send + 'static,
        reply: impl FnOnce(Result<Written<T>, LdapError>) + Send + 'static,
    ) {
        let work = Arc::new(Mutex::new((Box::new(work) as Work<T>, Hashes::default())));
        let (pipeline, pool) = (self.pipeline.clone(), self.hash_pool.clone());
        Errand { pipeline, pool, origin, work, reply: Some(Box::new(reply)) }.go_to_the_writer(1);
    }
}

impl<T: Send + 'static> Errand<T> {
    fn go_to_the_writer(mut self, round: usize) {
        let work = Arc::clone(&self.work);
        self.pipeline.clone().submit(
            self.origin.clone(),
            move |write| {
                let (work, hashes) = &mut *work.lock().unwrap_or_else(PoisonError::into_inner);
                let outcome = work(write, hashes);
                hashes.require_answers().and(outcome)
            },
            move |outcome| {
                if round < MAX_ROUNDS && self.with_hashes(|hashes| hashes.has_open_questions()) {
                    self.go_to_the_pool(round);
                } else if let Some(reply) = self.reply.take() {
                    reply(outcome);
                }
            },
        );
    }

    /// It queues again after each hash, so that a write with many passwords keeps no thread from the binds.
    fn go_to_the_pool(self, round: usize) {
        // If the pool has no room, the errand is dropped here and its reply says so.
        let _ = self.pool.clone().run(move || {
            self.with_hashes(Hashes::answer_one_question);
            if self.with_hashes(|hashes| hashes.has_open_questions()) {
                self.go_to_the_pool(round);
            } else {
                self.go_to_the_writer(round + 1);
            }
        });
    }

    fn with_hashes<R>(&self, use_them: impl FnOnce(&mut Hashes) -> R) -> R {
        use_them(&mut self.work.lock().unwrap_or_else(PoisonError::into_inner).1)
    }
}

impl<T> Drop for Errand<T> {
    fn drop(&mut self) {
        if let Some(reply) = self.reply.take() {
            reply(Err(hash_pool::busy()));
        }
    }
}

impl Snapshot {
    /// Whether the request must go through [`Directory::submit_with_passwords`].
    pub fn has_clear_passwords(&self, request: &WriteRequest) -> bool {
        secrets::has_clear_passwords(request, self.schema())
    }

    pub fn changes_user_password(&self, request: &WriteRequest) -> bool {
        let WriteRequest::Modify(request) = request else { return false };
        request.changes.iter().any(|given| secrets::is_user_password(&given.attribute, self.schema()))
    }

    /// Hashes the attribute's clear values here and now, if it holds passwords. No policy is asked.
    pub fn hash_values(&self, attribute: &mut RawAttribute) -> Result<(), LdapError> {
        let Some(scheme) = self.scheme_for(&attribute.name) else { return Ok(()) };
        for value in attribute.values.iter_mut().filter(|value| !password::is_hashed(value)) {
            *value = password::hash(value, scheme, self.settings().password_iterations)?;
        }
        Ok(())
    }

    /// `None` for an attribute that holds no passwords.
    pub(crate) fn scheme_for(&self, description: &str) -> Option<Scheme> {
        secrets::scheme_for(description, &self.settings().password_policy, self.state())
    }
}
