//! The value of a `let` at a point. The model is bound again with its variables as constants, so a solve keeps nothing for it.

use super::{Binder, Bound, Datum, value::Value};
use crate::{Definition, Model, Rank};
use epicut_graph::Matrix;

/// The entries of a symbol along its rows, or `None` if it has no value there or calls an `extern` function.
pub fn evaluate(model: &Model, bound: &Bound, point: &[f64], symbol: usize) -> Option<Vec<f64>> {
    let mut binder = Binder::new(model, &[], bound.sets.clone());
    binder.bound.deep_extents = bound.deep_extents.clone();
    for (k, own) in model.symbols.iter().enumerate() {
        let value = match &bound.constants[k] {
            Some(Datum::Scalar(number)) => Value::number(*number),
            Some(Datum::Vector(entries) | Datum::Matrix(entries)) => {
                Value::Numbers(entries.clone())
            }
            _ => continue,
        };
        binder.slots[k] = Some((value, own.rank));
    }
    for block in &bound.blocks {
        let entries = block.entries(point);
        let value = match block.rank {
            Rank::Scalar => Value::number(entries[0]),
            _ => Value::numbers(Matrix::dense(
                block.shape.0,
                block.shape.1,
                entries.to_vec(),
            )),
        };
        binder.slots[block.symbol] = Some((value, block.rank));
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
