//! A case file as a tree of values, each of which knows where it was written.

use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// Where a key or value was written.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Place {
    /// These bytes of the case file.
    Span(Range<usize>),
    /// A flag of the command line.
    Flag(Arc<str>),
    /// The case file as a whole.
    File,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Number(f64),
    Text(String),
    Boolean(bool),
    Date,
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub value: Value,
    pub place: Place,
    /// The place of its key.
    pub key: Place,
}

impl Node {
    pub fn new(value: Value, place: Place) -> Self {
        Self {
            value,
            key: place.clone(),
            place,
        }
    }

    /// Parses a TOML document, or returns the first syntax error of each faulty line.
    pub fn document(text: &str) -> Result<Self, Vec<(Place, String)>> {
        let (table, errors) = DeTable::parse_recoverable(text);
        if errors.is_empty() {
            let value = Self::table(table.into_inner(), &Place::Span);
            return Ok(Self::new(value, Place::File));
        }
        let mut errors: Vec<_> = errors
            .iter()
            .map(|error| (error.span(), error.message()))
            .collect();
        errors.sort_by_key(|(span, _)| span.as_ref().map(|span| span.start));
        errors.dedup_by(|(later, _), (earlier, _)| match (earlier, later) {
            (Some(a), Some(b)) => text
                .get(a.start..b.start)
                .is_none_or(|gap| !gap.contains('\n')),
            _ => false,
        });
        let explain = |(span, message): (Option<Range<usize>>, &str)| {
            let hint = span
                .as_ref()
                .map_or("", |span| syntax_hint(text, span.start));
            (
                span.map_or(Place::File, Place::Span),
                format!("{message}{hint}"),
            )
        };
        Err(errors.into_iter().map(explain).collect())
    }

    /// Parses one TOML value that was given at `place`.
    pub fn value(text: &str, place: &Place) -> Result<Self, String> {
        let value = DeValue::parse(text).map_err(|error| error.message().to_owned())?;
        Ok(Self::convert(value, &|_| place.clone()))
    }

    fn convert(value: Spanned<DeValue<'_>>, place: &dyn Fn(Range<usize>) -> Place) -> Self {
        let span = value.span();
        let value = match value.into_inner() {
            DeValue::String(text) => Value::Text(text.into_owned()),
            DeValue::Integer(integer) => Value::Number(match integer.radix() {
                10 => integer.as_str().parse().unwrap_or(f64::NAN),
                radix => {
                    i128::from_str_radix(integer.as_str(), radix).map_or(f64::NAN, |n| n as f64)
                }
            }),
            DeValue::Float(float) => Value::Number(float.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(boolean) => Value::Boolean(boolean),
            DeValue::Datetime(_) => Value::Date,
            DeValue::Array(items) => Value::List(
                items
                    .into_iter()
                    .map(|item| Self::convert(item, place))
                    .collect(),
            ),
            DeValue::Table(table) => Self::table(table, place),
        };
        Self::new(value, place(span))
    }

    fn table(table: DeTable<'_>, place: &dyn Fn(Range<usize>) -> Place) -> Value {
        let mut entries: Vec<_> = table.into_iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let entries = entries.into_iter().map(|(key, value)| {
            let node = Self {
                key: place(key.span()),
                ..Self::convert(value, place)
            };
            (key.into_inner().into_owned(), node)
        });
        Value::Table(entries.collect())
    }

    /// The entries of a table; none for any other value.
    pub fn entries(&self) -> &[(String, Node)] {
        match &self.value {
            Value::Table(entries) => entries,
            _ => &[],
        }
    }

    /// The entry `key` of a table, or the item of a list that has this index.
    pub fn child(&self, key: &str) -> Option<&Node> {
        match &self.value {
            Value::List(items) => items.get(key.parse::<usize>().ok()?),
            _ => self
                .entries()
                .iter()
                .find(|(name, _)| name == key)
                .map(|(_, node)| node),
        }
    }

    /// The node at `path`, or the last one that exists on the way there.
    pub fn nearest(&self, path: &[&str]) -> &Node {
        match path
            .split_first()
            .and_then(|(key, rest)| Some((self.child(key)?, rest)))
        {
            Some((child, rest)) => child.nearest(rest),
            None => self,
        }
    }

    /// The value, as a message describes it.
    pub fn describe(&self) -> String {
        match &self.value {
            Value::Number(number) => format!("the number {}", crate::text::exact(*number)),
            Value::Text(text) => format!("the text {text:?}"),
            Value::Boolean(boolean) => boolean.to_string(),
            Value::Date => "a date".into(),
            Value::List(items) => format!("a list of {}", items.len()),
            Value::Table(_) => "a table".into(),
        }
    }
}

/// The remedy for the usual slips on the line around `offset`.
fn syntax_hint(text: &str, offset: usize) -> &'static str {
    let start = text
        .get(..offset)
        .and_then(|before| before.rfind('\n'))
        .map_or(0, |end| end + 1);
    let line = text[start..].lines().next().unwrap_or("");
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let decimal_comma = |(whole, rest): (&str, &str)| {
        whole.parse::<i64>().is_ok() && rest.starts_with(|c: char| c.is_ascii_digit())
    };
    if line.contains(['“', '”', '„', '‘', '’']) {
        "; use straight quotes (\")"
    } else if line.contains('\u{a0}') {
        "; the line holds a no-break space, which must be a plain one"
    } else if line.split('=').next().is_some_and(|key| key.contains('*')) {
        "; put a name with `*` in quotes"
    } else if value.starts_with('"') && value.contains('\\') {
        "; write a path with forward slashes, or in single quotes"
    } else if value.split_once(',').is_some_and(decimal_comma) {
        "; write numbers with a decimal point and no separators"
    } else if value.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        "; write a plain number such as 0.5 or 5e6, without a unit, or arithmetic in quotes"
    } else {
        ""
    }
}
