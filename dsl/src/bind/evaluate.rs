//! The value of a `let` at a point. The model is bound again with its variables as constants, so a solve keeps nothing for it.

use super::{Binder, Bound, Datum, value::Value};
use crate::{Definition, Model, Rank};
use epicut_graph::{Interval, Matrix};

/// A binder that knows the constants, apart from any `let` that moved data may have changed.
fn with_constants<'a>(model: &'a Model, bound: &Bound, moved: &[(usize, &[f64])]) -> Binder<'a> {
    let mut binder = Binder::new(model, &[], bound.sets.clone());
    binder.bound.deep_extents = bound.deep_extents.clone();
    for (k, own) in model.symbols.iter().enumerate() {
        let is_stale = !moved.is_empty() && matches!(own.definition, Definition::Let(_));
        let value = match &bound.constants[k] {
            _ if is_stale => continue,
            Some(Datum::Scalar(number)) => Value::number(*number),
            Some(Datum::Vector(entries) | Datum::Matrix(entries)) => {
                Value::Numbers(entries.clone())
            }
            _ => continue,
        };
        binder.slots[k] = Some((value, own.rank));
    }
    binder
}

/// The entries of a symbol along its rows, or `None` if it has no value there or calls an `extern` function.
///
/// `moved` gives the entries of each parameter that has changed since binding.
pub fn evaluate(
    model: &Model,
    bound: &Bound,
    moved: &[(usize, &[f64])],
    point: &[f64],
    symbol: usize,
) -> Option<Vec<f64>> {
    let mut binder = with_constants(model, bound, moved);
    let mut put = |symbol: usize, entries: &[f64]| {
        let rank = model.symbols[symbol].rank;
        let (rows, cols) = bound.shapes[symbol];
        let value = match rank {
            Rank::Scalar => Value::number(entries[0]),
            _ => Value::numbers(Matrix::dense(rows, cols, entries.to_vec())),
        };
        binder.slots[symbol] = Some((value, rank));
    };
    for &(symbol, entries) in moved {
        put(symbol, entries);
    }
    for block in &bound.blocks {
        put(block.symbol, &block.entries(point));
    }
    for &k in &model.order {
        let is_let = matches!(model.symbols[k].definition, Definition::Let(_));
        if is_let && binder.slots[k].is_none() && binder.slots[symbol].is_none() {
            binder.define(k);
        }
    }
    let (value, _) = binder.slots[symbol].take()?;
    binder.allocate(value.shape(), model.symbols[symbol].span)?;
    value
        .entries()
        .map(|form| form.is_constant().then_some(form.constant))
        .collect()
}

/// The least and the most that each entry of a parameter may be.
pub fn limits_of(model: &Model, bound: &Bound, symbol: usize) -> Option<Vec<Interval>> {
    let (rows, cols) = bound.shapes[symbol];
    let [lower, upper] = with_constants(model, bound, &[]).limits(symbol, (rows, cols))?;
    let limits = |k| Interval::new(lower.at(k).constant, upper.at(k).constant);
    Some((0..rows * cols).map(limits).collect())
}
