//! JSON data files.

use super::tree::{Cursor, Parsed, Seed};
use super::{Array, Role, Wanted};
use crate::failure::Fault;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor};
use std::fmt;

/// An object of data by name.
struct Named<'w, 'm>(&'w [Wanted<'m>]);

impl<'de, 'm> Visitor<'de> for Named<'_, 'm> {
    type Value = Vec<(&'m str, Parsed)>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object of data by name")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut found: Self::Value = Vec::new();
        while let Some(key) = map.next_key::<String>()? {
            match self.0.iter().find(|own| own.name == key.trim()) {
                Some(own) if found.iter().any(|earlier| earlier.0 == own.name) => {
                    return Err(de::Error::custom(format!("`{key}` is given twice")));
                }
                Some(own) => found.push((own.name, map.next_value_seed(Seed(own.role))?)),
                None => {
                    if let Some(alike) = self
                        .0
                        .iter()
                        .find(|own| own.name.eq_ignore_ascii_case(key.trim()))
                    {
                        crate::failure::tell(&format!(
                            "note: `{key}` was skipped; the model's parameter is `{}`",
                            alike.name
                        ));
                    }
                    map.next_value::<IgnoredAny>()?;
                }
            }
        }
        Ok(found)
    }
}

/// Strict JSON, on the same lines, from JSON with comments, trailing commas or Python's `Infinity` and `NaN`.
///
/// Each character stays or becomes a space. Only quotes are added, and their offsets come with the text.
fn tidied(text: &str) -> (String, Vec<usize>) {
    let mut added = Vec::new();
    let (mut out, mut rest, mut comma) = (String::with_capacity(text.len()), text, None);
    while let Some(first) = rest.chars().next() {
        let comment = if rest.starts_with("/*") {
            rest.find("*/").map(|end| end + 2).or(Some(rest.len()))
        } else {
            rest.starts_with("//")
                .then(|| rest.find('\n').unwrap_or(rest.len()))
        };
        let word = ["-Infinity", "Infinity", "-inf", "inf", "NaN"]
            .into_iter()
            .find(|word| matches!(first, '-' | 'I' | 'i' | 'N') && rest.starts_with(word));
        let mut is_escaped = false;
        let mut closes = |c: char| {
            !std::mem::replace(&mut is_escaped, false) && {
                is_escaped = c == '\\';
                c == '"'
            }
        };
        let string = (first == '"').then(|| {
            rest[1..]
                .char_indices()
                .find(|&(_, c)| closes(c))
                .map_or(rest.len(), |(end, _)| end + 2)
        });
        let (token, after) = rest.split_at(
            comment
                .or(word.map(str::len))
                .or(string)
                .unwrap_or(first.len_utf8()),
        );
        if let (Some(at), ']' | '}') = (comma, first) {
            out.replace_range(at..=at, " ");
        }
        if comment.is_some() || first.is_whitespace() {
            out.extend(token.chars().map(|c| if c == '\n' { c } else { ' ' }));
        } else {
            comma = (first == ',').then_some(out.len());
            if word.is_some() {
                added.extend([out.len(), out.len() + 1 + token.len()]);
                out.extend(["\"", token, "\""]);
            } else {
                out += token;
            }
        }
        rest = after;
    }
    (out, added)
}

/// The column, in the user's characters, of an error that the parser places in bytes of this text.
fn column_of(error: &serde_json::Error, text: &str, added: &[usize]) -> usize {
    let lines = text
        .split_inclusive('\n')
        .take(error.line().saturating_sub(1));
    let start: usize = lines.map(str::len).sum();
    let offsets = text[start..].char_indices().map(|(offset, _)| offset);
    let read = offsets.take_while(|&offset| offset < error.column());
    read.filter(|offset| added.binary_search(&(start + offset)).is_err())
        .count()
        .max(1)
}

/// `read` gets a cursor at the start of the text that it parses.
fn parse<T>(
    text: &str,
    read: impl Fn(
        &mut serde_json::Deserializer<serde_json::de::StrRead>,
        Cursor,
    ) -> serde_json::Result<T>,
) -> Result<T, Fault> {
    let whole = |text: &str| {
        let mut deserializer = serde_json::Deserializer::from_str(text);
        read(&mut deserializer, Cursor::new(text))
            .and_then(|value| deserializer.end().map(|()| value))
    };
    let placed = |error, text: &str, added: &[usize]| (column_of(&error, text, added), error);
    whole(text)
        .or_else(|error| {
            if !error.is_syntax() {
                return Err(placed(error, text, &[]));
            }
            let (strict, added) = tidied(text);
            whole(&strict).map_err(|error| placed(error, &strict, &added))
        })
        .map_err(|(column, error)| {
            let words = error.to_string();
            let help = if error.is_data() {
                "data are numbers, lists of numbers, lists of rows, objects by label and sparse matrices"
            } else {
                "mend the JSON at this place"
            };
            Fault::new(
                words
                    .rsplit_once(" at line ")
                    .map_or(&*words, |parts| parts.0),
                help,
            )
            .at(error.line(), column)
        })
}

pub fn named<'m>(text: &str, wanted: &[Wanted<'m>]) -> Result<Vec<(&'m str, Array)>, Fault> {
    parse(text, |deserializer, mut cursor| {
        let found = deserializer.deserialize_map(Named(wanted))?;
        let arrays = found
            .into_iter()
            .map(|(name, parsed)| match parsed.into_array(&mut cursor) {
                Ok(array) => Ok((name, array)),
                Err(fault) => Err(Fault {
                    message: format!("in `{name}`, {}", fault.message),
                    ..fault
                }),
            });
        Ok(arrays.collect())
    })?
}

pub fn one(text: &str, role: Role) -> Result<Array, Fault> {
    parse(text, |deserializer, mut cursor| {
        Ok(Seed(role)
            .deserialize(deserializer)?
            .into_array(&mut cursor))
    })?
}
