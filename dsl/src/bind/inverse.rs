//! `inv` and `det` of constants, by Gaussian elimination with scaled partial pivoting.

use super::{Binder, value::Value};
use crate::{Code, Expr};
use epicut_graph::{Matrix, simd};

/// Multiply-adds that cost about as much as one cell.
const FLOPS_PER_CELL: usize = 256;

/// `P A = L U`, with both triangles in one array by rows.
struct Factors {
    rows: Vec<Vec<f64>>,
    /// The row of `A` in each place.
    order: Vec<usize>,
    determinant: f64,
    /// Whether a pivot is no more than the rounding of the terms that made it.
    is_singular: bool,
}

impl Factors {
    fn new(matrix: &Matrix) -> Self {
        let n = matrix.rows();
        let dense = matrix.to_dense();
        let mut rows: Vec<Vec<f64>> = (0..n).map(|i| dense.row(i).values.to_vec()).collect();
        let sizes: Vec<f64> = rows
            .iter()
            .map(|row| simd::norm_inf(row).max(f64::MIN_POSITIVE))
            .collect();
        let mut order: Vec<usize> = (0..n).collect();
        let mut determinant = 1.0;
        let mut is_singular = false;
        for k in 0..n {
            let merit = |i: usize| rows[i][k].abs() / sizes[order[i]];
            let best = (k..n).fold(k, |best, i| if merit(i) > merit(best) { i } else { best });
            rows.swap(k, best);
            order.swap(k, best);
            let pivot = rows[k][k];
            determinant *= if best == k { pivot } else { -pivot };
            let cancelled: f64 = (0..k).map(|j| (rows[k][j] * rows[j][k]).abs()).sum();
            is_singular |= pivot.abs() <= 4.0 * n as f64 * f64::EPSILON * cancelled;
            if pivot == 0.0 {
                break;
            }
            let (above, below) = rows.split_at_mut(k + 1);
            for row in below.iter_mut().filter(|row| row[k] != 0.0) {
                row[k] /= pivot;
                simd::axpy(-row[k], &above[k][k + 1..], &mut row[k + 1..]);
            }
        }
        Self {
            rows,
            order,
            determinant: determinant + 0.0,
            is_singular,
        }
    }

    /// Column `j` of the inverse.
    fn solve(&self, j: usize) -> Vec<f64> {
        let mut x: Vec<f64> = self.order.iter().map(|&i| f64::from(i == j)).collect();
        for (i, row) in self.rows.iter().enumerate() {
            x[i] -= simd::dot(&row[..i], &x[..i]);
        }
        for (i, row) in self.rows.iter().enumerate().rev() {
            x[i] = (x[i] - simd::dot(&row[i + 1..], &x[i + 1..])) / row[i];
        }
        x
    }
}

impl Binder<'_> {
    /// The matrix of a square constant, or `None` inside if it waits for data.
    fn square_matrix<'v>(
        &mut self,
        value: &'v Value,
        written: &Expr,
    ) -> Option<Option<&'v Matrix>> {
        let (rows, cols) = value.shape();
        if rows != cols {
            let message = format!(
                "{} is a {rows}×{cols} matrix, which is not square",
                self.quote(written.span)
            );
            return self.refuse(
                Code::Shape,
                written.span,
                message,
                "`inv` and `det` take a square matrix",
            );
        }
        let size = self.allocate((rows, cols), written.span)?;
        match value {
            Value::Numbers(matrix) if !value.is_pending() && !self.sizes_are_guessed() => {
                if !simd::all_finite(matrix.stored()) {
                    return self.infinite_coefficient(written.span);
                }
                self.spend(size * rows / FLOPS_PER_CELL, written.span)?;
                Some(Some(matrix))
            }
            _ => Some(None),
        }
    }

    pub(super) fn determinant(&mut self, value: &Value, written: &Expr) -> Option<Value> {
        let Some(matrix) = self.square_matrix(value, written)? else {
            return Some(Value::number(f64::NAN));
        };
        self.folded(Factors::new(matrix).determinant, &[], written.span)
            .map(Value::Scalar)
    }

    pub(super) fn inverse(&mut self, value: &Value, written: &Expr) -> Option<Value> {
        let n = value.shape().0;
        let Some(matrix) = self.square_matrix(value, written)? else {
            return Some(Value::numbers(Matrix::dense(n, n, vec![f64::NAN; n * n])));
        };
        let factors = Factors::new(matrix);
        let columns = (!factors.is_singular)
            .then(|| Matrix::dense(n, n, (0..n).flat_map(|j| factors.solve(j)).collect()))
            .filter(|columns| simd::all_finite(columns.stored()));
        let Some(columns) = columns else {
            let message = format!(
                "{} is singular to rounding, so it has no inverse",
                self.quote(written.span)
            );
            let help =
                "check the data for dependent rows, or add a small multiple of `identity(n)`";
            return self.refuse(Code::Data, written.span, message, help);
        };
        Some(Value::numbers(if matrix.is_symmetric() {
            columns.symmetric_part()
        } else {
            columns.transpose()
        }))
    }
}
