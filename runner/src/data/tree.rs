//! One JSON value, read straight into numbers and labels.

use super::{Array, Role, number, position, sparse};
use crate::failure::Fault;
use epicut::nalgebra::DMatrix;
use epicut_dsl::labels::{Keys, Label};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use std::fmt;

const SPARSE_KEYS: [&str; 4] = ["shape", "rows", "cols", "values"];

/// A string, with its address in the text unless it has escapes.
pub struct Word {
    text: String,
    address: Option<usize>,
}

pub enum Parsed {
    Number(f64),
    /// The lengths of the axes, and the entries.
    Numbers(Vec<usize>, Vec<f64>),
    Word(Word),
    /// The members of a set, or the parts of one.
    List(Vec<Parsed>),
    Object(Vec<(Word, Parsed)>),
}

/// Turns rising addresses in a text into lines and columns, in one pass.
pub struct Cursor<'t> {
    rest: &'t str,
    place: (usize, usize),
}

impl<'t> Cursor<'t> {
    pub fn new(text: &'t str) -> Self {
        Self {
            rest: text,
            place: (1, 1),
        }
    }

    fn advance(&mut self, address: usize) -> Option<(usize, usize)> {
        let (passed, rest) = self
            .rest
            .split_at_checked(address.checked_sub(self.rest.as_ptr().addr())?)?;
        for c in passed.chars() {
            self.place = if c == '\n' {
                (self.place.0 + 1, 1)
            } else {
                (self.place.0, self.place.1 + 1)
            };
        }
        self.rest = rest;
        Some(self.place)
    }

    fn label(&mut self, word: Word) -> Label {
        Label {
            place: word.address.and_then(|address| self.advance(address)),
            text: word.text,
        }
    }
}

/// Reads a value for this role. For a set, every string and number is a label.
#[derive(Clone, Copy)]
pub struct Seed(pub Role);

