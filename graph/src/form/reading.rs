//! The terms, values and ranges of forms.

use super::Form;
use crate::{Graph, Interval, simd};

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

    /// The first column of forms that are consecutive plain columns, as the entries of a variable are.
    pub fn as_block(&self, forms: &[Form]) -> Option<usize> {
        let first = self.only_term(*forms.first()?)?.0;
        let plain = |(k, &form): (usize, &Form)| {
            form.constant == 0.0 && self.only_term(form) == Some((first + k, 1.0))
        };
        forms.iter().enumerate().all(plain).then_some(first)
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
