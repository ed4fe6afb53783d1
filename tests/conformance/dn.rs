//! One spelling for each DN. It shares no code with the daemon, which could otherwise hide its own faults.

/// Lower case, no optional spaces, the parts of an RDN in order, and `\` only before a special character.
/// Text that is no DN stays as it is.
pub fn plain_dn(text: &str) -> String {
    let rdns: Option<Vec<_>> = split(text, ",;").into_iter().map(plain_rdn).collect();
    rdns.map_or_else(|| text.to_owned(), |rdns| rdns.join(","))
}

fn plain_rdn(rdn: &str) -> Option<String> {
    let part = |part: &str| {
        let (name, value) = part.split_once('=')?;
        Some((name.trim().to_lowercase(), unescape(value)?.to_lowercase()))
    };
    let mut parts = split(rdn, "+").into_iter().map(part).collect::<Option<Vec<_>>>()?;
    parts.sort();
    Some(parts.iter().map(|(name, value)| format!("{name}={}", escape(value))).collect::<Vec<_>>().join("+"))
}

/// Splits at the separators that are neither escaped nor quoted.
fn split<'a>(text: &'a str, separators: &str) -> Vec<&'a str> {
    let (mut escaped, mut quoted) = (false, false);
    let separates = |c| {
        let is_plain = !escaped;
        escaped = is_plain && c == '\\';
        quoted ^= is_plain && c == '"';
        is_plain && !quoted && separators.contains(c)
    };
    text.split(separates).collect()
}

fn unescape(value: &str) -> Option<String> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|digit| digit as u8);
    let (mut rest, mut bytes) = (value.trim_start().as_bytes(), Vec::new());
    while !rest.trim_ascii().is_empty() {
        let (byte, width) = match rest {
            [b'\\', high, low, ..] if high.is_ascii_hexdigit() => (Some(digit(high)? << 4 | digit(low)?), 3),
            [b'\\', special, ..] => (Some(*special), 2),
            [b'\\'] | [] => return None,
            [b'"', ..] => (None, 1),
            [plain, ..] => (Some(*plain), 1),
        };
        bytes.extend(byte);
        rest = &rest[width..];
    }
    String::from_utf8(bytes).ok()
}

fn escape(value: &str) -> String {
    let escaped = value.char_indices().flat_map(|(at, c)| {
        let is_special = "\\,+\"<>;=".contains(c) || (at == 0 && "# ".contains(c)) || &value[at..] == " ";
        is_special.then_some('\\').into_iter().chain([c])
    });
    escaped.collect()
}
