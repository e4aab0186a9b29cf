//! Inner products and matrix products.

use super::{Binder, expression::times_logarithm, value::Value};
use crate::{Expr, Operator, Rank, Span};
use epicut_graph::{Form, Matrix, Row, simd};

/// Multiply-adds on constants that cost about as much as one cell.
const FLOPS_PER_CELL: usize = 128;

impl Binder<'_> {
    /// The weighted sum of forms. `block` is their first column, if they are consecutive variables.
    fn combine(
        &mut self,
        weights: Row,
        forms: &[Form],
        block: Option<usize>,
        span: Span,
    ) -> Option<Form> {
        let graph = &mut self.bound.program.graph;
        match block {
            Some(first) if weights.values.len() == forms.len() => {
                Some(graph.run(first, weights.values))
            }
            Some(first) => Some(graph.form(
                weights.entries().map(|(j, weight)| (first + j, weight)),
                0.0,
            )),
            None => {
                let base = self.stack.len();
                for (j, weight) in weights.entries().filter(|entry| entry.1 != 0.0) {
                    let term = self.weighted(forms[j], weight, span);
                    self.stack.push(term);
                }
                self.pop_sum(base, span)
            }
        }
    }

    fn block_of(&self, forms: &[Form]) -> Option<usize> {
        let graph = &self.bound.program.graph;
        graph
            .as_block(forms)
            .filter(|first| first + forms.len() <= graph.variables())
    }

    /// The inner product that an expression asks for, in which 0 times the logarithm of 0 is 0.
    pub(super) fn inner_product(&mut self, [a, b]: [&Value; 2], expr: &Expr) -> Option<Form> {
        if let (Value::Numbers(_), Value::Numbers(_)) = (a, b)
            && (a.has_infinity() || b.has_infinity())
            && self.has_logarithm(expr)
        {
            let terms = self.zip_numbers([a, b], a.shape(), expr.span, times_logarithm)?;
            let base = self.stack.len();
            self.allocate(a.shape(), expr.span)?;
            self.stack.extend(terms.entries());
            return self.pop_sum(base, expr.span);
        }
        self.dot(a, b, expr.span)
    }

    /// The inner product of two values of one shape.
    pub(super) fn dot(&mut self, a: &Value, b: &Value, span: Span) -> Option<Form> {
        let base = self.stack.len();
        match (a, b) {
            (Value::Numbers(weights), Value::Forms((_, cols), forms))
            | (Value::Forms((_, cols), forms), Value::Numbers(weights)) => {
                for (i, forms) in forms.chunks(*cols.max(&1)).enumerate() {
                    let row = self.combine(weights.row(i), forms, self.block_of(forms), span)?;
                    self.stack.push(row);
                }
            }
            _ => {
                for k in 0..self.allocate(a.shape(), span)? {
                    let term = self.operate(Operator::Times, [a.at(k), b.at(k)], span)?;
                    self.stack.push(term);
                }
            }
        }
        self.pop_sum(base, span)
    }

    pub(super) fn matrix_product(
        &mut self,
        left: (&Expr, &Value),
        right: (&Expr, &Value),
        expr: &Expr,
    ) -> Option<Value> {
        // Each entry of the result pairs a row of `a` with a row of `b`.
        let a = if left.0.rank == Rank::Vector {
            left.1.transpose()
        } else {
            left.1.clone()
        };
        let b = if right.0.rank == Rank::Vector {
            right.1.clone()
        } else {
            right.1.transpose()
        };
        let ((rows, inner), (cols, other), span) = (a.shape(), b.shape(), expr.span);
        if inner != other {
            return self.mismatch(
                left,
                right,
                span,
                "the columns on the left must match the rows on the right",
            );
        }
        let shape = match expr.rank {
            Rank::Scalar => return self.inner_product([&a, &b], expr).map(Value::Scalar),
            Rank::Matrix => (rows, cols),
            _ => (1, rows * cols),
        };
        let row_of = |value: &Value, i: usize| value.as_slice()[i * inner..][..inner].to_vec();
        match (&a, &b) {
            (Value::Numbers(first), Value::Numbers(second)) => {
                let product = Value::numbers(self.constant_product(first, second, shape, span)?);
                if product.is_pending() && !a.is_pending() && !b.is_pending() {
                    self.not_a_number(span)
                } else {
                    Some(product)
                }
            }
            (Value::Numbers(weights), Value::Forms(_, forms))
            | (Value::Forms(_, forms), Value::Numbers(weights)) => {
                let weights_lead = matches!(a, Value::Numbers(_));
                let count = if weights_lead { cols } else { rows };
                let blocks: Vec<_> = (0..count)
                    .map(|i| self.block_of(&forms[i * inner..][..inner]))
                    .collect();
                self.build(Some(shape), span, |this, k| {
                    let (i, j) = if cols == 1 {
                        (k, 0)
                    } else {
                        (k / cols, k % cols)
                    };
                    let (i, j) = if weights_lead { (i, j) } else { (j, i) };
                    this.combine(
                        weights.row(i),
                        &forms[j * inner..][..inner],
                        blocks[j],
                        span,
                    )
                })
            }
            _ => self.build(Some(shape), span, |this, k| {
                this.dot(
                    &Value::vector(row_of(&a, k / cols)),
                    &Value::vector(row_of(&b, k % cols)),
                    span,
                )
            }),
        }
    }

    /// `a * bᵀ`, in the given shape.
    fn constant_product(
        &mut self,
        a: &Matrix,
        b: &Matrix,
        shape: (usize, usize),
        span: Span,
    ) -> Option<Matrix> {
        if a.is_sparse() && b.is_sparse() {
            let (b, mut entries) = (b.transpose(), Vec::new());
            self.allocate(
                (1, a.entries().map(|(_, k, _)| b.row(k).values.len()).sum()),
                span,
            )?;
            for (i, k, first) in a.entries() {
                let place = |j: usize| if shape.0 == a.rows() { (i, j) } else { (0, i) };
                entries.extend(
                    b.row(k)
                        .entries()
                        .map(|(j, second)| (place(j).0, place(j).1, first * second)),
                );
            }
            return Some(Matrix::sparse(shape.0, shape.1, &entries));
        }
        let mut values = vec![0.0; self.allocate(shape, span)?];
        let work = (a.stored().len().saturating_mul(b.rows()))
            .min(b.stored().len().saturating_mul(a.rows()));
        self.spend(work / FLOPS_PER_CELL, span)?;
        for (i, out) in values.chunks_mut(b.rows().max(1)).enumerate() {
            match a.row(i) {
                row if a.is_sparse() => out
                    .iter_mut()
                    .enumerate()
                    .for_each(|(j, out)| *out = row.dot(b.row(j).values)),
                row if b.is_sparse() => b.multiply(row.values, out),
                row => simd::dot_rows(b.stored(), row.values, out),
            }
        }
        Some(Matrix::dense(shape.0, shape.1, values))
    }
}
