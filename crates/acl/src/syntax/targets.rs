use super::scanner::{Parsed, Scanner};
use super::{Clause, Side, Targets, Text, ValueFilter, url};

const KEYWORDS: &str =
    "`version` or a target keyword (target, targetattr, targetfilter, targattrfilters, target_from or target_to)";

/// Reads one target, whose `(` stood at `start`.
pub fn read(input: &mut Scanner, start: usize, targets: &mut Targets) -> Parsed<()> {
    let keyword = input.word();
    let mut target = Target { input, start, keyword };
    match keyword.rest().to_ascii_lowercase().as_str() {
        "target" => target.read_into(&mut targets.target, place),
        "target_from" => target.read_into(&mut targets.target_from, place),
        "target_to" => target.read_into(&mut targets.target_to, place),
        "targetattr" | "targetattrs" => target.read_into(&mut targets.targetattr, attributes),
        "targetfilter" => target.read_into(&mut targets.targetfilter, |filter| Ok(filter.text())),
        "targattrfilters" if target.input.starts_with("!=") => Err(target.input.expected("`=`")),
        "targattrfilters" => target.read_into(&mut targets.targattrfilters, value_filters),
        _ => Err(keyword.expected(KEYWORDS)),
    }
}

struct Target<'s, 'a> {
    input: &'s mut Scanner<'a>,
    start: usize,
    keyword: Scanner<'a>,
}

impl Target<'_, '_> {
    fn read_into<T>(&mut self, slot: &mut Option<Clause<T>>, parse: fn(Scanner) -> Parsed<T>) -> Parsed<()> {
        let input = &mut *self.input;
        if slot.is_some() {
            return Err(self.keyword.expected("each target keyword at most once"));
        }
        let negated = input.eat("!=");
        if !negated && !input.eat("=") {
            return Err(input.expected("`=` or `!=`"));
        }
        if input.starts_with("=") {
            return Err(input.expected("a value"));
        }
        let value = parse(if input.starts_with("\"") { input.quoted()? } else { input.take_until(&[")"]) })?;
        input.require(")")?;
        *slot = Some(Clause { negated, value, span: self.start..input.token_end() });
        Ok(())
    }
}

fn place(mut value: Scanner) -> Parsed<Text> {
    url::prefix(&mut value)?;
    if value.is_empty() || value.is("*") {
        return Err(value.expected("a DN or a pattern such as `uid=*,ou=people,dc=example,dc=com`"));
    }
    match ["||", "?"].into_iter().find_map(|sign| value.split_once(sign)) {
        Some((_, surplus)) => Err(surplus.expected("the end of the target, which is one DN or pattern,")),
        None => Ok(value.text()),
    }
}

fn attributes(list: Scanner) -> Parsed<Vec<Text>> {
    if list.is_empty() {
        return Ok(Vec::new());
    }
    list.split("||").map(|item| attribute(item, "`||` between attribute names")).collect()
}

/// All of `item` as one attribute description, or a pattern for some.
pub fn attribute(mut item: Scanner, otherwise: &str) -> Parsed<Text> {
    let name = item.take_while(|character| character.is_ascii_alphanumeric() || "*.-_;".contains(character));
    match (name.is_empty(), item.is_empty()) {
        (true, _) => Err(name.expected("an attribute name")),
        (false, false) => Err(item.expected(otherwise)),
        (false, true) => Ok(name.text()),
    }
}

fn value_filters(mut value: Scanner) -> Parsed<Vec<ValueFilter>> {
    let mut filters: Vec<ValueFilter> = Vec::new();
    loop {
        let word = value.word();
        let side = [("add", Side::Add), ("del", Side::Delete)].into_iter().find(|(name, _)| word.is(name));
        let side = side.map(|(_, side)| side).filter(|side| filters.iter().all(|earlier| earlier.side != *side));
        let side = side.ok_or_else(|| word.expected("`add=` or `del=`, each at most once,"))?;
        value.require("=")?;
        loop {
            let attribute = attribute(value.take_until(&[":"]), "`:`")?;
            value.require(":")?;
            filters.push(ValueFilter { side, attribute, filter: value.take_until(&["&&", ",", ";"]).text() });
            if !value.eat("&&") {
                break;
            }
        }
        if !value.eat(",") && !value.eat(";") {
            return Ok(filters);
        }
    }
}
