//! Reads a scenario file into steps.

use std::fmt::{self, Display};
use std::fs;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};

pub struct Step {
    place: String,
    pub verb: String,
    pub target: String,
    /// The `name: value` lines.
    pub fields: Vec<(String, Vec<u8>)>,
    /// The `@name argument` lines.
    pub options: Vec<(String, String)>,
    pub expected: Vec<String>,
}

/// The steps that are played on Alder.
pub fn read(path: &Path) -> Vec<Step> {
    let text = fs::read_to_string(path).unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()));
    let lines: Vec<_> = (1..).zip(text.lines()).filter(|(_, line)| !line.starts_with('#')).collect();
    let paragraphs = lines.split(|(_, line)| line.is_empty()).filter(|paragraph| !paragraph.is_empty());
    let steps = paragraphs.map(|paragraph| {
        let place = format!("{}:{}", path.file_name().unwrap().display(), paragraph[0].0);
        Step::parse(place, &paragraph.iter().map(|&(_, line)| line).collect::<Vec<_>>())
    });
    steps.filter(Step::is_for_alder).collect()
}

impl Step {
    fn parse(place: String, lines: &[&str]) -> Self {
        let marked = |mark: &'static str| lines.iter().filter_map(move |line| line.strip_prefix(mark));
        let answer = |mark| marked(mark).map(|line| line.strip_prefix(' ').unwrap_or(line).to_owned()).collect();
        let (specified, recorded): (Vec<_>, Vec<_>) = (answer("=!"), answer("=>"));
        let mut request = lines.iter().filter(|line| !["@", "=>", "=!"].iter().any(|mark| line.starts_with(mark)));
        let (verb, target) = first_word(request.next().unwrap_or_else(|| panic!("{place}: the step has no verb")));
        Self {
            place,
            verb,
            target,
            fields: request.filter(|&&line| line != "-").map(|line| field(line)).collect(),
            options: marked("@").map(first_word).collect(),
            expected: if specified.is_empty() { recorded } else { specified },
        }
    }

    fn is_for_alder(&self) -> bool {
        match self.option("only") {
            None | Some("alder") => true,
            Some("389") => false,
            Some(other) => panic!("{self}: unknown server `{other}`"),
        }
    }

    pub fn field(&self, name: &str) -> Option<&str> {
        self.fields.iter().find(|field| field.0 == name).map(|field| str::from_utf8(&field.1).unwrap())
    }

    pub fn option(&self, name: &str) -> Option<&str> {
        self.options.iter().find(|option| option.0 == name).map(|option| option.1.as_str())
    }
}

impl Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} {}", self.place, self.verb, self.target)
    }
}

fn first_word(line: &str) -> (String, String) {
    let (word, rest) = line.split_once(' ').unwrap_or((line, ""));
    (word.to_owned(), rest.to_owned())
}

fn field(line: &str) -> (String, Vec<u8>) {
    let (name, value) = line.split_once(':').unwrap_or_else(|| panic!("`{line}` has no colon"));
    let value = match value.strip_prefix(':') {
        Some(encoded) => BASE64_STANDARD.decode(encoded.trim()).unwrap(),
        None => value.trim_start_matches(' ').into(),
    };
    (name.to_owned(), value)
}
