//! A square matrix of affine entries as its upper triangle, if it is symmetric up to rounding.

use super::{Binder, value::Value};
use crate::{Code, Span};
use epicut_graph::{Form, Graph, symmetric};
use std::collections::HashMap;

/// Mirrored coefficients may differ by this many roundings for each row, of the largest coefficient of their variable.
const ROUNDINGS: f64 = 64.0;

/// Each coefficient of a form by its column, and its constant by none.
fn coefficients(graph: &Graph, form: Form) -> impl Iterator<Item = (Option<usize>, f64)> {
    let terms = graph.terms(form).map(|(j, a)| (Some(j), a));
    terms.chain([(None, form.constant)])
}

/// The largest size of each coefficient in some matrices.
fn sizes(graph: &Graph, matrices: &[&Value]) -> HashMap<Option<usize>, f64> {
    let mut sizes = HashMap::new();
    for form in matrices.iter().flat_map(|matrix| matrix.entries()) {
        for (column, a) in coefficients(graph, form) {
            let size: &mut f64 = sizes.entry(column).or_default();
            *size = size.max(a.abs());
        }
    }
    sizes
}

impl Binder<'_> {
    /// Checks that the entries of a matrix are affine and finite.
    pub(super) fn require_affine_entries(&mut self, matrix: &Value, span: Span) -> Option<()> {
        self.allocate(matrix.shape(), span)?;
        for form in matrix.entries() {
            if !self.is_affine(form) {
                let message = format!("{} must be affine in every entry", self.quote(span));
                let help = "bound a curved entry by a variable of its own; write a product of matrices as a Schur complement, with `vstack` and `hstack`";
                return self.refuse(Code::Convexity, span, message, help);
            }
            self.require_finite(form, span)?;
        }
        Some(())
    }

    /// The triangle of `left - right`, where `right` may be the scalar 0. `subject` names that matrix in a message.
    pub(super) fn triangle(
        &mut self,
        [left, right]: [&Value; 2],
        subject: impl Fn(&Self) -> String,
        span: Span,
    ) -> Option<Vec<Form>> {
        let (n, cols) = if left.is_scalar() { right } else { left }.shape();
        if n != cols {
            let message = format!(
                "{} is a {n}×{cols} matrix, which is not square",
                subject(self)
            );
            return self.refuse(Code::Shape, span, message, "give a symmetric matrix");
        }
        let tolerance = ROUNDINGS * n as f64 * f64::EPSILON;
        let mut scale = None;
        let mut triangle = Vec::with_capacity(n * (n + 1) / 2);
        for (i, j) in symmetric::positions(n) {
            let graph = &mut self.bound.program.graph;
            let [upper, lower] =
                [i * n + j, j * n + i].map(|k| graph.add(left.at(k), -right.at(k)));
            if coefficients(graph, upper).eq(coefficients(graph, lower)) {
                triangle.push(upper);
                continue;
            }
            let scale = scale.get_or_insert_with(|| sizes(graph, &[left, right]));
            let skew = graph.add(upper, -lower);
            // A NaN waits for data, and passes.
            if coefficients(graph, skew).any(|(column, a)| a.abs() > tolerance * scale[&column]) {
                let message = format!(
                    "{} is not symmetric: its entries [{i}, {j}] and [{j}, {i}] differ",
                    subject(self)
                );
                let help = "declare a matrix variable `symmetric`, or take the symmetric part of a matrix M: `(M + M.T) / 2`";
                return self.refuse(Code::Shape, span, message, help);
            }
            triangle.push(graph.add(upper.times(0.5), lower.times(0.5)));
        }
        for &form in &triangle {
            self.require_finite(form, span)?;
        }
        self.spend(triangle.len(), span).map(|()| triangle)
    }
}
