//! A directory whose policy follows each change.

use std::sync::{Arc, LazyLock};

use alder_acl::{About, AuthMethod, Evaluator, Explanation, Identity, Policy, Requester, Right};
use alder_model::schema::Definitions;
use alder_model::{AttrId, Dn, Editor, LdapError, Schema};
use alder_storage::{Applied, Data, StoredEntry, Transaction, View, VirtualAttribute, Virtuals};

pub static SCHEMA: LazyLock<Arc<Schema>> = LazyLock::new(|| Arc::new(Schema::new(Definitions::default()).unwrap()));

pub struct World {
    pub data: Data,
    pub policy: Policy,
    virtuals: Virtuals,
}

/// An entry has the roles that its `nsRoleDN` names.
#[derive(Debug)]
struct ListedRoles;

impl VirtualAttribute for ListedRoles {
    fn attribute(&self) -> AttrId {
        AttrId::NS_ROLE
    }

    fn values(&self, entry: &StoredEntry, view: View) -> Option<Vec<Vec<u8>>> {
        Some(entry.values_named("nsRoleDN", view.schema()).map(|role| role.raw.to_vec()).collect())
    }
}

pub fn dn(text: &str) -> Dn {
    Dn::parse(text, &SCHEMA).unwrap()
}

/// The empty name is anonymous.
pub fn user(name: &str) -> Requester {
    let identity = if name.is_empty() { Identity::Anonymous } else { Identity::User(dn(name)) };
    Requester { identity, method: AuthMethod::Simple, ..Requester::default() }
}

pub fn aci(targets: &str, permission: &str) -> String {
    format!(r#"{targets}(version 3.0; acl "test"; {permission};)"#)
}

impl World {
    /// With `cn=schema` and `o=x`.
    pub fn new() -> Self {
        let data = Data::empty(Arc::clone(&SCHEMA));
        let mut world = Self { policy: Policy::compile(&data), data, virtuals: Virtuals::new([]) };
        world.add("cn=schema", &[]);
        world.add("o=x", &[("o", "x")]);
        world
    }

    pub fn compute_roles(&mut self) {
        self.virtuals = Virtuals::new([Arc::new(ListedRoles) as Arc<dyn VirtualAttribute>]);
    }

    pub fn entry(&self, name: &str) -> &StoredEntry {
        self.data.find(&dn(name)).unwrap()
    }

    pub fn add(&mut self, name: &str, values: &[(&str, &str)]) {
        let (schema, parent) =
            (Arc::clone(self.data.schema()), self.data.find(&dn(name).parent()).map(|parent| parent.id));
        let mut editor = Editor::new(dn(name), &schema);
        for (attribute, value) in values {
            editor.add(&schema.describe(attribute).unwrap(), value.as_bytes());
        }
        self.change(|transaction| transaction.add(editor.finish(), parent)).unwrap();
    }

    pub fn replace(&mut self, name: &str, attribute: &str, values: &[impl AsRef<[u8]>]) -> Result<(), LdapError> {
        let (schema, entry) = (Arc::clone(self.data.schema()), Arc::clone(self.data.find(&dn(name)).unwrap()));
        let mut editor = entry.edit(&schema);
        editor.replace(&schema.describe(attribute).unwrap(), values);
        self.change(|transaction| transaction.modify(entry.id, editor.finish()))
    }

    /// Replaces the ACIs of `o=x`.
    pub fn set_acis(&mut self, acis: &[String]) {
        self.replace("o=x", "aci", acis).unwrap();
    }

    pub fn change(
        &mut self,
        make: impl FnOnce(&mut Transaction) -> Result<Applied, LdapError>,
    ) -> Result<(), LdapError> {
        let mut transaction = Transaction::new(self.data.clone());
        let applied = make(&mut transaction)?;
        self.policy.update(&applied, transaction.data())?;
        self.data = transaction.data().clone();
        Ok(())
    }

    pub fn evaluator<'a>(&'a self, requester: &'a Requester) -> Evaluator<'a> {
        Evaluator::new(&self.policy, View::new(&self.data, &self.virtuals), requester)
    }

    pub fn audited(&self) -> alder_acl::audit::World<'_> {
        alder_acl::audit::World { policy: &self.policy, view: View::new(&self.data, &self.virtuals) }
    }

    pub fn explain(&self, requester: &Requester, right: Right, attribute: &str, entry: &str) -> Explanation {
        let attribute = self.data.schema().describe(attribute).unwrap();
        self.evaluator(requester).on(self.entry(entry)).explain(right, About::Attribute(&attribute))
    }

    pub fn may_read(&self, requester: &str, attribute: &str, entry: &str) -> bool {
        self.explain(&user(requester), Right::Read, attribute, entry).allowed
    }
}