impl<'de> DeserializeSeed<'de> for Seed {
    type Value = Parsed;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Parsed, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl Seed {
    fn number(self, number: f64, spelt: impl ToString) -> Parsed {
        match self.0 {
            Role::Set => Parsed::Word(Word {
                text: spelt.to_string(),
                address: None,
            }),
            _ => Parsed::Number(number),
        }
    }

    fn string<E: de::Error>(self, text: &str, address: Option<usize>) -> Result<Parsed, E> {
        match (self.0, number::plain(text.trim())) {
            (Role::Set, _) => Ok(Parsed::Word(Word {
                text: text.to_owned(),
                address,
            })),
            (_, Some(number)) => Ok(Parsed::Number(number)),
            (_, None) => Err(E::custom(format!("`{text}` is not a number"))),
        }
    }
}

impl<'de> Visitor<'de> for Seed {
    type Value = Parsed;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self.0 {
            Role::Set => "a list of labels",
            _ => "a number, a list, an object by label or a sparse matrix",
        })
    }

    fn visit_f64<E>(self, number: f64) -> Result<Parsed, E> {
        Ok(self.number(number, number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Parsed, E> {
        Ok(self.number(number as f64, number))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Parsed, E> {
        Ok(self.number(number as f64, number))
    }

    fn visit_unit<E: de::Error>(self) -> Result<Parsed, E> {
        match self.0 {
            Role::ParameterWithGaps => Ok(Parsed::Number(f64::NAN)),
            _ => Err(E::invalid_type(de::Unexpected::Unit, &self)),
        }
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Parsed, E> {
        self.string(text, None)
    }

    fn visit_borrowed_str<E: de::Error>(self, text: &'de str) -> Result<Parsed, E> {
        self.string(text, Some(text.as_ptr().addr()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Parsed, A::Error> {
        if self.0 == Role::Set {
            let members = std::iter::from_fn(|| items.next_element_seed(self).transpose());
            return members.collect::<Result<_, _>>().map(Parsed::List);
        }
        let mut entries = Entries::default();
        while let Some(item) = items.next_element_seed(self)? {
            if entries.push(item).is_none() {
                let count = entries.count;
                return Err(de::Error::custom(format!(
                    "item {count} is not like the first: a list holds numbers, or rows of one length"
                )));
            }
        }
        Ok(Parsed::Numbers(
            [vec![entries.count], entries.extents].concat(),
            entries.numbers,
        ))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Parsed, A::Error> {
        if self.0 == Role::Set {
            return Err(de::Error::invalid_type(de::Unexpected::Map, &self));
        }
        let mut fields = Vec::new();
        while let Some(Parsed::Word(key)) = map.next_key_seed(Self(Role::Set))? {
            fields.push((key, map.next_value_seed(self)?));
        }
        Ok(Parsed::Object(fields))
    }
}

/// Numbers, or arrays of one shape, one after another.
#[derive(Default)]
struct Entries {
    count: usize,
    extents: Vec<usize>,
    numbers: Vec<f64>,
}

impl Entries {
    fn push(&mut self, item: Parsed) -> Option<()> {
        match item {
            Parsed::Number(number) if self.extents.is_empty() => self.numbers.push(number),
            Parsed::Numbers(extents, numbers) if self.count == 0 || extents == self.extents => {
                self.extents = extents;
                self.numbers.extend(numbers);
            }
            _ => return None,
        }
        self.count += 1;
        Some(())
    }
}

/// Nested objects as a long table.
#[derive(Default)]
struct Flattened {
    path: Vec<Label>,
    keys: Vec<Label>,
    entries: Entries,
}

impl Flattened {
    fn add(&mut self, fields: Vec<(Word, Parsed)>, cursor: &mut Cursor) -> Result<(), Fault> {
        for (key, value) in fields {
            self.path.push(cursor.label(key));
            if let Parsed::Object(inner) = value {
                self.add(inner, cursor)?;
            } else if self.keys.len() == self.entries.count * self.path.len()
                && self.entries.push(value).is_some()
            {
                self.keys.extend_from_slice(&self.path);
            } else {
                let last = &self.path[self.path.len() - 1];
                let message = format!("the value of `{}` is not like the first", last.text);
                return Err(Fault {
                    place: last.place,
                    ..Fault::new(message, "nest every number equally deep")
                });
            }
            self.path.pop();
        }
        Ok(())
    }
}

fn sparse_field((key, value): &(Word, Parsed)) -> Option<(usize, &[f64])> {
    let field = SPARSE_KEYS
        .iter()
        .position(|own| own.eq_ignore_ascii_case(key.text.trim()))?;
    match value {
        Parsed::Numbers(extents, numbers) if extents.len() == 1 => Some((field, numbers)),
        _ => None,
    }
}

fn sparse_matrix(fields: &[(Word, Parsed)]) -> Result<Array, Fault> {
    let list = |wanted| {
        fields
            .iter()
            .filter_map(sparse_field)
            .find(|own| own.0 == wanted)
            .map(|own| own.1)
    };
    let ([Some(&[height, width]), Some(rows), Some(cols), Some(values)], 4) =
        ([0, 1, 2, 3].map(list), fields.len())
    else {
        let message =
            "a sparse matrix has the lists `shape`, `rows`, `cols` and `values`, once each";
        return Err(Fault::new(
            message,
            "give just those four, with two numbers in `shape`",
        ));
    };
    if rows.len() != values.len() || cols.len() != values.len() {
        let message = "`rows`, `cols` and `values` of a sparse matrix differ in length";
        return Err(Fault::new(
            message,
            "give each entry a row, a column and a value",
        ));
    }
    let mut matrix = sparse(height, width)?;
    for ((&row, &col), &value) in rows.iter().zip(cols).zip(values) {
        let (i, j) = position(&matrix, [row, col], 0.0)?;
        matrix.push(i, j, value);
    }
    Ok(Array::Sparse(matrix))
}

fn members(items: Vec<Parsed>, cursor: &mut Cursor) -> Option<Keys> {
    let mut labels = Vec::new();
    let mut width = None;
    for item in items {
        let parts = match item {
            Parsed::List(parts) => parts,
            single => vec![single],
        };
        (!parts.is_empty() && *width.get_or_insert(parts.len()) == parts.len()).then_some(())?;
        for part in parts {
            let Parsed::Word(word) = part else {
                return None;
            };
            labels.push(cursor.label(word));
        }
    }
    Some(Keys::new(width.unwrap_or(1), labels))
}

impl Parsed {
    pub fn into_array(self, cursor: &mut Cursor) -> Result<Array, Fault> {
        let not_a_set = || {
            let help = r#"write ["a", "b"], or for tuples [["a", "b"], ["b", "c"]]"#;
            Fault::new(
                "a set is a list of labels, or of tuples of one length",
                help,
            )
        };
        match self {
            Self::Number(number) => Ok(Array::Scalar(number)),
            Self::Numbers(extents, numbers) => Ok(match extents[..] {
                [_] => Array::Vector(numbers),
                [rows, cols] => Array::Dense(DMatrix::from_row_slice(rows, cols, &numbers)),
                _ => Array::table(extents.into_iter().map(Keys::positional), numbers),
            }),
            Self::Word(_) => Err(not_a_set()),
            Self::List(items) => members(items, cursor)
                .map(Array::labels)
                .ok_or_else(not_a_set),
            Self::Object(fields) if fields.iter().filter_map(sparse_field).count() >= 2 => {
                sparse_matrix(&fields)
            }
            Self::Object(fields) => {
                let mut flat = Flattened::default();
                flat.add(fields, cursor)?;
                let Entries {
                    count,
                    extents,
                    numbers,
                } = flat.entries;
                let keys = Keys::new(flat.keys.len().checked_div(count).unwrap_or(1), flat.keys);
                Ok(Array::table(
                    [keys]
                        .into_iter()
                        .chain(extents.into_iter().map(Keys::positional)),
                    numbers,
                ))
            }
        }
    }
}
