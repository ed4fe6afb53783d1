//! Sorting attributes into classes that every ACI treats alike.

use std::collections::{BTreeMap, BTreeSet};

use alder_model::Description;
use serde::{Deserialize, Serialize};

use super::Both;
use crate::CompiledAci;
use crate::audit::World;
use crate::syntax::Side;

/// It falls into the class of all that no list names.
const UNLISTED: &str = "x-unlisted";

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Attributes {
    Only(Vec<String>),
    AllExcept(Vec<String>),
}

pub struct AttributeClasses(Vec<Class>);

struct Class {
    names: Vec<String>,
    example: Both<Description<'static>>,
}

impl AttributeClasses {
    pub fn new(worlds: Both<World>, acis: &Both<Vec<&CompiledAci>>) -> Self {
        let schemas = worlds.map(|world| &**world.view.data.schema());
        let defined = schemas.iter().flat_map(|schema| schema.attributes()).filter(|it| it.id.index() > 0);
        let lists = acis.iter().flatten().filter_map(|aci| aci.syntax()?.targets.targetattr.as_ref());
        let with_options =
            lists.flat_map(|list| &list.value).map(|name| name.text.as_str()).filter(|it| it.contains(';'));
        let names: BTreeSet<_> = defined.map(|it| it.name()).chain(with_options).chain([UNLISTED]).collect();

        let mut classes = BTreeMap::<Vec<[bool; 3]>, Class>::new();
        for name in names {
            let [Ok(before), Ok(after)] = schemas.map(|schema| schema.describe(name)) else { continue };
            let example = [before, after];
            let treatment = |side: usize, aci: &CompiledAci| {
                let is_filtered = |way| aci.targets.values.iter().any(|filter| filter.rules(way, &example[side]));
                let is_listed =
                    aci.targets.attributes.as_ref().is_some_and(|it| it.covers(&example[side], schemas[side]));
                [is_listed, is_filtered(Side::Add), is_filtered(Side::Delete)]
            };
            let key = (0..2).flat_map(|side| acis[side].iter().map(move |aci| treatment(side, aci))).collect();
            classes.entry(key).or_insert(Class { names: Vec::new(), example }).names.push(name.to_owned());
        }
        Self(classes.into_values().collect())
    }

    /// One attribute of each class.
    pub fn examples(&self) -> impl ExactSizeIterator<Item = &Both<Description<'static>>> {
        self.0.iter().map(|class| &class.example)
    }

    /// The attributes of the classes with these numbers.
    pub fn describe(&self, numbers: &[usize]) -> Attributes {
        let names = |are_in: bool| {
            let classes = self.0.iter().enumerate().filter(|(number, _)| numbers.contains(number) == are_in);
            let mut names: Vec<_> = classes.flat_map(|(_, class)| class.names.clone()).collect();
            names.sort_by_cached_key(|name| name.to_ascii_lowercase());
            names
        };
        match names(true) {
            names if !names.iter().any(|name| name == UNLISTED) => Attributes::Only(names),
            _ => Attributes::AllExcept(names(false)),
        }
    }
}
