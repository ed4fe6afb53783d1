//! Bind rules. `and` and `or` have the same precedence and group to the right, as in 389 DS.

use jiff::civil::Weekday;

use super::scanner::{Parsed, Scanner};
use super::{
    Circumstance, Clause, Comparison, Link, MAX_RULE_DEPTH, Method, Network, Rule, Subject, SubjectKind, Test,
    UserAttr, targets, url,
};

const KEYWORDS: &str =
    "a bind rule (userdn, groupdn, roledn, userattr, ip, dns, authmethod, ssf, timeofday or dayofweek)";

pub fn read(input: &mut Scanner) -> Parsed<Rule<Test>> {
    expression(input, 1)
}

fn expression(input: &mut Scanner, depth: usize) -> Parsed<Rule<Test>> {
    let first = factor(input, depth)?;
    chain(first, input, depth)
}

/// A run of one operator makes one level, however long it is.
fn chain(first: Rule<Test>, input: &mut Scanner, depth: usize) -> Parsed<Rule<Test>> {
    let Some(operator) = ["and", "or"].into_iter().find(|operator| input.starts_with(operator)) else {
        return Ok(first);
    };
    let (mut terms, mut last) = (Vec::new(), first);
    while input.eat(operator) {
        terms.push(std::mem::replace(&mut last, factor(input, depth + 1)?));
    }
    terms.push(chain(last, input, depth + 1)?);
    Ok(if operator == "and" { Rule::And(terms) } else { Rule::Or(terms) })
}

fn factor(input: &mut Scanner, depth: usize) -> Parsed<Rule<Test>> {
    if depth > MAX_RULE_DEPTH {
        return Err(input.expected(format_args!("at most {MAX_RULE_DEPTH} levels of nesting")));
    }
    if input.eat("not") {
        return Ok(Rule::Not(Box::new(factor(input, depth + 1)?)));
    }
    if !input.eat("(") {
        return test(input).map(Rule::Test);
    }
    let rule = expression(input, depth + 1)?;
    if input.eat(")") { Ok(rule) } else { Err(input.expected("`and`, `or` or `)`")) }
}

fn test(input: &mut Scanner) -> Parsed<Clause<Test>> {
    let word = input.word();
    let keyword = word.rest().to_ascii_lowercase();
    let parse: fn(Scanner, Comparison) -> Parsed<Test> = match keyword.as_str() {
        "userdn" => |value, _| subjects(SubjectKind::User, value),
        "groupdn" => |value, _| subjects(SubjectKind::Group, value),
        "roledn" => |value, _| subjects(SubjectKind::Role, value),
        "userattr" => |value, _| user_attribute(value),
        "userdnattr" => |value, _| linked(value, Link::UserDn),
        "groupdnattr" => |value, _| linked(value, Link::GroupDn),
        "ip" => |value, _| list(value, "an IP address or network", Network::parse, Circumstance::Ip),
        "dns" | "dnsalias" => |value, _| list(value, "a host name or `*.DOMAIN`", host_name, Circumstance::Dns),
        "dayofweek" => |value, _| list(value, "a day such as `mon`", weekday, Circumstance::DayOfWeek),
        "authmethod" => |value, _| method(value),
        "ssf" => strength,
        "timeofday" => time_of_day,
        _ => return Err(word.expected(KEYWORDS)),
    };
    let (negated, comparison) = operator(input, matches!(keyword.as_str(), "ssf" | "timeofday"))?;
    let value = parse(input.value("a value in quotes")?, comparison)?;
    Ok(Clause { negated, value, span: word.position()..input.token_end() })
}

fn operator(input: &mut Scanner, is_ordered: bool) -> Parsed<(bool, Comparison)> {
    use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual};
    let signs = [("!=", Equal), ("=", Equal), ("<=", LessOrEqual), ("<", Less), (">=", GreaterOrEqual), (">", Greater)];
    match signs.into_iter().find(|(sign, comparison)| (is_ordered || *comparison == Equal) && input.eat(sign)) {
        Some((sign, comparison)) => Ok((sign == "!=", comparison)),
        None => Err(input.expected(if is_ordered { "`=`, `!=`, `<`, `<=`, `>` or `>=`" } else { "`=` or `!=`" })),
    }
}

fn subjects(kind: SubjectKind, value: Scanner) -> Parsed<Test> {
    let items = value.split("||").enumerate().filter(|(position, item)| *position == 0 || !item.is_empty());
    Ok(Test::Subjects(kind, items.map(|(_, item)| subject(kind, item)).collect::<Parsed<_>>()?))
}

