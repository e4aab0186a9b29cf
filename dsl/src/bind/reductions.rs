//! The functions that take a whole array to a scalar.

use super::{Binder, value::Value};
use crate::{Code, Expr, Function, Kind, Span};
use epicut_graph::{Atom, Form, Matrix, semidefinite::is_semidefinite};
use std::sync::Arc;

impl Binder<'_> {
    /// Puts every entry of an expression on the stack. A generator may yield arrays of any shapes.
    fn push_entries(&mut self, expr: &Expr, nonzeros_suffice: bool) -> Option<()> {
        match &expr.kind {
            Kind::Generator(body, clauses) => {
                return self.each(clauses, &mut |this| {
                    this.push_entries(body, nonzeros_suffice)
                });
            }
            _ => match self.value(expr)? {
                Value::Scalar(form) => self.stack.push(form),
                Value::Numbers(matrix) if nonzeros_suffice => self
                    .stack
                    .extend(matrix.stored().iter().map(|&v| Form::constant(v))),
                value => {
                    self.allocate(value.shape(), expr.span)?;
                    self.stack.extend(value.entries());
                }
            },
        }
        if self.stack.len() > crate::limits::ENTRIES {
            self.allocate((1, self.stack.len()), expr.span).map(drop)
        } else {
            Some(())
        }
    }

    pub(super) fn reduction(
        &mut self,
        function: Function,
        arguments: &[Expr],
        span: Span,
    ) -> Option<Form> {
        use Function::*;
        if function == Len && !matches!(arguments[0].kind, Kind::Generator(..)) {
            let size = self.value(&arguments[0])?.size();
            return Some(Form::constant(if self.sizes_are_guessed() {
                f64::NAN
            } else {
                size as f64
            }));
        }
        if let (GeoMean, [entries, weights]) = (function, arguments) {
            let base = self.stack.len();
            self.push_entries(entries, false)?;
            let parts = self.stack.split_off(base);
            return self.weighted_geo_mean(&parts, weights, span);
        }
        let second = arguments
            .get(1)
            .map_or(Some(Form::constant(2.0)), |argument| self.scalar(argument))?;
        let base = self.stack.len();
        self.push_entries(
            &arguments[0],
            matches!(function, Sum | SumSquares | Norm | Norm1 | Norm2 | NormInf),
        )?;
        let count = self.stack.len() - base;
        match function {
            Mean | Max | Min | LogSumExp | GeoMean | HarmonicMean | Variance | Std | Cvar
                if count == 0 =>
            {
                let message = format!(
                    "`{}` needs at least one entry, but {} is empty",
                    function.name(),
                    self.quote(arguments[0].span)
                );
                return self.refuse(Code::Shape, span, message, "check the range and the data");
            }
            Max | Min => return Some(self.extreme(function, base, span)),
            Mean => return Some(self.pop_sum(base, span)?.times((count as f64).recip())),
            Sum => {
                let sum = self.pop_sum(base, span)?;
                // Only the signs of the ends of a sum are the same for every number of terms.
                let range = if self.sizes_are_guessed() {
                    self.range(sum)
                } else {
                    return Some(sum);
                };
                return Some(if range.low.is_normal() || range.high.is_normal() {
                    sum.plus(f64::NAN)
                } else {
                    sum
                });
            }
            _ => {}
        }
        let mut parts = self.stack.split_off(base);
        let form = match function {
            Len => Form::constant(if self.sizes_are_guessed() {
                f64::NAN
            } else {
                count as f64
            }),
            SumSquares => self.sum_squares(&parts, span)?,
            LogSumExp if count == 1 => parts[0],
            LogSumExp => self.atom(Atom::LogSumExp, &parts, span),
            GeoMean => -self.atom(Atom::NegGeoMean, &parts, span),
            QuadOverLin if second.is_constant() && second.constant > 0.0 => self
                .sum_squares(&parts, span)?
                .times(second.constant.recip()),
            QuadOverLin => {
                parts.push(second);
                self.atom(Atom::QuadOverLin, &parts, span)
            }
            SumLargest => {
                let k = self.count_to_add(function, second.constant, count, &arguments[1])?;
                self.sum_largest(&parts, k, span)
            }
            SumSmallest => {
                let k = self.count_to_add(function, second.constant, count, &arguments[1])?;
                let negated: Vec<Form> = parts.iter().map(|&u| -u).collect();
                self.mirrored.insert(span);
                -self.sum_largest(&negated, k, span)
            }
            Cvar => self.cvar(&parts, second.constant, &arguments[1], span)?,
            HarmonicMean => -self.atom(Atom::NegHarmonicMean, &parts, span),
            Variance => {
                let deviations = self.deviations(&parts, span)?;
                self.sum_squares(&deviations, span)?
                    .times((count as f64).recip())
            }
            Std => {
                let deviations = self.deviations(&parts, span)?;
                self.norm(&deviations, 2.0, span)?
                    .times((count as f64).recip().sqrt())
            }
            Prod => self.product_of_all(&parts, span)?,
            Norm1 => self.norm(&parts, 1.0, span)?,
            NormInf => self.norm(&parts, f64::INFINITY, span)?,
            _ => self.norm(&parts, second.constant, span)?,
        };
        parts.push(second);
        if form.is_constant() {
            self.folded(form.constant, &parts, span)
        } else {
            Some(form)
        }
    }

    pub(super) fn norm(&mut self, parts: &[Form], p: f64, span: Span) -> Option<Form> {
        if p < 1.0 {
            let message = format!("a norm needs p to be at least 1, but it is {p}");
            return self.refuse(
                Code::Convexity,
                span,
                message,
                "below 1 it is not convex; `norm1` is the nearest that is",
            );
        }
        if p != 1.0 && p != f64::INFINITY && parts.len() > 1 {
            return Some(self.atom(Atom::Norm(p), parts, span));
        }
        let base = self.stack.len();
        for &u in parts {
            if p == f64::INFINITY && self.is_affine(u) {
                self.stack.extend([u, -u]);
            } else {
                let size = if u.is_constant() {
                    Form::constant(u.constant.abs())
                } else {
                    self.atom(Atom::Abs, &[u], span)
                };
                self.stack.push(size);
            }
        }
        self.stack.push(Form::ZERO);
        if p == f64::INFINITY {
            Some(self.pop_max(base, span))
        } else {
            self.pop_sum(base, span)
        }
    }

    /// The `k` of `sum_largest` or `sum_smallest`, out of `count` entries.
    pub(super) fn count_to_add(
        &mut self,
        function: Function,
        k: f64,
        count: usize,
        written: &Expr,
    ) -> Option<usize> {
        let k = if k.is_nan() || self.sizes_are_guessed() {
            1.0
        } else {
            self.require_whole(k, written, "the count")?
        };
        if k < 0.0 || k > count as f64 {
            let message = format!("`{}` cannot add {k} of {count} entries", function.name());
            return self.refuse(
                Code::Shape,
                written.span,
                message,
                format!("give a count from 0 to {count}"),
            );
        }
        Some(k as usize)
    }

    pub(super) fn sum_largest(&mut self, parts: &[Form], k: usize, span: Span) -> Form {
        match k {
            0 => Form::ZERO,
            k if k == parts.len() => self.bound.program.graph.sum(parts.iter().copied()),
            1 => self.max(parts.iter().copied(), span),
            k => self.atom(Atom::SumLargest(k as u32), parts, span),
        }
    }

    pub(super) fn quad_form(
        &mut self,
        arguments: &[Expr],
        values: &[Value],
        span: Span,
    ) -> Option<Form> {
        let (parts, n) = (values[0].as_slice(), values[0].size());
        if values[1].shape() != (n, n) {
            let help = "the matrix must be square, with a row for each entry of the vector";
            return self.mismatch(
                (&arguments[0], &values[0]),
                (&arguments[1], &values[1]),
                span,
                help,
            );
        }
        let matrix = match &values[1] {
            Value::Numbers(matrix) if matrix.entries().any(|(i, j, _)| i != j) => matrix,
            diagonal => {
                let base = self.stack.len();
                for (i, &u) in parts.iter().enumerate() {
                    let term = self.square(u, span)?.times(diagonal.at(i * n + i).constant);
                    self.stack.push(term);
                }
                let sum = self.pop_sum(base, span)?;
                return Some(self.mark(sum, span));
            }
        };
        if !epicut_graph::simd::all_finite(matrix.stored()) && !values[1].is_pending() {
            return self.infinite_coefficient(arguments[1].span);
        }
        let (atom, sign) = self.quadratic_atom(matrix);
        let form = self.atom(atom, &parts, span).times(sign);
        Some(self.mark(form, span))
    }

    /// The atom of a quadratic form, and the sign to give it.
    fn quadratic_atom(&mut self, given: &Arc<Matrix>) -> (Atom, f64) {
        const REMEMBERED: usize = 4;
        if let Some(known) = self
            .quadratics
            .iter()
            .rev()
            .take(REMEMBERED)
            .find(|known| Arc::ptr_eq(&known.0, given))
        {
            return (known.1, known.2);
        }
        let symmetric = if given.is_symmetric() {
            given.clone()
        } else {
            Arc::new(given.symmetric_part())
        };
        self.bound.are_forms_symmetric &= Arc::ptr_eq(&symmetric, given);
        let (matrix, convex, sign) =
            if self.probe.is_some() && symmetric.stored().iter().any(|entry| entry.is_nan()) {
                (symmetric, true, f64::NAN)
            } else if is_semidefinite(&symmetric, self.sparse_test) {
                (symmetric, true, 1.0)
            } else {
                let negated = symmetric.map(|entry| -entry);
                if is_semidefinite(&negated, self.sparse_test) {
                    (Arc::new(negated), true, -1.0)
                } else {
                    (symmetric, false, 1.0)
                }
            };
        let atom = Atom::Quadratic {
            matrix: self.bound.program.graph.add_matrix(matrix),
            convex,
        };
        self.quadratics.push((given.clone(), atom, sign));
        (atom, sign)
    }
}
