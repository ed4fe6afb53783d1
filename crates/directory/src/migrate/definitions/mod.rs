//! Choosing the definitions to take over.
//!
//! The administrator's own are all taken. Of the old server's stock, only those in use are: the rest describe its
//! internals, or applications that are not there.

mod fit;

use ahash::{AHashMap, AHashSet};
use alder_model::definition::{AttributeTypeDefinition, ObjectClassDefinition};
use alder_model::schema::{Definitions, Named};
use alder_model::{LdapError, Schema};
use alder_storage::{EntryId, store_definitions};

use super::{Kind, Report, Target};
use crate::own_origin;

#[derive(Debug, Default)]
pub struct Catalogue {
    pub(super) own: Definitions,
    pub(super) stock: Definitions,
}

/// Words that may name definitions, in lower case.
#[derive(Debug, Default)]
pub struct Words(AHashSet<Vec<u8>>);

impl Words {
    pub(super) fn add(&mut self, text: &[u8]) {
        let is_separator = |byte: &u8| !(byte.is_ascii_alphanumeric() || b"-._".contains(byte));
        self.0.extend(text.split(is_separator).map(<[u8]>::to_ascii_lowercase));
    }
}

/// The built-in schema, with as many of another server's definitions as fit.
pub fn lenient_schema(definitions: Definitions) -> Result<Schema, LdapError> {
    fit::fit(&Schema::new(Definitions::default())?, definitions, &mut Report::default())
}

impl Target<'_> {
    pub(super) fn adopt_schema(&mut self, catalogue: &Catalogue, words: &Words) -> Result<(), LdapError> {
        let present = self.snapshot.data().schema().clone();
        let (chosen, unused) = catalogue.choose(words, &present);
        for name in unused {
            self.report.note(Kind::NotNeeded, "stock definitions that nothing uses", name);
        }
        let schema = fit::fit(&present, chosen, self.report)?;
        let stored = self.snapshot.write(own_origin("migrate"), |write| {
            let entry = write.existing(EntryId::SCHEMA)?;
            let mut editor = entry.edit(&present);
            store_definitions(schema.custom(), &mut editor);
            write.store_modified(&entry, editor)
        });
        self.snapshot = stored?.0;
        Ok(())
    }
}

impl Catalogue {
    /// The definitions that are wanted, and the names of the others that Alder lacks.
    fn choose(&self, words: &Words, present: &Schema) -> (Definitions, Vec<&str>) {
        let mut types = Shelf::new(&self.stock.attribute_types, &self.own.attribute_types, |name| {
            present.find_attribute(name).is_some()
        });
        let mut classes =
            Shelf::new(&self.stock.object_classes, &self.own.object_classes, |name| present.find_class(name).is_some());

        let words = words.0.iter().filter_map(|word| str::from_utf8(word).ok());
        let superiors: fn(&ObjectClassDefinition) -> &[String] = |class| &class.superiors;
        let object_classes = classes.take(words.clone(), superiors);
        let listed = object_classes.iter().flat_map(|class| class.must.iter().chain(&class.may)).map(String::as_str);
        let superior: fn(&AttributeTypeDefinition) -> &[String] = |kind| kind.superior.as_slice();
        let attribute_types = types.take(words.chain(listed), superior);
        (Definitions { attribute_types, object_classes }, types.left().chain(classes.left()).collect())
    }
}

/// The definitions of one kind.
struct Shelf<'a, D> {
    own: &'a [D],
    /// Those of the stock that neither Alder nor the administrator has a version of, and whether each is taken.
    spare: Vec<(&'a D, bool)>,
    positions: AHashMap<String, usize>,
}

impl<'a, D: Named> Shelf<'a, D> {
    fn new(stock: &'a [D], own: &'a [D], is_present: impl Fn(&str) -> bool) -> Self {
        let is_spare = |it: &&D| !is_present(it.name()) && !own.iter().any(|own| own.answers_to(it.name()));
        let spare: Vec<_> = stock.iter().filter(is_spare).map(|definition| (definition, false)).collect();
        let mut positions = AHashMap::new();
        for (position, (definition, _)) in spare.iter().enumerate() {
            positions.extend(definition.identifiers().map(|name| (name.to_ascii_lowercase(), position)));
        }
        Self { own, spare, positions }
    }

    /// The named spare definitions, the administrator's own, and the superiors of both.
    fn take<'n>(&mut self, names: impl Iterator<Item = &'n str>, superiors: fn(&D) -> &[String]) -> Vec<D> {
        let position = |name: &str| self.positions.get(&name.to_ascii_lowercase()).copied();
        let above = |definition: &D| superiors(definition).iter().filter_map(|name| position(name)).collect::<Vec<_>>();
        let mut waiting: Vec<usize> = names.filter_map(position).chain(self.own.iter().flat_map(above)).collect();
        while let Some((definition, is_taken)) = waiting.pop().and_then(|next| self.spare.get_mut(next)) {
            if !std::mem::replace(is_taken, true) {
                waiting.extend(above(definition));
            }
        }
        let taken = self.spare.iter().filter(|(_, is_taken)| *is_taken).map(|(definition, _)| *definition);
        taken.chain(self.own).cloned().collect()
    }

    fn left(&self) -> impl Iterator<Item = &'a str> {
        self.spare.iter().filter(|(_, is_taken)| !is_taken).map(|(definition, _)| definition.name())
    }
}
