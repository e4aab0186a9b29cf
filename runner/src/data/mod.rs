//! Data files: JSON, CSV and Matrix Market.

mod delimiter;
mod grid;
mod json;
mod keys;
mod long;
mod markdown;
mod market;
mod number;
mod sheet;
mod table;
mod tree;

use crate::args::Decimal;
use crate::failure::Fault;
use epicut::nalgebra::DMatrix;
use epicut::nalgebra_sparse::CooMatrix;
use epicut_dsl::labels::{Keys, Label, Table};
use epicut_dsl::limits;
use std::{path::Path, sync::Arc};

pub use keys::{guarded, is_text_label};

/// The largest data file. Reading one takes up to twenty times its size in memory.
const MOST_BYTES: usize = 128 << 20;

#[derive(Debug, PartialEq)]
pub enum Array {
    Scalar(f64),
    Vector(Vec<f64>),
    Dense(DMatrix<f64>),
    Sparse(CooMatrix<f64>),
    /// Numbers with labels, or with more than two axes.
    Table(Table),
    /// The members of a set.
    Labels(Table),
}

impl Array {
    fn table(sides: impl IntoIterator<Item = Keys>, values: Vec<f64>) -> Self {
        Self::Table(Table {
            file: None,
            sides: sides.into_iter().map(Arc::new).collect(),
            values,
        })
    }

    /// A square grid with labels on one side only, as a covariance often is, has the same order on the other.
    fn mirrored(mut self) -> Self {
        if let Self::Table(table) = &mut self
            && let [down, across] = &mut table.sides[..]
            && down.count == across.count
        {
            match (down.width, across.width) {
                (0, 1) => *down = across.clone(),
                (1, 0) => *across = down.clone(),
                _ => {}
            }
        }
        self
    }

    fn labels(keys: Keys) -> Self {
        Self::Labels(Table {
            sides: vec![Arc::new(keys)],
            ..Table::default()
        })
    }
}

/// What the model does with data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Set,
    Parameter,
    /// A parameter with an `else`, so that a cell may be empty.
    ParameterWithGaps,
}

/// A parameter or a set of the model.
#[derive(Clone, Copy)]
pub struct Wanted<'m> {
    pub name: &'m str,
    pub dimensions: usize,
    /// The length of its last axis, if the model writes that as a number.
    pub length: Option<usize>,
    /// Whether it is a matrix whose two sizes are one name.
    pub is_square: bool,
    pub role: Role,
    /// The set of each label that an entry takes, or nothing for an axis over none. A plain vector or matrix has no keys.
    pub keys: &'m [&'m str],
}

enum Format {
    Json,
    Market,
    Csv,
}

/// By what the text begins with, since extensions are often wrong.
fn format_of(text: &str, path: &Path) -> Format {
    let (start, has_extension) = (text.trim_start(), |wanted: &str| {
        path.extension()
            .is_some_and(|own| own.eq_ignore_ascii_case(wanted))
    });
    if start
        .get(..14)
        .is_some_and(|banner| banner.eq_ignore_ascii_case("%%MatrixMarket"))
        || has_extension("mtx")
    {
        Format::Market
    } else if has_extension("json") || start.starts_with(['{', '[']) && !has_extension("csv") {
        Format::Json
    } else {
        Format::Csv
    }
}

/// The arrays of a file that names them. Names that the model lacks are skipped.
pub fn read_named<'m>(
    path: &Path,
    wanted: &[Wanted<'m>],
    decimal: Option<Decimal>,
) -> Result<Vec<(&'m str, Array)>, Fault> {
    let has_names = |text: &str| {
        let opening = text.chars().take(10_000).collect::<String>().to_lowercase();
        wanted
            .iter()
            .any(|own| !own.name.is_ascii() && opening.contains(&own.name.to_lowercase()))
    };
    let text = markdown::unwrapped(crate::text::read(path, MOST_BYTES, has_names)?)?;
    let arrays = match format_of(&text, path) {
        Format::Json => json::named(&text, wanted),
        Format::Csv => long::named(&text, wanted, decimal),
        Format::Market => Err(Fault::new(
            "a Matrix Market file names no parameter",
            "write `--data NAME=FILE`",
        )),
    }?;
    if arrays.is_empty() {
        crate::failure::tell(&format!(
            "note: {} names no parameter of the model",
            path.display()
        ));
    }
    Ok(arrays)
}

/// The one array of a file.
pub fn read_one(path: &Path, wanted: Wanted, decimal: Option<Decimal>) -> Result<Array, Fault> {
    let text = markdown::unwrapped(crate::text::read(path, MOST_BYTES, |_| true)?)?;
    let mirrored = |array: Array| {
        if wanted.is_square {
            array.mirrored()
        } else {
            array
        }
    };
    match format_of(&text, path) {
        Format::Json => json::one(&text, wanted.role),
        Format::Csv if wanted.role == Role::Set => grid::members(&text, wanted),
        Format::Csv if !wanted.keys.is_empty() => grid::one(&text, wanted, decimal).map(mirrored),
        Format::Csv => table::one(&text, wanted, decimal).map(mirrored),
        Format::Market => market::parse(&text),
    }
}

/// The value of `--set`.
pub fn parse_value(text: &str, role: Role) -> Result<Array, Fault> {
    if role == Role::Set && !text.starts_with(['[', '{']) {
        let words = text
            .split(',')
            .map(str::trim)
            .filter(|word| !word.is_empty());
        return Ok(Array::labels(Keys::new(1, words.map(Label::new).collect())));
    }
    match number::plain(text) {
        Some(number) => Ok(Array::Scalar(number)),
        None if text.starts_with(['[', '{']) => json::one(text, role),
        None => Err(Fault::new(
            format!("`{text}` is not a number"),
            "write a number with a decimal point, or a list such as [1, 2]",
        )),
    }
}

/// An empty sparse matrix of a declared shape.
fn sparse(rows: f64, cols: f64) -> Result<CooMatrix<f64>, Fault> {
    if rows.max(cols) > limits::LENGTH as f64 {
        return Err(Fault::limit(
            format!(
                "a {rows}×{cols} matrix is past the limit of {} a side",
                limits::LENGTH
            ),
            "check the shape",
        ));
    }
    if !(rows >= 0.0 && cols >= 0.0 && rows.fract() == 0.0 && cols.fract() == 0.0) {
        return Err(Fault::new(
            format!("{rows}×{cols} is not a shape"),
            "give two whole numbers",
        ));
    }
    Ok(CooMatrix::new(rows as usize, cols as usize))
}

/// A position in a matrix, from indices that start at `first`.
fn position(
    matrix: &CooMatrix<f64>,
    [row, col]: [f64; 2],
    first: f64,
) -> Result<(usize, usize), Fault> {
    let inside = |index: f64, length: usize| {
        (index.fract() == 0.0 && index >= first && index - first < length as f64)
            .then_some((index - first) as usize)
    };
    inside(row, matrix.nrows())
        .zip(inside(col, matrix.ncols()))
        .ok_or_else(|| {
            Fault::new(
                format!(
                    "({row}, {col}) is not a position in a {}×{} matrix",
                    matrix.nrows(),
                    matrix.ncols()
                ),
                format!("indices here start at {first}"),
            )
        })
}

#[cfg(test)]
mod tests;
