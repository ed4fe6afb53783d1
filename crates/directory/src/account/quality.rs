//! What a new password must and must not contain.

use std::collections::HashSet;

use alder_model::{AttrSet, Schema};

use crate::config::Reader;
use crate::password::{self, HashError};

/// The check runs on the writer, so its work has a bound.
const MAX_BYTES: usize = 4096;
const PERSONAL_ATTRIBUTES: [&str; 6] = ["uid", "cn", "sn", "givenName", "ou", "mail"];

type Class = fn(&char) -> bool;

/// Each setting asks for at least so many characters of its class.
const COUNTS: [(&str, &str, Class); 6] = [
    ("passwordMinDigits", "digits", char::is_ascii_digit),
    ("passwordMinAlphas", "letters", char::is_ascii_alphabetic),
    ("passwordMinUppers", "upper-case letters", char::is_ascii_uppercase),
    ("passwordMinLowers", "lower-case letters", char::is_ascii_lowercase),
    ("passwordMinSpecials", "special characters", |c| category(*c) == Category::Special),
    ("passwordMin8Bit", "characters outside ASCII", |c| !c.is_ascii()),
];

/// A maximum of 0 is none.
#[derive(Debug, Default)]
pub(super) struct Quality {
    is_checked: bool,
    min_length: usize,
    min_categories: usize,
    min_counts: [usize; COUNTS.len()],
    max_repeats: usize,
    max_of_one_category: usize,
    max_sequence: usize,
    max_recurring_sequence: usize,
    refuses_palindromes: bool,
    /// In lower case.
    bad_words: Vec<String>,
    token_length: usize,
    /// The attributes whose values may not lend a token.
    personal_attributes: Vec<String>,
}

