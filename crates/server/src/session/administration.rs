//! The server's side of `alder export`, `backup` and `config`. They pass by the ACIs, so they are for the root DN alone.

use std::io;
use std::sync::Arc;

use alder_directory::export::Export;
use alder_directory::inquiry::Proposal;
use alder_directory::reconcile::{Plan, holds_secrets};
use alder_directory::{Directory, Requester};
use alder_model::ldif::{self, Record};
use alder_model::request::WriteRequest;
use alder_model::{LdapError, RawAttribute, ResultCode, Schema};
use alder_protocol::{MessageId, ResponseKind, encode_extended};

use super::{Completion, Session};
use crate::administration::{ConfigRequest, ConfigResponse, ExportRequest, decode, encode};

/// What is left of an export or a backup.
pub type Pieces = Box<dyn Iterator<Item = Result<Vec<u8>, LdapError>> + Send + Sync>;

impl Session {
    pub(super) fn export(&mut self, id: MessageId, value: Option<&[u8]>) -> Result<(), LdapError> {
        self.require_root_dn()?;
        let under_way = self.export.take();
        let mut export: Pieces = match decode(value)? {
            ExportRequest::Begin { suffixes } => {
                Box::new(Export::new(self.server.directory.snapshot().data().clone(), &suffixes)?)
            }
            ExportRequest::Backup => Box::new(self.server.directory.backup().map(Ok)),
            ExportRequest::Continue => {
                under_way.ok_or_else(|| LdapError::new(ResultCode::OperationsError, "no export is under way"))?
            }
        };
        let piece = export.next().transpose()?;
        encode_extended(&mut self.output.buffer, id, None, piece.as_deref(), Ok(()));
        self.export = piece.map(|_| export);
        Ok(())
    }

    pub(super) fn configure(&mut self, id: MessageId, value: Option<&[u8]>) -> Result<(), LdapError> {
        self.require_root_dn()?;
        let (directory, requester) = (Arc::clone(&self.server.directory), Arc::clone(&self.requester));
        match decode(value)? {
            ConfigRequest::Show { with_secrets } => {
                let entries = directory.snapshot().show_config(with_secrets);
                let ldif = to_ldif(|writer| entries.iter().try_for_each(|entry| writer.entry(entry)))?;
                answer(id, Ok(ConfigResponse { ldif, warnings: Vec::new() }))(self);
                Ok(())
            }
            ConfigRequest::Apply { records, dry_run } => {
                let records = records.iter().map(parse).collect::<Result<_, _>>()?;
                let sender = self.expect(id, ResponseKind::Extended, true);
                let reply = move |outcome| sender.send(answer(id, outcome));
                let queued = self.server.directory.hash(move || apply(records, dry_run, &directory, requester, reply));
                queued.inspect_err(|_| drop(self.pending.pop_back()))
            }
        }
    }

    fn require_root_dn(&self) -> Result<(), LdapError> {
        let refusal = || LdapError::new(ResultCode::InsufficientAccessRights, "only the root DN may do this");
        self.requester.is_root().then_some(()).ok_or_else(refusal)
    }
}

fn apply(
    records: Vec<Record>,
    dry_run: bool,
    directory: &Directory,
    requester: Arc<Requester>,
    reply: impl FnOnce(Result<ConfigResponse, LdapError>) + Send + 'static,
) {
    let snapshot = directory.snapshot();
    let planned = snapshot.plan_config(records, &requester);
    match planned.and_then(|plan| Ok((describe(&plan, snapshot.schema())?, plan))) {
        Ok((response, plan)) if !dry_run && !plan.steps.is_empty() => {
            directory.submit_plan(plan, requester, |written| reply(written.map(|_| response)))
        }
        outcome => reply(outcome.map(|(response, _)| response)),
    }
}

fn answer(id: MessageId, outcome: Result<ConfigResponse, LdapError>) -> Completion {
    let outcome = outcome.and_then(|response| encode(&response));
    Box::new(move |session| {
        encode_extended(&mut session.output.buffer, id, None, outcome.as_deref().ok(), outcome.as_ref().map(drop));
    })
}

fn parse(proposal: &Proposal) -> Result<Record, LdapError> {
    Ok(Record { line: proposal.line, request: proposal.request()? })
}

fn describe(plan: &Plan, schema: &Schema) -> Result<ConfigResponse, LdapError> {
    let ldif = to_ldif(|writer| plan.steps.iter().try_for_each(|step| write_change(&step.request, schema, writer)))?;
    Ok(ConfigResponse { ldif, warnings: plan.warnings.iter().map(ToString::to_string).collect() })
}

/// A secret is named in a comment, and not masked, so that sending the text to a server cannot store the mask.
fn write_change(request: &WriteRequest, schema: &Schema, writer: &mut ldif::Writer<Vec<u8>>) -> io::Result<()> {
    let is_secret = |attribute: &RawAttribute| holds_secrets(attribute, schema);
    let mut shown = request.clone();
    let secrets: Vec<_> = match &mut shown {
        WriteRequest::Add(entry) => entry.attributes.extract_if(.., |attribute| is_secret(attribute)).collect(),
        WriteRequest::Modify(modify) => {
            modify.changes.extract_if(.., |change| is_secret(&change.attribute)).map(|c| c.attribute).collect()
        }
        WriteRequest::Delete { .. } | WriteRequest::Rename(_) => Vec::new(),
    };
    for RawAttribute { name, .. } in secrets {
        writer.comment(&format!("{name} of {} gets a new value, which is not shown", shown.dn()))?;
    }
    match &shown {
        WriteRequest::Modify(modify) if modify.changes.is_empty() => writer.end_entry(),
        _ => writer.change(&shown),
    }
}

fn to_ldif(write: impl FnOnce(&mut ldif::Writer<Vec<u8>>) -> io::Result<()>) -> Result<String, LdapError> {
    let mut writer = ldif::Writer::new(Vec::new());
    write(&mut writer).map_err(|cause| LdapError::new(ResultCode::Other, cause))?;
    Ok(String::from_utf8_lossy(&writer.into_inner()).into_owned())
}
