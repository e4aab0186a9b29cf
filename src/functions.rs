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
            variables: instance.problem.variables(),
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
        let program = self.instance.problem.program();
        (&program.lower, &program.upper)
    }

    #[inline]
    fn fits(&self, x: &[f64], subgradient: &[f64]) -> bool {
        x.len() == self.variables && (subgradient.is_empty() || subgradient.len() == self.variables)
    }

    /// The objective as written. A subgradient, or for `maximize` a supergradient, goes into a slice that is not empty.
    #[inline]
    pub fn objective(&mut self, x: &[f64], subgradient: &mut [f64]) -> f64 {
        if self.fits(x, subgradient) {
            self.inner.objective(x, subgradient)
        } else {
            f64::NAN
        }
    }

    /// The number of scalar constraints, natural domains included.
    pub fn constraint_count(&self) -> usize {
        self.instance.row_count()
    }

    /// The name of a scalar constraint, with its indices.
    pub fn constraint_name(&self, index: usize) -> Option<String> {
        (index < self.constraint_count()).then(|| {
            self.instance
                .describe(epicut_core::Culprit::Constraint(index))
                .label
        })
    }

    /// By how much a scalar constraint is violated, or minus its slack. A subgradient goes into a slice that is not empty.
    pub fn constraint(&mut self, index: usize, x: &[f64], subgradient: &mut [f64]) -> f64 {
        if index < self.constraint_count() && self.fits(x, subgradient) {
            self.inner.excess(index, x, subgradient)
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
