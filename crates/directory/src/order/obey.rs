//! The leader's side: an order is carried out as if its client had been connected here.

use std::sync::Arc;
use std::thread;

use alder_model::ldif::Record;
use alder_model::{LdapError, ResultCode};
use serde::Serialize;

use super::{Order, from_json, to_json, wire};
use crate::doctor::Doctor;
use crate::reconcile::Plan;
use crate::schema_folder::{self, SourceText};
use crate::{Directory, Update, Write, own_origin};

impl Directory {
    /// Takes what [`Cluster::forward`](crate::Cluster::forward) was given, and does not block. `reply` gets the answer,
    /// or `None` if nothing was done and the next leader should be asked. If it is dropped, the outcome is unknown.
    pub fn obey(self: &Arc<Self>, order: &[u8], reply: impl FnOnce(Option<Vec<u8>>) + Send + 'static) {
        if !self.pipeline.leads() {
            return reply(None);
        }
        let (order, requester) = match wire::decode_order(order, self.snapshot().schema()) {
            Ok((order, requester)) => (order, Arc::new(requester)),
            Err(refusal) => return reply(Some(wire::encode_answer::<()>(&Err(refusal)))),
        };
        match order {
            Order::Update { request, controls, is_no_op } => {
                self.update_here(Update { request, controls, requester }, is_no_op, of_one_commit(reply));
            }
            Order::Transaction(updates) => {
                let update = |(request, controls)| Update { request, controls, requester: Arc::clone(&requester) };
                self.transaction_here(&requester, updates.into_iter().map(update).collect(), of_one_commit(reply));
            }
            Order::Password { change, is_no_op } => {
                self.password_here(change, requester, is_no_op, of_one_commit(reply))
            }
            Order::Plan(steps) => {
                let steps = steps.into_iter().map(|(line, request)| Record { line, request }).collect();
                self.plan_here(Plan { steps, warnings: Vec::new() }, requester, of_one_commit(reply));
            }
            Order::Definitions(sources) => {
                let sources: Result<Vec<_>, _> = sources.into_iter().map(SourceText::parse).collect();
                let work = move |write: &mut Write| write.add_definitions(&sources?);
                self.submit(own_origin(schema_folder::ACTIVITY), work, of_one_commit(reply));
            }
            Order::Binds(report) => self.submit(own_origin("binds"), |write| report.write(write), of_one_commit(reply)),
            Order::Call(call) => self.on_a_thread(reply, move |directory| {
                to_json(&directory.call_here(from_json(&call)?, requester).map_err(|refusal| refusal.to_json()))
            }),
            Order::Repair(doctor) => self.on_a_thread(reply, move |directory| {
                to_json(&from_json::<Doctor>(&doctor)?.repair_here(directory, &requester)?)
            }),
        }
    }

    /// Each node lets only a few such orders be under way, which is what bounds these threads.
    fn on_a_thread(
        self: &Arc<Self>,
        reply: impl FnOnce(Option<Vec<u8>>) + Send + 'static,
        work: impl FnOnce(&Self) -> Result<String, LdapError> + Send + 'static,
    ) {
        let directory = Arc::clone(self);
        let answer = move || reply(Some(wire::encode_answer(&work(&directory))));
        if let Err(cause) = thread::Builder::new().name("order".into()).spawn(answer) {
            tracing::error!("cannot start a thread: {cause}");
        }
    }
}

/// For such an order `unavailable` means that nothing was written.
fn of_one_commit<T: Serialize>(
    reply: impl FnOnce(Option<Vec<u8>>) + Send + 'static,
) -> impl FnOnce(Result<T, LdapError>) + Send + 'static {
    move |outcome| match outcome {
        Err(LdapError { code: ResultCode::Unavailable, .. }) => reply(None),
        outcome => reply(Some(wire::encode_answer(&outcome))),
    }
}
