use super::Matching::{self, *};
use super::Syntax;

/// A rule that a definition or a filter can name.
#[derive(Debug)]
pub struct MatchingRule {
    pub oid: &'static str,
    pub name: &'static str,
    /// The syntax of its assertion values.
    syntax: &'static str,
    pub matching: Matching,
    pub purpose: Purpose,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Equality,
    Ordering,
    Substrings,
    AllBits,
    AnyBit,
}

impl MatchingRule {
    pub fn all() -> &'static [Self] {
        RULES
    }

    pub fn find(name_or_oid: &str) -> Option<&'static Self> {
        RULES.iter().find(|rule| rule.oid == name_or_oid || rule.name.eq_ignore_ascii_case(name_or_oid))
    }

    pub fn syntax(&self) -> &'static Syntax {
        Syntax::named(self.syntax)
    }

    /// Whether the rule can compare values that are otherwise compared as `own`.
    pub fn fits(&self, own: Matching) -> bool {
        let is_text = |matching| matches!(matching, CaseIgnore | CaseExact | Telephone | Numeric | CaseIgnoreList);
        match self.matching {
            CaseIgnore | CaseExact => is_text(own),
            Dn | UniqueMember => matches!(own, Dn | UniqueMember),
            matching => matching == own,
        }
    }

    pub fn definition(&self) -> String {
        format!("( {} NAME '{}' SYNTAX {} )", self.oid, self.name, self.syntax().oid)
    }
}

const fn rule(
    purpose: Purpose,
    oid: &'static str,
    name: &'static str,
    syntax: &'static str,
    matching: Matching,
) -> MatchingRule {
    MatchingRule { oid, name, syntax, matching, purpose }
}

const fn equality(oid: &'static str, name: &'static str, syntax: &'static str, matching: Matching) -> MatchingRule {
    rule(Purpose::Equality, oid, name, syntax, matching)
}

const fn ordering(oid: &'static str, name: &'static str, syntax: &'static str, matching: Matching) -> MatchingRule {
    rule(Purpose::Ordering, oid, name, syntax, matching)
}

const fn substrings(oid: &'static str, name: &'static str, matching: Matching) -> MatchingRule {
    rule(Purpose::Substrings, oid, name, "Substring Assertion", matching)
}

const RULES: &[MatchingRule] = &[
    equality("2.5.13.0", "objectIdentifierMatch", "OID", ObjectIdentifier),
    equality("2.5.13.1", "distinguishedNameMatch", "DN", Dn),
    equality("2.5.13.2", "caseIgnoreMatch", "Directory String", CaseIgnore),
    equality("2.5.13.5", "caseExactMatch", "Directory String", CaseExact),
    equality("2.5.13.8", "numericStringMatch", "Numeric String", Numeric),
    equality("2.5.13.11", "caseIgnoreListMatch", "Postal Address", CaseIgnoreList),
    equality("2.5.13.13", "booleanMatch", "Boolean", CaseIgnore),
    equality("2.5.13.14", "integerMatch", "INTEGER", Integer),
    equality("2.5.13.16", "bitStringMatch", "Bit String", Octets),
    equality("2.5.13.17", "octetStringMatch", "Octet String", Octets),
    equality("2.5.13.20", "telephoneNumberMatch", "Telephone Number", Telephone),
    equality("2.5.13.23", "uniqueMemberMatch", "Name And Optional UID", UniqueMember),
    equality("2.5.13.27", "generalizedTimeMatch", "Generalized Time", Time),
    equality("2.5.13.29", "integerFirstComponentMatch", "INTEGER", FirstComponent),
    equality("2.5.13.30", "objectIdentifierFirstComponentMatch", "OID", FirstComponent),
    equality("1.3.6.1.4.1.1466.109.114.1", "caseExactIA5Match", "IA5 String", CaseExact),
    equality("1.3.6.1.4.1.1466.109.114.2", "caseIgnoreIA5Match", "IA5 String", CaseIgnore),
    equality("1.3.6.1.1.16.2", "uuidMatch", "UUID", CaseIgnore),
    ordering("2.5.13.3", "caseIgnoreOrderingMatch", "Directory String", CaseIgnore),
    ordering("2.5.13.6", "caseExactOrderingMatch", "Directory String", CaseExact),
    ordering("2.5.13.9", "numericStringOrderingMatch", "Numeric String", Numeric),
    ordering("2.5.13.15", "integerOrderingMatch", "INTEGER", Integer),
    ordering("2.5.13.18", "octetStringOrderingMatch", "Octet String", Octets),
    ordering("2.5.13.28", "generalizedTimeOrderingMatch", "Generalized Time", Time),
    ordering("1.3.6.1.1.16.3", "uuidOrderingMatch", "UUID", CaseIgnore),
    substrings("2.5.13.4", "caseIgnoreSubstringsMatch", CaseIgnore),
    substrings("2.5.13.7", "caseExactSubstringsMatch", CaseExact),
    substrings("2.5.13.10", "numericStringSubstringsMatch", Numeric),
    substrings("2.5.13.12", "caseIgnoreListSubstringsMatch", CaseIgnoreList),
    substrings("2.5.13.19", "octetStringSubstringsMatch", Octets),
    substrings("2.5.13.21", "telephoneNumberSubstringsMatch", Telephone),
    substrings("1.3.6.1.4.1.1466.109.114.3", "caseIgnoreIA5SubstringsMatch", CaseIgnore),
    substrings("1.3.6.1.4.1.4203.1.2.1", "caseExactIA5SubstringsMatch", CaseExact),
    rule(Purpose::AllBits, "1.2.840.113556.1.4.803", "integerBitAndMatch", "INTEGER", Integer),
    rule(Purpose::AnyBit, "1.2.840.113556.1.4.804", "integerBitOrMatch", "INTEGER", Integer),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_names_a_known_syntax() {
        for rule in RULES {
            assert_eq!(rule.syntax().name, rule.syntax);
        }
    }
}
