//! Values from the command line, which replace those of the case file.

use super::faults::Faults;
use super::tree::{Node, Place, Value};

/// Keys of one table that exclude each other: overriding one drops the rest.
const ALTERNATIVES: [(&str, &[&str]); 8] = [
    ("field", &["amplitude", "rms"]),
    ("shapes", &["rectangle", "circle", "ring", "polygon"]),
    ("time", &["frequency", "period"]),
    ("materials", &["relative_permeability", "brauer", "bh"]),
    ("coils", &["current", "voltage", "load"]),
    ("coils", &["amplitude", "rms"]),
    ("conductors", &["current", "voltage"]),
    ("conductors", &["amplitude", "rms"]),
];

/// One value that replaces, or adds to, those of a case file.
#[derive(Clone, Debug)]
pub struct Override {
    key: String,
    value: String,
    /// How the user wrote it.
    origin: String,
}

impl Override {
    /// Sets the dotted path `key` to `value`, as `--set KEY=VALUE` does.
    ///
    /// A part of the path may be a quoted name or a list index: `coils."phase a".voltage.0.rms`.
    /// The value is written as in a case file, but plain text needs no quotes.
    pub fn new(key: impl Into<String>, value: impl ToString) -> Self {
        let (key, value) = (key.into(), value.to_string());
        Self {
            origin: format!("--set {key}={value}"),
            key,
            value,
        }
    }

    /// Names `origin` as the place of any fault in this value.
    pub(crate) fn given_as(self, origin: String) -> Self {
        Self { origin, ..self }
    }

    pub(super) fn apply(&self, root: &mut Node, faults: &Faults) {
        let place = Place::Flag(self.origin.as_str().into());
        let done = path(&self.key).and_then(|path| {
            let value = value(self.value.trim(), &place)?;
            set(root, &path, 0, value)
        });
        if let Err(message) = done {
            faults.add(&place, message);
        }
    }
}

/// Splits `text` at each `separator` that stands outside quotes and brackets.
pub(crate) fn split_outside(text: &str, separator: char) -> Vec<&str> {
    let (mut parts, mut start, mut depth, mut quote) = (Vec::new(), 0, 0_usize, None);
    for (at, c) in text.char_indices() {
        match c {
            _ if quote == Some(c) => quote = None,
            _ if quote.is_some() => {}
            '"' | '\'' => quote = Some(c),
            '[' | '{' => depth += 1,
            ']' | '}' => depth = depth.saturating_sub(1),
            _ if c == separator && depth == 0 => {
                parts.push(&text[start..at]);
                start = at + c.len_utf8();
            }
            _ => {}
        }
    }
    parts.push(&text[start..]);
    parts
}

/// Splits `KEY=VALUE`.
pub(crate) fn assignment(text: &str) -> Option<(&str, &str)> {
    let key = split_outside(text, '=')[0];
    Some((key.trim(), text.get(key.len() + 1..)?))
}

fn path(key: &str) -> Result<Vec<String>, String> {
    let malformed = || format!("`{key}` is not a dotted path such as coils.wire.current.amplitude");
    let mut path = Vec::new();
    for part in split_outside(key, '.').into_iter().map(str::trim) {
        let (name, indices) = match part.chars().next() {
            Some(quote @ ('"' | '\'')) => part[1..].split_once(quote).ok_or_else(malformed)?,
            _ => part.split_at(part.find('[').unwrap_or(part.len())),
        };
        path.push(name.to_owned());
        for index in indices.split_inclusive(']') {
            let index = index
                .strip_prefix('[')
                .and_then(|index| index.strip_suffix(']'));
            path.push(index.ok_or_else(malformed)?.to_owned());
        }
    }
    if path.len() > 16 || path.iter().any(String::is_empty) {
        Err(malformed())
    } else {
        Ok(path)
    }
}

fn value(text: &str, place: &Place) -> Result<Node, String> {
    match Node::value(text, place) {
        Err(message) if text.starts_with(['[', '{', '"', '\'']) => Err(message),
        Err(_) => {
            // A shell user writes `.5` and `steel`, which TOML does not allow.
            let value = text
                .parse()
                .map_or_else(|_| Value::Text(text.into()), Value::Number);
            Ok(Node::new(value, place.clone()))
        }
        parsed => parsed,
    }
}

/// Stores `value` at `path`, of which `node` is the first `depth` parts.
fn set(node: &mut Node, path: &[String], depth: usize, value: Node) -> Result<(), String> {
    let Some(key) = path.get(depth) else {
        *node = value;
        return Ok(());
    };
    let (here, described) = (path[..depth].join("."), node.describe());
    let child = match &mut node.value {
        Value::Table(entries) => {
            if depth + 1 == path.len() && (depth > 1 || path[0] == "time") {
                for (_, keys) in ALTERNATIVES.iter().filter(|(table, _)| *table == path[0]) {
                    if keys.contains(&key.as_str()) {
                        entries.retain(|(name, _)| name == key || !keys.contains(&name.as_str()));
                    }
                }
            }
            let index = entries.iter().position(|(name, _)| name == key);
            let index = index.unwrap_or_else(|| {
                entries.push((
                    key.clone(),
                    Node::new(Value::Table(Vec::new()), value.place.clone()),
                ));
                entries.len() - 1
            });
            &mut entries[index].1
        }
        Value::List(items) => {
            let item = key
                .parse()
                .ok()
                .and_then(|index: usize| items.get_mut(index));
            item.ok_or(format!(
                "`{here}` is {described}, counted from 0; it has no item `{key}`"
            ))?
        }
        _ => {
            return Err(format!(
                "`{here}` is {described} and has no `{key}`; set `{here}` as a whole"
            ));
        }
    };
    set(child, path, depth + 1, value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_take_quoted_names_and_indices() {
        let expected = ["coils", "a.b [1]", "voltage", "1", "rms"];
        assert_eq!(path("coils.\"a.b [1]\".voltage[1].rms").unwrap(), expected);
        assert_eq!(path("coils.'a.b [1]'.voltage.1.rms").unwrap(), expected);
        for malformed in ["", "a..b", "a.\"b", "a[1", "a[1]b"] {
            assert!(path(malformed).is_err(), "{malformed}");
        }
    }

    #[test]
    fn separators_count_only_outside_quotes_and_brackets() {
        assert_eq!(
            split_outside("1,[2,3],{a=\"},\"},x", ','),
            ["1", "[2,3]", "{a=\"},\"}", "x"]
        );
        assert_eq!(
            assignment("probes.\"a=b\"={x=1}"),
            Some(("probes.\"a=b\"", "{x=1}"))
        );
        assert_eq!(assignment("time.steps"), None);
    }
}
