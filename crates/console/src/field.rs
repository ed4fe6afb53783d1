//! One control of a form, with its label, its hint and its error.

use std::fmt::Display;

use askama::Template;
use askama::filters::HtmlSafe;

use crate::form::Form;
use crate::words::Sentence;

#[derive(Template)]
#[template(path = "parts/field.html")]
pub struct Field {
    name: &'static str,
    label: String,
    value: String,
    control: Control,
    hint: Option<Sentence>,
    error: Option<Sentence>,
    autocomplete: &'static str,
    suggestions: Vec<String>,
    is_required: bool,
    has_focus: bool,
}

enum Control {
    Text,
    Password,
    Lines,
    Checkbox,
    /// Each with its value and its label.
    Choice(Vec<(String, String)>),
}

impl HtmlSafe for Field {}

impl Field {
    /// It holds what the form has under this name, so nothing that was typed is lost.
    pub fn text(form: &Form, name: &'static str, label: impl Display) -> Self {
        Self {
            name,
            label: label.to_string(),
            value: form.get(name).to_owned(),
            control: Control::Text,
            hint: None,
            error: None,
            autocomplete: "off",
            suggestions: Vec::new(),
            is_required: false,
            has_focus: false,
        }
    }

    pub fn lines(form: &Form, name: &'static str, label: impl Display) -> Self {
        Self { control: Control::Lines, ..Self::text(form, name, label) }
    }

    pub fn checkbox(form: &Form, name: &'static str, label: impl Display) -> Self {
        Self { control: Control::Checkbox, ..Self::text(form, name, label) }
    }

    pub fn choice(form: &Form, name: &'static str, label: impl Display, choices: Vec<(String, String)>) -> Self {
        Self { control: Control::Choice(choices), ..Self::text(form, name, label) }
    }

    /// A password is never sent back to the browser.
    pub fn password(name: &'static str, label: impl Display) -> Self {
        Self { control: Control::Password, autocomplete: "new-password", ..Self::text(&Form::default(), name, label) }
    }

    /// What it holds until the form has been sent.
    pub fn initially(self, form: &Form, value: impl Display) -> Self {
        if form.has(self.name) { self } else { Self { value: value.to_string(), ..self } }
    }

    pub fn hint(self, hint: impl Display) -> Self {
        Self { hint: Some(Sentence::new(hint)), ..self }
    }

    pub fn autocomplete(self, autocomplete: &'static str) -> Self {
        Self { autocomplete, ..self }
    }

    /// The browser offers these while the user types.
    pub fn suggesting(self, suggestions: Vec<String>) -> Self {
        Self { suggestions, ..self }
    }

    pub fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    pub fn focused(self, has_focus: bool) -> Self {
        Self { has_focus, ..self }
    }

    /// Shows the fault if it is this field's. The field then takes the focus.
    pub fn checked(self, fault: Option<&Fault>) -> Self {
        match fault.filter(|fault| fault.field == self.name) {
            Some(fault) => Self { error: Some(fault.message.clone()), has_focus: true, ..self },
            None => self,
        }
    }
}

/// What is wrong with a form.
#[derive(Debug)]
pub struct Fault {
    /// Empty if it belongs to no one field.
    pub field: &'static str,
    pub message: Sentence,
}

impl Fault {
    pub fn new(field: &'static str, message: impl Display) -> Self {
        Self { field, message: Sentence::new(message) }
    }
}
