use alder_model::request::{Modification, ModifyKind, ModifyRequest, WriteRequest};
use alder_model::{Dn, Editor, LdapError, RawAttribute, ResultCode, Schema};

use crate::Context;

/// Something that is not as a plugin would have left it, as after an import or a definition added late.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Finding {
    /// The name of the plugin that found it. The chain fills it in.
    pub plugin: String,
    /// A few words with hyphens, by which a repair can be limited.
    pub kind: &'static str,
    pub entry: Dn,
    pub message: String,
    /// Whether someone may have wanted it so, as with a member removed by hand.
    pub may_be_deliberate: bool,
    /// Made in the plugin's name by [`Chain::repair`](crate::Chain::repair). Empty if a person must decide.
    pub repair: Vec<WriteRequest>,
}

impl Finding {
    pub fn new(kind: &'static str, entry: &Dn, message: impl ToString) -> Self {
        let (entry, message) = (entry.clone(), message.to_string());
        Self { plugin: String::new(), kind, entry, message, may_be_deliberate: false, repair: Vec::new() }
    }

    #[must_use]
    pub fn maybe_deliberate(self) -> Self {
        Self { may_be_deliberate: true, ..self }
    }

    /// Adds a modify of one entry to the repair.
    #[must_use]
    pub fn modifying(mut self, dn: &Dn, changes: impl IntoIterator<Item = (ModifyKind, RawAttribute)>) -> Self {
        let changes = changes.into_iter().map(|(kind, attribute)| Modification { kind, attribute }).collect();
        self.repair.push(WriteRequest::Modify(ModifyRequest { dn: dn.to_string(), changes }));
        self
    }
}

/// A value that is already there, or already gone, is no error.
pub(crate) fn carry_out(request: &WriteRequest, write: &mut Context) -> Result<(), LdapError> {
    let schema = write.schema();
    let dn = Dn::parse(request.dn(), &schema)?;
    let missing = || LdapError::new(ResultCode::NoSuchObject, format_args!("there is no entry {dn}"));
    let id = write.view().find(&dn).map(|entry| entry.id).ok_or_else(missing);
    match request {
        WriteRequest::Add(entry) => {
            let mut editor = Editor::new(dn, &schema);
            for attribute in &entry.attributes {
                apply(ModifyKind::Add, attribute, &mut editor, &schema)?;
            }
            write.add(editor.finish())
        }
        WriteRequest::Modify(ModifyRequest { changes, .. }) => {
            let mut outcome = Ok(());
            write.edit(id?, |editor| {
                outcome = changes.iter().try_for_each(|change| apply(change.kind, &change.attribute, editor, &schema));
            })?;
            outcome
        }
        WriteRequest::Rename(request) => {
            let parent = request.new_superior.as_ref().map_or(Ok(dn.parent()), |text| Dn::parse(text, &schema))?;
            write.rename(id?, &Dn::parse_rdn(&request.new_rdn, &schema)?.under(&parent))
        }
        WriteRequest::Delete { .. } => id.map_or(Ok(()), |id| write.delete(id)),
    }
}

fn apply(kind: ModifyKind, attribute: &RawAttribute, editor: &mut Editor, schema: &Schema) -> Result<(), LdapError> {
    let (description, values) = (schema.describe(&attribute.name)?, &attribute.values);
    match kind {
        ModifyKind::Add => values.iter().for_each(|value| _ = editor.add(&description, value)),
        ModifyKind::Delete if values.is_empty() => _ = editor.clear(&description),
        ModifyKind::Delete => values.iter().for_each(|value| _ = editor.remove(&description, value)),
        ModifyKind::Replace => _ = editor.replace(&description, values),
        ModifyKind::Increment => {
            return Err(LdapError::new(ResultCode::UnwillingToPerform, "a repair cannot increment"));
        }
    }
    Ok(())
}
