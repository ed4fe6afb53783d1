//! Writes results and entries as answer lines, leaving out whatever a server is free to choose.

use base64::prelude::{BASE64_STANDARD, Engine};
use ldap3::{LdapResult, ResultEntry, parse_refs};

use crate::controls;
use crate::dn::plain_dn;
use crate::support::ber::Element;
use crate::support::request;

/// Values that differ from run to run: only their presence is compared.
const VOLATILE: &str = "createtimestamp modifytimestamp nsuniqueid entryuuid entryusn userpassword \
    passwordexpirationtime passwordhistory accountunlocktime retrycountresettime passwordallowchangetime \
    pwdupdatetime lastlogintime nstaskcreated";

/// Values that name entries: their spelling is not compared.
const DN_VALUED: &str = "member uniquemember memberof nsrole nsroledn nsrolescopedn mepmanagedby mepmanagedentry \
    owner seealso manager secretary entrydn creatorsname modifiersname namingcontexts defaultnamingcontext \
    subschemasubentry ipapermlocation";

pub fn result(result: &LdapResult) -> Vec<String> {
    let matched = (result.rc == 32 && !result.matched.is_empty()).then(|| name("matched", &result.matched));
    [result.rc.to_string()].into_iter().chain(matched).chain(controls::show(&result.ctrls)).collect()
}

/// An entry or a reference that a search returned.
pub fn found(item: ResultEntry) -> Vec<String> {
    if item.is_ref() {
        return vec![format!("ref: {}", parse_refs(item.0)[0])];
    }
    // `SearchEntry` would hide an attribute that came twice.
    let parts = Element::parse(&request::encode(item.0)).children();
    [entry("dn", &parts[0].text(), &parts[1].children()), controls::show(&item.1)].concat()
}

pub fn entry(label: &str, dn: &str, attributes: &[Element]) -> Vec<String> {
    let mut lines: Vec<_> = attributes.iter().flat_map(attribute).map(|line| format!("  {line}")).collect();
    lines.sort();
    lines.insert(0, name(label, dn));
    lines
}

pub fn name(label: &str, dn: &str) -> String {
    line(label, &plain_dn(dn))
}

fn attribute(attribute: &Element) -> Vec<String> {
    let parts = attribute.children();
    let (name, values) = (parts[0].text().to_lowercase(), parts[1].children());
    if values.is_empty() {
        return vec![line(&name, "")];
    }
    values.iter().map(|raw| value(&name, &raw.content)).collect()
}

fn value(name: &str, raw: &[u8]) -> String {
    let is_in = |list: &str| list.split(' ').any(|listed| listed == name);
    if is_in(VOLATILE) {
        return line(name, "*");
    }
    let is_visible = |c: char| c == ' ' || !(c.is_control() || c.is_whitespace());
    let Some(text) = str::from_utf8(raw).ok().filter(|text| text.trim() == *text && text.chars().all(is_visible))
    else {
        return format!("{name}:: {}", BASE64_STANDARD.encode(raw));
    };
    match name {
        "objectclass" => line(name, &text.to_lowercase()),
        "attributelevelrights" => line(name, &plain_rights(text)),
        _ if is_in(DN_VALUED) => line(name, &plain_dn(text)),
        _ => line(name, text),
    }
}

fn line(name: &str, value: &str) -> String {
    format!("{name}: {value}").trim_end().to_owned()
}

fn plain_rights(text: &str) -> String {
    let plain = |item: &str| {
        let (attribute, rights) = item.split_once(':').unwrap_or((item, ""));
        format!("{}:{rights}", attribute.to_lowercase())
    };
    let mut items: Vec<_> = text.split(", ").map(plain).collect();
    items.sort();
    items.join(", ")
}
