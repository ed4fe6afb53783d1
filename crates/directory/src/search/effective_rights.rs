//! Get Effective Rights: two more attributes on each entry, which say what somebody may do with it.

use alder_acl::{AttributeRights, EntryAccess, Evaluator, Identity, Requester};
use alder_model::{AttrId, Description, Dn, Editor, Entry, LdapError, ResultCode};
use alder_storage::StoredEntry;

use crate::State;

/// What the control asks.
#[derive(Debug)]
pub struct RightsRequest {
    /// An authzId.
    pub subject: String,
    /// If not, a refusal is told in each entry instead of ending the search.
    pub is_critical: bool,
}

pub(super) struct RightsQuery {
    subject: Result<Requester, LdapError>,
    asker: Identity,
    is_critical: bool,
    /// The search's attribute list.
    requested: Vec<String>,
}

/// A [`RightsQuery`] with the subject's evaluator, for one slice of a search.
pub(super) struct RightsReporter<'a> {
    query: &'a RightsQuery,
    state: State<'a>,
    evaluator: Result<Evaluator<'a>, &'a LdapError>,
}

impl RightsQuery {
    pub fn new(
        request: RightsRequest,
        requested: &[String],
        asker: &Requester,
        state: State,
    ) -> Result<Self, LdapError> {
        let subject = match state.identity_of(&request.subject) {
            Err(refusal) if request.is_critical => return Err(refusal),
            identity => identity.map(|identity| asker.with_identity(identity)),
        };
        Ok(Self {
            subject,
            asker: asker.identity.clone(),
            is_critical: request.is_critical,
            requested: requested.to_vec(),
        })
    }

    pub fn reporter<'a>(&'a self, state: State<'a>) -> RightsReporter<'a> {
        RightsReporter { query: self, state, evaluator: self.subject.as_ref().map(|subject| state.evaluator(subject)) }
    }
}

impl<'a> RightsReporter<'a> {
    /// The two attributes, as an entry of their own. `asker` has the rights of the one who searches.
    pub fn report(&self, entry: &StoredEntry, asker: &EntryAccess) -> Result<Entry, LdapError> {
        let (on_entry, on_attributes) = match self.permitted(entry.dn()) {
            Ok(subject) => self.rights(entry, &subject.on(entry), asker),
            Err(refusal) if self.query.is_critical => return Err(refusal),
            Err(refusal) => (refusal.code.number().to_string(), format!("*:{}", refusal.code.number())),
        };
        let schema = self.state.schema();
        let mut report = Editor::new(Dn::root(), schema);
        report.add(&schema.describe("entryLevelRights")?, on_entry.as_bytes());
        report.add(&schema.describe("attributeLevelRights")?, on_attributes.as_bytes());
        Ok(report.finish())
    }

    fn permitted(&self, entry: &Dn) -> Result<&Evaluator<'a>, LdapError> {
        let subject = self.evaluator.as_ref().map_err(|refusal| LdapError::clone(refusal))?;
        match &self.query.asker {
            Identity::Root(_) => Ok(subject),
            Identity::User(asker) if asker == entry || Some(asker) == subject.requester().identity.dn() => Ok(subject),
            _ => Err(LdapError::new(
                ResultCode::InsufficientAccessRights,
                "bound users may ask for their own rights, and for anybody's on their own entry",
            )),
        }
    }

    fn rights(&self, entry: &Entry, subject: &EntryAccess, asker: &EntryAccess) -> (String, String) {
        let (schema, is_read_only) = (self.state.schema(), self.state.config().is_read_only(entry.dn()));
        let on_entry = subject.entry_rights(self.state.settings().rename_rules);
        // What the classes allow would tell them to an asker who may not read them.
        let knows_classes = asker.may_read(&AttrId::OBJECT_CLASS.into());
        let on_attributes = self.listed(entry, asker, knows_classes).into_iter().map(|attribute| {
            let is_possible = !knows_classes || schema.allows(entry, attribute.id);
            let rights = if is_possible { subject.attribute_rights(&attribute) } else { AttributeRights::default() };
            format!("{}:{}", attribute.name(schema), if is_read_only { rights.without_writing() } else { rights })
        });
        let on_entry = if is_read_only { on_entry.without_writing() } else { on_entry };
        (on_entry.to_string(), on_attributes.collect::<Vec<_>>().join(", "))
    }

    /// An attribute that the asker may not read is never listed just because the entry has it.
    fn listed<'e>(&self, entry: &'e Entry, asker: &EntryAccess, knows_classes: bool) -> Vec<Description<'e>> {
        let (requested, schema) = (&self.query.requested, self.state.schema());
        let is_asked = |sign: &str| requested.iter().any(|name| name == sign);
        let (all_user, all_operational) = (is_asked("*"), is_asked("+"));

        let user_attributes =
            entry.attributes_where(|id| (all_user || requested.is_empty()) && !schema.attribute(id).is_operational());
        let present =
            user_attributes.map(|attribute| attribute.description()).filter(|attribute| asker.may_read(attribute));
        let classes = entry.values(AttrId::OBJECT_CLASS).filter(|_| knows_classes);
        let classes: Vec<_> = classes.filter_map(|name| schema.find_class(name.normal)).collect();
        let by_wildcard = schema.attributes().filter(|kind| {
            let is_allowed = || kind.id == AttrId::ACI || classes.iter().any(|class| class.allowed.contains(kind.id));
            (all_user && is_allowed()) || (all_operational && kind.is_operational())
        });
        let named = requested.iter().filter_map(|name| schema.describe(name).ok());

        let mut seen = std::collections::HashSet::new();
        let all = present.chain(by_wildcard.map(|kind| kind.id.into())).chain(named);
        all.filter(|attribute| seen.insert(attribute.name(schema).to_ascii_lowercase())).collect()
    }
}
