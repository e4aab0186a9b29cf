//! Affine forms over the columns of a graph, and the arithmetic that builds them.

use crate::{Graph, Interval, simd};

/// A constant plus a weighted sum of columns. A column is a variable or an atom.
///
/// The terms live in the [`Graph`], sorted by column, so that copying, scaling and shifting a form cost nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Form {
    start: u32,
    len: u32,
    scale: f64,
    pub constant: f64,
}

impl Form {
    pub const ZERO: Self = Self::constant(0.0);
    pub const ONE: Self = Self::constant(1.0);

    pub const fn constant(constant: f64) -> Self {
        Self {
            start: 0,
            len: 0,
            scale: 1.0,
            constant,
        }
    }

    #[inline]
    pub fn is_constant(self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn term_count(self) -> usize {
        self.len as usize
    }

    #[inline]
    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        if factor == 0.0 {
            return Self::constant(0.0 * self.constant);
        }
        Self {
            scale: self.scale * factor,
            constant: self.constant * factor,
            ..self
        }
    }

    #[inline]
    #[must_use]
    pub fn plus(self, constant: f64) -> Self {
        Self {
            constant: self.constant + constant,
            ..self
        }
    }

    /// The form without its constant.
    #[inline]
    #[must_use]
    pub fn homogeneous(self) -> Self {
        Self {
            constant: 0.0,
            ..self
        }
    }

    /// The terms as they are stored, and the number that multiplies them.
    pub fn factored(self) -> (Self, f64) {
        (
            Self {
                scale: 1.0,
                constant: 0.0,
                ..self
            },
            self.scale,
        )
    }

    /// Some consecutive terms, with no constant.
    #[must_use]
    pub fn part(self, terms: std::ops::Range<usize>) -> Self {
        Self {
            start: self.start + terms.start as u32,
            len: terms.len() as u32,
            constant: 0.0,
            ..self
        }
    }

    #[inline]
    fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

impl std::ops::Neg for Form {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self.times(-1.0)
    }
}

