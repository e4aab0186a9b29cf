//! The functions of a matrix: its trace, eigenvalues, singular values and determinant.

use super::{Binder, value::Value};
use crate::{Code, Expr, Function, Kind, Operator, Rank, Span};
use epicut_graph::{Atom, Form, symmetric};

/// The eigenvalues of a matrix of order `n` cost about `n³` over this many cells.
const CUBE_PER_CELL: usize = 64;

impl Binder<'_> {
    /// Accounts for the eigenvalues of a constant matrix, which are found at once.
    pub(super) fn afford_eigenvalues(
        &mut self,
        u: &[Form],
        order: usize,
        span: Span,
    ) -> Option<()> {
        let is_constant = u.iter().all(|form| form.is_constant());
        let cube = if is_constant {
            order.saturating_pow(3)
        } else {
            0
        };
        self.spend(cube / CUBE_PER_CELL, span)
    }

    /// Applies an atom whose value on constants depends on their order, which a probe may have guessed.
    pub(super) fn spectral_atom(&mut self, atom: Atom, u: &[Form], span: Span) -> Form {
        let is_pending = self.sizes_are_guessed() || u.iter().any(|form| form.constant.is_nan());
        if is_pending && u.iter().all(|form| form.is_constant()) {
            return Form::constant(f64::NAN);
        }
        self.atom(atom, u, span)
    }

    fn symmetric_argument(&mut self, matrix: &Value, written: &Expr) -> Option<Vec<Form>> {
        let span = written.span;
        let triangle =
            self.triangle([matrix, &Value::number(0.0)], |this| this.quote(span), span)?;
        self.afford_eigenvalues(&triangle, matrix.shape().0, span)?;
        Some(triangle)
    }

    /// Applies an atom to a positive definite matrix, which the entries of a vector may follow.
    fn definite_atom(
        &mut self,
        atom: Atom,
        triangle: &[Form],
        vector: &[Form],
        span: Span,
    ) -> Option<Form> {
        if triangle.iter().all(|form| form.is_constant()) {
            let negated: Vec<Form> = triangle.iter().map(|&form| -form).collect();
            let least = 0.0 - self.spectral_atom(Atom::LambdaMax, &negated, span).constant;
            let diagonal = symmetric::positions(symmetric::order(triangle.len()))
                .zip(triangle)
                .filter(|((i, j), _)| i == j);
            let rounding =
                diagonal.map(|(_, form)| form.constant.abs()).sum::<f64>() * f64::EPSILON;
            if least <= rounding {
                let message = format!(
                    "{} needs a matrix that is positive definite beyond rounding, but its least eigenvalue is {least:.3e}",
                    self.quote(span)
                );
                let help = "check the data, or add a small multiple of `identity(n)`";
                return self.refuse(Code::Data, span, message, help);
            }
        }
        self.require_semidefinite(triangle, span);
        Some(self.spectral_atom(atom, &[triangle, vector].concat(), span))
    }

    /// A function of one matrix to a scalar. `det` comes here only if its matrix varies.
    pub(super) fn matrix_function(
        &mut self,
        function: Function,
        arguments: &[Expr],
        values: &[Value],
        span: Span,
    ) -> Option<Form> {
        let place = usize::from(function == Function::MatrixFrac);
        let matrix = &values[place];
        let written = &arguments[place];
        let (rows, cols) = matrix.shape();
        if matrix.size() == 0 {
            let message = format!("{} is empty", self.quote(written.span));
            return self.refuse(Code::Shape, written.span, message, "check the sizes");
        }
        self.require_affine_entries(matrix, written.span)?;
        if let Function::NormSpectral | Function::NormNuclear = function {
            let entries = matrix.as_slice();
            // Both work on a symmetric matrix with this one in its corner.
            self.allocate((rows + cols, rows + cols), span)?;
            self.afford_eigenvalues(&entries, rows + cols, span)?;
            let atom = if function == Function::NormSpectral {
                Atom::NormSpectral(rows as u32)
            } else {
                Atom::NormNuclear(rows as u32)
            };
            return Some(self.spectral_atom(atom, &entries, span));
        }
        let x = self.symmetric_argument(matrix, written)?;
        let form = match function {
            Function::LambdaMax => self.spectral_atom(Atom::LambdaMax, &x, span),
            Function::LambdaMin => {
                let negated: Vec<Form> = x.iter().map(|&form| -form).collect();
                -self.spectral_atom(Atom::LambdaMax, &negated, span)
            }
            Function::LambdaSumLargest => {
                let k = values[1].at(0).constant;
                match self.count_to_add(function, k, rows, &arguments[1])? {
                    0 => Form::ZERO,
                    _ if (k.is_nan() || self.sizes_are_guessed()) && written.is_constant() => {
                        Form::constant(f64::NAN)
                    }
                    1 => self.spectral_atom(Atom::LambdaMax, &x, span),
                    k if k == rows => self.sum_of_diagonal(matrix, written)?,
                    k => self.spectral_atom(Atom::LambdaSumLargest(k as u32), &x, span),
                }
            }
            Function::TraceInverse => self.definite_atom(Atom::TraceInverse, &x, &[], span)?,
            Function::LogDet => -self.definite_atom(Atom::NegLogDet, &x, &[], span)?,
            Function::MatrixFrac => {
                let vector = &values[0];
                if vector.size() != rows {
                    let help = "the vector needs one entry for each row";
                    return self.mismatch((&arguments[0], vector), (written, matrix), span, help);
                }
                self.require_affine_entries(vector, arguments[0].span)?;
                self.definite_atom(Atom::MatrixFrac, &x, &vector.as_slice(), span)?
            }
            Function::Det => self.spectral_atom(Atom::Determinant, &x, span),
            _ => unreachable!("`{}` is no function of a matrix", function.name()),
        };
        Some(self.mark(form, span))
    }

    /// The trace of a product is an inner product, which costs `n²` where the product costs `n³`.
    pub(super) fn trace(&mut self, written: &Expr) -> Option<Form> {
        let (left, right) = match &written.kind {
            Kind::Binary(Operator::Times, left, right)
                if left.rank == Rank::Matrix && right.rank == Rank::Matrix =>
            {
                (left, right)
            }
            _ => {
                let matrix = self.value(written)?;
                return self.sum_of_diagonal(&matrix, written);
            }
        };
        let a = self.value(left)?;
        let b = self.value(right)?;
        let (rows, cols) = a.shape();
        if b.shape() != (cols, rows) {
            let matrix = self.matrix_product((left, &a), (right, &b), written)?;
            return self.sum_of_diagonal(&matrix, written);
        }
        self.allocate((rows, cols), written.span)?;
        let sum = self.dot(&a.transpose(), &b, written.span)?;
        Some(self.at_any_size(sum))
    }

    /// A sum with a guessed number of terms gives no true range.
    fn at_any_size(&self, sum: Form) -> Form {
        if self.sizes_are_guessed() {
            sum.plus(f64::NAN)
        } else {
            sum
        }
    }

    fn sum_of_diagonal(&mut self, matrix: &Value, written: &Expr) -> Option<Form> {
        let (n, cols) = matrix.shape();
        if n != cols {
            let text = self.quote(written.span);
            let message = format!("{text} is a {n}×{cols} matrix, which is not square");
            let help = "`trace` takes a square matrix; `sum(diag(A))` takes any";
            return self.refuse(Code::Shape, written.span, message, help);
        }
        self.spend(n, written.span)?;
        let base = self.stack.len();
        self.stack.extend((0..n).map(|i| matrix.at(i * n + i)));
        let sum = self.pop_sum(base, written.span)?;
        Some(self.at_any_size(sum))
    }

    /// The triangle and the weight of a form that is a positive multiple of a determinant.
    fn as_determinant(&self, u: Form) -> Option<(Vec<Form>, f64)> {
        let (atom, triangle, weight) = self.as_atom(u)?;
        (atom == Atom::Determinant && (weight > 0.0 || weight.is_nan()))
            .then(|| (triangle.to_vec(), weight))
    }

    /// `log u`, if `u` is a determinant.
    pub(super) fn logarithm_of_determinant(&mut self, u: Form, span: Span) -> Option<Form> {
        let (triangle, weight) = self.as_determinant(u)?;
        self.require_semidefinite(&triangle, span);
        Some((-self.atom(Atom::NegLogDet, &triangle, span)).plus(weight.ln()))
    }

    /// `u^p`, if `u` is a determinant of order `n` and `0 < p <= 1 / n`.
    pub(super) fn root_of_determinant(&mut self, u: Form, p: f64, span: Span) -> Option<Form> {
        let (triangle, weight) = self.as_determinant(u).filter(|_| p > 0.0 && p < 1.0)?;
        let degree = p * symmetric::order(triangle.len()) as f64;
        let is_whole = (degree - 1.0).abs() <= 4.0 * f64::EPSILON || self.sizes_are_guessed();
        if degree > 1.0 && !is_whole {
            return None;
        }
        self.require_semidefinite(&triangle, span);
        let mut root = -self.atom(Atom::NegDetRoot, &triangle, span);
        if !is_whole {
            root = -self.atom(Atom::NegRoot(degree), &[root], span);
        }
        Some(root.times(weight.powf(p)))
    }

    /// The sum, entry by entry, of the arrays that a generator yields.
    pub(super) fn sum_arrays(&mut self, generator: &Expr, span: Span) -> Option<Value> {
        let Kind::Generator(body, clauses) = &generator.kind else {
            unreachable!("the resolver admits only a generator")
        };
        let mut terms: Vec<Value> = Vec::new();
        self.each(clauses, &mut |this| {
            let term = this.value(body)?;
            if let Some(first) = terms.first().filter(|first| first.shape() != term.shape()) {
                let help = "every array of the sum must have one shape";
                return this.mismatch((body, first), (body, &term), span, help);
            }
            this.allocate(term.shape(), span)?;
            terms.push(term);
            Some(())
        })?;
        let Some(shape) = terms.first().map(Value::shape) else {
            let message = format!("{} adds no arrays, so it has no shape", self.quote(span));
            return self.refuse(Code::Shape, span, message, "check the range and the data");
        };
        self.build(Some(shape), span, |this, k| {
            let base = this.stack.len();
            this.stack.extend(terms.iter().map(|term| term.at(k)));
            this.pop_sum(base, span).map(|sum| this.at_any_size(sum))
        })
    }
}
