//! Labelled data. Before binding, the sets take their labels and each table is put in their order, so that the binder
//! sees only positions.

mod align;
mod names;
mod sets;
mod source;

pub use names::{Names, fold};
pub use sets::{Members, Sets};

use crate::{Datum, Diagnostic, Model};
use std::{borrow::Cow, sync::Arc};

/// A label in data.
#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub text: String,
    /// Its row and column in a file, both from 1.
    pub place: Option<(usize, usize)>,
}

impl Label {
    pub fn new(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            place: None,
        }
    }
}

/// The labels along one side of a table: `count` rows of `width` labels. A side of no width goes by position.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Keys {
    pub count: usize,
    pub width: usize,
    pub labels: Vec<Label>,
    /// The heading of a column of numbers that may not be labels at all. It is matched only with one of the same heading.
    pub doubtful: Option<String>,
}

impl Keys {
    pub fn new(width: usize, labels: Vec<Label>) -> Self {
        Self {
            count: labels.len() / width.max(1),
            width,
            labels,
            doubtful: None,
        }
    }

    pub fn positional(count: usize) -> Self {
        Self {
            count,
            ..Self::default()
        }
    }

    pub fn row(&self, row: usize) -> &[Label] {
        &self.labels[row * self.width..][..self.width]
    }
}

/// A number for each choice of one row from each side, the last side running fastest.
///
/// A long table has one side, and a grid two. The members of a set are one side with no numbers.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub file: Option<String>,
    pub sides: Vec<Arc<Keys>>,
    /// NaN is an empty cell.
    pub values: Vec<f64>,
}

/// What the labels of a model's data come to.
pub struct Aligned<'d> {
    pub sets: Sets,
    /// With no tables left. A parameter that has an `else` holds NaN where it applies.
    pub data: Cow<'d, [Option<Datum>]>,
    pub warnings: Vec<Diagnostic>,
}

pub fn align<'d>(model: &Model, data: &'d [Option<Datum>]) -> Result<Aligned<'d>, Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let mut aligned = Aligned {
        sets: Sets::of(model, data, &mut errors),
        data: Cow::Borrowed(data),
        warnings: Vec::new(),
    };
    let mut sizes = align::Sizes::default();
    for (k, symbol) in model.params() {
        let outcome = match data.get(k) {
            Some(Some(Datum::Table(table))) => {
                align::table(model, &aligned.sets, &mut sizes, k, table)
            }
            Some(Some(Datum::Labels(table))) => Err(Some(align::labels_for_numbers(symbol, table))),
            _ => continue,
        };
        match outcome {
            Ok(datum) => aligned.data.to_mut()[k] = Some(datum),
            Err(error) => errors.extend(error),
        }
    }
    aligned.warnings = sizes.finish(&mut aligned.sets);
    if errors.is_empty() {
        Ok(aligned)
    } else {
        Err(errors)
    }
}

/// Labels as they are written in a subscript, as in `"a", "b"`.
pub fn quoted<'l>(labels: impl IntoIterator<Item = &'l str>) -> String {
    let each: Vec<String> = labels
        .into_iter()
        .map(|label| format!("\"{}\"", label.replace(char::is_control, " ")))
        .collect();
    each.join(", ")
}

/// The index on each axis of entry `k` of an array, counted along its rows.
pub fn indices(extents: &[usize], k: usize) -> impl Iterator<Item = usize> {
    (0..extents.len())
        .map(move |axis| k / extents[axis + 1..].iter().product::<usize>() % extents[axis])
}
