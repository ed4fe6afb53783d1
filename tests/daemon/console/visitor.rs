//! The console without a browser: a client that keeps cookies, and the token of the last form that it saw.

use std::collections::BTreeMap;

use super::encoded;
use crate::support::http::{Answer, Http};
use crate::support::{Daemon, PASSWORD};

pub struct Visitor {
    http: Http,
    pub cookies: BTreeMap<String, String>,
    pub token: String,
}

impl Visitor {
    pub fn new(daemon: &Daemon, scheme: &str) -> Self {
        Self { http: Http::new(daemon, scheme), cookies: BTreeMap::new(), token: String::new() }
    }

    #[track_caller]
    pub fn signed_in(daemon: &Daemon, name: &str) -> Self {
        let mut visitor = Self::new(daemon, "http");
        let answer = visitor.sign_in(name, PASSWORD);
        assert_eq!(answer.status, 303, "{answer:?}");
        visitor.follow(&answer);
        visitor
    }

    pub fn sign_in(&mut self, name: &str, password: &str) -> Answer {
        self.get("/sign-in");
        self.post("/sign-in", &[("name", name), ("password", password)])
    }

    pub fn is_signed_in(&mut self) -> bool {
        self.get("/account/password").status == 200
    }

    pub fn get(&mut self, path: &str) -> Answer {
        let answer = self.http.get(path, &[&self.cookie_header()]);
        self.remember(answer)
    }

    pub fn follow(&mut self, redirect: &Answer) -> Answer {
        self.get(redirect.header("location"))
    }

    pub fn post(&mut self, path: &str, fields: &[(&str, &str)]) -> Answer {
        self.post_with(path, &[], fields)
    }

    pub fn post_with(&mut self, path: &str, headers: &[&str], fields: &[(&str, &str)]) -> Answer {
        let body = encoded(&[fields, &[("csrf", &self.token)]].concat());
        let answer = self.http.post(path, &[headers, &[&self.cookie_header()]].concat(), &body);
        self.remember(answer)
    }

    pub fn cookie_header(&self) -> String {
        let pairs: Vec<_> = self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
        format!("Cookie: {}", pairs.join("; "))
    }

    fn remember(&mut self, answer: Answer) -> Answer {
        if let Some((name, value)) = answer.header("set-cookie").split(';').next().and_then(|it| it.split_once('=')) {
            self.cookies.insert(name.to_owned(), value.to_owned());
            self.cookies.retain(|_, value| !value.is_empty());
        }
        if let Some(token) = between(&answer.body, r#"name="csrf" value=""#, "\"").next() {
            self.token = token.to_owned();
        }
        answer
    }
}

/// Each stretch of the page between these two.
pub fn between<'a>(page: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    page.split(start).skip(1).filter_map(move |rest| Some(rest.split_once(end)?.0))
}

#[track_caller]
pub fn assert_page(answer: &Answer, status: u16, text: &str) {
    assert!(answer.status == status && answer.body.contains(text), "expected {status} with {text:?}: {answer:?}");
}