/// Reading forms.
impl Graph {
    /// Each term, as `(column, coefficient)`, by rising column.
    #[inline]
    pub fn terms(&self, form: Form) -> impl DoubleEndedIterator<Item = (usize, f64)> + Clone + '_ {
        let pairs = self.columns[form.range()]
            .iter()
            .zip(&self.coefficients[form.range()]);
        pairs.map(move |(&column, &coefficient)| (column as usize, coefficient * form.scale))
    }

    /// Each atom of a form, as `(node, coefficient)`, by falling node.
    #[inline]
    pub fn atoms_of(&self, form: Form) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let n = self.variables;
        self.terms(form)
            .rev()
            .map_while(move |(column, coefficient)| Some((column.checked_sub(n)?, coefficient)))
    }

    /// Each variable of a form, with its coefficient.
    #[inline]
    pub fn variables_of(&self, form: Form) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.terms(form).take_while(|term| term.0 < self.variables)
    }

    #[inline]
    pub fn is_affine(&self, form: Form) -> bool {
        form.len == 0 || (self.columns[form.range().end - 1] as usize) < self.variables
    }

    /// The form's term, if it has just one.
    #[inline]
    pub fn only_term(&self, form: Form) -> Option<(usize, f64)> {
        let k = form.start as usize;
        (form.len == 1).then(|| (self.columns[k] as usize, self.coefficients[k] * form.scale))
    }

    /// The node and coefficient of a form that is one atom and perhaps a constant.
    pub fn only_atom(&self, form: Form) -> Option<(usize, f64)> {
        self.only_term(form).and_then(|(column, coefficient)| {
            Some((column.checked_sub(self.variables)?, coefficient))
        })
    }

    /// The first column, coefficients and scale of a form whose columns are consecutive.
    #[inline(always)]
    pub fn as_run(&self, form: Form) -> Option<(usize, &[f64], f64)> {
        let columns = &self.columns[form.range()];
        let (&first, &last) = (columns.first()?, columns.last()?);
        (last - first + 1 == form.len)
            .then(|| (first as usize, &self.coefficients[form.range()], form.scale))
    }

    /// The value, given that of every column.
    #[inline(always)]
    pub fn value(&self, form: Form, columns: &[f64]) -> f64 {
        let k = form.start as usize;
        let term = |k: usize| self.coefficients[k] * columns[self.columns[k] as usize];
        let sum = match form.len {
            0 => return form.constant,
            1 => term(k),
            2 => term(k) + term(k + 1),
            _ => self.long_sum(form, columns),
        };
        form.scale * sum + form.constant
    }

    /// The constant and the terms in the variables alone, with one rounding however they cancel.
    pub fn exact_value(&self, form: Form, x: &[f64]) -> f64 {
        let (plain, scale) = form.factored();
        let terms = self.variables_of(plain).map(|(j, a)| (a, x[j]));
        scale * simd::exact_dot(terms.chain([(form.constant / scale, 1.0)]))
    }

    fn long_sum(&self, form: Form, columns: &[f64]) -> f64 {
        match self.as_run(form).filter(|_| form.len >= 8) {
            Some((first, coefficients, _)) => simd::dot(coefficients, &columns[first..]),
            None => self
                .terms(Form { scale: 1.0, ..form })
                .map(|(j, a)| a * columns[j])
                .sum(),
        }
    }

    /// The sum of the sizes of the terms, to which rounding error is proportional.
    pub fn magnitude(&self, form: Form, columns: &[f64]) -> f64 {
        self.terms(form).fold(form.constant.abs(), |sum, (j, a)| {
            sum + (a * columns[j]).abs()
        })
    }

    pub fn largest_coefficient(&self, form: Form) -> f64 {
        form.scale.abs() * simd::norm_inf(&self.coefficients[form.range()])
    }

    pub fn has_finite_coefficients(&self, form: Form) -> bool {
        form.is_constant()
            || form.scale.is_finite() && simd::all_finite(&self.coefficients[form.range()])
    }

    /// Adds `weight` times each coefficient to its column of `out`.
    #[inline(always)]
    pub fn scatter(&self, form: Form, weight: f64, out: &mut [f64]) {
        let (k, scaled) = (form.start as usize, weight * form.scale);
        let mut add = |k: usize| out[self.columns[k] as usize] += scaled * self.coefficients[k];
        match form.len {
            0 => {}
            1 => add(k),
            2 => [k, k + 1].into_iter().for_each(add),
            _ => self.long_scatter(form, weight, out),
        }
    }

    fn long_scatter(&self, form: Form, weight: f64, out: &mut [f64]) {
        match self.as_run(form).filter(|_| form.len >= 8) {
            Some((first, coefficients, scale)) => {
                simd::axpy(weight * scale, coefficients, &mut out[first..])
            }
            None => self.terms(form).for_each(|(j, a)| out[j] += weight * a),
        }
    }

    /// The range of a form, given that of every column.
    pub fn range(&self, form: Form, columns: &[Interval]) -> Interval {
        let (mut ends, mut sizes) = ([form.constant; 2], [form.constant.abs(); 2]);
        for (j, a) in self.terms(form) {
            let Interval { low, high } = columns[j];
            let parts = if a < 0.0 {
                [a * high, a * low]
            } else {
                [a * low, a * high]
            };
            for side in 0..2 {
                ends[side] += parts[side];
                sizes[side] += parts[side].abs();
            }
        }
        if ends[0].is_nan() || ends[1].is_nan() {
            let pending = form.constant.is_nan()
                || self
                    .terms(form)
                    .any(|(j, a)| a.is_nan() || columns[j].is_unknown());
            return if pending {
                Interval::UNKNOWN
            } else {
                Interval::ALL
            };
        }
        // With x >= 0.1, the expression 3x - 0.3 is nonnegative, whichever way its end rounds.
        let snap = |side: usize| {
            if ends[side].abs() < 2.0 * f64::EPSILON * sizes[side] {
                0.0
            } else {
                ends[side]
            }
        };
        Interval::new(snap(0), snap(1))
    }

    /// The `c` with `a = c * b`, to rounding, if there is one.
    pub fn proportion(&self, a: Form, b: Form) -> Option<f64> {
        let factor = self.terms(a).next()?.1 / self.terms(b).next()?.1;
        let near = |u: f64, v: f64| {
            (u - factor * v).abs() <= 2.0 * f64::EPSILON * u.abs() || (u + v + factor).is_nan()
        };
        let same_terms = a.len == b.len
            && self
                .terms(a)
                .zip(self.terms(b))
                .all(|(s, t)| s.0 == t.0 && near(s.1, t.1));
        (same_terms && near(a.constant, b.constant)).then_some(factor)
    }
}

/// Building forms.
impl Graph {
    /// The form that is one column.
    #[inline]
    pub fn unit(&mut self, column: usize) -> Form {
        self.columns.push(column as u32);
        self.coefficients.push(1.0);
        Form {
            start: self.columns.len() as u32 - 1,
            len: 1,
            scale: 1.0,
            constant: 0.0,
        }
    }

