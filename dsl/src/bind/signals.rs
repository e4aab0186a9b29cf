//! Running sums, differences, convolutions and total variation, none of which builds a matrix.

use super::{Binder, arrays::nonzeros, value::Value};
use crate::{Code, Expr, Operator, Rank, Span};
use epicut_graph::{Form, Matrix};

/// Multiply-adds on constants that cost about as much as one cell.
const FLOPS_PER_CELL: usize = 32;

impl Binder<'_> {
    fn add_pair(&mut self, pair: [Form; 2], span: Span) -> Option<Form> {
        let base = self.stack.len();
        self.stack.extend(pair);
        self.pop_sum(base, span)
    }

    /// Written out, the sums of n entries have n²/2 terms. So long ones are variables, each the last plus an entry.
    pub(super) fn cumsum(&mut self, vector: &Value, span: Span) -> Option<Value> {
        self.allocate(vector.shape(), span)?;
        let entries = vector.as_slice();
        let base = self.stack.len();
        self.stack.extend_from_slice(&entries);
        let total = self.pop_sum(base, span)?;
        if self.is_long(total, entries.len()) && entries.iter().all(|&u| self.is_affine(u)) {
            return self.running_sums(&entries, span).map(Value::vector);
        }
        let mut sum = Form::ZERO;
        self.build(Some(vector.shape()), span, |this, k| {
            sum = this.add_pair([sum, entries[k]], span)?;
            Some(sum)
        })
    }

    pub(super) fn diff(
        &mut self,
        vector: &Value,
        order: Option<&Expr>,
        span: Span,
    ) -> Option<Value> {
        let order = order.map_or(Some(1.0), |order| self.whole_number(order, "the order"))?;
        if order < 0.0 || order > vector.size() as f64 {
            let message = format!(
                "a vector of {} has no differences of order {order}",
                vector.size()
            );
            return self.refuse(
                Code::Shape,
                span,
                message,
                "give an order from 0 to the length of the vector",
            );
        }
        let mut value = vector.clone();
        for _ in 0..order as usize {
            value = self.build(Some((1, value.size() - 1)), span, |this, k| {
                this.add_pair([value.at(k + 1), -value.at(k)], span)
            })?;
        }
        Some(value)
    }

    /// The full convolution of two vectors, of which one is constant.
    pub(super) fn conv(&mut self, a: &Value, b: &Value, span: Span) -> Option<Value> {
        if a.size() == 0 || b.size() == 0 {
            let message = "`conv` needs at least one entry in each vector";
            return self.refuse(Code::Shape, span, message, "check the range and the data");
        }
        let (kernel, signal) = if matches!(a, Value::Numbers(_)) {
            (a, b)
        } else {
            (b, a)
        };
        let taps = nonzeros(kernel);
        let length = a.size() + b.size() - 1;
        if let Value::Numbers(signal) = signal {
            self.spend(
                length + taps.len() * signal.stored().len() / FLOPS_PER_CELL,
                span,
            )?;
            let mut sums = vec![0.0; length];
            for &(_, shift, tap) in &taps {
                signal.row(0).add_to(tap.constant, &mut sums[shift..]);
            }
            let sums = Value::numbers(Matrix::vector(sums));
            let is_spoilt = sums.is_pending() && !a.is_pending() && !b.is_pending();
            return if is_spoilt {
                self.not_a_number(span)
            } else {
                Some(sums)
            };
        }
        self.build(Some((1, length)), span, |this, k| {
            let base = this.stack.len();
            let first = taps.partition_point(|tap| tap.1 + signal.size() <= k);
            let end = taps.partition_point(|tap| tap.1 <= k);
            for &(_, shift, tap) in taps[first..end].iter().rev() {
                let term = this.operate(Operator::Times, [tap, signal.at(k - shift)], span)?;
                this.stack.push(term);
            }
            this.pop_sum(base, span)
        })
    }

    /// Of a matrix it is the sum, over all but the last row and column, of the 2-norm of the two forward differences.
    pub(super) fn total_variation(
        &mut self,
        value: &Value,
        rank: Rank,
        span: Span,
    ) -> Option<Form> {
        let (rows, cols) = value.shape();
        self.allocate((rows, cols), span)?;
        let (rows, steps): (usize, &[usize]) = match rank {
            Rank::Matrix => (rows.saturating_sub(1), &[1, cols]),
            _ => (1, &[1]),
        };
        let base = self.stack.len();
        let mut differences = Vec::new();
        for i in 0..rows {
            for k in (1..cols).map(|j| i * cols + j - 1) {
                differences.clear();
                for step in steps {
                    differences.push(self.add_pair([value.at(k + step), -value.at(k)], span)?);
                }
                let length = self.norm(&differences, 2.0, span)?;
                self.stack.push(length);
            }
        }
        self.pop_sum(base, span)
    }
}