/// Completes the sentence "the password ...". It never quotes any of it.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Weakness {
    #[error("must be at least {0} characters long")]
    Short(usize),
    #[error("must be at most {MAX_BYTES} bytes long")]
    Long,
    #[error("must have {0} or more {1}")]
    TooFew(usize, &'static str),
    #[error("must mix {0} of these: digits, upper case, lower case, special characters, characters outside ASCII")]
    FewCategories(usize),
    #[error("must not have a character more than {0} times in a row")]
    Repeats(usize),
    #[error("must not have more than {0} characters of one kind in a row")]
    OneCategory(usize),
    #[error("must not have a sequence, such as abcd or 4321, of more than {0} characters")]
    Sequence(usize),
    #[error("must not repeat a sequence, such as abcd or 4321, of more than {0} characters")]
    Sequences(usize),
    #[error("must not read the same backwards")]
    Palindrome,
    #[error("contains a forbidden word")]
    BadWord,
    #[error("must not contain {0} characters in a row from the account's names")]
    Personal(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Category {
    Digit,
    Upper,
    Lower,
    Special,
    NotAscii,
}

impl Quality {
    pub fn read(reader: &mut Reader) -> Self {
        let mut words = |name| {
            let split = |text: &str| Some(text.split([' ', ',']).map(str::to_lowercase).collect::<Vec<_>>());
            reader.list(name, "words", split).into_iter().flatten().filter(|word| !word.is_empty()).collect::<Vec<_>>()
        };
        let (bad_words, more_attributes) = (words("passwordBadWords"), words("passwordUserAttributes"));
        let mut number = |name, default, range| reader.number(name, default, range) as usize;
        Self {
            min_length: number("passwordMinLength", "8", 2..=512),
            min_categories: number("passwordMinCategories", "3", 1..=5),
            min_counts: COUNTS.map(|(name, ..)| number(name, "0", 0..=64)),
            max_repeats: number("passwordMaxRepeats", "0", 0..=64),
            max_of_one_category: number("passwordMaxClassChars", "0", 0..=1024),
            max_sequence: number("passwordMaxSequence", "0", 0..=10),
            max_recurring_sequence: number("passwordMaxSeqSets", "0", 0..=10),
            token_length: number("passwordMinTokenLength", "3", 1..=64),
            is_checked: reader.switch("passwordCheckSyntax", "off"),
            refuses_palindromes: reader.switch("passwordPalindrome", "off"),
            personal_attributes: PERSONAL_ATTRIBUTES.map(String::from).into_iter().chain(more_attributes).collect(),
            bad_words,
        }
    }

    /// Takes the basic checks of the global policy, if it has none switched on itself.
    pub fn inherit(&mut self, global: &Self) {
        if !self.is_checked && global.is_checked {
            let Self { is_checked, min_length, min_categories, min_counts, max_repeats, token_length, .. } = *global;
            let own = std::mem::take(self);
            *self = Self { is_checked, min_length, min_categories, min_counts, max_repeats, token_length, ..own };
        }
    }

    pub fn personal_attributes(&self, schema: &Schema) -> AttrSet {
        self.personal_attributes.iter().filter_map(|name| Some(schema.find_attribute(name)?.id)).collect()
    }

    /// A random password that takes a character from each category in turn, and so has no runs.
    pub fn generate(&self) -> Result<String, HashError> {
        if !self.is_checked {
            return password::generate();
        }
        let [.., not_ascii] = self.min_counts;
        let needs_all = not_ascii > 0 || self.min_categories == 5;
        let alphabets = ["abcdefghijkmnpqrstuvwxyz", "23456789", "%+-=@_", "ABCDEFGHJKLMNPQRSTUVWXYZ", "äöüéèñçå"];
        let alphabets = alphabets.into_iter().take(if needs_all { 5 } else { 4 });
        let turns = self.min_counts.into_iter().fold(self.min_length.div_ceil(4).max(8), usize::max);
        std::iter::repeat_n(alphabets, turns).flatten().map(password::pick).collect()
    }

    /// `personal` gives the values of [`Self::personal_attributes`].
    pub fn check<'v>(&self, password: &[u8], personal: impl FnOnce() -> Vec<&'v [u8]>) -> Result<(), Weakness> {
        if !self.is_checked {
            return Ok(());
        }
        let refuse_if = |is_weak, weakness| if is_weak { Err(weakness) } else { Ok(()) };
        refuse_if(password.len() > MAX_BYTES, Weakness::Long)?;
        let text = String::from_utf8_lossy(password);
        let characters: Vec<char> = text.chars().collect();
        refuse_if(characters.len() < self.min_length, Weakness::Short(self.min_length))?;
        for ((_, name, class), least) in COUNTS.into_iter().zip(self.min_counts) {
            refuse_if(characters.iter().filter(|c| class(c)).count() < least, Weakness::TooFew(least, name))?;
        }
        let categories: HashSet<_> = characters.iter().copied().map(category).collect();
        refuse_if(categories.len() < self.min_categories, Weakness::FewCategories(self.min_categories))?;

        let runs = |most: usize, goes_on: fn(&char, &char) -> bool| {
            characters.chunk_by(goes_on).filter(|run| most > 0 && run.len() > most).count()
        };
        refuse_if(runs(self.max_repeats, char::eq) > 0, Weakness::Repeats(self.max_repeats))?;
        let of_one_category = runs(self.max_of_one_category, |a, b| category(*a) == category(*b));
        refuse_if(of_one_category > 0, Weakness::OneCategory(self.max_of_one_category))?;
        refuse_if(sequences(&characters, self.max_sequence).next().is_some(), Weakness::Sequence(self.max_sequence))?;
        let mut seen = HashSet::new();
        let recurs = sequences(&characters, self.max_recurring_sequence).any(|sequence| !seen.insert(sequence));
        refuse_if(recurs, Weakness::Sequences(self.max_recurring_sequence))?;
        refuse_if(self.refuses_palindromes && characters.iter().eq(characters.iter().rev()), Weakness::Palindrome)?;

        let lower = text.to_lowercase();
        refuse_if(self.bad_words.iter().any(|word| lower.contains(word)), Weakness::BadWord)?;
        refuse_if(self.shares_a_token(&lower, &personal()), Weakness::Personal(self.token_length))
    }

    fn shares_a_token(&self, password: &str, personal: &[&[u8]]) -> bool {
        let (characters, length) = (password.chars().collect::<Vec<_>>(), self.token_length.max(1));
        let tokens: HashSet<&[char]> = characters.windows(length).collect();
        personal.iter().any(|value| {
            let value: Vec<char> = String::from_utf8_lossy(value).to_lowercase().chars().collect();
            value.windows(length).any(|token| tokens.contains(token))
        })
    }
}

/// The stretches of one more than `most` characters that rise or fall by one.
fn sequences(characters: &[char], most: usize) -> impl Iterator<Item = &[char]> {
    let moves_by = |stretch: &[char], step| stretch.is_sorted_by(|a, b| *b as i32 - *a as i32 == step);
    characters.windows(most + 1).filter(move |stretch| most > 0 && (moves_by(stretch, 1) || moves_by(stretch, -1)))
}

fn category(character: char) -> Category {
    match character {
        '0'..='9' => Category::Digit,
        'A'..='Z' => Category::Upper,
        'a'..='z' => Category::Lower,
        _ if character.is_ascii() => Category::Special,
        _ => Category::NotAscii,
    }
}