fn subject(kind: SubjectKind, mut item: Scanner) -> Parsed<Subject> {
    url::prefix(&mut item)?;
    Ok(match (item.rest().to_ascii_lowercase().as_str(), kind) {
        ("anyone", _) => Subject::Anyone,
        ("all", SubjectKind::User) => Subject::All,
        ("self", SubjectKind::User) => Subject::Itself,
        ("parent", SubjectKind::User) => Subject::Parent,
        ("" | "*", _) => return Err(item.expected("a DN")),
        (name, SubjectKind::User | SubjectKind::Group) if name.contains('?') => url::search(item)?,
        _ => Subject::Name(item.text()),
    })
}

fn user_attribute(value: Scanner) -> Parsed<Test> {
    let halves = value.split_once("#").filter(|(_, link)| !link.is_empty());
    let (attribute, link) = halves.ok_or_else(|| value.expected("`ATTRIBUTE#USERDN`, or another `#` form,"))?;
    let links = [
        ("USERDN", Link::UserDn),
        ("GROUPDN", Link::GroupDn),
        ("ROLEDN", Link::RoleDn),
        ("SELFDN", Link::SelfDn),
        ("LDAPURL", Link::LdapUrl),
    ];
    match links.into_iter().find(|(name, _)| link.is(name)) {
        Some((name, _)) if name != link.rest() => Err(link.expected(format_args!("`{name}` in upper case"))),
        Some((_, link)) => linked(attribute, link),
        None if attribute.starts_with("parent[") => Err(link.expected("USERDN, GROUPDN, ROLEDN, SELFDN or LDAPURL")),
        None if link.rest().contains("($") || link.rest().contains("[$") => Err(link.expected("a value, not a macro,")),
        None => linked(attribute, Link::Value(link.rest().to_owned())),
    }
}

/// Reads what stands before the `#`.
fn linked(mut value: Scanner, link: Link) -> Parsed<Test> {
    // As in 389 DS, the base of this old form does not limit the groups.
    if link == Link::GroupDn && url::prefix(&mut value).is_ok() {
        (_, value) = value.split_once("?").ok_or_else(|| value.expected("`BASE?ATTRIBUTE`"))?;
    }
    let mut levels = vec![0];
    if value.eat("parent[") {
        let listed = value.take_until(&["]"]).split(",");
        levels =
            listed.map(|level| level.rest().parse().map_err(|_| level.expected("a level"))).collect::<Parsed<_>>()?;
        value.require("]")?;
        value.require(".")?;
    }
    let attribute = targets::attribute(value, "the end of the attribute name")?;
    Ok(Test::UserAttr(UserAttr { levels, attribute, link }))
}

fn list<T>(value: Scanner, what: &str, parse: fn(&str) -> Option<T>, test: fn(Vec<T>) -> Circumstance) -> Parsed<Test> {
    let items = value.split(",").map(|item| parse(item.rest()).ok_or_else(|| item.expected(what)));
    Ok(Test::Connection(test(items.collect::<Parsed<_>>()?)))
}

fn host_name(text: &str) -> Option<String> {
    let name = text.strip_prefix("*.").unwrap_or(text);
    let is_name =
        !name.is_empty() && name.chars().all(|letter| letter.is_ascii_alphanumeric() || ".-_".contains(letter));
    (is_name || text == "*").then(|| text.trim_end_matches('.').to_ascii_lowercase())
}

/// By three letters or more.
fn weekday(text: &str) -> Option<Weekday> {
    let names = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];
    let text = Some(text.to_ascii_lowercase()).filter(|text| text.len() >= 3)?;
    Weekday::Sunday.cycle_forward().zip(names).find(|(_, name)| name.starts_with(&text)).map(|(day, _)| day)
}

fn method(value: Scanner) -> Parsed<Test> {
    let words = value.rest().to_ascii_uppercase();
    let method = match words.split_whitespace().collect::<Vec<_>>()[..] {
        ["NONE"] => Method::None,
        ["SIMPLE"] => Method::Simple,
        ["SSL"] => Method::Ssl,
        ["LDAPI"] => Method::Ldapi,
        ["SASL", mechanism] => Method::Sasl(mechanism.to_owned()),
        _ => return Err(value.expected("`none`, `simple`, `ssl`, `ldapi` or `sasl MECHANISM`")),
    };
    Ok(Test::Connection(Circumstance::AuthMethod(method)))
}

fn strength(value: Scanner, comparison: Comparison) -> Parsed<Test> {
    let bits = value.rest().parse().map_err(|_| value.expected("a number"))?;
    Ok(Test::Connection(Circumstance::Ssf(comparison, bits)))
}

fn time_of_day(value: Scanner, comparison: Comparison) -> Parsed<Test> {
    let time = value.rest().parse().ok().filter(|_| matches!(value.rest().len(), 3 | 4));
    let time = time.ok_or_else(|| value.expected("a time as `HHMM`"))?;
    Ok(Test::Connection(Circumstance::TimeOfDay(comparison, time)))
}
