//! Seeded writes and searches. Names and values come from small pools, so that they meet and clash.

mod searches;
mod writes;

use fastrand::Rng;

use super::plain::schema::{self, Syntax};
use super::plain::{Directory, Entry, FIXED, GROUPS, PEOPLE, PRIVATE, STAGED, TOP, is_within, role_filters};

/// Some share more than the first bytes by which an index sorts.
const WORDS: [&str; 10] = [
    "a",
    "Ada",
    "Ada Lovelace",
    "Åsa Öberg",
    "intern",
    "sales",
    "sales intern",
    "department of things",
    "department of thingamies",
    "abababa",
];

pub struct Random {
    rng: Rng,
    /// About how many entries the directory is to have.
    size: usize,
}

impl Random {
    pub fn new(seed: u64, size: usize) -> Self {
        Self { rng: Rng::with_seed(seed), size }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.rng.usize(..bound)
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    fn pick_any<T: Clone>(&mut self, choices: impl IntoIterator<Item = T>) -> Option<T> {
        let choices: Vec<_> = choices.into_iter().collect();
        (!choices.is_empty()).then(|| self.pick(&choices))
    }

    /// The value of an RDN.
    fn label(&mut self) -> String {
        let pool = if self.percent(30) { 4 } else { self.size };
        format!("n{}", self.below(pool))
    }

    /// Mostly the name of an entry that `suits`, at times of any entry, or of none.
    fn name(&mut self, directory: &Directory, suits: impl Fn(&Entry) -> bool) -> String {
        let (takes_any, branch) = (self.percent(10), self.branch());
        let entries =
            directory.entries.iter().filter(|(name, it)| (takes_any || suits(it)) && !FIXED.contains(&&***name));
        let names = entries.map(|(name, _)| name);
        match self.pick_any(names.clone().filter(|name| is_within(name, branch))).or_else(|| self.pick_any(names)) {
            Some(name) if self.percent(93) => name.to_string(),
            _ => format!("{}={},{}", self.pick(&["uid", "cn"]), self.label(), self.place(directory)),
        }
    }

    /// Most plugins act on the people only.
    fn branch(&mut self) -> &'static str {
        self.pick(&[TOP, PEOPLE, PEOPLE])
    }

    /// A parent, which may be missing.
    fn place(&mut self, directory: &Directory) -> String {
        let branch = self.branch();
        let units =
            directory.entries.iter().filter(|(name, it)| is_within(name, branch) && it.is("organizationalunit"));
        match self.below(100) {
            0..25 => PEOPLE.to_owned(),
            25..35 => self.pick(&[GROUPS, STAGED, STAGED, PRIVATE]).to_owned(),
            35..90 => self.pick_any(units.map(|(name, _)| name)).unwrap().to_string(),
            90..97 => self.pick_any(directory.entries.keys()).unwrap().to_string(),
            _ => format!("ou={},{PEOPLE}", self.label()),
        }
    }

    /// A valid value.
    fn value(&mut self, directory: &Directory, attribute: &str) -> String {
        let value = match attribute {
            "uid" => return self.label(),
            "uidNumber" | "gidNumber" => {
                let near = self.pick(&[-2000, 0, 1000, 1000, 1 << 40]);
                return (near + self.below(self.size) as i64).to_string();
            }
            "nsRoleFilter" => return self.pick(&role_filters()).to_string(),
            "homeDirectory" => return self.pick(&["/home/a", "/home/A", "/"]).to_owned(),
            "objectClass" => self.pick(&["device", "groupOfNames", "posixAccount", "ldapSubEntry"]).to_owned(),
            "mail" => format!("{}@example.com", self.label()),
            "telephoneNumber" => format!("+358 9 55{}-0{}", self.below(3), self.below(4)),
            "nsRoleScopeDN" => self.place(directory),
            "nsRoleDN" | "nsRole" if self.percent(75) => self.name(directory, |entry| entry.is("nsroledefinition")),
            "nsRoleDN" | "mepManagedEntry" => self.name(directory, |entry| entry.is("posixgroup")),
            "secretary" | "manager" => self.name(directory, |entry| entry.is("person")),
            "member" | "memberOf" if self.percent(40) => self.name(directory, |entry| entry.is("groupofnames")),
            _ if schema::syntax(attribute) == Some(Syntax::Dn) => self.name(directory, |_| true),
            _ if self.percent(70) => self.pick(&WORDS).to_owned(),
            _ => format!("{} {}", self.pick(&WORDS), self.below(self.size)),
        };
        self.respell(attribute, &value)
    }

    /// An equal value, at times with other case and spacing.
    pub fn respell(&mut self, attribute: &str, value: &str) -> String {
        if self.percent(70) {
            return value.to_owned();
        }
        let mut shout = |letter: char| if self.percent(50) { letter.to_uppercase().next().unwrap() } else { letter };
        let shouted: String = value.chars().map(&mut shout).collect();
        match schema::syntax(attribute) {
            Some(Syntax::Text) => format!("{0}{1}{0}", self.pick(&["", " "]), shouted.replace(' ', "  ")),
            Some(Syntax::Phone) => value.replace(' ', self.pick(&["", "-", "  "])),
            Some(Syntax::Dn) => shouted.replace(',', self.pick(&[",", ", ", " , "])),
            Some(Syntax::Ascii | Syntax::Class) => shouted,
            Some(Syntax::Exact | Syntax::Integer) | None => value.to_owned(),
        }
    }
}
