//! Beside which field of a permission's form a refusal belongs.

use super::calls::Refusal;
use super::draft::Draft;
use crate::field::Fault;

const FIELDS_BY_OPTION: [(&str, &str); 12] = [
    ("cn", "name"),
    ("rename", "name"),
    ("ipapermbindruletype", "audience"),
    ("ipapermincludedattr", "other_attributes"),
    ("type", "type"),
    ("ipapermlocation", "subtree"),
    ("targetgroup", "target_group"),
    ("ipapermtarget", "target"),
    ("extratargetfilter", "filters"),
    ("memberof", "member_of"),
    ("ipapermtargetfrom", "moved_from"),
    ("ipapermtargetto", "moved_to"),
];

/// The plugin's refusals come as LDAP results, which name no option.
const FIELDS_BY_WORDS: [(&str, &str); 7] = [
    ("is not a bind rule type", "audience"),
    ("cannot name a permission", "name"),
    ("an attribute of the schema", "other_attributes"),
    ("needs an attribute, a target or a filter", "other_attributes"),
    ("excluded attributes", "other_attributes"),
    ("can have members", "audience"),
    ("the location", "subtree"),
];

impl Refusal {
    pub fn fault_in(self, draft: &Draft) -> Fault {
        let Self { kind, option, message } = self;
        let by_option = FIELDS_BY_OPTION.into_iter().find(|(own, _)| *own == option);
        let by_words = FIELDS_BY_WORDS.into_iter().find(|(words, _)| message.contains(words));
        let field = match (kind.as_str(), option.as_str()) {
            (_, "ipapermright") => return Fault::new("right", "choose at least one right"),
            (_, "targetgroup") => return Fault::new("target_group", "give a target group or a target DN, not both"),
            ("ACIError", _) => "",
            ("DuplicateEntry", _) => "name",
            ("NotFound", _) if message.starts_with(&format!("group {:?}", draft.place.target_group)) => "target_group",
            ("NotFound", _) if message.starts_with("group ") => "member_of",
            _ => by_option.or(by_words).map_or("", |(_, field)| field),
        };
        // The form has other words than the API.
        let message = message.strip_prefix(&format!("invalid `{option}`: ")).unwrap_or(&message);
        Fault::new(field, message.replace("`ipaPermTarget`", "the target").replace("the location", "the subtree"))
    }
}
