//! The derived functions of a problem.

use crate::instance::Instance;
use epicut_core::{Derived, Externs};

/// The objective and the constraints of a problem, as functions of all its scalar variables.
///
/// Outside the variables' bounds and the natural domains, a value may be NaN or differ from the formula as written. A
/// point or a subgradient of the wrong length gives NaN.
pub struct Functions<'a> {
    instance: &'a Instance,
    inner: epicut_core::Functions<'a>,
    variables: usize,
    /// The rows that are the user's, if auxiliary variables have others.
    rows: Option<Vec<usize>>,
}

impl<'a> Functions<'a> {
    pub(crate) fn new(
        instance: &'a Instance,
        externs: &'a (dyn Externs + 'a),
        derived: Option<&'a dyn Derived>,
    ) -> Self {
        Self {
            instance,
            inner: epicut_core::Functions::new(&instance.problem, externs, derived),
            variables: instance.variables(),
            rows: (!instance.bound.auxiliaries.is_empty()).then(|| {
                (0..instance.row_count())
                    .filter(|&row| instance.is_own_row(row))
                    .collect()
            }),
        }
    }

    /// The name of each entry of a point, as in `x[2]`.
    pub fn names(&self) -> Vec<String> {
        (0..self.variables)
            .map(|column| self.instance.column_name(column))
            .collect()
    }

    /// The lower and the upper bound of each entry, with the constraints on one variable taken in.
    pub fn bounds(&self) -> (&'a [f64], &'a [f64]) {
        let [lower, upper] = self.instance.problem.bounds();
        (&lower[..self.variables], &upper[..self.variables])
    }

    #[inline]
    fn fits(&self, x: &[f64], subgradient: &[f64]) -> bool {
        x.len() == self.variables && (subgradient.is_empty() || subgradient.len() == self.variables)
    }

    fn row(&self, index: usize) -> usize {
        self.rows.as_ref().map_or(index, |rows| rows[index])
    }

    /// Evaluates a function of all the columns, auxiliary ones included, as a function of the user's.
    #[inline]
    fn evaluate(
        &mut self,
        x: &[f64],
        subgradient: &mut [f64],
        function: impl FnOnce(&mut epicut_core::Functions<'a>, &[f64], &mut [f64]) -> f64,
    ) -> f64 {
        if self.rows.is_none() {
            function(&mut self.inner, x, subgradient)
        } else {
            self.through_auxiliaries(x, subgradient, function)
        }
    }

    /// Out of line, so that the call of a small function stays cheap.
    #[inline(never)]
    fn through_auxiliaries(
        &mut self,
        x: &[f64],
        subgradient: &mut [f64],
        function: impl FnOnce(&mut epicut_core::Functions<'a>, &[f64], &mut [f64]) -> f64,
    ) -> f64 {
        let x = self.instance.with_auxiliaries(x);
        if subgradient.is_empty() {
            return function(&mut self.inner, &x, subgradient);
        }
        let mut slopes = vec![0.0; x.len()];
        let value = function(&mut self.inner, &x, &mut slopes);
        self.instance.eliminate_auxiliaries(&mut slopes);
        subgradient.copy_from_slice(&slopes[..self.variables]);
        value
    }

    /// The objective as written. A subgradient, or for `maximize` a supergradient, goes into a slice that is not empty.
    #[inline]
    pub fn objective(&mut self, x: &[f64], subgradient: &mut [f64]) -> f64 {
        if self.fits(x, subgradient) {
            self.evaluate(x, subgradient, |inner, x, slopes| {
                inner.objective(x, slopes)
            })
        } else {
            f64::NAN
        }
    }

    /// The number of scalar constraints, natural domains included.
    pub fn constraint_count(&self) -> usize {
        self.rows
            .as_ref()
            .map_or(self.instance.row_count(), Vec::len)
    }

    /// The name of a scalar constraint, with its indices.
    pub fn constraint_name(&self, index: usize) -> Option<String> {
        (index < self.constraint_count()).then(|| {
            self.instance
                .describe(epicut_core::Culprit::Constraint(self.row(index)))
                .label
        })
    }

    /// By how much a scalar constraint is violated, or minus its slack. A subgradient goes into a slice that is not empty.
    pub fn constraint(&mut self, index: usize, x: &[f64], subgradient: &mut [f64]) -> f64 {
        if index < self.constraint_count() && self.fits(x, subgradient) {
            let row = self.row(index);
            let excess = self.evaluate(x, subgradient, |inner, x, slopes| {
                inner.excess(row, x, slopes)
            });
            // An equality of monomials has come as the difference of its sides.
            let geometric = self.instance.geometric.as_ref();
            if excess < 0.0 && geometric.is_some_and(|geometric| geometric.equalities[row]) {
                for slope in subgradient {
                    *slope = -*slope;
                }
                return -excess;
            }
            excess
        } else {
            f64::NAN
        }
    }
}

impl std::fmt::Debug for Functions<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Functions")
            .field("variables", &self.variables)
            .field("constraints", &self.constraint_count())
            .finish()
    }
}
