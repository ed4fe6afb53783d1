//! Random ACIs.

use super::Generator;
use crate::differential::tree;

const RIGHTS: [&str; 9] = ["read", "search", "compare", "write", "selfwrite", "add", "delete", "moddn", "read, search"];

impl Generator {
    /// A few wide allows keep most operations from ending at the first check.
    pub(super) fn grant(&mut self) {
        for rights in ["read, search, compare", "write", "add, delete, moddn", "all"] {
            let who = match self.chance(60) {
                true => format!(r#"userdn = "ldap:///{}""#, self.pick(&["all", "all", "anyone"])),
                false => self.test(None),
            };
            if self.chance(if rights == "all" { 20 } else { 70 }) {
                let aci = format!(r#"(targetattr = "*")(version 3.0; acl "wide"; allow ({rights}) {who};)"#);
                self.hold(self.base.clone(), aci);
            }
        }
        for _ in 0..4 + self.below(7) {
            let holder = match self.below(10) {
                0..7 => self.base.clone(),
                7 | 8 => self.unit(),
                _ => self.person(),
            };
            self.hold(holder.clone(), self.aci(&holder));
        }
    }

    fn hold(&mut self, holder: String, aci: String) {
        self.tree.get_mut(&holder).unwrap().entry("aci".into()).or_default().insert(aci);
    }

    pub(super) fn aci(&self, holder: &str) -> String {
        let mut targets = Vec::new();
        let mut target = |keyword, sign, value| targets.push(format!(r#"({keyword} {sign} "{value}")"#));
        // How the bind rule spells what the target captures.
        let captured = self.chance(15).then(|| self.pick(&["($dn)", "($dn)", "ou=($dn)"]));
        if let Some(captured) = captured {
            let prefix = self.pick(&["", "ou=people,", "uid=*,", "cn=*,"]);
            target("target", "=", format!("ldap:///{prefix}{captured},{}", self.base));
        } else if self.chance(30) && is_plain(holder) {
            target("target", self.sign(), self.place(holder));
        }
        if captured == Some("ou=($dn)") && self.chance(50) {
            target("targetfilter", "=", "(o=($dn))".into());
        } else if self.chance(20) {
            let by_role = self.chance(15).then(|| self.filter(0, &|| "nsRole"));
            target("targetfilter", self.sign(), by_role.unwrap_or_else(|| self.rule_filter()).to_string());
        }
        let filters_values = self.chance(15);
        if filters_values {
            let sides = self.some(3, || self.pick(&["add", "del"]));
            let sides: Vec<_> = sides.iter().map(|side| format!("{side}={}", self.value_filters())).collect();
            target("targattrfilters", "=", sides.join(", "));
        }
        if self.chance(if filters_values { 30 } else { 92 }) {
            let name = || if self.chance(8) { self.pick(&["tele*", "userPassword", "aci"]) } else { self.attribute() };
            match self.chance(45) {
                true => target("targetattr", "=", "*".into()),
                false => target("targetattr", self.sign(), self.some(5, name).join(" || ")),
            }
        }
        let moves = self.chance(15);
        for keyword in ["target_from", "target_to"] {
            if moves && self.chance(70) {
                target(keyword, self.sign(), self.place(&self.base));
            }
        }
        let permissions = (0..1 + usize::from(self.chance(10))).map(|_| {
            let mut rights = if self.chance(20) { vec!["all"] } else { self.some(3, || self.pick(&RIGHTS)) };
            rights.extend(moves.then_some("moddn").into_iter().chain(filters_values.then_some("write")));
            let effect = if self.chance(30) { "deny" } else { "allow" };
            format!("{effect} ({}) {};", rights.join(", "), self.rule(2, captured))
        });
        let permissions = permissions.collect::<Vec<_>>().join(" ");
        format!(r#"{}(version 3.0; acl "{}"; {permissions})"#, targets.concat(), self.below(1000))
    }

    fn sign(&self) -> &'static str {
        if self.chance(15) { "!=" } else { "=" }
    }

    fn place(&self, holder: &str) -> String {
        let top = &*self.plain_unit(holder);
        match self.chance(60) {
            true => format!("ldap:///{top}"),
            false => {
                format!("ldap:///{},{}", self.pick(&["uid=*", "uid=a*", "cn=*", "ou=*e*"]), self.pick(&[top, holder]))
            }
        }
    }

    /// `top` itself if there is none below it.
    fn plain_unit(&self, top: &str) -> String {
        let unit = self.dn_where(|dn, _| dn.starts_with("ou=") && tree::is_below(dn, top) && is_plain(dn));
        if unit == self.base { top.to_owned() } else { unit }
    }

    fn value_filters(&self) -> String {
        let names = self.some(2, || self.pick(&["description", "description", "l", "uid", "title"]));
        let filters = names.into_iter().map(|name| format!("{name}:{}", self.filter(1, &|| name)));
        filters.collect::<Vec<_>>().join(" && ")
    }

    fn rule(&self, depth: usize, captured: Option<&str>) -> String {
        let term = || self.rule(depth - 1, captured);
        match if depth == 0 { 19 } else { self.below(20) } {
            0 | 1 => format!("{} and {}", term(), term()),
            2 | 3 => format!("{} or {}", term(), term()),
            4 => format!("({})", term()),
            5 => format!("not ({})", term()),
            _ => self.test(captured),
        }
    }

    fn test(&self, captured: Option<&str>) -> String {
        let (base, list) = (&self.base, |name: &dyn Fn() -> String| self.some(2, name).join(" || ldap:///"));
        let (keyword, subject) = match (self.below(20), captured) {
            (0..10, Some(captured)) => {
                let place = if self.chance(30) { captured.replace("($dn)", "[$dn]") } else { captured.into() };
                match self.chance(50) {
                    true => ("groupdn", format!("cn={},{place},{base}", self.pick(&["admins", "staff"]))),
                    false => ("userdn", format!("{place},{base}??sub?(uid=*)")),
                }
            }
            (0..4, _) => ("userdn", self.pick(&["all", "all", "anyone"]).into()),
            (4 | 5, _) => ("userdn", self.pick(&["self", "self", "parent"]).into()),
            (6, _) => ("userdn", list(&|| self.person())),
            (7, _) => ("userdn", format!("{},{}", self.pick(&["uid=*", "uid=a*"]), self.plain_unit(base))),
            (8, _) => ("userdn", self.url().replace("ldap:///", "")),
            (9, _) => self.pick(&[("userdn", "($attr.manager)".into()), ("groupdn", "($attr.seeAlso)".into())]),
            (10..13, _) => ("groupdn", list(&|| self.group())),
            (13, _) => ("groupdn", format!("{base}??sub?(cn={})", self.pick(&["admins", "staff", "*a*"]))),
            (14 | 15, _) => ("roledn", list(&|| self.role())),
            // Seldom negated, because 389 DS then differs on nearly every operation.
            _ => return format!(r#"userattr {} "{}""#, if self.chance(4) { "!=" } else { "=" }, self.link()),
        };
        format!(r#"{keyword} {} "ldap:///{subject}""#, self.sign())
    }

    fn link(&self) -> String {
        let levels = self.pick(&["", "", "", "parent[0,1].", "parent[1,2]."]);
        let links = ["manager#USERDN", "seeAlso#USERDN", "seeAlso#GROUPDN", "seeAlso#ROLEDN", "seeAlso#SELFDN"];
        match self.below(7) {
            0 => format!("l#{}", self.pick(&["red", "green"])),
            1 => "labeledURI#LDAPURL".into(),
            _ => format!("{levels}{}", self.pick(&links)),
        }
    }
}

/// 389 DS refuses a `target` whose DN has an escape, and matches nobody with such a pattern.
fn is_plain(dn: &str) -> bool {
    !dn.contains('\\')
}
