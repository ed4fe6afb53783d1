//! The suffix `o=x`, with roles and CoS compiled again only when a change calls for it.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use alder_model::filter::UnknownAttribute;
use alder_model::schema::Definitions;
use alder_model::{Dn, Editor, Entry, Filter, LdapError, Predicate, Schema, Scope};
use alder_plugins::cos::Cos;
use alder_plugins::roles::Roles;
use alder_storage::{Applied, Data, IndexKinds, StoredEntry, Transaction, View, Virtuals};

pub static SCHEMA: LazyLock<Arc<Schema>> = LazyLock::new(|| Arc::new(Schema::new(Definitions::default()).unwrap()));

pub fn dn(text: &str) -> Dn {
    Dn::parse(text, &SCHEMA).unwrap()
}

pub fn filter(text: &str) -> Predicate {
    text.parse::<Filter>().unwrap().compile(&SCHEMA, UnknownAttribute::Undefined)
}

/// `attributes` is `name: value; name: value`.
pub fn entry(name: &str, attributes: &str) -> Entry {
    let mut editor = Editor::new(dn(name), &SCHEMA);
    for (name, value) in attributes.split(';').filter_map(|pair| pair.split_once(':')) {
        editor.add(&SCHEMA.describe(name.trim()).unwrap(), value.trim().as_bytes());
    }
    editor.add_superclasses();
    editor.finish()
}

pub fn texts(entry: &Entry, attribute: &str) -> BTreeSet<String> {
    entry.values_named(attribute, &SCHEMA).map(|value| value.text().unwrap().to_owned()).collect()
}

pub struct Directory {
    transaction: Transaction,
    pub roles: Roles,
    pub cos: Cos,
    virtuals: Virtuals,
}

impl Directory {
    /// Parents come before their children.
    pub fn new<N: AsRef<str>, A: AsRef<str>>(entries: impl IntoIterator<Item = (N, A)>) -> Self {
        let mut transaction = Transaction::new(Data::empty(Arc::clone(&SCHEMA)));
        let indexed = ["nsRoleDN", "l", "title", "manager"].map(|name| SCHEMA.find_attribute(name).unwrap().id);
        transaction.data_mut().set_indexes(indexed.map(|id| (id, IndexKinds::EQUALITY)));
        for top in ["cn=schema", "o=x"] {
            transaction.add(entry(top, ""), None).unwrap();
        }
        for (name, attributes) in entries {
            let entry = entry(name.as_ref(), attributes.as_ref());
            let parent = transaction.data().find(&entry.dn().parent()).map(|parent| parent.id);
            transaction.add(entry, parent).unwrap();
        }
        let (data, suffixes) = (transaction.data(), [dn("o=x")]);
        let (roles, cos) = (Roles::compile(data, &suffixes), Cos::compile(data, &suffixes));
        Self { virtuals: virtuals(&roles, &cos), transaction, roles, cos }
    }

    /// A change that the tree refuses changes nothing.
    pub fn change(&mut self, change: impl FnOnce(&mut Transaction) -> Result<Applied, LdapError>) {
        let savepoint = self.transaction.savepoint();
        let Ok(applied) = change(&mut self.transaction) else { return self.transaction.roll_back(savepoint) };
        if Roles::is_affected_by(&applied) {
            self.roles = Roles::compile(self.transaction.data(), &[dn("o=x")]);
        }
        if Cos::is_affected_by(&applied) {
            self.cos = Cos::compile(self.transaction.data(), &[dn("o=x")]);
        }
        self.virtuals = virtuals(&self.roles, &self.cos);
    }

    pub fn view(&self) -> View<'_> {
        View::new(self.transaction.data(), &self.virtuals)
    }

    pub fn entries(&self) -> Vec<Arc<StoredEntry>> {
        self.transaction.data().entries().skip(1).cloned().collect()
    }

    pub fn get(&self, name: &str) -> &StoredEntry {
        self.transaction.data().find(&dn(name)).unwrap()
    }

    /// The values that a reader sees.
    pub fn read(&self, name: &str, attribute: &str) -> Vec<String> {
        let (view, id) = (self.view(), SCHEMA.find_attribute(attribute).unwrap().id);
        texts(&view.resolve(self.get(name), &view.wanted(|wanted| wanted == id)), attribute).into_iter().collect()
    }

    /// The names that a planned search finds, oldest first.
    pub fn search(&self, text: &str) -> Vec<String> {
        let found = self.view().matching(&dn("o=x"), Scope::Subtree, &filter(text));
        found.iter().map(|entry| entry.dn().to_string()).collect()
    }

    /// How many entries a search must look at.
    pub fn candidates(&self, text: &str) -> u64 {
        self.view().candidates(&dn("o=x"), Scope::Subtree, &filter(text)).ids.len()
    }
}

fn virtuals(roles: &Roles, cos: &Cos) -> Virtuals {
    Virtuals::new(roles.virtual_attributes().into_iter().chain(cos.virtual_attributes()))
}
