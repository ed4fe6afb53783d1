//! Writing filters and DNs into an ACI so that they stay text.

use alder_model::dn::DnError;
use alder_model::{Dn, Schema};

/// A target without idle spaces and with every escape in hex. Unlike in a [`Dn`], a wildcard `*` stays apart from the
/// plain character, which is `\2a`.
pub fn tidy_target(text: &str, schema: &Schema) -> Result<String, DnError> {
    let mut is_escaped = false;
    let hide_wildcard = |character: char| {
        let was_escaped = is_escaped;
        is_escaped = !was_escaped && character == '\\';
        if character == '*' && !was_escaped { 'x' } else { character }
    };
    let dn = Dn::parse(text, schema)?;
    let without_wildcards = Dn::parse(&text.chars().map(hide_wildcard).collect::<String>(), schema)?;
    let mut tidy = String::new();
    for pair in dn.as_str().chars().zip(without_wildcards.as_str().chars()) {
        match pair {
            ('*', '*') => tidy += r"\2a",
            (character, _) => tidy.push(character),
        }
    }
    Ok(tidy)
}

/// The target that names this entry and has no wildcard.
pub fn literal_target(dn: &Dn) -> String {
    dn.as_str().replace('*', r"\2a")
}

/// Takes the result of [`tidy_target`] or [`literal_target`], in which all that is special in a DN is escaped already.
pub fn escape_target(tidy: &str) -> String {
    let (mut escaped, mut previous, mut characters) = (String::new(), None, tidy.chars());
    while let Some(character) = characters.next() {
        match character {
            '\\' => match characters.by_ref().take(2).collect::<String>().to_ascii_lowercase().as_str() {
                "3d" => escaped.push('='),
                digits => escaped.extend(["\\", digits]),
            },
            // A `?` would start the query of an LDAP URL.
            '(' | ')' | '|' | '?' => push_escaped(character, &mut escaped),
            '$' if matches!(previous, Some('(' | '[')) => push_escaped(character, &mut escaped),
            _ if character.is_control() || (character.is_whitespace() && characters.as_str().is_empty()) => {
                push_escaped(character, &mut escaped);
            }
            _ => escaped.push(character),
        }
        previous = Some(character);
    }
    escaped
}

/// Takes an RFC 4515 filter, in which `($` cannot occur, and every backslash starts an escape in hex.
pub fn escape_filter(filter: &str) -> String {
    let mut escaped = String::new();
    for character in filter.chars() {
        if character == '"' || character.is_control() || (character == '$' && escaped.ends_with('[')) {
            push_escaped(character, &mut escaped);
        } else {
            escaped.push(character);
        }
    }
    escaped
}

fn push_escaped(character: char, text: &mut String) {
    text.extend(character.encode_utf8(&mut [0; 4]).bytes().map(|byte| format!("\\{byte:02x}")));
}