    /// A form from terms in any order. Repeated columns add up and zeros are left out.
    pub fn form(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> Form {
        let start = self.columns.len();
        for (column, coefficient) in terms.into_iter().filter(|term| term.1 != 0.0) {
            self.columns.push(column as u32);
            self.coefficients.push(coefficient);
        }
        self.finish(start, constant)
    }

    /// The variables and the constant of a form of another graph.
    pub fn copy_variables(&mut self, other: &Self, form: Form) -> Form {
        let columns = &other.columns[form.range()];
        let len = columns.partition_point(|&j| (j as usize) < other.variables);
        let start = self.columns.len() as u32;
        self.columns.extend_from_slice(&columns[..len]);
        self.coefficients
            .extend_from_slice(&other.coefficients[form.range()][..len]);
        if len == 0 {
            Form::constant(form.constant)
        } else {
            Form {
                start,
                len: len as u32,
                ..form
            }
        }
    }

    /// The first column of forms that are consecutive plain columns, as the entries of a variable are.
    pub fn as_block(&self, forms: &[Form]) -> Option<usize> {
        let first = self.only_term(*forms.first()?)?.0;
        let plain = |(k, &form): (usize, &Form)| {
            form.constant == 0.0 && self.only_term(form) == Some((first + k, 1.0))
        };
        forms.iter().enumerate().all(plain).then_some(first)
    }

    /// The form with these coefficients on the columns from `first` on.
    pub fn run(&mut self, first: usize, coefficients: &[f64]) -> Form {
        let leading = coefficients.iter().take_while(|&&a| a == 0.0).count();
        let trailing = coefficients[leading..]
            .iter()
            .rev()
            .take_while(|&&a| a == 0.0)
            .count();
        let (first, coefficients) = (
            first + leading,
            &coefficients[leading..coefficients.len() - trailing],
        );
        if coefficients
            .iter()
            .fold(false, |found, &a| found | (a == 0.0))
        {
            return self.form((first..).zip(coefficients.iter().copied()), 0.0);
        }
        let start = self.columns.len() as u32;
        self.columns
            .extend(first as u32..(first + coefficients.len()) as u32);
        self.coefficients.extend_from_slice(coefficients);
        Form {
            start,
            len: coefficients.len() as u32,
            scale: 1.0,
            constant: 0.0,
        }
    }

    #[inline]
    pub fn add(&mut self, a: Form, b: Form) -> Form {
        match (a.len, b.len) {
            (_, 0) => a.plus(b.constant),
            (0, _) => b.plus(a.constant),
            _ if self.columns[a.start as usize] > self.columns[b.start as usize] => {
                self.sum([b, a])
            }
            _ => self.sum([a, b]),
        }
    }

    /// The sum, in time nearly linear in the number of terms.
    pub fn sum(&mut self, forms: impl IntoIterator<Item = Form>) -> Form {
        let (start, mut constant) = (self.columns.len(), 0.0);
        let mut merged = 0;
        for form in forms {
            constant += form.constant;
            if form.len == 1 {
                self.columns.push(self.columns[form.start as usize]);
                self.coefficients
                    .push(self.coefficients[form.start as usize] * form.scale);
                continue;
            }
            let end = self.columns.len();
            self.columns.extend_from_within(form.range());
            self.coefficients.extend_from_within(form.range());
            self.coefficients[end..]
                .iter_mut()
                .for_each(|a| *a *= form.scale);
            // Merging now and then keeps a sum of many long forms as small as its result.
            if self.columns.len() - start > 2 * merged + 65_536 {
                merged = self.finish(start, 0.0).term_count();
            }
        }
        self.finish(start, constant)
    }

    /// Sorts and merges the terms from `start` on, and makes them a form.
    fn finish(&mut self, start: usize, constant: f64) -> Form {
        if !self.columns[start..].is_sorted_by(|a, b| a < b) {
            let mut pending = std::mem::take(&mut self.pending);
            pending.extend(
                self.columns
                    .drain(start..)
                    .zip(self.coefficients.drain(start..)),
            );
            pending.sort_by_key(|term| term.0);
            for run in pending.chunk_by(|a, b| a.0 == b.0) {
                let total: f64 = run.iter().map(|term| term.1).sum();
                if total != 0.0 {
                    self.columns.push(run[0].0);
                    self.coefficients.push(total);
                }
            }
            pending.clear();
            self.pending = pending;
        }
        Form {
            start: start as u32,
            len: (self.columns.len() - start) as u32,
            scale: 1.0,
            constant,
        }
    }

    /// A form's coefficients as they are stored, before its own factor.
    #[inline]
    pub fn coefficients_mut(&mut self, form: Form) -> &mut [f64] {
        &mut self.coefficients[form.range()]
    }

    /// Restores the order of a form's terms after its columns were renumbered.
    pub fn sort_terms(&mut self, form: Form) {
        let (columns, coefficients) = (
            &mut self.columns[form.range()],
            &mut self.coefficients[form.range()],
        );
        if !columns.is_sorted() {
            self.pending
                .extend(columns.iter().copied().zip(coefficients.iter().copied()));
            self.pending.sort_by_key(|term| term.0);
            for (k, term) in self.pending.drain(..).enumerate() {
                (columns[k], coefficients[k]) = term;
            }
        }
    }
}
