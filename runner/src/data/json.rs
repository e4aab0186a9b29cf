//! JSON data, read straight into arrays.

use super::{Array, Wanted, number, position, sparse};
use crate::failure::Fault;
use epicut::nalgebra::DMatrix;
use serde::de::{self, Deserialize, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use std::fmt;

/// A value, or the fields of a sparse matrix, which are checked once the parser is done.
enum Parsed {
    Array(Array),
    Sparse([Vec<f64>; 4]),
}

const SPARSE_KEYS: [&str; 4] = ["shape", "rows", "cols", "values"];

struct Value;

impl<'de> Deserialize<'de> for Parsed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Value)
    }
}

impl<'de> Visitor<'de> for Value {
    type Value = Parsed;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number, a list, a list of rows or a sparse matrix")
    }

    fn visit_f64<E>(self, number: f64) -> Result<Parsed, E> {
        Ok(Parsed::Array(Array::Scalar(number)))
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Parsed, E> {
        self.visit_f64(number as f64)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Parsed, E> {
        self.visit_f64(number as f64)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Parsed, E> {
        self.visit_f64(
            number::plain(text.trim())
                .ok_or_else(|| E::custom(format!("`{text}` is not a number")))?,
        )
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Parsed, A::Error> {
        let (mut numbers, mut width, mut count) = (Vec::new(), None, 0);
        while let Some(item) = items.next_element()? {
            match item {
                Parsed::Array(Array::Scalar(number)) if width.is_none() => numbers.push(number),
                Parsed::Array(Array::Vector(row)) if count == 0 || width == Some(row.len()) => {
                    width = Some(row.len());
                    numbers.extend(row);
                }
                _ => {
                    return Err(de::Error::custom(format!(
                        "item {count} is not like the first: a list holds numbers, or rows of one length"
                    )));
                }
            }
            count += 1;
        }
        Ok(Parsed::Array(match width {
            Some(width) => Array::Dense(DMatrix::from_row_slice(count, width, &numbers)),
            None => Array::Vector(numbers),
        }))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Parsed, A::Error> {
        let mut fields = [const { None }; 4];
        let misshapen = || {
            de::Error::custom(
                "a sparse matrix has the lists `shape`, `rows`, `cols` and `values`, once each",
            )
        };
        while let Some(key) = map.next_key::<String>()? {
            match (
                SPARSE_KEYS
                    .iter()
                    .position(|own| own.eq_ignore_ascii_case(key.trim())),
                map.next_value()?,
            ) {
                (Some(k), Parsed::Array(Array::Vector(list))) if fields[k].is_none() => {
                    fields[k] = Some(list)
                }
                _ => return Err(misshapen()),
            }
        }
        let [Some(shape), Some(rows), Some(cols), Some(values)] = fields else {
            return Err(misshapen());
        };
        Ok(Parsed::Sparse([shape, rows, cols, values]))
    }
}

impl Parsed {
    fn into_array(self) -> Result<Array, Fault> {
        let [shape, rows, cols, values] = match self {
            Self::Array(array) => return Ok(array),
            Self::Sparse(fields) => fields,
        };
        let ([height, width], true) = (
            <[f64; 2]>::try_from(shape).unwrap_or([f64::NAN; 2]),
            rows.len() == values.len() && cols.len() == values.len(),
        ) else {
            return Err(Fault::new(
                "`rows`, `cols` and `values` of a sparse matrix differ in length",
                "give each entry a row, a column and a value",
            ));
        };
        let mut matrix = sparse(height, width)?;
        for ((row, col), value) in rows.into_iter().zip(cols).zip(values) {
            let (i, j) = position(&matrix, [row, col], 0.0)?;
            matrix.push(i, j, value);
        }
        Ok(Array::Sparse(matrix))
    }
}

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
                Some(own) => found.push((own.name, map.next_value()?)),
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

fn parse<T>(
    text: &str,
    read: impl Fn(&mut serde_json::Deserializer<serde_json::de::StrRead>) -> serde_json::Result<T>,
) -> Result<T, Fault> {
    let whole = |text: &str| {
        let mut deserializer = serde_json::Deserializer::from_str(text);
        read(&mut deserializer).and_then(|value| deserializer.end().map(|()| value))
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
                "data are numbers, lists of numbers, lists of rows and sparse matrices"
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
    let found = parse(text, |deserializer| {
        deserializer.deserialize_map(Named(wanted))
    })?;
    let labelled = |name: &str, fault: Fault| Fault {
        message: format!("in `{name}`, {}", fault.message),
        ..fault
    };
    found
        .into_iter()
        .map(|(name, parsed)| {
            Ok((
                name,
                parsed.into_array().map_err(|fault| labelled(name, fault))?,
            ))
        })
        .collect()
}

pub fn one(text: &str) -> Result<Array, Fault> {
    parse(text, |deserializer| Parsed::deserialize(deserializer))?.into_array()
}
