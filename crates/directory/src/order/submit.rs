//! The writes of clients, on any node. Each `reply` is called exactly once, maybe on another thread, and must not block.

use std::sync::Arc;

use alder_acl::Requester;
use alder_model::LdapError;
use alder_model::control::ReadEntries;

use super::Order;
use crate::reconcile::Plan;
use crate::{Directory, FailedUpdate, Hashes, PasswordRequest, Update, Write, Written, origin_of};

/// How a write stands to those that are submitted before it is answered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    First,
    /// It goes to another node, or to the writer more than once.
    MayBeOvertaken,
}

type Outcome<T> = Result<Written<T>, LdapError>;

impl Directory {
    pub fn submit_update(
        &self,
        update: Update,
        is_no_op: bool,
        reply: impl FnOnce(Outcome<ReadEntries>) + Send + 'static,
    ) -> Turn {
        if self.pipeline.leads() {
            return self.update_here(update, is_no_op, reply);
        }
        let Update { request, controls, requester } = update;
        self.pipeline.forward(Order::Update { request, controls, is_no_op }, &requester, reply);
        Turn::MayBeOvertaken
    }

    /// One commit of all updates, or of none. They must all be by `requester`.
    pub fn submit_transaction(
        &self,
        requester: Arc<Requester>,
        updates: Vec<Update>,
        reply: impl FnOnce(Outcome<Result<Vec<ReadEntries>, FailedUpdate>>) + Send + 'static,
    ) -> Turn {
        if self.pipeline.leads() {
            return self.transaction_here(&requester, updates, reply);
        }
        let updates = updates.into_iter().map(|update| (update.request, update.controls)).collect();
        self.pipeline.forward(Order::Transaction(updates), &requester, reply);
        Turn::MayBeOvertaken
    }

    /// The outcome has the new password if the server has made it.
    pub fn submit_password(
        &self,
        change: PasswordRequest,
        requester: Arc<Requester>,
        is_no_op: bool,
        reply: impl FnOnce(Outcome<Option<Vec<u8>>>) + Send + 'static,
    ) -> Turn {
        if self.pipeline.leads() {
            self.password_here(change, requester, is_no_op, reply);
        } else {
            self.pipeline.forward(Order::Password { change, is_no_op }, &requester, reply);
        }
        Turn::MayBeOvertaken
    }

    pub fn submit_plan(&self, plan: Plan, requester: Arc<Requester>, reply: impl FnOnce(Outcome<()>) + Send + 'static) {
        if self.pipeline.leads() {
            return self.plan_here(plan, requester, reply);
        }
        let steps = plan.steps.into_iter().map(|step| (step.line, step.request)).collect();
        self.pipeline.forward(Order::Plan(steps), &requester, reply);
    }

    pub(super) fn update_here(
        &self,
        update: Update,
        is_no_op: bool,
        reply: impl FnOnce(Outcome<ReadEntries>) + Send + 'static,
    ) -> Turn {
        let origin = origin_of(&update.requester);
        if self.snapshot().has_clear_passwords(&update.request) {
            let work =
                move |write: &mut Write, hashes: &mut _| write.rehearsing(is_no_op).update(update.clone(), hashes);
            self.submit_with_passwords(origin, work, reply);
            return Turn::MayBeOvertaken;
        }
        self.submit(origin, move |write| write.rehearsing(is_no_op).update(update, &mut Hashes::default()), reply);
        Turn::First
    }

    pub(super) fn transaction_here(
        &self,
        requester: &Requester,
        updates: Vec<Update>,
        reply: impl FnOnce(Outcome<Result<Vec<ReadEntries>, FailedUpdate>>) + Send + 'static,
    ) -> Turn {
        let snapshot = self.snapshot();
        let has_clear_passwords = updates.iter().any(|update| snapshot.has_clear_passwords(&update.request));
        let work = move |write: &mut Write, hashes: &mut Hashes| Ok(write.update_all(&updates, hashes));
        self.submit_with_passwords(origin_of(requester), work, reply);
        if has_clear_passwords { Turn::MayBeOvertaken } else { Turn::First }
    }

    pub(super) fn password_here(
        &self,
        change: PasswordRequest,
        requester: Arc<Requester>,
        is_no_op: bool,
        reply: impl FnOnce(Outcome<Option<Vec<u8>>>) + Send + 'static,
    ) {
        let origin = origin_of(&requester);
        let work =
            move |write: &mut Write, hashes: &mut _| change.perform(write.rehearsing(is_no_op), &requester, hashes);
        self.submit_with_passwords(origin, work, reply);
    }

    pub(super) fn plan_here(
        &self,
        plan: Plan,
        requester: Arc<Requester>,
        reply: impl FnOnce(Outcome<()>) + Send + 'static,
    ) {
        self.submit(origin_of(&requester), move |write| plan.perform(write, &requester), reply);
    }
}
