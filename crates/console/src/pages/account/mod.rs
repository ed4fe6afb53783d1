//! What people do for themselves.

pub mod details;
pub mod keys;
pub mod password;
pub mod public_key;

use askama::Template;
use askama::filters::HtmlSafe;

use super::tabs::Tabs;
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "account/heading.html")]
struct Heading {
    dn: String,
    tabs: Tabs,
}

impl HtmlSafe for Heading {}

impl Heading {
    fn new(visit: &Visit, current: &'static str) -> Self {
        let tabs = [("Details", "/account"), ("Password", "/account/password"), ("SSH keys", "/account/keys")];
        // The root DN has no entry.
        let tabs = tabs.into_iter().filter(|(name, _)| !visit.requester.is_root() || *name == "Password");
        let tabs = tabs.map(|(name, address)| (name, address.to_owned())).collect();
        Self { dn: visit.own_dn().to_string(), tabs: Tabs { label: "My account", tabs, current } }
    }
}
