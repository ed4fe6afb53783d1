//! The outline of an ACI: targets around one body, which holds the name and the permissions.

use super::scanner::{Parsed, Scanner};
use super::{Aci, Effect, MAX_ACI_BYTES, Permission, Targets, bind_rule, targets};
use crate::error::Expected;
use crate::{Right, Rights};

pub fn aci(text: &str) -> Parsed<Aci> {
    if text.len() > MAX_ACI_BYTES {
        return Err(Expected::at(0, format_args!("an ACI of at most {MAX_ACI_BYTES} bytes")));
    }
    let (mut input, mut targets) = (Scanner::new(text), Targets::default());
    loop {
        let start = input.position();
        if !input.eat("(") {
            return Err(input.expected("a target in brackets, or `(version 3.0;`"));
        }
        if input.eat("version") {
            break;
        }
        targets::read(&mut input, start, &mut targets)?;
    }
    let (name, permissions) = body(&mut input)?;
    while input.starts_with("(") {
        let start = input.position();
        input.eat("(");
        targets::read(&mut input, start, &mut targets)?;
    }
    // Stray text at the end is common and harmless, unless it hides something that would narrow the ACI.
    let stray = input.rest().to_ascii_lowercase();
    if stray.split('(').skip(1).any(|part| ["targ", "version"].iter().any(|word| part.trim_start().starts_with(word))) {
        return Err(input.expected("`(` or the end of the ACI"));
    }
    Ok(Aci { name, targets, permissions })
}

fn body(input: &mut Scanner) -> Parsed<(String, Vec<Permission>)> {
    let version = input.word();
    if !version.starts_with("3") {
        return Err(version.expected("version `3.0`"));
    }
    input.require(";")?;
    if !input.eat("aci") {
        input.require("acl")?;
    }
    let name = input.value("the ACI's name in quotes")?;
    if !is_balanced(name.rest()) {
        return Err(name.expected("a name whose brackets are balanced"));
    }
    input.require(";")?;
    let mut permissions = vec![permission(input, "`allow` or `deny`")?];
    while !input.eat(")") {
        permissions.push(permission(input, "`allow`, `deny` or `)`")?);
    }
    Ok((name.rest().to_owned(), permissions))
}

fn is_balanced(text: &str) -> bool {
    let depth = text.chars().try_fold(0_usize, |depth, character| match character {
        '(' => Some(depth + 1),
        ')' => depth.checked_sub(1),
        _ => Some(depth),
    });
    depth == Some(0)
}

fn permission(input: &mut Scanner, otherwise: &str) -> Parsed<Permission> {
    let start = input.position();
    let effect = if input.eat("allow") {
        Effect::Allow
    } else if input.eat("deny") {
        input.eat("absolute");
        Effect::Deny
    } else {
        return Err(input.expected(otherwise));
    };
    let rights = rights(input)?;
    let rule = bind_rule::read(input)?;
    let span = start..input.token_end();
    if !input.eat(";") {
        return Err(input.expected("`and`, `or` or `;`"));
    }
    Ok(Permission { effect, rights, rule, span })
}

fn rights(input: &mut Scanner) -> Parsed<Rights> {
    input.require("(")?;
    let mut rights = Rights::default();
    loop {
        let word = input.word();
        match Right::named(word.rest()) {
            Some(right) => rights.insert(right),
            None if word.is("all") => rights.all = true,
            None => {
                let names = Right::EVERY.map(Right::name).join(", ");
                return Err(word.expected(format_args!("a right ({names} or all)")));
            }
        }
        if input.eat(")") {
            return Ok(rights);
        }
        if !input.eat(",") {
            return Err(input.expected("`,` or `)`"));
        }
    }
}
