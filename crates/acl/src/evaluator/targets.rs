//! Whether the targets of an ACI match. Each method judges one keyword, and is true if the ACI lacks it.

use alder_model::Attribute;

use super::scope::Candidate;
use super::{About, EntryAccess, Part, ValueChange, Written};
use crate::compiled::{EntryFilter, Place, TargetFilter};
use crate::syntax::{Effect, Side};
use crate::truth::{Truth, all, known, negate_if};
use crate::{CompiledAci, Right};

impl EntryAccess<'_, '_> {
    /// `target` or `target_to`.
    pub(super) fn is_in(&self, place: Option<&Place>) -> Truth {
        known(place.is_none_or(|place| place.covers(self.target.dn())))
    }

    pub(super) fn passes_filter(&self, aci: &CompiledAci) -> Truth {
        let (evaluator, target) = (self.evaluator, self.target);
        match &aci.targets.filter {
            None => Truth::True,
            Some(TargetFilter::Fixed { negated, filter }) => negate_if(*negated, evaluator.passes(target, filter)),
            Some(TargetFilter::Macro { negated, template }) => {
                let passes = evaluator.for_any_values(template.macros(), aci, target, |values| {
                    let schema = evaluator.view.schema();
                    let filter = EntryFilter::new(&template.as_filter(values, schema), 0, schema);
                    filter.map_or(Truth::Undefined, |filter| evaluator.passes(target, &filter))
                });
                negate_if(*negated, passes)
            }
        }
    }

    /// Judges the keywords that depend on the question, and tells `note` of each.
    pub(super) fn fits(
        &self,
        candidate: &Candidate,
        right: Right,
        about: About,
        mut note: impl FnMut(Part, Truth),
    ) -> Truth {
        let mut noted = |part, truth| {
            note(part, truth);
            truth
        };
        if let Some(truth) = self.value_passes(candidate.aci, about) {
            return noted(Part::TargAttrFilters, truth);
        }
        let attribute = noted(Part::TargetAttr, known(self.covers_attribute(candidate, right, about)));
        let all_values_pass = |side| self.all_values_pass(candidate.aci, candidate.permission.effect, side);
        attribute.min(match right {
            Right::Add => noted(Part::TargAttrFilters, all_values_pass(Side::Add)),
            Right::Delete => noted(Part::TargAttrFilters, all_values_pass(Side::Delete)),
            Right::ModDn => {
                let source = noted(Part::TargetFrom, known(covers_source(candidate, about)));
                source.min(noted(Part::TargetTo, self.is_in(candidate.aci.targets.to.as_ref())))
            }
            _ => Truth::True,
        })
    }

    fn covers_attribute(&self, candidate: &Candidate, right: Right, about: About) -> bool {
        let Some(attributes) = &candidate.aci.targets.attributes else {
            let is_naming = matches!(about, About::Change(ValueChange { is_naming: true, .. }));
            let stops_renaming = is_naming && candidate.denies_without_naming_attributes();
            let is_about_entry = matches!(about, About::Entry | About::MoveOf(_));
            let gives_only_values =
                candidate.permission.effect == Effect::Allow && !candidate.aci.targets.values.is_empty();
            let covers_entry = right.is_on_entries() && (is_about_entry || !gives_only_values);
            return covers_entry || candidate.hides_whole_entries(right) || stops_renaming;
        };
        match about {
            About::Attribute(attribute) | About::Change(&ValueChange { attribute, .. }) => {
                attributes.covers(attribute, self.evaluator.view.schema())
            }
            About::Entry | About::MoveOf(_) if right.is_on_entries() => true,
            About::Entry | About::MoveOf(_) | About::MoveOfMissing(_) | About::Unlisted => attributes.covers_unlisted(),
        }
    }

    /// `None` unless the question is about a value of an attribute that `targattrfilters` lists on that side.
    fn value_passes(&self, aci: &CompiledAci, about: About) -> Option<Truth> {
        let About::Change(&ValueChange { attribute, side, value, .. }) = about else { return None };
        let filter = aci.targets.values.iter().find(|filter| filter.rules(side, attribute))?;
        Some(match value {
            Written::Value(value) => filter.passes(attribute, value, self.evaluator.view.schema()),
            Written::Arbitrary => Truth::False,
            Written::Unknown => Truth::Undefined,
        })
    }

    /// A value with a further option, such as `;lang-fr`, can spoil an allow, but is no way out of a deny.
    pub(super) fn all_values_pass(&self, aci: &CompiledAci, effect: Effect, side: Side) -> Truth {
        let schema = self.evaluator.view.schema();
        all(aci.targets.values.iter().map(|filter| {
            let is_ruled = |attribute: &Attribute| {
                let name = attribute.description();
                filter.rules(side, &name) && (effect == Effect::Allow || filter.attribute.has_options_of(&name))
            };
            all(self.target.entry().attributes().filter(is_ruled).map(|attribute| {
                all(attribute.values().map(|value| filter.passes(&attribute.description(), value.raw, schema)))
            }))
        }))
    }
}

/// Without `target_from`, an allow reaches no further than the subtree of its holder.
fn covers_source(candidate: &Candidate, about: About) -> bool {
    let (About::MoveOf(source) | About::MoveOfMissing(source)) = about else { return true };
    match &candidate.aci.targets.from {
        Some(place) => place.covers(source),
        None => candidate.permission.effect == Effect::Deny || source.is_within(candidate.holder.dn()),
    }
}
