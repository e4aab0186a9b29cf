//! The arithmetic that builds forms, and keeps their terms sorted.

use super::Form;
use crate::Graph;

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
