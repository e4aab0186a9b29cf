//! The fields of a macro's typed result.

use crate::{Solution, Value};
use nalgebra::{DMatrix, DVector};

pub trait Field {
    fn from_value(value: Value) -> Self;

    /// Takes its entries, along the rows, off the front of a list.
    fn refill(&mut self, entries: &mut &[f64]);
}

fn take<'e>(entries: &mut &'e [f64], count: usize) -> &'e [f64] {
    entries.split_off(..count).unwrap_or_default()
}

const RANK_IS_CHECKED: &str = "the macro has checked the rank";

impl Field for f64 {
    fn from_value(value: Value) -> Self {
        value.scalar().expect(RANK_IS_CHECKED)
    }

    /// A constraint that its `if` has left out has no entry, and keeps the dual 0.
    fn refill(&mut self, entries: &mut &[f64]) {
        *self = take(entries, 1).first().copied().unwrap_or(0.0);
    }
}

impl Field for DVector<f64> {
    fn from_value(value: Value) -> Self {
        let Value::Vector(vector) = value else {
            unreachable!("{RANK_IS_CHECKED}")
        };
        vector
    }

    fn refill(&mut self, entries: &mut &[f64]) {
        let own = self.as_mut_slice();
        own.copy_from_slice(take(entries, own.len()));
    }
}

impl Field for DMatrix<f64> {
    fn from_value(value: Value) -> Self {
        let Value::Matrix(matrix) = value else {
            unreachable!("{RANK_IS_CHECKED}")
        };
        matrix
    }

    fn refill(&mut self, entries: &mut &[f64]) {
        for i in 0..self.nrows() {
            for (j, &entry) in take(entries, self.ncols()).iter().enumerate() {
                self[(i, j)] = entry;
            }
        }
    }
}

impl<F: Field> Field for Vec<F> {
    fn from_value(value: Value) -> Self {
        let Value::List(items) = value else {
            unreachable!("{RANK_IS_CHECKED}")
        };
        items.into_iter().map(F::from_value).collect()
    }

    fn refill(&mut self, entries: &mut &[f64]) {
        for item in self {
            item.refill(entries);
        }
    }
}

/// The variable that is declared in this place.
pub fn variable<F: Field>(solution: &Solution, place: usize) -> F {
    let block = &solution.instance.bound.blocks[place];
    F::from_value(
        solution
            .instance
            .shaped_as(block.symbol, &block.entries(solution.point())),
    )
}

pub fn refill_variable(field: &mut impl Field, solution: &Solution, place: usize) {
    let block = &solution.instance.bound.blocks[place];
    field.refill(&mut &*block.entries(solution.point()));
}

pub fn duals<F: Field>(solution: &Solution, statement: usize) -> F {
    F::from_value(
        solution
            .instance
            .statement_duals(statement, &solution.outcome),
    )
}

pub fn refill_duals(
    field: &mut impl Field,
    solution: &Solution,
    statement: usize,
    scratch: &mut Vec<f64>,
) {
    solution
        .instance
        .write_duals(statement, &solution.outcome, scratch);
    field.refill(&mut &scratch[..]);
}
