//! ACIs resolved against a schema, with their names and values in normal form.

mod attributes;
mod filter;
mod glob;
mod macros;
mod pattern;
mod place;
mod subject;

use alder_model::{AttrId, Dn, Schema};
pub(crate) use attributes::{Attributes, ValueFilter};
pub(crate) use filter::{EntryFilter, Search, TargetFilter};
pub(crate) use macros::{Macro, MacroValues};
pub(crate) use place::{Place, tails};
pub(crate) use subject::{Test, UserAttr, Who};

use crate::error::Expected;
use crate::syntax::{self, Aci, Circumstance, Clause, Effect, Rule, SubjectKind, Text};
use crate::{AciError, Right, Rights};

type Compiled<T> = Result<T, Expected>;

/// One value of `aci`. It does not depend on the entry that holds it.
#[derive(Debug)]
pub struct CompiledAci {
    text: Box<str>,
    syntax: Option<Aci>,
    fault: Option<AciError>,
    pub(crate) targets: Targets,
    pub(crate) permissions: Vec<Permission>,
}

#[derive(Debug, Default)]
pub(crate) struct Targets {
    pub place: Option<Place>,
    pub from: Option<Place>,
    pub to: Option<Place>,
    pub attributes: Option<Attributes>,
    pub filter: Option<TargetFilter>,
    pub values: Vec<ValueFilter>,
}

#[derive(Debug)]
pub(crate) struct Permission {
    pub effect: Effect,
    pub rights: Rights,
    pub rule: Rule<Test>,
}

impl CompiledAci {
    /// Compiles an ACI that is to be written on `holder`.
    pub fn new(value: &[u8], holder: &Dn, schema: &Schema) -> Result<Self, AciError> {
        let aci = Self::stored(value, schema);
        aci.fault.clone().or_else(|| aci.misplacement(holder)).map_or(Ok(aci), Err)
    }

    /// Compiles an ACI that is already there. One with a [`Self::fault`] allows nothing. It still denies what it can
    /// be understood to deny, and everything if it cannot be understood but has the word `deny`.
    pub fn stored(value: &[u8], schema: &Schema) -> Self {
        let text: Box<str> = String::from_utf8_lossy(value).into();
        let not_utf8 = str::from_utf8(value).err().map(|error| AciError::new(&text, error.valid_up_to(), "UTF-8"));
        let understood = not_utf8.map_or_else(|| text.parse(), Err).and_then(|syntax| {
            let (targets, permissions) = compile(&syntax, schema).map_err(|expected| expected.within(&text))?;
            Ok((syntax, targets, permissions))
        });
        match understood {
            Ok((syntax, targets, permissions)) => {
                let fault = attributes::undefined_name(&syntax, schema).map(|expected| expected.within(&text));
                Self { text, syntax: Some(syntax), fault, targets, permissions }
            }
            Err(fault) => {
                let targets = Targets { attributes: Some(Attributes::every(schema)), ..Targets::default() };
                let permissions =
                    text.to_ascii_lowercase().contains("deny").then(deny_everything).into_iter().collect();
                Self { text, syntax: None, fault: Some(fault), targets, permissions }
            }
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// `None` if the text cannot be understood at all.
    pub fn syntax(&self) -> Option<&Aci> {
        self.syntax.as_ref()
    }

    pub fn name(&self) -> &str {
        self.syntax.as_ref().map_or("", |syntax| &syntax.name)
    }

    /// Why it would be refused on any entry.
    pub fn fault(&self) -> Option<&AciError> {
        self.fault.as_ref()
    }

    /// Why it would be refused on this entry: its `target` lies elsewhere. A move can leave it so.
    pub fn misplacement(&self, holder: &Dn) -> Option<AciError> {
        let (place, written) = self.targets.place.as_ref().zip(self.syntax.as_ref()?.targets.target.as_ref())?;
        let expected = "a target at or below the entry that holds the ACI";
        (!place.subtree()?.is_within(holder)).then(|| AciError::new(&self.text, written.value.position, expected))
    }

    /// The attributes that its `userattr` rules read from the entries above the target.
    pub fn inherited_attributes(&self) -> impl Iterator<Item = AttrId> {
        let tests = self.permissions.iter().flat_map(|permission| permission.rule.tests());
        tests.filter_map(|test| match &test.value {
            Test::UserAttr(link) if link.levels.iter().any(|level| *level > 0) => Some(link.attribute.id),
            _ => None,
        })
    }

    pub(crate) fn needs_host_name(&self) -> bool {
        let mut tests = self.permissions.iter().flat_map(|permission| permission.rule.tests());
        tests.any(|test| matches!(&test.value, Test::Connection(Circumstance::Dns(names)) if names != &["*"]))
    }
}

fn compile(aci: &Aci, schema: &Schema) -> Compiled<(Targets, Vec<Permission>)> {
    let written = &aci.targets;
    let place = |clause: &Option<Clause<Text>>| clause.as_ref().map(|clause| Place::new(clause, schema)).transpose();
    let target = place(&written.target)?;
    let captures = target.as_ref().is_some_and(Place::captures);
    let values = written.targattrfilters.iter().flat_map(|clause| &clause.value);
    let targets = Targets {
        place: target,
        from: place(&written.target_from)?,
        to: place(&written.target_to)?,
        attributes: written.targetattr.as_ref().map(|clause| Attributes::new(clause, schema)).transpose()?,
        filter: written.targetfilter.as_ref().map(|clause| TargetFilter::new(clause, captures, schema)).transpose()?,
        values: values.map(|filter| ValueFilter::new(filter, schema)).collect::<Compiled<_>>()?,
    };
    let permissions = aci.permissions.iter().map(|syntax::Permission { effect, rights, rule, .. }| {
        Ok(Permission {
            effect: *effect,
            rights: *rights,
            rule: rule.try_map(&|test| Test::new(test, captures, schema))?,
        })
    });
    Ok((targets, permissions.collect::<Compiled<_>>()?))
}

fn deny_everything() -> Permission {
    let mut rights = Rights::default();
    Right::EVERY.into_iter().for_each(|right| rights.insert(right));
    let anyone = Clause { negated: false, value: Test::Subjects(SubjectKind::User, vec![Who::Anyone]), span: 0..0 };
    Permission { effect: Effect::Deny, rights, rule: Rule::Test(anyone) }
}

fn parse_dn(text: &str, position: usize, schema: &Schema) -> Compiled<Dn> {
    Dn::parse(text, schema).map_err(|cause| Expected::at(position, format_args!("a valid DN ({cause} of the DN)")))
}
