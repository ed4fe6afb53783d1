//! A decision, drawn from the person through their groups and roles to the ACI and the entry.

use alder_directory::audit::{Clause, Decision, Effect, Ground, Part, Permission};
use askama::Template;
use askama::filters::HtmlSafe;

use super::NamedAci;
use super::question::{deed, name_in};
use crate::link::entry_link;
use crate::pages::permissions::Class;
use crate::visit::Visit;
use crate::words::name_of;

#[derive(Template)]
#[template(path = "why/chain.html")]
pub struct Chain {
    /// `allowed`, `denied`, or `broken` if no ACI applies.
    outcome: &'static str,
    /// The person, and what leads from them to the ACI.
    steps: Vec<Step>,
    deciding: Option<Rule>,
    /// What stands in place of an ACI.
    gap: &'static str,
    /// What leads from the ACI to the entry.
    ruling: String,
    entry: Step,
    others: Vec<Rule>,
}

struct Step {
    kind: &'static str,
    name: String,
    /// Empty for anonymous.
    dn: String,
    address: String,
    /// What leads to the next step.
    onward: &'static str,
}

struct Rule {
    standing: &'static str,
    tone: &'static str,
    aci: NamedAci,
    tests: Vec<Test>,
}

struct Test {
    mark: &'static str,
    tone: &'static str,
    text: String,
    through: String,
}

impl HtmlSafe for Chain {}

impl Chain {
    pub fn of(decision: &Decision, person: Option<&str>, visit: &Visit) -> Self {
        let clauses = decision.decided_by.iter().flat_map(|permission| &permission.clauses);
        let mut paths = clauses.filter(|clause| clause.holds == Some(true)).map(|clause| clause.through.as_slice());
        let path = paths.find(|path| !path.is_empty()).unwrap_or_default();
        let mut steps = vec![Step::new("Person", person.unwrap_or_default(), visit)];
        steps.extend(path.iter().map(|dn| Step::between(dn, visit)));
        let last = if decision.decided_by.is_some() { "comes under" } else { "" };
        let onwards: Vec<_> = steps.iter().skip(1).map(Step::approach).chain([last]).collect();
        steps.iter_mut().zip(onwards).for_each(|(step, onward)| step.onward = onward);

        let also = decision.also_applying.iter().map(|permission| match permission.effect {
            Effect::Allow if decision.allowed => Rule::new("also allows", "good", permission, &[], visit),
            Effect::Allow => Rule::new("overruled by the deny", "warn", permission, &[], visit),
            Effect::Deny => Rule::new("also denies", "bad", permission, &[], visit),
        });
        let misses = decision.near_misses.iter().filter(|_| !decision.allowed);
        let (outcome, verb) = match (decision.allowed, &decision.decided_by) {
            (true, _) => ("allowed", "may"),
            (false, Some(_)) => ("denied", "may not"),
            (false, None) => ("broken", "may not"),
        };
        let (standing, tone) = if decision.allowed { ("allows", "good") } else { ("denies", "bad") };
        Self {
            outcome,
            steps,
            deciding: decision.decided_by.as_ref().map(|permission| Rule::new(standing, tone, permission, path, visit)),
            gap: if decision.reason == Ground::RootDn { "No ACI binds the root DN" } else { "No ACI allows it" },
            ruling: format!("and so {verb} {}", deed(decision.right, decision.attribute.as_deref())),
            entry: Step::new("Entry", &decision.entry, visit),
            others: also.chain(misses.map(|permission| Rule::new("near miss", "", permission, &[], visit))).collect(),
        }
    }
}

impl Step {
    fn new(kind: &'static str, dn: &str, visit: &Visit) -> Self {
        let name = if dn.is_empty() && kind == "Person" { "Anonymous".to_owned() } else { name_in(dn, visit) };
        Self { kind, name, dn: dn.to_owned(), address: entry_link(dn), onward: "" }
    }

    fn between(text: &str, visit: &Visit) -> Self {
        let dn = visit.state().parse_dn(text).unwrap_or_default();
        let Some(class) = Class::of_entry(visit, &dn) else {
            let is_role = visit.state().find(&dn).is_some_and(|entry| entry.has_class("nsRoleDefinition"));
            return Self::new(if is_role { "Role" } else { "Group" }, text, visit);
        };
        let kind = match class {
            Class::Permission => "Permission",
            Class::Privilege => "Privilege",
            Class::Role => "Role",
        };
        Self { address: class.link("show", &name_of(&dn)), ..Self::new(kind, text, visit) }
    }

    /// What leads to it from the step before.
    fn approach(&self) -> &'static str {
        if self.kind == "Group" { "is a member of" } else { "has" }
    }
}

impl Rule {
    /// `drawn` is the path that the chain shows already.
    fn new(
        standing: &'static str,
        tone: &'static str,
        permission: &Permission,
        drawn: &[String],
        visit: &Visit,
    ) -> Self {
        let tests = permission.clauses.iter().map(|clause| Test::of(clause, drawn, visit)).collect();
        Self { standing, tone, aci: NamedAci::of(&permission.aci), tests }
    }
}

impl Test {
    fn of(clause: &Clause, drawn: &[String], visit: &Visit) -> Self {
        let text = match (&clause.text, clause.part) {
            (Some(text), _) => text,
            (None, Part::Fault) => "the ACI is faulty",
            (None, Part::TargetAttr) => "without targetattr it covers no attribute",
            (None, Part::TargetFrom) => "without target_from it covers only entries below its holder",
            (None, _) => "a target",
        };
        let (mark, tone) = match clause.holds {
            Some(true) => ("holds", "good"),
            Some(false) => ("fails", "bad"),
            None => ("unknown", "warn"),
        };
        let through = clause.through.iter().filter(|_| clause.through != drawn).map(|dn| name_in(dn, visit));
        Self { mark, tone, text: text.to_owned(), through: through.collect::<Vec<_>>().join(", then ") }
    }
}
