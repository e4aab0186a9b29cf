//! Evaluates an expression to numbers or forms.

use super::{Binder, value::Value};
use crate::{Code, Definition, Expr, Kind, Operator, Span};
use epicut_graph::{Form, Matrix};
use std::collections::HashSet;

/// `u * v`, where an infinite factor comes from the logarithm of 0, so that 0 times it is 0.
pub(super) fn times_logarithm(u: f64, v: f64) -> f64 {
    if u == 0.0 && v.is_infinite() || v == 0.0 && u.is_infinite() {
        0.0
    } else {
        u * v
    }
}

#[inline]
fn is_zero_times_infinity(operator: Operator, [a, b]: [Form; 2]) -> bool {
    let holds = |zero: Form, other: Form| {
        other.constant.is_infinite() && zero.is_constant() && zero.constant == 0.0
    };
    matches!(operator, Operator::Times | Operator::EntryTimes) && (holds(a, b) || holds(b, a))
}

impl Binder<'_> {
    /// Evaluates a constant scalar.
    #[inline]
    pub(super) fn number(&mut self, expr: &Expr) -> Option<f64> {
        self.scalar(expr).map(|form| form.constant)
    }

    #[inline]
    pub(super) fn scalar(&mut self, expr: &Expr) -> Option<Form> {
        match expr.kind {
            Kind::Number(number) => Some(Form::constant(number)),
            Kind::Index(level) => Some(Form::constant(self.indices[level])),
            _ => self.value(expr).map(|value| value.at(0)),
        }
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Option<Value> {
        match &expr.kind {
            Kind::Name | Kind::Apply(..) | Kind::Text | Kind::Tuple(_) => None,
            Kind::Label(_) | Kind::Member(..) | Kind::Position(..) => self
                .label(expr)
                .map(|position| Value::number(position as f64)),
            Kind::Number(_) | Kind::Index(_) => self.scalar(expr).map(Value::Scalar),
            Kind::Symbol(k) => match (&self.slots[*k].as_ref()?.0, &mut self.probe) {
                (Value::Scalar(form), Some(probe))
                    if probe.sizing && expr.is_constant() && form.constant.is_nan() =>
                {
                    Some(Value::number(probe.stand_in(*k)))
                }
                (value, _) => Some(value.clone()),
            },
            Kind::Shared(slot, inner) => {
                if self.slots[*slot].is_none() {
                    self.slots[*slot] = Some((self.value(inner)?, inner.rank));
                }
                self.slots[*slot].as_ref().map(|slot| slot.0.clone())
            }
            Kind::Negate(inner) => match self.value(inner)? {
                Value::Scalar(form) => Some(Value::Scalar(-form)),
                Value::Numbers(matrix) => self
                    .spend(matrix.stored().len(), expr.span)
                    .map(|()| Value::numbers(matrix.map(|v| -v))),
                forms => self.build(Some(forms.shape()), expr.span, |_, k| Some(-forms.at(k))),
            },
            Kind::Transpose(inner) => {
                let value = self.value(inner)?;
                if inner.rank.dimensions() < 2 {
                    return Some(value);
                }
                self.spend(
                    if let Value::Numbers(matrix) = &value {
                        matrix.stored().len() + matrix.cols()
                    } else {
                        value.size()
                    },
                    expr.span,
                )?;
                Some(value.transpose())
            }
            Kind::Sum(terms) if expr.is_scalar() => {
                self.scalar_sum(terms, expr.span).map(Value::Scalar)
            }
            Kind::Sum(terms) => self.array_sum(terms, expr.span),
            Kind::Binary(operator, left, right) if left.is_scalar() && right.is_scalar() => {
                let operands = [self.scalar(left)?, self.scalar(right)?];
                if is_zero_times_infinity(*operator, operands) && self.has_logarithm(expr) {
                    return Some(Value::number(0.0));
                }
                self.operate(*operator, operands, expr.span)
                    .map(Value::Scalar)
            }
            Kind::Binary(operator, left, right) => {
                self.array_operation(*operator, left, right, expr)
            }
            Kind::Select(base, subscripts) => self.select(expr, base, subscripts),
            Kind::List(items) => {
                let (base, mut rows) = (self.stack.len(), Rows::default());
                items
                    .iter()
                    .try_for_each(|item| self.push_row(item, &mut rows))?;
                self.stacked(expr, base, rows)
            }
            Kind::Generator(body, clauses) => {
                let (base, mut rows) = (self.stack.len(), Rows::default());
                self.each(clauses, &mut |this| this.push_row(body, &mut rows))?;
                self.stacked(expr, base, rows)
            }
            Kind::Call(function, arguments) => self.call(*function, arguments, expr),
            Kind::Extern(index, argument) => self
                .extern_call(*index, argument, expr.span)
                .map(Value::Scalar),
        }
    }

    fn scalar_sum(&mut self, terms: &[(f64, Expr)], span: Span) -> Option<Form> {
        let base = self.stack.len();
        for (sign, term) in terms {
            let form = self.scalar(term)?;
            self.stack.push(form.times(*sign));
        }
        self.pop_sum(base, span)
    }

    /// Takes the forms from `base` on off the stack, and adds them up.
    pub(super) fn pop_sum(&mut self, base: usize, span: Span) -> Option<Form> {
        let parts = &self.stack[base..];
        let (mut constant, mut terms, mut last) = (0.0, 0, Form::ZERO);
        for part in parts {
            constant += part.constant;
            if !part.is_constant() {
                (terms, last) = (terms + part.term_count(), *part);
            }
        }
        if constant.is_nan() && !parts.iter().any(|part| part.constant.is_nan()) {
            return self.not_a_number(span);
        }
        if terms == last.term_count() {
            self.stack.truncate(base);
            return Some(last.homogeneous().plus(constant));
        }
        // Terms that merge leave no trace in the graph, but reading them takes time.
        self.spend(terms / 8, span)?;
        Some(self.bound.program.graph.sum(self.stack.drain(base..)))
    }

    fn array_sum(&mut self, terms: &[(f64, Expr)], span: Span) -> Option<Value> {
        let values: Vec<Value> = terms
            .iter()
            .map(|term| self.value(&term.1))
            .collect::<Option<_>>()?;
        let shape = self.common_shape(terms.iter().map(|term| &term.1).zip(&values), span)?;
        if let ([(a, first), (b, second)], Some(shape)) = (terms, shape)
            && first.is_constant()
            && second.is_constant()
        {
            return self.zip_numbers([&values[0], &values[1]], shape, span, |u, v| a * u + b * v);
        }
        if let Some(sum) = sparse_sum(terms, &values) {
            return self
                .spend(sum.stored().len(), span)
                .map(|()| Value::numbers(sum));
        }
        self.build(shape, span, |this, k| {
            let base = this.stack.len();
            this.stack.extend(
                terms
                    .iter()
                    .zip(&values)
                    .map(|(term, value)| value.at(k).times(term.0)),
            );
            this.pop_sum(base, span)
        })
    }

    fn array_operation(
        &mut self,
        operator: Operator,
        left: &Expr,
        right: &Expr,
        expr: &Expr,
    ) -> Option<Value> {
        let (a, b, span) = (self.value(left)?, self.value(right)?, expr.span);
        if operator == Operator::Times && !a.is_scalar() && !b.is_scalar() {
            return self.matrix_product((left, &a), (right, &b), expr);
        }
        match (
            self.common_shape([(left, &a), (right, &b)], span)?,
            operator,
        ) {
            (Some(shape), Operator::Times | Operator::EntryTimes)
                if expr.is_constant()
                    && (a.has_infinity() || b.has_infinity())
                    && self.has_logarithm(expr) =>
            {
                self.zip_numbers([&a, &b], shape, span, times_logarithm)
            }
            (Some(shape), Operator::Times | Operator::EntryTimes) if expr.is_constant() => {
                self.zip_numbers([&a, &b], shape, span, |u, v| u * v)
            }
            (Some(shape), _) if expr.is_constant() => {
                self.zip_numbers([&a, &b], shape, span, |u, v| operator.apply(u, v))
            }
            (shape, _) => self.build(shape, span, |this, k| {
                let operands = [a.at(k), b.at(k)];
                if is_zero_times_infinity(operator, operands) && this.has_logarithm(expr) {
                    return Some(Form::ZERO);
                }
                this.operate(operator, operands, span)
            }),
        }
    }

    /// Whether an expression calls a logarithm, itself or through the names that it uses.
    pub(super) fn has_logarithm(&self, expr: &Expr) -> bool {
        let mut waiting = vec![expr];
        let mut seen = HashSet::new();
        let mut found = false;
        while let Some(next) = waiting.pop().filter(|_| !found) {
            next.walk(&mut |inner| match inner.kind {
                Kind::Call(function, _) => found |= function.is_logarithm(),
                Kind::Symbol(k) if seen.insert(k) => match &self.model.symbols[k].definition {
                    Definition::Let(body)
                    | Definition::Param {
                        default: Some(body),
                        ..
                    } => waiting.push(body),
                    _ => {}
                },
                _ => {}
            });
        }
        found
    }

    #[inline]
    pub(super) fn operate(
        &mut self,
        operator: Operator,
        [a, b]: [Form; 2],
        span: Span,
    ) -> Option<Form> {
        if a.is_constant() && b.is_constant() {
            return self.folded(operator.apply(a.constant, b.constant), &[a, b], span);
        }
        let result = match operator {
            Operator::Times | Operator::EntryTimes if a.is_constant() => {
                return Some(self.weighted(b, a.constant, span));
            }
            Operator::Times | Operator::EntryTimes if b.is_constant() => {
                return Some(self.weighted(a, b.constant, span));
            }
            Operator::Over | Operator::EntryOver
                if b == Form::ZERO || b.is_constant() && b.constant == 0.0 =>
            {
                return self.refuse(
                    Code::Data,
                    span,
                    format!("{} divides by zero", self.quote(span)),
                    "check the divisor's data",
                );
            }
            Operator::Over | Operator::EntryOver if b.is_constant() => {
                return Some(self.weighted(a, b.constant.recip(), span));
            }
            Operator::Times | Operator::EntryTimes => self.product(a, b, span)?,
            Operator::Over | Operator::EntryOver => self.quotient(a, b, span)?,
            _ if b.is_constant() => self.power(a, b.constant, span)?,
            _ => self.exponential(a, b, span),
        };
        Some(self.mark(result, span))
    }

    /// Puts an item of a list on the stack.
    fn push_row(&mut self, item: &Expr, rows: &mut Rows) -> Option<()> {
        let value = self.value(item)?;
        if item.rank.dimensions() >= 2 {
            let own = self.extents_of(item, &value)?;
            let first = rows.extents.get_or_insert_with(|| own.clone());
            if *first != own {
                let [own, first] = [&own, first].map(|extents| crate::Rank::described(extents));
                let message = format!("this is {own}, but the first is {first}");
                return self.refuse(
                    Code::Shape,
                    item.span,
                    message,
                    "give every item of a list the same shape",
                );
            }
        }
        let (length, width) = (value.size(), *rows.width.get_or_insert(value.size()));
        if length != width {
            let message = format!("this row has {length} entries, but the first has {width}");
            return self.refuse(
                Code::Shape,
                item.span,
                message,
                "give every row of a matrix the same length",
            );
        }
        rows.count += 1;
        if rows.count * width > crate::limits::ENTRIES {
            self.allocate((rows.count, width), item.span)?;
        }
        match &value {
            Value::Numbers(matrix) if item.is_constant() && !matrix.is_sparse() => {
                rows.numbers.extend_from_slice(matrix.stored())
            }
            _ if item.is_constant() && rows.count * width == rows.numbers.len() + width => {
                rows.numbers
                    .extend(value.entries().map(|form| form.constant));
            }
            _ => self.stack.extend(
                rows.numbers
                    .drain(..)
                    .map(Form::constant)
                    .chain(value.entries()),
            ),
        }
        if rows.numbers.len() < rows.count * width {
            self.stack
                .extend(rows.numbers.drain(..).map(Form::constant));
        }
        Some(())
    }

    fn stacked(&mut self, expr: &Expr, base: usize, rows: Rows) -> Option<Value> {
        let shape = if expr.rank.dimensions() > 2 {
            let (inner, cols) = crate::Rank::shape_of(&rows.extents.unwrap_or(vec![0]));
            (rows.count * inner, cols)
        } else if expr.rank.dimensions() == 2 {
            (rows.count, rows.width.unwrap_or(0))
        } else {
            (1, rows.count)
        };
        if self.allocate(shape, expr.span)? == rows.numbers.len() {
            return Some(Value::numbers(Matrix::dense(
                shape.0,
                shape.1,
                rows.numbers,
            )));
        }
        Some(Value::array(shape, self.stack.split_off(base)))
    }
}

/// A list being gathered. Its entries are in `numbers` while all are constant, and on the stack otherwise.
#[derive(Default)]
struct Rows {
    count: usize,
    width: Option<usize>,
    /// The lengths of the axes of an item, if it has two or more.
    extents: Option<Vec<usize>>,
    numbers: Vec<f64>,
}

/// The sum, if every term is a sparse matrix with finite entries.
fn sparse_sum(terms: &[(f64, Expr)], values: &[Value]) -> Option<Matrix> {
    let mut entries = Vec::new();
    for ((sign, _), value) in terms.iter().zip(values) {
        let Value::Numbers(matrix) = value else {
            return None;
        };
        (matrix.is_sparse() && epicut_graph::simd::all_finite(matrix.stored())).then_some(())?;
        entries.extend(matrix.entries().map(|(i, j, entry)| (i, j, sign * entry)));
    }
    let (rows, cols) = values.first()?.shape();
    Some(Matrix::sparse(rows, cols, &entries))
}
