//! Each function of the language, in terms of atoms. Those of whole arrays are in the files beside this one.

use super::{Binder, value::Value};
use crate::{Code, Expr, Function, Rank, Signature, Span};
use epicut_graph::{Atom, Form, Matrix};

impl Binder<'_> {
    pub(super) fn call(
        &mut self,
        function: Function,
        arguments: &[Expr],
        expr: &Expr,
    ) -> Option<Value> {
        let span = expr.span;
        match function.signature() {
            Signature::Reduction | Signature::Extreme
                if function.signature() == Signature::Reduction || arguments.len() == 1 =>
            {
                let form = self.reduction(function, arguments, span)?;
                Some(Value::Scalar(if function.is_linear() {
                    form
                } else {
                    self.mark(form, span)
                }))
            }
            Signature::Entrywise | Signature::Extreme if expr.is_scalar() => {
                let base = self.stack.len();
                for argument in arguments {
                    let form = self.scalar(argument)?;
                    self.stack.push(form);
                }
                self.entrywise(function, base, span).map(Value::Scalar)
            }
            Signature::Filling | Signature::Square => self.filled_array(function, arguments, span),
            Signature::Accumulation => self.sum_arrays(&arguments[0], span),
            Signature::Spectral if function == Function::Trace => {
                self.trace(&arguments[0]).map(Value::Scalar)
            }
            Signature::Spacing => self.linspace(arguments, span),
            signature => {
                let values: Vec<Value> = arguments
                    .iter()
                    .map(|argument| self.value(argument))
                    .collect::<Option<_>>()?;
                match signature {
                    Signature::Pairing if function == Function::QuadForm => {
                        self.quad_form(arguments, &values, span).map(Value::Scalar)
                    }
                    Signature::Pairing => {
                        self.common_shape(arguments.iter().zip(&values), span)?;
                        self.inner_product([&values[0], &values[1]], expr)
                            .map(Value::Scalar)
                    }
                    Signature::Joining => {
                        self.allocate((1, values.iter().map(Value::size).sum()), span)?;
                        Some(Value::vector(
                            values.iter().flat_map(Value::entries).collect(),
                        ))
                    }
                    Signature::Margin if function == Function::RowSums => {
                        self.row_sums(&values[0], span)
                    }
                    Signature::Margin => self.row_sums(&values[0].transpose(), span),
                    Signature::Diagonal => self.diagonal(&values[0], expr),
                    Signature::Sequence if function == Function::Cumsum => {
                        self.cumsum(&values[0], span)
                    }
                    Signature::Sequence => self.diff(&values[0], arguments.get(1), span),
                    Signature::Convolution => self.conv(&values[0], &values[1], span),
                    Signature::Reshaping => self.reshape(&values[0], arguments, span),
                    Signature::Stacking if expr.rank != Rank::Matrix => Some(Value::vector(
                        values.iter().map(|value| value.at(0)).collect(),
                    )),
                    Signature::Stacking => self.stack_blocks(function, arguments, &values, span),
                    Signature::Outer => self.kron(&values[0].transpose(), &values[1], span),
                    Signature::Kronecker => self.kron_call(arguments, &values, expr),
                    Signature::Inverse => self.inverse(&values[0], &arguments[0]),
                    Signature::Spectral => self
                        .matrix_function(function, arguments, &values, span)
                        .map(Value::Scalar),
                    Signature::Measure
                        if function == Function::Det && matches!(values[0], Value::Forms(..)) =>
                    {
                        self.matrix_function(function, arguments, &values, span)
                            .map(Value::Scalar)
                    }
                    Signature::Measure if function == Function::Det => {
                        self.determinant(&values[0], &arguments[0])
                    }
                    Signature::Measure => self
                        .total_variation(&values[0], arguments[0].rank, span)
                        .map(Value::Scalar),
                    _ => {
                        let shape = self.common_shape(arguments.iter().zip(&values), span)?;
                        self.build(shape, span, |this, k| {
                            let base = this.stack.len();
                            this.stack.extend(values.iter().map(|value| value.at(k)));
                            this.entrywise(function, base, span)
                        })
                    }
                }
            }
        }
    }

    /// Applies a function to the scalars on the stack from `base` on, which it takes off.
    fn entrywise(&mut self, function: Function, base: usize, span: Span) -> Option<Form> {
        if let Function::Max | Function::Min = function {
            return Some(self.extreme(function, base, span));
        }
        let (u, v) = (
            self.stack[base],
            self.stack
                .get(base + 1)
                .copied()
                .unwrap_or(Form::constant(1.0)),
        );
        self.stack.truncate(base);
        if function == Function::Huber && v.constant < 0.0 {
            let message = format!(
                "the threshold of `huber` cannot be negative, but it is {}",
                v.constant
            );
            return self.refuse(
                Code::Data,
                span,
                message,
                "give the size of residual at which the loss turns linear",
            );
        }
        if u.is_constant() && v.is_constant() {
            let pending = u.constant.is_nan() || v.constant.is_nan();
            return self.folded(
                if pending {
                    f64::NAN
                } else {
                    function.entrywise(u.constant, v.constant)
                },
                &[u, v],
                span,
            );
        }
        let mut atom = |atom: Atom| self.atom(atom, &[u], span);
        let form = match function {
            Function::Abs => atom(Atom::Abs),
            Function::Exp => atom(Atom::Exp),
            Function::Softplus => atom(Atom::Softplus),
            Function::Entropy => -atom(Atom::NegEntropy),
            Function::Sin => atom(Atom::Sin),
            Function::Cos => atom(Atom::Cos),
            Function::Huber if v.constant == 0.0 => Form::ZERO,
            Function::Huber if v.constant != f64::INFINITY => atom(Atom::Huber(v.constant)),
            Function::Huber | Function::Square => self.square(u, span)?,
            Function::Pos => self.max([u, Form::ZERO], span),
            Function::Neg => {
                self.mirrored.insert(span);
                self.max([-u, Form::ZERO], span)
            }
            Function::RelEntropy => self.rel_entropy(u, v, span)?,
            Function::Sqrt => self.square_root(u, span)?,
            Function::Log => self.logarithm(u, span),
            Function::Log2 => self.logarithm(u, span).times(std::f64::consts::LOG2_E),
            Function::Log10 => self.logarithm(u, span).times(std::f64::consts::LOG10_E),
            Function::Log1p => self.logarithm(u.plus(1.0), span),
            Function::KlDiv
                if [u, v]
                    .iter()
                    .any(|form| form.is_constant() && form.constant == 0.0) =>
            {
                let entropy = self.rel_entropy(u, v, span)?;
                self.bound.program.graph.sum([entropy, -u, v])
            }
            Function::KlDiv => self.atom(Atom::KlDiv, &[u, v], span),
            _ if self.is_affine(u) => u,
            Function::AssumeConcave => -self.atom(Atom::Assumed, &[-u], span),
            _ => self.atom(Atom::Assumed, &[u], span),
        };
        Some(self.mark(form, span))
    }

    fn rel_entropy(&mut self, u: Form, v: Form, span: Span) -> Option<Form> {
        // With one argument constant it is an entropy or a logarithm, whose slopes are better behaved.
        Some(match (u.is_constant(), v.is_constant()) {
            (true, _) if u.constant > 0.0 => self
                .atom(Atom::NegLog, &[v], span)
                .plus(u.constant.ln())
                .times(u.constant),
            (true, _) if u.constant == 0.0 && self.is_affine(v) => {
                self.require_nonnegative(v, span);
                Form::ZERO
            }
            // It is finite only where u is 0 too.
            (_, true) if v.constant == 0.0 && self.is_affine(u) => {
                self.require_nonnegative(u, span);
                self.require_nonnegative(-u, span);
                Form::ZERO
            }
            (_, true) if v.constant > 0.0 => self
                .atom(Atom::NegEntropy, &[u.times(v.constant.recip())], span)
                .times(v.constant),
            _ => self.atom(Atom::RelEntropy, &[u, v], span),
        })
    }

    pub(super) fn extreme(&mut self, function: Function, base: usize, span: Span) -> Form {
        let sign = if function == Function::Max { 1.0 } else { -1.0 };
        if let [a, b] = self.stack[base..]
            && a.is_constant()
            && b.is_constant()
        {
            self.stack.truncate(base);
            return if sign * a.constant > sign * b.constant || a.constant.is_nan() {
                a
            } else {
                b
            };
        }
        if function == Function::Min && self.stack[base..].iter().any(|&u| !self.is_affine(u)) {
            self.mirrored.insert(span);
        }
        self.stack[base..]
            .iter_mut()
            .for_each(|form| *form = form.times(sign));
        let form = self.pop_max(base, span).times(sign);
        self.mark(form, span)
    }

    fn row_sums(&mut self, matrix: &Value, span: Span) -> Option<Value> {
        let (rows, cols) = matrix.shape();
        self.build(Some((1, rows)), span, |this, i| {
            let base = this.stack.len();
            match matrix {
                Value::Numbers(matrix) => this
                    .stack
                    .extend(matrix.row(i).values.iter().map(|&v| Form::constant(v))),
                _ => this
                    .stack
                    .extend((0..cols).map(|j| matrix.at(i * cols + j))),
            }
            this.pop_sum(base, span)
        })
    }

    fn diagonal(&mut self, value: &Value, expr: &Expr) -> Option<Value> {
        let (rows, n) = value.shape();
        match value {
            _ if expr.rank != Rank::Matrix => {
                self.build(Some((1, rows.min(n))), expr.span, |_, i| {
                    Some(value.at(i * n + i))
                })
            }
            Value::Numbers(vector) => {
                let entries: Vec<_> = vector
                    .entries()
                    .map(|(_, j, entry)| (j, j, entry))
                    .collect();
                self.spend(n, expr.span)
                    .map(|()| Value::numbers(Matrix::sparse(n, n, &entries)))
            }
            _ => self.build(Some((n, n)), expr.span, |_, k| {
                Some(if k / n == k % n {
                    value.at(k / n)
                } else {
                    Form::ZERO
                })
            }),
        }
    }

    fn filled_array(&mut self, function: Function, sizes: &[Expr], span: Span) -> Option<Value> {
        let (first, cols) = (self.size(&sizes[0])?, self.size(&sizes[sizes.len() - 1])?);
        if function == Function::Identity {
            self.spend(cols, span)?;
            return Some(Value::numbers(Matrix::sparse(
                cols,
                cols,
                &(0..cols).map(|i| (i, i, 1.0)).collect::<Vec<_>>(),
            )));
        }
        let rows = if sizes.len() == 2 { first } else { 1 };
        let values =
            vec![f64::from(function == Function::Ones); self.allocate((rows, cols), span)?];
        Some(Value::numbers(Matrix::dense(rows, cols, values)))
    }

    pub(super) fn extern_call(
        &mut self,
        index: usize,
        argument: &Expr,
        span: Span,
    ) -> Option<Form> {
        let (value, negated) = (self.value(argument)?, self.model.externs[index].concave);
        self.allocate(value.shape(), span)?;
        let form = self.atom(
            Atom::Extern {
                index: index as u32,
                negated,
            },
            &value.as_slice(),
            span,
        );
        Some(self.mark(if negated { -form } else { form }, span))
    }
}
