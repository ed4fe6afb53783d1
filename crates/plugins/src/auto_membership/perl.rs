//! Rules are written in Perl's syntax. This respells the parts that `regex` lacks, or would read otherwise.

/// An expression in the syntax of `regex`.
pub struct Respelled {
    pub text: String,
    /// For each byte of `text`, where it came from.
    origins: Vec<usize>,
    length_as_written: usize,
}

impl Respelled {
    pub fn new(written: &str) -> Self {
        let (mut text, mut origins) = (String::new(), Vec::new());
        let mut scanner = Scanner { rest: written, in_class: false };
        loop {
            let origin = written.len() - scanner.rest.len();
            let Some(piece) = scanner.next_piece() else { break };
            text.push_str(&piece);
            origins.resize(text.len(), origin);
        }
        Self { text, origins, length_as_written: written.len() }
    }

    pub fn offset_as_written(&self, offset: usize) -> usize {
        self.origins.get(offset).copied().unwrap_or(self.length_as_written)
    }
}

struct Scanner<'a> {
    rest: &'a str,
    in_class: bool,
}

impl<'a> Scanner<'a> {
    fn next_piece(&mut self) -> Option<String> {
        Some(match self.next_char()? {
            '\\' => self.escape(),
            '[' if self.in_class && self.rest.starts_with(':') => {
                self.until(":]").map_or(r"\[".into(), |name| format!("[{name}:]"))
            }
            // In `regex` these nest classes and combine them.
            sign @ ('[' | '&' | '~') if self.in_class => format!(r"\{sign}"),
            '[' => {
                self.in_class = true;
                let negation = if self.skip("^") { "^" } else { "" };
                format!("[{negation}{}", if self.skip("]") { r"\]" } else { "" })
            }
            ']' => {
                self.in_class = false;
                "]".into()
            }
            '(' if !self.in_class && self.rest.starts_with("?#") => {
                self.until(")").map_or("(".into(), |_comment| String::new())
            }
            '{' if !self.rest.starts_with(|next: char| next.is_ascii_digit() || next == ',') => r"\{".into(),
            other => other.into(),
        })
    }

    /// What follows a backslash.
    fn escape(&mut self) -> String {
        let Some(letter) = self.next_char() else { return r"\".into() };
        let mut piece = match letter {
            'Q' => regex::escape(self.until(r"\E").unwrap_or_else(|| std::mem::take(&mut self.rest))),
            'Z' if !self.in_class => r"(?:\n?\z)".into(),
            'h' if self.in_class => r"\t\x20".into(),
            'h' => r"[\t\x20]".into(),
            '<' | '>' => letter.into(),
            'p' | 'P' | 'u' | 'x' if self.rest.starts_with('{') => {
                format!(r"\{letter}{}", self.until("}").map_or(String::new(), |name| format!("{name}}}")))
            }
            _ => format!(r"\{letter}"),
        };
        // A class cannot start a range, so the hyphen in `[\w-.]` stands for itself.
        if self.in_class && "dDhsSwW".contains(letter) && self.skip("-") {
            piece.push_str(r"\-");
        }
        piece
    }

    fn next_char(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let next = chars.next();
        self.rest = chars.as_str();
        next
    }

    fn skip(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    /// Takes the text before `end`, and `end` too. Nothing is taken if there is none.
    fn until(&mut self, end: &str) -> Option<&'a str> {
        let (before, after) = self.rest.split_once(end)?;
        self.rest = after;
        Some(before)
    }
}
