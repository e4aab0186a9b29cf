//! Rust strings as labels, lists of them as sets, and maps as tables.

use crate::data::{Converted, Unfit, append, serves, shapeless};
use crate::{ArrayData, Data, MatrixData, SetData, VectorData};
use epicut_dsl::Datum;
use epicut_dsl::labels::{Keys, Label, Table};
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

/// A string, or a tuple or array of strings.
pub trait Key: Data {}

fn labels(width: usize, labels: Vec<Label>) -> Datum {
    let sides = vec![Arc::new(Keys::new(width, labels))];
    Datum::Labels(Arc::new(Table {
        sides,
        ..Table::default()
    }))
}

/// The labels in a key, in order.
pub fn labels_of(key: &(impl Data + ?Sized)) -> Result<Vec<Label>, Unfit> {
    match key.datum()? {
        Datum::Labels(table) => Ok(table.sides[0].labels.clone()),
        _ => Err(Unfit::Uneven),
    }
}

/// Rows of labels as one side of a table.
fn side(rows: Vec<Vec<Label>>) -> Result<Keys, Unfit> {
    let width = rows.first().map_or(1, Vec::len);
    if rows.iter().any(|row| row.len() != width || row.is_empty()) {
        return Err(Unfit::Uneven);
    }
    Ok(Keys::new(width, rows.into_iter().flatten().collect()))
}

/// The set with these members.
pub fn members<'k, K: Data + 'k>(keys: impl IntoIterator<Item = &'k K>) -> Converted {
    let keys = side(keys.into_iter().map(labels_of).collect::<Result<_, _>>()?)?;
    Ok(labels(keys.width, keys.labels))
}

/// The table with these entries. A value that is a table adds its labels to the key, and a list adds axes with none.
fn table<'e, K: Key + 'e, V: Data + 'e>(
    entries: impl IntoIterator<Item = (&'e K, &'e V)>,
) -> Converted {
    let mut rows = Vec::new();
    let mut values = Vec::new();
    let mut inner = None;
    for (key, value) in entries {
        let key = labels_of(key)?;
        let extents = match value.datum()? {
            Datum::Table(nested) if nested.sides[0].count == 0 => continue,
            Datum::Table(nested) => {
                let own = &nested.sides[0];
                rows.extend((0..own.count).map(|row| [&key, own.row(row)].concat()));
                values.extend_from_slice(&nested.values);
                nested.sides[1..].iter().map(|keys| keys.count).collect()
            }
            array => {
                rows.push(key);
                append(&array, &mut values)?
            }
        };
        if *inner.get_or_insert_with(|| extents.clone()) != extents {
            return Err(Unfit::Uneven);
        }
    }
    let positional = inner.into_iter().flatten().map(Keys::positional);
    let sides = [side(rows)?]
        .into_iter()
        .chain(positional)
        .map(Arc::new)
        .collect();
    Ok(Datum::Table(Arc::new(Table {
        file: None,
        sides,
        values,
    })))
}

/// Items in the order of their labels, since that of a hash table changes from run to run.
fn sorted<T>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> Result<Vec<Label>, Unfit>,
) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_by_cached_key(|item| {
        key(item)
            .into_iter()
            .flatten()
            .map(|label| label.text)
            .collect::<Vec<_>>()
    });
    items
}

macro_rules! strings {
    ($($kind:ty),*) => {$(
        impl Data for $kind {
            shapeless!();

            fn datum(&self) -> Converted {
                Ok(labels(1, vec![Label::new(self.to_string())]))
            }
        }

        impl Key for $kind {}
    )*};
}

strings!(str, String, Cow<'_, str>);

macro_rules! tuples {
    ($(($($part:ident $place:tt),*))*) => {$(
        impl<$($part: Key),*> Data for ($($part,)*) {
            shapeless!();

            fn datum(&self) -> Converted {
                let parts = [$(labels_of(&self.$place)?),*].concat();
                Ok(labels(parts.len(), parts))
            }
        }

        impl<$($part: Key),*> Key for ($($part,)*) {}
    )*};
}

tuples!((A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4));

impl<K: Key, const N: usize> Key for [K; N] {}
impl<K: Key> Key for [K] {}
impl<K: Key> Key for Vec<K> {}

impl<K: Key> Data for BTreeSet<K> {
    shapeless!();

    fn datum(&self) -> Converted {
        members(self)
    }
}

impl<K: Key, S> Data for HashSet<K, S> {
    shapeless!();

    fn datum(&self) -> Converted {
        members(sorted(self, labels_of))
    }
}

impl<K: Key, V: Data> Data for BTreeMap<K, V> {
    shapeless!();

    fn datum(&self) -> Converted {
        table(self)
    }
}

impl<K: Key, V: Data, S> Data for HashMap<K, V, S> {
    shapeless!();

    fn datum(&self) -> Converted {
        table(sorted(self, |entry| labels_of(entry.0)))
    }
}

serves!(SetData: [K: Key] BTreeSet<K>);
serves!(SetData: [K: Key, S] HashSet<K, S>);

/// The number of labels in a key is checked at binding.
macro_rules! maps {
    ($($rank:ident),*) => {$(
        serves!($rank: [K: Key, V: Data] BTreeMap<K, V>);
        serves!($rank: [K: Key, V: Data, S] HashMap<K, V, S>);
    )*};
}

maps!(VectorData, MatrixData, ArrayData);
