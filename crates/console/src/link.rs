//! Addresses within the console.

/// Parameters that are empty are left out.
pub fn link(path: &str, parameters: &[(&str, &str)]) -> String {
    let given = parameters.iter().filter(|(_, value)| !value.is_empty());
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
    if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
}

pub fn entry_link(dn: &str) -> String {
    link("/directory/entry", &[("dn", dn)])
}

/// Whether a browser would take `target` for a page of this site. It reads `\` as `/`, and skips tabs.
pub fn is_local(target: &str) -> bool {
    target.starts_with('/')
        && !target.starts_with("//")
        && target.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_path_is_local() {
        assert!(is_local("/") && is_local(&entry_link("cn=a \\, b\t//é,dc=x")));
        for target in ["", "//example.com", "/\\example.com", "/\t/example.com", "https://example.com", "/\r\nX: y"] {
            assert!(!is_local(target), "{target:?}");
        }
    }
}
