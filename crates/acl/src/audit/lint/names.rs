//! Names that lead nowhere.

use alder_model::Dn;

use super::{Case, Kind};
use crate::Right;
use crate::compiled::{EntryFilter, Macro, TargetFilter, Test, Who};
use crate::evaluator::is_group;
use crate::syntax::SubjectKind;

impl Case<'_, '_> {
    pub(super) fn check_names(&mut self) {
        let (aci, targets) = (self.aci, &self.aci.targets);
        if let Some(fault) = aci.fault() {
            let kind = if aci.syntax().is_some() { Kind::UnknownAttribute } else { Kind::Invalid };
            let problem = format!("It allows nothing, and may deny more than it says: {fault}");
            self.report(kind, None, problem, "Replace it with a valid ACI.");
        }
        if let Some(TargetFilter::Fixed { filter, .. }) = &targets.filter {
            self.check_filter(filter);
        }
        targets.values.iter().for_each(|filter| self.check_attribute(&filter.attribute));
        // An ACI may well name the one entry that it lets somebody add.
        let may_be_added = aci.permissions.iter().any(|permission| permission.rights.names(Right::Add));
        let target = targets.place.as_ref().filter(|_| !may_be_added && aci.misplacement(self.holder.dn()).is_none());
        let places = target.into_iter().chain(&targets.from).chain(&targets.to);
        places.filter_map(|place| place.subtree()).for_each(|top| self.check_entry("Its target", top));

        for test in aci.permissions.iter().flat_map(|permission| permission.rule.tests()) {
            match &test.value {
                Test::Subjects(kind, subjects) => subjects.iter().for_each(|who| self.check_subject(*kind, who)),
                Test::UserAttr(test) => self.check_attribute(&test.attribute),
                Test::Connection(_) => {}
            }
        }
    }

    fn check_subject(&mut self, kind: SubjectKind, who: &Who) {
        let data = self.lint.world.view.data;
        match (who, kind) {
            (Who::Named(dn), SubjectKind::User) if dn == self.lint.root_dn => {}
            (Who::Named(dn), SubjectKind::User) if data.find(dn).is_some_and(|entry| is_group(entry)) => {
                let problem = format!("`userdn` names the group {dn}, which does not take in its members.");
                self.report(Kind::NeverMatches, Some(dn), problem, "Use `groupdn`.");
            }
            (Who::Named(dn), SubjectKind::User) => self.check_entry("The user", dn),
            (Who::Named(dn), SubjectKind::Group) => match data.find(dn) {
                Some(entry) if is_group(entry) => {}
                Some(_) => {
                    let problem = format!("{dn} is not a group that `groupdn` can read, so it has no members.");
                    let advice = "Give it the class groupOfNames, groupOfUniqueNames or groupOfURLs.";
                    self.report(Kind::MissingGroup, Some(dn), problem, advice);
                }
                None => {
                    let problem = format!("The group {dn} does not exist. Whoever creates it chooses its members.");
                    self.report(Kind::MissingGroup, Some(dn), problem, "Correct the name, or create the group.");
                }
            },
            (Who::Named(dn), SubjectKind::Role)
                if !data.find(dn).is_some_and(|it| it.has_class("nsRoleDefinition")) =>
            {
                let problem = format!("There is no role {dn}.");
                self.report(Kind::MissingRole, Some(dn), problem, "Correct the name, or create the role.");
            }
            (Who::Search(search), _) => {
                self.check_entry("The search base", &search.base);
                self.check_filter(&search.filter);
            }
            (Who::Macro(template), _) => {
                for name in template.macros() {
                    if let Macro::Attribute(attribute) = name {
                        self.check_attribute(attribute);
                    }
                }
            }
            _ => {}
        }
    }

    fn check_entry(&mut self, what: &str, dn: &Dn) {
        if self.lint.world.view.find(dn).is_none() {
            let advice = "Correct the name. Names in an ACI do not follow a rename or a move.";
            self.report(Kind::MissingEntry, Some(dn), format!("{what} {dn} does not exist."), advice);
        }
    }

    fn check_filter(&mut self, filter: &EntryFilter) {
        filter.predicate.for_each_item(&mut |item| item.attribute.iter().for_each(|named| self.check_attribute(named)));
    }

    fn check_attribute(&mut self, attribute: &alder_model::Description) {
        if !attribute.is_defined() {
            let problem = format!("It tests `{}`, which the schema does not define.", attribute.name(self.schema()));
            self.report(Kind::UnknownAttribute, None, problem, "Correct the name, or add the attribute to the schema.");
        }
    }
}
